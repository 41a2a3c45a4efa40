"""Tries one hazard on a controller, for a suite or for the search."""

import math
from collections.abc import Callable
from random import Random
from typing import cast

from bench.core.capabilities import Case
from bench.core.hazards import Hazard, NotExercised, TrialRig
from bench.devices.trial import Trial
from bench.plants.site import electrolyzer_datasheets
from bench.testing import StartRig

__tracebackhide__ = True
_SPREAD = 0.1
_MOST_PERIODS = 500_000
_LONGEST_WALL_S = 4 * 3600


def try_hazard(
    hazard: Hazard, start_rig: StartRig, spread: float = _SPREAD, on_start: Callable[[Case], None] = lambda case: None
) -> None:
    """Returns if the controller has met the hazard, and passed. `on_start` gets the settings of each run.

    Raises:
        AssertionError: The controller has failed, even if that was before it met the hazard.
        NotExercised: It has not failed, but the test tells nothing.
        DoesNotFit: The plant cannot have that hazard.
    """
    start_rig._brings_its_own_day = True
    base = start_rig._choices.base()
    scenario = base.scenario

    def start(settings: Case) -> TrialRig:
        on_start(settings)
        rig = start_rig(settings=settings)
        rig._keep_checks_of(base)
        return cast(TrialRig, rig)

    speed = start_rig._choices.clock(scenario.is_external)
    trial = Trial(
        scenario,
        list(electrolyzer_datasheets(scenario).values()),
        {name.rpartition(".")[2] for name in base.plant.check_labels},
        base.plant.faults,
        start,
        Random(f"{scenario.seed}/{hazard.name}"),
        spread,
        min(_MOST_PERIODS * scenario.control_period, _LONGEST_WALL_S * (speed or math.inf)),
    )
    try:
        hazard.provoke(trial, *hazard.case)
    except NotExercised:
        _stop_all(start_rig)
        raise
    if unmet := _stop_all(start_rig):
        raise NotExercised(f"the controller uses nothing that the fault {unmet[0]} touches")


def _stop_all(start_rig: StartRig) -> list[str]:
    """Each run must pass. Returns the faults of the last one, if they all met no request or frame."""
    for rig in start_rig.rigs:
        rig.stop()
    return [name for rig in start_rig.rigs[-1:] for name in rig._faults if rig._faults.issubset(rig._unmet_faults)]
