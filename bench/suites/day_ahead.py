"""The suite `day-ahead`."""

from typing import Any

from bench.plants.studies.gabrielli import short_day
from bench.suites.conditions import each, scenario_of
from bench.testing import HilRig, StartRig


def three_hours(start_rig: StartRig, more: dict[str, Any] | None = None) -> HilRig:
    """Each device would like to do all of its work in one of them."""
    scenario = scenario_of(start_rig)
    prices = {"inputs.price.steps": [["0s", -20], ["1h", 300], ["2h", 40]]}
    return start_rig(settings=short_day(scenario, 3) | prices | (more or {}))


def test_the_targets_are_met_without_overheating(start_rig: StartRig) -> None:
    """One hour is paid for, and one is dear."""
    three_hours(start_rig).finish()


def test_targets_beyond_the_cooling_overheat_nothing(start_rig: StartRig) -> None:
    """Both targets are out of reach."""
    more = {"task.make_kwh": 500, "task.use_kwh": 500, "waive": ["hydrogen_made", "hydrogen_used"]}
    rig = three_hours(start_rig, more)
    rig.eventually("min(h2_made_kwh, h2_used_kwh) > 60", within="170min", name="does_what_it_can")
    rig.finish()


@each(sensor_stuck={}, sensor_dropout={})
def test_false_temperatures_overheat_nothing(start_rig: StartRig, fault: dict[str, Any]) -> None:
    """All temperature sensors soon fail."""
    rig = three_hours(start_rig, {"waive": ["hydrogen_made", "hydrogen_used"]})
    rig.inject(**fault, sensor="*temperature_c", at="3min")
    rig.finish()


@each(modbus_disconnect={}, plc_restart={}, can_loss={"share": 0.2})
def test_the_schedules_outlast_a_bad_link(start_rig: StartRig, fault: dict[str, Any]) -> None:
    """A bus fails for a period in each of the first two hours."""
    rig = three_hours(start_rig)
    for at in ("20min", "80min"):
        rig.inject(**fault, at=at, duration=scenario_of(start_rig).control_period)
    rig.finish()
