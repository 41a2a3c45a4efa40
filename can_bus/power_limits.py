"""Limits on a fuel cell's power that hold in every step, however it is commanded. The bound on regret rests on them."""

from can_bus import pem, physics
from can_bus.parameters import FuelCell

_TEMPERATURES = 12
_BETWEEN_TEMPERATURES = 5e-4  # of the voltage: what an extreme between two sampled temperatures can add
_COLDEST_C = -40.0  # that noise is taken to lead to


def power_range_kw(cell: FuelCell, current_a: float, hottest_c: float) -> tuple[float, float]:
    """The least and the most net power of one that is in use, at any temperature up to `hottest_c`."""
    fit = cell.polarisation
    fitted_v = [physics.fitted_voltage_v(fit, current_a, each_c) for each_c in (fit.coldest_c, fit.hottest_c)]
    least_v, most_v = _detailed_range_v(cell, current_a, hottest_c) if cell.is_detailed else sorted(fitted_v)
    return physics.net_kw(cell, least_v * current_a / 1000, True), physics.net_kw(cell, most_v * current_a / 1000, True)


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
