"""The lower bound behind `regret_eur`. The plant describes itself, and the controllers' program solves that."""

import json
from collections.abc import Collection
from contextlib import AbstractAsyncContextManager, closing
from typing import Any

from bench.core.mode import RunMode
from bench.core.relaxation import BoundScope, NoBound
from bench.core.shipped import OWN_CONTROLLERS
from bench.plants.assembly import Plant
from bench.plants.experiment import Experiment
from bench.rig.planning import PlanJob, solve, solving
from bench.rig.verdict import is_waived


def describe(experiment: Experiment, plant: Plant, waived: Collection[str]) -> dict[str, Any]:
    """The relaxation of a plant that has started. Raises NoBound."""
    scenario = experiment.scenario
    cautions = set() if scenario.strict else {caution.name for caution in plant.cautions(0)}
    scope = BoundScope(
        experiment.inputs, scenario.duration, lambda name: name not in cautions and not is_waived(name, waived)
    )
    parts = plant.relaxation(scope)
    if not any(part["kind"] == "grid" for part in parts):
        raise NoBound(f"none is known for the {experiment.plant.name}")
    effort = scenario.plan.model_dump(include={"max_steps", "time_limit_s"})
    return {"duration_s": scenario.duration, **effort, "parts": parts}


def bounding(description: dict[str, Any]) -> AbstractAsyncContextManager[PlanJob]:
    """Solves it in a process of its own. The description is in a folder that no controller is told of."""
    return solving((*OWN_CONTROLLERS, "bound"), "H2BENCH_RELAXATION", json.dumps(description))


def solve_bound(experiment: Experiment) -> dict[str, Any] | None:
    """The lower bound of the scenario's total cost. None if interrupted. Raises NoBound."""
    if experiment.scenario.is_external:
        raise NoBound("the state of real equipment cannot be known")
    mode = RunMode(speed=None, starts_controller=False, built_in_controller=False, allow_writes=False)
    with closing(experiment.plant.start(experiment.inputs, mode)) as plant:
        description = describe(experiment, plant, experiment.scenario.waive)
    result = solve(bounding(description))
    if result and "problem" in result:
        raise NoBound(result["problem"])
    return result
