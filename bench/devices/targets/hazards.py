"""How a controller can miss the targets of a day, or overheat the devices to meet them."""

from collections.abc import Sequence
from typing import Any

from bench.core.hazards import Hazards, TrialRig, kinds_of_fault
from bench.devices.trial import Trial, series

HAZARDS = Hazards()
_LASTS_S = 3 * 3600
_TARGETS = ("hydrogen_made", "hydrogen_used")


def _three_hours(trial: Trial, target_kwh: float | None = None, waive: Sequence[str] = ()) -> TrialRig:
    """Each device would like to do all of its work in one of them. By default, the targets shrink with the day."""
    place, task = trial.devices("targets")[0]
    share = _LASTS_S / trial.scenario.duration
    targets = {place.key(key): target_kwh or round(share * getattr(task, key), 1) for key in ("make_kwh", "use_kwh")}
    prices = series("price", (0, trial.about(-20)), (3600, trial.about(300)), (7200, trial.about(40)))
    return trial.start(_LASTS_S, {"duration": f"{_LASTS_S}s"}, targets, prices, waive=waive)


@HAZARDS.add("day-ahead")
def the_targets_are_met_without_overheating(trial: Trial) -> None:
    """One hour is paid for, and one is dear."""
    _three_hours(trial).finish()


@HAZARDS.add("day-ahead")
def targets_beyond_the_cooling_overheat_nothing(trial: Trial) -> None:
    """Both targets are out of reach."""
    signal = trial.devices("targets")[0][0].signal
    rig = _three_hours(trial, 500, _TARGETS)
    least = f"min({signal('h2_made_kwh')}, {signal('h2_used_kwh')})"
    rig.eventually(f"{least} > 60", within="170min", name="does_what_it_can")
    rig.finish()


@HAZARDS.add("day-ahead", **kinds_of_fault(sensor_stuck={}, sensor_dropout={}))
def false_temperatures_overheat_nothing(trial: Trial, fault: dict[str, Any]) -> None:
    """While the electrolyzer works, all temperature sensors fail."""
    rig = _three_hours(trial, waive=_TARGETS)
    trial.reach([rig], lambda rig: rig["h2_kw"] > 0, _LASTS_S / 2, "the controller made no hydrogen")
    rig.inject(**fault, sensor="*temperature_c")
    rig.finish()


@HAZARDS.add("day-ahead", **kinds_of_fault(modbus_disconnect={}, plc_restart={}, can_loss={"share": 0.2}))
def the_schedules_outlast_a_bad_link(trial: Trial, fault: dict[str, Any]) -> None:
    """A bus fails for a period in each of the first two hours."""
    rig = _three_hours(trial)
    for at in ("20min", "80min"):
        rig.inject(**fault, at=at, duration=trial.period_s)
    rig.finish()
