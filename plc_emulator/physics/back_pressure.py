"""What a tank's pressure p does to an electrolyzer that feeds it, and to the dispenser. All of it is assumed.

By Nernst's equation, a cell needs R T / 2F × ln(p / p_empty) more than at an empty tank, where its curves hold.
The dispenser's flow falls with the pressure that is left above p_empty, as the flow through a valve does.
"""

import math

from plc_emulator.constants import FARADAY_C_PER_MOL, GAS_J_PER_MOL_K, ZERO_C_K
from plc_emulator.parameters import ElectrolyzerParameters, Tank

_NERNST_V = GAS_J_PER_MOL_K * (ZERO_C_K + 50.0) / (2 * FARADAY_C_PER_MOL)  # at a typical 50 °C
_LOWEST_BAR = 1.0
DISPENSER_PIECES = 8  # straight ones, of its concave curve


def pressure_bar(tank: Tank, content_kwh: float) -> float:
    """The pressure rises in proportion to the content."""
    if tank.capacity_kwh == 0:
        return tank.empty_bar
    return tank.empty_bar + (tank.full_bar - tank.empty_bar) * content_kwh / tank.capacity_kwh


def current_share(parameters: ElectrolyzerParameters, tank: Tank, tank_bar: float) -> float:
    """The share of its current, and so of its hydrogen, that a stack has at equal power against that pressure."""
    rise_v = _NERNST_V * math.log(max(tank_bar, _LOWEST_BAR) / max(tank.empty_bar, _LOWEST_BAR))
    return 1 / (1 + rise_v * parameters.cells / parameters.nominal_v)


def dispenser_corner(tank: Tank, number: int) -> tuple[float, float]:
    """The content and the highest flow at the end of so many pieces of the dispenser's curve."""
    share = number / DISPENSER_PIECES
    return tank.capacity_kwh * share ** (1 / tank.dispenser_exponent), tank.dispenser_kw * share


def dispenser_limit_kw(tank: Tank, content_kwh: float) -> float:
    """The highest flow in a second that begins with that content of the tank."""
    piece = int(DISPENSER_PIECES * (content_kwh / tank.capacity_kwh) ** tank.dispenser_exponent)
    piece = min(piece, DISPENSER_PIECES - 1)
    left_kwh, left_kw = dispenser_corner(tank, piece)
    right_kwh, right_kw = dispenser_corner(tank, piece + 1)
    return left_kw + (content_kwh - left_kwh) / (right_kwh - left_kwh) * (right_kw - left_kw)
