"""The paper's fits from DC power to current, hydrogen and AC power, clamped to what is physical."""

from plc_emulator.parameters import ElectrolyzerParameters


def fitted_current_a(parameters: ElectrolyzerParameters, power_kw: float, temperature_c: float) -> float:
    """One stack's current: offset + a_per_c × T + slope × (power − nominal power), and never below zero.

    The slope changes at nominal power.
    """
    if power_kw <= 0:
        return 0.0
    fit = parameters.current
    above_kw = power_kw - parameters.stack.nominal_kw
    slope = fit.high_a_per_kw if above_kw > 0 else fit.low_a_per_kw
    current_a = fit.a_per_c * temperature_c + fit.offset_a + slope * above_kw
    return current_a if current_a > 0 else 0.0


def fitted_power_kw(parameters: ElectrolyzerParameters, current_a: float, temperature_c: float) -> float:
    """The power at which a stack draws that current."""
    fit = parameters.current
    spare_a = current_a - fit.a_per_c * temperature_c - fit.offset_a
    slope = fit.high_a_per_kw if spare_a > 0 else fit.low_a_per_kw
    power_kw = parameters.stack.nominal_kw + spare_a / slope
    return power_kw if power_kw > 0 else 0.0


def hydrogen_kw(parameters: ElectrolyzerParameters, power_kw: float, mean_temperature_c: float) -> float:
    """The hydrogen production of all stacks: offset + kw_per_c × T + slope × (power − nominal power).

    The slope changes at nominal power. The result is clamped between zero and `max_efficiency` × power.
    """
    fit = parameters.hydrogen
    above_kw = power_kw - parameters.nominal_kw
    slope = fit.high_slope if above_kw > 0 else fit.low_slope
    fitted_kw = fit.kw_per_c * mean_temperature_c + fit.offset_kw + slope * above_kw
    return min(max(fitted_kw, 0.0), fit.max_efficiency * power_kw)


def ac_power_kw(parameters: ElectrolyzerParameters, power_kw: float) -> float:
    """The AC power at a DC power: slope × DC power + auxiliaries."""
    return parameters.ac.slope * power_kw + parameters.ac.auxiliary_kw
