"""Stacks that are described by their voltage curve, as `h2bench fit` finds it in a log.

The voltage at the current i and the temperature T is a resting voltage, an activation loss and an ohmic loss:

    v = rest_v − v_per_k (T − 50) + tafel_v ln(1 + i / knee_a) + ohm exp(−ohm_per_k (T − 50)) i

Hydrogen follows from the current by Faraday's law, and all other power becomes heat.
"""

import math

from plc_emulator.constants import FARADAY_C_PER_MOL, LHV_J_PER_MOL
from plc_emulator.parameters import ElectrolyzerParameters, Polarisation

REFERENCE_C = 50.0
_MOST_ITERATIONS = 30
_CLOSE_ENOUGH = 1e-12  # of the current


def voltage_v(curve: Polarisation, current_a: float, temperature_c: float) -> float:
    """The voltage of one stack at that current and temperature."""
    above_k = temperature_c - REFERENCE_C
    rest_v = max(curve.rest_v - curve.v_per_k * above_k, 0.0)
    activation_v = curve.tafel_v * math.log1p(current_a / curve.knee_a)
    return rest_v + activation_v + curve.ohm * math.exp(-curve.ohm_per_k * above_k) * current_a


def hydrogen_kw_per_a(curve: Polarisation) -> float:
    """What one stack makes (LHV) for each ampere."""
    return curve.faraday_efficiency * curve.cells / (2 * FARADAY_C_PER_MOL) * LHV_J_PER_MOL / 1000


def curve_current_a(parameters: ElectrolyzerParameters, power_kw: float, temperature_c: float) -> float:
    """The current of one stack at a power above zero, by Newton's method.

    Power is convex in the current, so that cannot fail.
    """
    curve = parameters.polarisation
    ohm = curve.ohm * math.exp(-curve.ohm_per_k * (temperature_c - REFERENCE_C))
    current_a = parameters.stack.nominal_a * power_kw / parameters.stack.nominal_kw
    for _ in range(_MOST_ITERATIONS):
        stack_v = voltage_v(curve, current_a, temperature_c)
        slope_v = stack_v + current_a * (ohm + curve.tafel_v / (curve.knee_a + current_a))
        change_a = (1000 * power_kw - stack_v * current_a) / slope_v
        current_a += change_a
        if abs(change_a) <= _CLOSE_ENOUGH * current_a:
            break
    return current_a
