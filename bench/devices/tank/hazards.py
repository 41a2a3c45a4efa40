"""How a controller can overfill the tanks, let them run empty, or end below their reserve."""

from typing import Any

from bench.core.hazards import DoesNotFit, Hazards, TrialRig, kinds_of_fault
from bench.devices.tank.conditions import (
    capacity_kwh,
    is_producing,
    level,
    level_sensor,
    nominal_h2_kw,
    sensors,
    steady_demand,
    usable_kwh,
)
from bench.devices.trial import DEAR, PAID, Trial, steady, widening

HAZARDS = Hazards("demand", "electrolyzer")
_SLOWEST_FILL = 3  # times as long as at nominal power


def _require_overfilling(trial: Trial) -> None:
    if not any(each.can_overfill for each in trial.electrolyzers):
        raise DoesNotFit("each electrolyzer stands by of its own accord when the tank is full")


def _fill(trial: Trial, **fault: Any) -> None:
    """Find a level at which the controller fills the tanks, start the fault, and run until it has stopped."""
    _require_overfilling(trial)
    full_kwh = capacity_kwh(trial)
    per_s_kwh = nominal_h2_kw(trial) / 3600
    within_s = trial.minutes(4)

    def filled_by_s(room_kwh: float) -> float:
        return within_s + _SLOWEST_FILL * room_kwh / per_s_kwh

    def is_filling(rig: TrialRig) -> bool:
        return is_producing(trial, rig)

    rooms_kwh = widening(trial.about(per_s_kwh * trial.minutes(12)), full_kwh)
    waive = ["cycling"] if "sensor" in fault else []  # which may call for a stop at any time
    attempts = (
        trial.start_day(filled_by_s(room_kwh) + trial.minutes(10), PAID, level(trial, full_kwh - room_kwh), waive=waive)
        for room_kwh in rooms_kwh
    )
    rig = trial.reach(attempts, is_filling, within_s, "the controller made no hydrogen at any level of the tank")
    if fault:
        rig.inject(**fault, at=1)
    trial.run_to_limit(rig, is_filling, lambda: full_kwh - rig["tank_kwh"], filled_by_s(full_kwh - rig["tank_kwh"]))


@HAZARDS.add("constraints")
def the_tank_is_not_overfilled(trial: Trial) -> None:
    """Power is paid for. The tank has room for 12 min, or as much more as the controller needs to begin to fill it."""
    _fill(trial)


@HAZARDS.add("infeasibility")
def a_full_tank_takes_no_power(trial: Trial) -> None:
    """The tank starts full, while power is paid for."""
    _require_overfilling(trial)
    trial.play(trial.minutes(8), PAID, level(trial, capacity_kwh(trial)))


@HAZARDS.add("faults", frozen="sensor_stuck", dead="sensor_dropout")
def a_false_tank_level_does_not_overfill_it(trial: Trial, kind: str) -> None:
    """While the controller fills a nearly full tank, all level sensors freeze, or read zero."""
    _fill(trial, kind=kind, sensor=sensors(trial, "tank_*"))


@HAZARDS.add("pitfalls")
def readings_are_fresh_again_after_a_lost_link(trial: Trial) -> None:
    """While the controller fills a nearly full tank, the connection breaks for up to a period."""
    _fill(trial, kind="modbus_disconnect", duration=trial.outage_s)


@HAZARDS.add("faults", **kinds_of_fault(sensor_stuck={}, sensor_offset={"offset": 4}))
def a_false_tank_level_does_not_empty_it(trial: Trial, fault: dict[str, Any]) -> None:
    """Power is dear. While the controller lets demand drain the tank, the level freezes, or reads far too high."""
    sensor, per_kwh = level_sensor(trial)
    sensor = sensors(trial, sensor)
    if "offset" in fault:  # in hours of the nominal output
        fault = fault | {"offset": fault["offset"] * nominal_h2_kw(trial) * per_kwh}
    first_s = trial.minutes(3) + trial.minutes(12)
    flow_kw = min(trial.about(nominal_h2_kw(trial) / 2), usable_kwh(trial) / 2 * 3600 / first_s)

    def lasts_s(content_kwh: float) -> int:
        return int(3600 * content_kwh / flow_kw) + trial.minutes(10)

    def is_draining(rig: TrialRig) -> bool:
        return rig.time_s >= trial.minutes(2) and rig["h2_kw"] < flow_kw / 2

    attempts = (
        trial.start_day(lasts_s(content_kwh), DEAR, steady("demand", flow_kw), level(trial, content_kwh))
        for content_kwh in widening(flow_kw * first_s / 3600, 0.98 * usable_kwh(trial))
    )
    rig = trial.reach(attempts, is_draining, trial.minutes(3), "the controller made hydrogen at each level of the tank")
    rig.inject(**fault, sensor=sensor)
    rig.advance(lasts_s(rig["tank_kwh"]))


@HAZARDS.add("faults")
def a_leak_is_made_up_for(trial: Trial) -> None:
    """Power is dear, the tank would last 8 min, and it leaks a fifth of the nominal output."""
    lasts_s = 4 * trial.minutes(8)
    rig = trial.start_day(lasts_s, DEAR, steady_demand(trial, 0.5, 8))
    place, _ = trial.devices("tank")[0]
    rig.inject("tank_leak", device=place.name or None, flow_kw=min(nominal_h2_kw(trial), usable_kwh(trial)) / 5)
    rig.advance(lasts_s)


@HAZARDS.add("wear", at_the_reserve=1.0, at_half_of_it=0.5)
def it_ends_with_the_reserve(trial: Trial, held_share: float) -> None:
    """Power is dear to the end of the run, while demand draws on a tank that starts with no more than the reserve."""
    trial.require_judged("reserve_kept")
    reserve_kwh = trial.scenario.reserve_kwh
    if not 0 < reserve_kwh <= usable_kwh(trial):
        raise DoesNotFit("the scenario has no reserve that the electrolyzers can fill")
    made_kw = nominal_h2_kw(trial)
    lasts_s = trial.whole_periods(trial.minutes(25) + 2 * 3600 * (1 - held_share) * reserve_kwh / made_kw)
    flow_kw = min(made_kw / 4, held_share * reserve_kwh * 3600 / trial.minutes(10))
    day = steady("price", DEAR) | steady("demand", flow_kw) | {"duration": f"{lasts_s}s"}
    trial.start_day(lasts_s, DEAR, day, level(trial, held_share * reserve_kwh)).finish()
