"""The fuel cell stack's voltage, heat and use of hydrogen. Deterministic, with no I/O and no wall clock."""

import math

from can_bus.parameters import TICK_S, Polarisation, StackHeat

_FARADAY_C_PER_MOL = 96485.33
_LHV_KJ_PER_G = 119.988  # 33.33 kWh/kg


def voltage_v(fit: Polarisation, current_a: float, temperature_c: float) -> float:
    """The paper's equation 5, with the last factor of i that its print omits."""
    t = min(max(temperature_c, fit.coldest_c), fit.hottest_c)
    return max(fit.open_circuit_v - (fit.a * t + fit.b) * math.sqrt(current_a) - (fit.c * t + fit.d) * current_a, 0.0)


def hydrogen_kw(cells: int, current_a: float) -> float:
    """n i / F grams a second."""
    return cells * current_a / _FARADAY_C_PER_MOL * _LHV_KJ_PER_G


def thermostat_w(heat: StackHeat, temperature_c: float) -> float:
    return heat.cooling_max_w * min(max((temperature_c - heat.cooling_from_c) / heat.cooling_band_k, 0.0), 1.0)


def next_temperature_c(heat: StackHeat, temperature_c: float, net_heat_w: float) -> float:
    loss_w = (temperature_c - heat.air_c) / heat.resistance_k_per_w
    return temperature_c + (net_heat_w - loss_w) * TICK_S / heat.capacity_j_per_k
