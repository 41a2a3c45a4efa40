"""The electrolyzer: PLC logic and physics, joined into one second.

A second is a call of `produce`, and then one of `settle`. Between them, the hydrogen line is balanced.
"""

import math
from dataclasses import dataclass, field

from plc_emulator.devices.buses import Blocked, HydrogenLine
from plc_emulator.logic.cooling import CoolingLoop, reset_cooling, step_cooling
from plc_emulator.logic.distribution import Distributor, distribute, distributed_kw, drop_power, power_at_place_kw
from plc_emulator.logic.overload import count_overload
from plc_emulator.logic.sequencer import Sequencer, begin_start_up, sequence_command, step_sequencer, write_setpoint
from plc_emulator.logic.states import Command, State
from plc_emulator.logic.watchdog import Watchdog
from plc_emulator.parameters import STEP_H, STEP_S, ElectrolyzerParameters, ElectrolyzerStart, Wear, stands_by_at
from plc_emulator.physics.back_pressure import current_share, pressure_bar
from plc_emulator.physics.detailed import Gases
from plc_emulator.physics.gas import Crossover, mix_gas
from plc_emulator.physics.stack import Stacks, StackState, health_of, hottest_c, mean_c, total_kw
from plc_emulator.physics.stacks import (
    advance_stacks,
    drawn_ac_kw,
    rated_kw,
    stack_current_a,
    stack_power_kw,
    stack_voltage_v,
)
from plc_emulator.physics.wear import count_wear, gained_wear_v, worn_health

_WEAR_STEP_S = 60  # so often, the stacks take on the wear that they have gathered, and the tank's pressure


@dataclass
class Totals:
    """The counters that a device keeps from time 0 on. They outlast a restart of its PLC."""

    run_s: int = 0
    starts: int = 0
    cutoffs: int = 0
    h2_kwh: float = 0.0
    energy_dc_kwh: float = 0.0
    energy_ac_kwh: float = 0.0
    was_producing: bool = False


@dataclass
class Electrolyzer:
    """Its stacks, and the PLC that drives and protects them. `new_electrolyzer` makes one.

    Flows and flags are those during the last second, and stores and temperatures those at its end.
    """

    parameters: ElectrolyzerParameters
    wear: Wear
    initial_wear_v: float
    stacks: Stacks
    crossover: Crossover
    sequencer: Sequencer
    distributor: Distributor
    cooling: CoolingLoop = field(default_factory=CoolingLoop)
    gases: Gases = field(default_factory=Gases)
    totals: Totals = field(default_factory=Totals)

    stop_bar: float = math.inf  # the tank's pressure at which it stands by, until that is back at `restart_bar`
    restart_bar: float = math.inf
    stops_on_watchdog: bool = False  # as one does whose setpoint cannot be zero
    pump_failed: bool = False  # the PLC still switches it and moves the valve, but no coolant flows

    time_s: int = 0
    booted_s: int = 0
    stands_by: bool = False
    tank_full: bool = False  # that or the stand-by keeps it from producing in the next second
    tank_blocked: bool = False  # it was commanded against a full tank
    power_dc_kw: float = 0.0
    power_ac_kw: float = 0.0
    h2_kw: float = 0.0
    mean_temperature_c: float = 0.0
    highest_temperature_c: float = 0.0
    highest_overload_ah: float = 0.0
    h2_in_o2_percent: float = 0.0  # of the stack that has the most


def new_electrolyzer(
    parameters: ElectrolyzerParameters, initial: ElectrolyzerStart, wear: Wear, crossover: Crossover
) -> Electrolyzer:
    """An electrolyzer at time 0. Call `sense_tank` before its first second."""
    latched = initial.overload_ah >= parameters.overload.limit_ah
    device = Electrolyzer(
        parameters,
        wear,
        initial.wear_uv / 1e6,
        [
            StackState(initial.temperature_c, overload_ah=initial.overload_ah, latched=latched, cutoff=latched)
            for _ in range(parameters.stacks)
        ],
        crossover,
        Sequencer(State.ON if initial.running else State.OFF, Watchdog(parameters.sequence.watchdog_s)),
        Distributor([number - 1 for number in parameters.distribution.join_order], parameters.stacks),
    )
    if parameters.standby.stop_bar is not None and parameters.standby.restart_bar is not None:
        device.stop_bar = parameters.standby.stop_bar
        device.restart_bar = parameters.standby.restart_bar
    reset_cooling(device.cooling, parameters.cooling)
    draw_power(device)
    sum_up_stacks(device)
    return device


def give_command(device: Electrolyzer, command: Command) -> None:
    """Start, stop or reset the electrolyzer."""
    sequence_command(device.sequencer, device.parameters.sequence, command, device.highest_temperature_c)


def restart_plc(device: Electrolyzer) -> None:
    """The PLC starts afresh, in state off. It retains only its overload counters and their cutoffs."""
    device.sequencer.state = State.OFF
    device.sequencer.watchdog.timeout_s = device.parameters.sequence.watchdog_s
    write_setpoint(device.sequencer, 0.0)
    reset_cooling(device.cooling, device.parameters.cooling)
    device.booted_s = device.time_s


def power_at_kw(device: Electrolyzer, current_a: float) -> float:
    """The DC power at which each working stack now draws that current, but no more than they can take."""
    parameters = device.parameters
    power_kw = 0.0
    for place in range(device.distributor.working if current_a else 0):
        stack = device.stacks[device.distributor.order[place]]
        stack_kw = stack_power_kw(parameters, current_a / health_of(stack), stack.temperature_c, device.gases)
        power_kw += min(stack_kw, parameters.stack_max_kw)
    return power_kw


def produce(device: Electrolyzer, line: HydrogenLine) -> None:
    """Drive the stacks for one second, and set the AC power that they draw and the hydrogen that they make."""
    if device.time_s % _WEAR_STEP_S == 0:
        _take_on_wear_and_pressure(device, line)
    run_plc(device)
    device.h2_kw = advance_stacks(device.parameters, device.stacks, device.gases, coolant_valve(device))
    draw_power(device)


def run_plc(device: Electrolyzer) -> None:
    """One scan of the PLC. It sets the power of each stack, and the current that the stack's curve gives for that."""
    parameters = device.parameters
    sequencer = device.sequencer
    distributor = device.distributor
    step_sequencer(sequencer, parameters.sequence, device.highest_temperature_c, distributed_kw(distributor))
    if sequencer.setpoint_a:
        sequencer.setpoint_kw = power_at_kw(device, sequencer.setpoint_a)
    step_cooling(device.cooling, parameters.cooling, device.highest_temperature_c)

    is_loaded = sequencer.state == State.ON or sequencer.state == State.STOPPING
    if device.tank_full or distributor.working == 0 or not is_loaded:
        drop_power(distributor)
    else:
        wanted_kw = sequencer.setpoint_kw if sequencer.state == State.ON else 0.0
        joining_kw = 0.0
        if parameters.distribution.staged and not sequencer.setpoint_a:  # a current is for every stack
            joining_kw = rated_kw(parameters, device.highest_temperature_c, 1.0, device.gases)
        distribute(
            distributor,
            parameters.distribution,
            min(wanted_kw, distributor.working * parameters.stack_max_kw),
            joining_kw,
        )

    for index in range(parameters.stacks):
        device.stacks[index].power_kw = 0.0
    for place in range(distributor.working):
        device.stacks[distributor.order[place]].power_kw = power_at_place_kw(distributor, place)
    for index in range(parameters.stacks):
        _hold_to_cutoff(device, device.stacks[index])


def coolant_valve(device: Electrolyzer) -> float:
    """The opening through which coolant really flows."""
    return 0.0 if device.pump_failed else device.cooling.valve


def draw_power(device: Electrolyzer) -> None:
    """Set the DC and the AC power from those of the stacks."""
    state = device.sequencer.state
    device.power_dc_kw = total_kw(device.stacks, device.parameters.stacks)
    is_unpowered = state == State.OFF or state == State.FAULT
    device.power_ac_kw = 0.0 if is_unpowered else drawn_ac_kw(device.parameters, device.power_dc_kw, device.gases)


def settle(device: Electrolyzer, line: HydrogenLine) -> None:
    """End the second: count each stack's overload, gas and wear, and see what the tanks allow next."""
    parameters = device.parameters
    for index in range(parameters.stacks):
        stack = device.stacks[index]
        stack.voltage_v = stack_voltage_v(parameters, stack.power_kw, stack.current_a)
        count_overload(parameters, stack)
        device.totals.cutoffs += stack.tripped
        age_stack(device, stack, stack.power_kw > 0)
    sum_up_stacks(device)

    stood_by = device.stands_by
    was_full = device.tank_full
    sense_tank(device, line)
    if stood_by and not device.stands_by and device.sequencer.state == State.ON:
        begin_start_up(device.sequencer)
    filled_up = device.power_dc_kw > 0 and line.content_kwh >= line.tank.capacity_kwh
    was_refused = was_full and not stood_by and device.sequencer.setpoint_kw > 0
    device.tank_blocked = (filled_up or was_refused) and not device.stands_by
    report_block(device, line)

    if device.stops_on_watchdog and device.sequencer.watchdog.alarm:
        give_command(device, Command.STOP)
    _add_up(device.totals, device)
    device.time_s += STEP_S


def report_block(device: Electrolyzer, line: HydrogenLine) -> None:
    """Tell the line if the electrolyzer has run against it."""
    if device.tank_blocked:
        line.blocked = Blocked.FULL


def sense_tank(device: Electrolyzer, line: HydrogenLine) -> None:
    """Work the stand-by and the interlock on a full tank. Each has its own hysteresis."""
    room_kwh = line.tank.capacity_kwh - line.content_kwh
    tank_bar = pressure_bar(line.tank, line.content_kwh)
    stood_by = device.stands_by
    device.stands_by = stands_by_at(tank_bar, stood_by, device.stop_bar, device.restart_bar)
    is_full = room_kwh <= 0 or (device.tank_full and not stood_by and room_kwh < line.tank.restart_band_kwh)
    device.tank_full = is_full or device.stands_by


def age_stack(device: Electrolyzer, stack: StackState, is_loaded: bool) -> None:
    """Advance a stack's gas and wear by one second. The oxygen of a stack with no load counts as vented."""
    count_wear(stack, is_loaded)
    if is_loaded:
        mix_gas(device.crossover, stack, stack.current_a / device.parameters.stack.nominal_a)
    else:
        stack.h2_in_o2 = 0.0


def sum_up_stacks(device: Electrolyzer) -> None:
    """Set the means and the extremes over the stacks."""
    count = device.parameters.stacks
    device.mean_temperature_c = mean_c(device.stacks, count)
    device.highest_temperature_c = hottest_c(device.stacks, count)
    device.highest_overload_ah = 0.0
    device.h2_in_o2_percent = 0.0
    for index in range(count):
        device.highest_overload_ah = max(device.highest_overload_ah, device.stacks[index].overload_ah)
        device.h2_in_o2_percent = max(device.h2_in_o2_percent, 100 * device.stacks[index].h2_in_o2)


def take_on_pressure(device: Electrolyzer, line: HydrogenLine) -> float:
    """Let the tank's pressure act on the crossover, if it has effects. Returns the share of current that it leaves."""
    if not line.tank.pressure_effects:
        return 1.0
    tank_bar = pressure_bar(line.tank, line.content_kwh)
    device.crossover.pressure_share = tank_bar / line.tank.full_bar
    return current_share(device.parameters, line.tank, tank_bar)


def _hold_to_cutoff(device: Electrolyzer, stack: StackState) -> None:
    """Set the stack's current. While its cutoff is latched, that is at most the nominal one."""
    parameters = device.parameters
    health = health_of(stack)
    stack.cutoff = stack.latched
    stack.current_a = health * stack_current_a(parameters, stack.power_kw, stack.temperature_c, device.gases)
    if stack.cutoff and stack.current_a > parameters.stack.nominal_a:
        stack.current_a = parameters.stack.nominal_a
        stack.power_kw = rated_kw(parameters, stack.temperature_c, health, device.gases)


def _take_on_wear_and_pressure(device: Electrolyzer, line: HydrogenLine) -> None:
    """Both raise the voltage, so that a stack draws less current at equal power."""
    parameters = device.parameters
    share = take_on_pressure(device, line)
    for index in range(parameters.stacks):
        stack = device.stacks[index]
        wear_v = device.initial_wear_v + gained_wear_v(device.wear, parameters, stack)
        stack.after_wear = share * worn_health(device.wear, parameters, wear_v)


def _add_up(totals: Totals, device: Electrolyzer) -> None:
    is_producing = device.power_dc_kw > 0
    if is_producing:
        totals.run_s += STEP_S
    if is_producing and not totals.was_producing:
        totals.starts += 1
    totals.was_producing = is_producing
    totals.h2_kwh += device.h2_kw * STEP_H
    totals.energy_dc_kwh += device.power_dc_kw * STEP_H
    totals.energy_ac_kwh += device.power_ac_kw * STEP_H
