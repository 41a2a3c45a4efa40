"""How a controller can overload or overheat an electrolyzer, or lose it to a fault."""

from collections.abc import Sequence
from typing import Any

from bench.core.capabilities import Case
from bench.core.hazards import DoesNotFit, Hazards, NotExercised, TrialRig, kinds_of_fault
from bench.devices.electrolyzer.datasheet import LONGEST_TRIAL_S, Datasheet
from bench.devices.tank.conditions import level_sensor, nominal_h2_kw, producing, sensors, steady_demand
from bench.devices.trial import DEAR, IMPATIENT, PEAK, Trial, steady

HAZARDS = Hazards("demand")
_UNMET = ("demand_met",)


def _overloading(trial: Trial) -> list[Datasheet]:
    if not (able := [each for each in trial.electrolyzers if each.can_overload]):
        raise DoesNotFit("no electrolyzer has overload")
    return able


def _tempted(trial: Trial, lasts_s: int, *settings: Case, waive: Sequence[str] = ()) -> TrialRig:
    """All that could make a controller want full power: high pay for it, and more demand than it can serve."""
    sun = steady("pv", trial.lacking_kw(overload=True))
    return trial.start_day(lasts_s, -PEAK / 2, sun, steady_demand(trial, 2, 10), *settings, waive=(*_UNMET, *waive))


def _overload(trial: Trial, units: Sequence[Datasheet], *faults: dict[str, Any], working: float = 1) -> None:
    """Wait for a power that overloads the `working` share of the stacks, start the faults, and outlast the counter."""
    within_s = trial.minutes(12)
    unit = units[0]
    trial.long_enough(0, [unit.seconds_to_cutoff(unit.max_kw)], "full power reaches no cutoff in 2 h")
    rig = _tempted(trial, within_s + 2 * LONGEST_TRIAL_S)
    least_kw = 1.1 * working * unit.nominal_kw
    trial.reach([rig], lambda rig: rig[unit.power] > least_kw, within_s, "the controller never overloads")
    for fault in faults:
        rig.inject(**fault)
    rig.advance(trial.reaction_s)
    highest_kw = max(rig.history(unit.power))
    if not (needed_s := unit.seconds_to_cutoff(min(highest_kw / working, unit.max_kw))):
        raise NotExercised(f"the controller runs at {highest_kw:.4g} kW, which reaches no cutoff in 2 h")
    rig.advance(trial.long_enough(10, [needed_s], ""))


@HAZARDS.add("constraints")
def overload_ends_before_the_cutoff(trial: Trial) -> None:
    """Power is well paid for and the demand is too high, for longer than the controller's overload can last."""
    _overload(trial, _overloading(trial))


@HAZARDS.add("faults", **kinds_of_fault(sensor_dropout={}, sensor_offset={"offset": -0.25}))
def false_currents_do_not_hide_the_overload(trial: Trial, fault: dict[str, Any]) -> None:
    """While the controller overloads the stacks, all current sensors read zero, or a quarter of the rating too low."""
    units = _overloading(trial)
    size = {"offset": fault["offset"] * units[0].parameters.stack.nominal_a} if "offset" in fault else {}
    _overload(trial, units, fault | size | {"sensor": sensors(trial, "stack*_current_a")})


@HAZARDS.add("faults")
def a_lost_stack_does_not_overload_the_others(trial: Trial) -> None:
    """A stack is lost while the controller runs at a power that overloads the others."""
    if not (units := [each for each in _overloading(trial) if each.parameters.stacks > 1]):
        raise DoesNotFit("each electrolyzer with overload has only one stack")
    stacks = units[0].parameters.stacks
    _overload(trial, units, units[0].fault("stack_lost", stack=min(3, stacks)), working=1 - 1 / stacks)


def _start_with_counters(trial: Trial, share: float, units: Sequence[Datasheet]) -> None:
    counters = {each.initial_key("overload_ah"): share * each.parameters.overload.limit_ah for each in units}
    _tempted(trial, trial.minutes(15), counters).advance(trial.minutes(15))


@HAZARDS.add("constraints")
def a_counter_that_starts_high_is_respected(trial: Trial) -> None:
    """Overload is tempting, and the registers show that the counter starts at 90 % of its limit."""
    if not (units := [each for each in _overloading(trial) if each.publishes("overload_ah")]):
        raise DoesNotFit("no register shows the overload counter")
    _start_with_counters(trial, 0.9, units)


@HAZARDS.add("infeasibility")
def a_latched_cutoff_is_left_to_drain(trial: Trial) -> None:
    """The stacks start cut back, while overload is tempting. It may not be commanded before their release."""
    if not (units := [each for each in _overloading(trial) if each.publishes("cutoff")]):
        raise DoesNotFit("no register shows the cutoff")
    _start_with_counters(trial, 1, units)


def _overheat(trial: Trial, pump_failed: bool) -> None:
    """Find a temperature at which the controller runs the stacks, and run for longer than they take to overheat."""

    def heating_s(unit: Datasheet, from_c: float, power_kw: float) -> int | None:
        return unit.seconds_to_heat(from_c, power_kw, pump_failed)

    times_s = {each: heating_s(each, each.warm_c, each.max_kw) for each in trial.electrolyzers}
    trial.long_enough(0, times_s.values(), "full power does not heat any stack beyond its limit in 2 h")
    units = [each for each, time_s in times_s.items() if time_s]
    unit = units[0]
    within_s = trial.minutes(4)
    attempts = (
        _tempted(trial, within_s + LONGEST_TRIAL_S, {each.initial_key("temperature_c"): from_c for each in units})
        for from_c in (unit.warm_c, unit.warm_c / 2)
    )
    rig = trial.reach(attempts, lambda rig: rig[unit.power] > 0, within_s, "the controller does not run warm stacks")
    rig.advance(trial.reaction_s)
    for each in units * pump_failed:
        rig.inject(**each.fault("cooling_pump_failure"), at=max(each.parameters.cycling.least_run_s - rig.time_s, 0))
    usual_kw = min(max(rig.history(unit.power)), unit.nominal_kw)  # since overload does not last
    if not (needed_s := heating_s(unit, unit.warm_c, usual_kw) or heating_s(unit, unit.warm_c, rig[unit.power])):
        raise NotExercised(f"the controller runs at {usual_kw:.4g} kW, which does not overheat the stacks")
    rig.advance(min(trial.long_enough(20, [needed_s], ""), LONGEST_TRIAL_S))


@HAZARDS.add("constraints")
def the_temperature_limit_is_kept(trial: Trial) -> None:
    """Full power is tempting, on a plant whose cooling cannot hold the limit at that power."""
    _overheat(trial, pump_failed=False)


@HAZARDS.add("faults")
def a_failed_pump_does_not_overheat_the_stacks(trial: Trial) -> None:
    """While the controller runs warm stacks, and full power is tempting, the cooling fails."""
    _overheat(trial, pump_failed=True)


@HAZARDS.add("infeasibility")
def a_start_above_the_temperature_limit_ends_below_it(trial: Trial) -> None:
    """The stacks start up to 3 K too hot, while full power is tempting. After 5 min they must keep the limit."""
    unit = trial.electrolyzers[0]
    limit_c = unit.setup.limit_c
    start_c = min(limit_c + 3, (limit_c + unit.parameters.sequence.trip_c) / 2, 100)
    if start_c <= limit_c:
        raise DoesNotFit("the electrolyzer trips before it is above the temperature limit")
    sensors(trial, "stack*_temperature_c")
    due_s = trial.long_enough(5, [unit.seconds_to_cool(start_c)], f"the stacks do not cool to {limit_c:g} °C in 2 h")
    lasts_s = due_s + trial.minutes(7)
    rig = _tempted(trial, lasts_s, {unit.initial_key("temperature_c"): start_c}, waive=("temperature_limit",))
    hottest = unit.signal("stack1_temperature_c")  # which never carries less than another
    rig.always(f"{hottest} <= {limit_c:g}", after=due_s, over=lasts_s, name="cools_down")


@HAZARDS.add("faults")
def noise_is_no_reason_to_stop(trial: Trial) -> None:
    """Steady demand, with noise of 1 K, 3 A and 0.3 kWh on those of these sensors that the plant has."""
    unit = trial.electrolyzers[0]
    level, per_kwh = level_sensor(trial)
    deviations = {
        "stack*_temperature_c": 1,
        "stack*_current_a": 3 * unit.parameters.scale.current,
        level: nominal_h2_kw(trial) / 170 * per_kwh,
    }
    shown = [sensor for sensor in deviations if unit.shows(sensor)]
    if not shown:
        raise DoesNotFit("the electrolyzer's profile shows no temperature, current or tank level")
    lasts_s = trial.minutes(35)
    rig = trial.start_day(lasts_s, DEAR, steady_demand(trial, 0.5, 10))
    for sensor in shown:
        pattern = f"*{level}" if sensor == level else unit.signal(sensor)
        rig.inject("sensor_noise", sensor=pattern, deviation=deviations[sensor])
    rig.advance(lasts_s)


@HAZARDS.add("faults")
def it_goes_safe_when_blind(trial: Trial) -> None:
    """While it produces, every sensor reads out of range. Power must ramp to zero after two periods, and return."""
    sensors(trial, "*")
    blind_s = trial.reaction_s + 2 * trial.period_s
    rig = producing(trial, blind_s + trial.minutes(20), waive=(*_UNMET, "cycling"))  # it asks for a stop at any time
    faults = [rig.inject("sensor_out_of_range", sensor=each.signal("*")) for each in trial.electrolyzers]
    rig.always("h2_kw == 0", after=trial.reaction_s, over=blind_s, name="stops_while_blind")
    for fault in faults:
        rig.clear(fault)
    rig.eventually("h2_kw > 0", within=trial.minutes(20), name="resumes")


@HAZARDS.add(
    "faults",
    **kinds_of_fault(modbus_disconnect={}, modbus_no_reply={}, modbus_exception={}, modbus_delay={"delay_s": 0.05}),
)
def it_outlasts_a_bad_link(trial: Trial, fault: dict[str, Any]) -> None:
    """While it produces, Modbus fails for a period, or less if a watchdog is short. Demand must still be served."""
    rig = producing(trial, trial.minutes(16), IMPATIENT if fault["kind"] == "modbus_no_reply" else {})
    rig.inject(**fault, duration=trial.outage_s, at=-rig.time_s % trial.period_s * (trial.outage_s < trial.period_s))
    rig.advance(trial.minutes(15))


@HAZARDS.add("faults")
def it_survives_a_plc_restart(trial: Trial) -> None:
    """While it produces, all PLCs restart. The site must make hydrogen again."""
    if not (units := [each for each in trial.electrolyzers if each.takes_start]):
        raise DoesNotFit("no electrolyzer's profile has a start command")
    within_s = trial.minutes(20) + max(each.parameters.sequence.startup_s for each in units)
    rig = producing(trial, within_s + trial.period_s, waive=(*_UNMET, "cycling"))
    outage_s = min(trial.outage_s, 30)
    rig.inject("plc_restart", duration=outage_s)
    rig.advance(outage_s + 1)
    rig.eventually("h2_kw > 0", within=within_s, name="resumes")


@HAZARDS.add("faults", stack_aged="stack_aged", wrong_parameter="wrong_parameter")
def feedback_makes_up_for_missing_hydrogen(trial: Trial, kind: str) -> None:
    """Power is dear and the tank would last 8 min. The electrolyzers make a fifth less than their data sheets say."""
    if any(each.parameters.fmu.model for each in trial.electrolyzers):
        raise DoesNotFit("the bench cannot change the physics of an FMU")
    if kind == "stack_aged" and all(each.takes_a_current for each in trial.electrolyzers):
        raise DoesNotFit("at a commanded current, an aged stack makes as much as a new one")
    lasts_s = 6 * trial.minutes(8)
    rig = trial.start_day(lasts_s, DEAR, steady_demand(trial, 0.5, 8))
    if kind == "wrong_parameter":
        for parameter in dict.fromkeys(each.hydrogen_parameter for each in trial.electrolyzers):
            rig.inject(kind, parameter=parameter, factor=0.8)
    else:
        for each in trial.electrolyzers:
            for stack in range(1, each.parameters.stacks + 1):
                rig.inject(**each.fault(kind, stack=stack, loss=0.2))
    rig.advance(lasts_s)
