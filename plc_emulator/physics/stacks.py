"""The stacks of an electrolyzer, in whichever kind of physics it has. The PLC's logic sees only these functions."""

from plc_emulator.parameters import ElectrolyzerParameters
from plc_emulator.physics.curves import ac_power_kw, fitted_current_a, fitted_power_kw, hydrogen_kw
from plc_emulator.physics.detailed import (
    Gases,
    advance_detailed,
    detailed_ac_kw,
    detailed_current_a,
    detailed_power_kw,
)
from plc_emulator.physics.polarisation import curve_current_a, hydrogen_kw_per_a, voltage_v
from plc_emulator.physics.serna import hydrogen_at_load_kw, load_at_power, power_at_load_kw
from plc_emulator.physics.stack import Stacks, health_of, mean_c, total_kw
from plc_emulator.physics.thermal import heat_stacks

AT_REST = Gases()  # which only the detailed physics have


def stack_power_kw(
    parameters: ElectrolyzerParameters, current_a: float, temperature_c: float, gases: Gases = AT_REST
) -> float:
    """The power at which one new stack draws that current."""
    if parameters.is_detailed:
        return detailed_power_kw(parameters, gases, current_a, temperature_c)
    if parameters.has_voltage_curve:
        return voltage_v(parameters.polarisation, current_a, temperature_c) * current_a / 1000
    if parameters.follows_serna:
        return power_at_load_kw(parameters, current_a / parameters.stack.nominal_a)
    return fitted_power_kw(parameters, current_a, temperature_c)


def stack_current_a(
    parameters: ElectrolyzerParameters, power_kw: float, temperature_c: float, gases: Gases = AT_REST
) -> float:
    """The current of one new stack at that power."""
    if power_kw <= 0:
        return 0.0
    if parameters.is_detailed:
        return detailed_current_a(parameters, gases, power_kw, temperature_c)
    if parameters.has_voltage_curve:
        return curve_current_a(parameters, power_kw, temperature_c)
    if parameters.follows_serna:
        return parameters.stack.nominal_a * load_at_power(parameters, power_kw)
    return fitted_current_a(parameters, power_kw, temperature_c)


def rated_kw(
    parameters: ElectrolyzerParameters, temperature_c: float, health: float = 1.0, gases: Gases = AT_REST
) -> float:
    """The power at which a stack draws exactly its nominal current, if it draws `health` times a new one's."""
    return min(
        stack_power_kw(parameters, parameters.stack.nominal_a / health, temperature_c, gases), parameters.stack_max_kw
    )


def stack_voltage_v(parameters: ElectrolyzerParameters, power_kw: float, current_a: float) -> float:
    """Power over current, within bounds where a fit nears zero current. A voltage curve needs no bounds."""
    if power_kw <= 0:
        return 0.0
    if current_a <= 0:
        return parameters.stack.max_voltage_v
    stack_v = 1000 * power_kw / current_a
    if parameters.has_voltage_curve:
        return stack_v
    return min(max(stack_v, parameters.stack.min_voltage_v), parameters.stack.max_voltage_v)


def drawn_ac_kw(parameters: ElectrolyzerParameters, power_kw: float, gases: Gases) -> float:
    """The AC power of the whole electrolyzer at that DC power."""
    return detailed_ac_kw(parameters, gases, power_kw) if parameters.is_detailed else ac_power_kw(parameters, power_kw)


def advance_stacks(parameters: ElectrolyzerParameters, stacks: Stacks, gases: Gases, valve: float) -> float:
    """Advance the gases and the heat by one step, at the stacks' powers and currents. Returns the hydrogen in kW."""
    if parameters.is_detailed:
        return advance_detailed(parameters, gases, stacks, valve)
    power_kw = total_kw(stacks, parameters.stacks)
    current_a = 0.0
    healthy_kw = 0.0
    for index in range(parameters.stacks):
        current_a += stacks[index].current_a
        healthy_kw += stacks[index].power_kw * health_of(stacks[index])
    made_kw = 0.0
    if parameters.has_voltage_curve:  # by Faraday's law, but no more than the power can make
        made_kw = min(hydrogen_kw_per_a(parameters.polarisation) * current_a, power_kw / parameters.thermal.hhv_per_lhv)
    elif parameters.follows_serna:
        made_kw = hydrogen_at_load_kw(parameters, current_a / parameters.stack.nominal_a)
    elif power_kw > 0:
        made_kw = hydrogen_kw(parameters, power_kw, mean_c(stacks, parameters.stacks)) * (healthy_kw / power_kw)
    heat_stacks(parameters.thermal, stacks, parameters.stacks, made_kw, valve)
    return made_kw
