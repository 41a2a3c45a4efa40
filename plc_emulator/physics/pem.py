"""A PEM electrolyzer cell from first principles, after Gabrielli et al. (2016), Table I."""

import math
from typing import NamedTuple

from plc_emulator.constants import FARADAY_C_PER_MOL, GAS_J_PER_MOL_K, HHV_J_PER_MOL, ZERO_C_K
from plc_emulator.parameters import DetailedPem

_GIBBS_J_PER_MOL = 237140.0  # of liquid water, at the standard temperature
_STANDARD_K = 298.15
_NEWTON_STEPS = 40
_NEWTON_TOLERANCE = 1e-7


class CellCurve(NamedTuple):
    """The terms of one cell's voltage, at a fixed temperature and pair of pressures."""

    open_circuit_v: float
    ohm: float
    anode_v: float
    anode_a: float
    cathode_v: float
    cathode_a: float
    diffusion_v: float
    doubling_a: float


def cell_curve(model: DetailedPem, temperature_c: float, hydrogen_bar: float, oxygen_bar: float) -> CellCurve:
    """The paper prints a minus before the logarithm of the pressures. But pressure raises the voltage."""
    kelvin = temperature_c + ZERO_C_K
    thermal_v = GAS_J_PER_MOL_K * kelvin / FARADAY_C_PER_MOL
    gibbs_j = HHV_J_PER_MOL - (HHV_J_PER_MOL - _GIBBS_J_PER_MOL) * kelvin / _STANDARD_K
    pressures_v = thermal_v / 2 * math.log(hydrogen_bar * math.sqrt(oxygen_bar))
    siemens_per_cm = (0.005139 * model.water_content - 0.00326) * math.exp(1268 * (1 / 303 - 1 / kelvin))
    return CellCurve(
        open_circuit_v=gibbs_j / (2 * FARADAY_C_PER_MOL) + pressures_v,
        ohm=(model.electronic_ohm_cm2 + model.membrane_cm / siemens_per_cm) / model.area_cm2,
        anode_v=thermal_v / model.anode_transfer,
        anode_a=2 * model.anode_a_per_cm2 * model.area_cm2,
        cathode_v=thermal_v / model.cathode_transfer,
        cathode_a=2 * model.cathode_a_per_cm2 * model.area_cm2,
        diffusion_v=thermal_v * (1 / 2 + 1 / 4),  # of hydrogen and of oxygen
        doubling_a=model.doubling_a_per_cm2 * model.area_cm2,
    )


def cell_voltage_v(cell: CellCurve, current_a: float) -> float:
    """The open-circuit voltage, plus the activation, ohmic and diffusion losses at that current."""
    activation_v = cell.anode_v * math.asinh(current_a / cell.anode_a)
    activation_v += cell.cathode_v * math.asinh(current_a / cell.cathode_a)
    diffusion_v = cell.diffusion_v * math.log1p(current_a / cell.doubling_a)
    return cell.open_circuit_v + activation_v + cell.ohm * current_a + diffusion_v


def cell_current_a(cell: CellCurve, power_w: float) -> float:
    """The current at that power, by Newton's method. Power is convex in the current, so any guess converges."""
    current_a = power_w / 2
    for _ in range(_NEWTON_STEPS):
        voltage_v = cell_voltage_v(cell, current_a)
        slope_ohm = cell.ohm + cell.diffusion_v / (current_a + cell.doubling_a)
        slope_ohm += cell.anode_v / math.hypot(current_a, cell.anode_a)
        slope_ohm += cell.cathode_v / math.hypot(current_a, cell.cathode_a)
        change_a = (power_w - voltage_v * current_a) / (voltage_v + slope_ohm * current_a)
        current_a += change_a
        if abs(change_a) <= _NEWTON_TOLERANCE * current_a:
            break
    return current_a
