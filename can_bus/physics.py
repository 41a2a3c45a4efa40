"""The fuel cell stack's voltage, heat and use of hydrogen, by the equations that its key `physics` chooses.

The limits on its power hold in every step, however it is commanded. The bound on regret rests on them.

`fitted` is Sossan et al. (2014), and `detailed` is Gabrielli et al. (2016), whose own terms are in `pem`.
`ratio` is the fitted stack, with Holeček's use of hydrogen.
"""

import math

from can_bus import pem
from can_bus.parameters import FuelCell, Polarisation, Ratio
from can_bus.pem import (
    FARADAY_C_PER_MOL,
    THERMONEUTRAL_V,
    Gases,
    cooling_w_per_k,
    detailed_voltage_v,
    move_gases,
    share,
)

_LHV_KJ_PER_G = 119.988  # 33.33 kWh/kg
_SETTLED_S = 1e9

_TEMPERATURES = 12
_BETWEEN_TEMPERATURES = 5e-4  # of the voltage: what an extreme between two sampled temperatures can add
_COLDEST_C = -40.0  # that noise is taken to lead to


def fitted_voltage_v(fit: Polarisation, current_a: float, temperature_c: float) -> float:
    """Sossan's equation 5, with the last factor of i that its print omits."""
    t = min(max(temperature_c, fit.coldest_c), fit.hottest_c)
    return max(fit.open_circuit_v - (fit.a * t + fit.b) * math.sqrt(current_a) - (fit.c * t + fit.d) * current_a, 0.0)


def stack_voltage_v(cell: FuelCell, gases: Gases, current_a: float, temperature_c: float) -> float:
    """The stack's voltage. Only the detailed one depends on the gases."""
    if cell.is_detailed:
        return detailed_voltage_v(cell, gases, current_a, temperature_c)
    return fitted_voltage_v(cell.polarisation, current_a, temperature_c)


def steady_voltage_v(cell: FuelCell, current_a: float, temperature_c: float) -> float:
    """The stack's voltage once the pressures have settled at that current."""
    gases = Gases()
    move_gases(cell, gases, current_a, _SETTLED_S)
    return stack_voltage_v(cell, gases, current_a, temperature_c)


def hydrogen_kw(cells: int, current_a: float) -> float:
    """The hydrogen consumption by Faraday's law, which is cells × current / F grams a second."""
    return cells * current_a / FARADAY_C_PER_MOL * _LHV_KJ_PER_G


def ratio_hydrogen_kw(ratio: Ratio, power_kw: float) -> float:
    """Holeček's hydrogen consumption at an electric power P, which is P (a P / rated power + b).

    It needs no current, so it also serves a fuel cell that is commanded in kW and has no start-up, purge or heat.
    """
    return power_kw * (ratio.a * power_kw / ratio.rated_kw + ratio.b)


def hydrogen_use_kw(cell: FuelCell, current_a: float, voltage_v: float) -> float:
    """The stack's hydrogen consumption."""
    if cell.is_ratio:
        return ratio_hydrogen_kw(cell.ratio, current_a * voltage_v / 1000)
    return hydrogen_kw(cell.cells, current_a)


def net_kw(cell: FuelCell, dc_kw: float, in_use: bool) -> float:
    """What is left of a DC power after the converter and the auxiliaries, which only the detailed stack has."""
    if not cell.is_detailed:
        return dc_kw
    auxiliary_kw = share(cell) * cell.detailed.auxiliary_w / 1000 if in_use else 0.0
    return cell.detailed.converter_efficiency * dc_kw - auxiliary_kw


def reaction_heat_w(cell: FuelCell, current_a: float, voltage_v: float) -> float:
    """The current times the shortfall from the thermoneutral voltage, or in the fit from the open-circuit voltage."""
    heatless_v = cell.cells * THERMONEUTRAL_V if cell.is_detailed else cell.polarisation.open_circuit_v
    return (heatless_v - voltage_v) * current_a


def thermostat_w(cell: FuelCell, temperature_c: float) -> float:
    """The heat that the thermostat removes. Its valve opens in proportion, over a band of temperature."""
    valve = min(max((temperature_c - cell.heat.cooling_from_c) / cell.heat.cooling_band_k, 0.0), 1.0)
    if cell.is_detailed:
        return share(cell) * cooling_w_per_k(cell.detailed, valve) * (temperature_c - cell.detailed.coolant_c)
    return cell.heat.cooling_max_w * valve


def air_c(cell: FuelCell) -> float:
    """The temperature of the air around a stack that stands in no room."""
    return cell.detailed.air_c if cell.is_detailed else cell.heat.air_c


def resistance_k_per_w(cell: FuelCell) -> float:
    """The thermal resistance from the stack to the air."""
    return cell.detailed.resistance_k_per_w / share(cell) if cell.is_detailed else cell.heat.resistance_k_per_w


def capacity_j_per_k(cell: FuelCell) -> float:
    """The stack's heat capacity."""
    return 1000 * cell.detailed.capacity_kj_per_k * share(cell) if cell.is_detailed else cell.heat.capacity_j_per_k


def power_range_kw(cell: FuelCell, current_a: float, hottest_c: float) -> tuple[float, float]:
    """The least and the most net power of one that is in use, at any temperature up to `hottest_c`."""
    fit = cell.polarisation
    fitted_v = [fitted_voltage_v(fit, current_a, each_c) for each_c in (fit.coldest_c, fit.hottest_c)]
    least_v, most_v = _detailed_range_v(cell, current_a, hottest_c) if cell.is_detailed else sorted(fitted_v)
    return net_kw(cell, least_v * current_a / 1000, True), net_kw(cell, most_v * current_a / 1000, True)


def _detailed_range_v(cell: FuelCell, current_a: float, hottest_c: float) -> tuple[float, float]:
    """The pressures lag behind the current, so any current may meet the lowest or the highest of them."""
    model = cell.detailed
    coldest_c = _COLDEST_C if cell.heat.noise_k_per_sqrt_s else min(cell.initial_c, model.air_c, model.coolant_c)
    voltages_v = [
        cell.cells * pem.cell_voltage_v(model, current_a / model.area_share, temperature_c, bar, bar)
        for bar in (model.lowest_bar, model.pressure_bar)
        for temperature_c in (coldest_c + (hottest_c - coldest_c) * n / _TEMPERATURES for n in range(_TEMPERATURES + 1))
    ]
    return min(voltages_v) * (1 - _BETWEEN_TEMPERATURES), max(voltages_v) * (1 + _BETWEEN_TEMPERATURES)
