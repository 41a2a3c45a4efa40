"""`h2bench plan`."""

import json
from itertools import groupby
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bench import flags
from bench.cli import arguments
from bench.core.durations import format_duration
from bench.core.errors import BadInput
from bench.flags import option

if TYPE_CHECKING:
    from bench.plants.experiment import Experiment


def plan(
    scenario: flags.ScenarioName,
    assignments: flags.Assignments = None,
    seed: flags.Seed = None,
    controller: Annotated[str | None, option("NAME", "Plan with this variant's model.")] = None,
    bound: Annotated[bool, typer.Option("--bound", help="Solve the lower bound behind regret_eur instead.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result and its trajectory as JSON.")] = False,
) -> None:
    """Solve the whole scenario once, with perfect foresight."""
    experiment = arguments.read_experiment(scenario, assignments, seed)
    if bound and controller is not None:
        raise BadInput("--bound holds for every controller. Leave --controller out.")
    result = _bound(scenario, experiment) if bound else _plan(scenario, experiment, controller)
    if result is None:
        raise typer.Exit(130)
    result["notes"] = [*experiment.inputs.notes, *result["notes"]]
    if experiment.faults:
        result["notes"].append("The plan is for the plant without the scenario's faults.")
    result["start"] = experiment.inputs.start.isoformat()
    result["inputs"] = {name: series.source for name, series in experiment.inputs.series.items()}
    if as_json:
        print(json.dumps(result))
    else:
        _show(result)


def _plan(scenario: str, experiment: "Experiment", controller: str | None) -> dict[str, Any] | None:
    from bench.rig.planning import planning, solve, too_long_to_plan

    planners = experiment.plant.planners
    if not planners:
        raise BadInput(f"{scenario}: the {experiment.plant.name} has no planner.")
    if controller is not None and controller not in planners:
        raise BadInput(f"--controller {controller}: it makes no plan. Choose from {', '.join(planners)}.")
    if obstacle := too_long_to_plan(experiment):
        raise BadInput(f"{scenario}: {obstacle}")
    named = experiment.scenario.controller.name
    planner = controller or (named if named in planners else planners[0])
    experiment.plant.require_installed(planner)
    return solve(planning(experiment, planner))


def _bound(scenario: str, experiment: "Experiment") -> dict[str, Any] | None:
    from bench.core.relaxation import NoBound
    from bench.rig.bounding import solve_bound

    try:
        return solve_bound(experiment)
    except NoBound as reason:
        raise BadInput(f"{scenario}: there is no lower bound, since {str(reason).rstrip('.')}.") from None


def _show(result: dict[str, Any]) -> None:
    from bench.cli.terminal import say, say_notes, show_table
    from bench.core.formatting import format_quantity
    from bench.core.labels import label_from_name

    say(f"From {result['start']}. Inputs: {'; '.join(dict.fromkeys(result['inputs'].values()))}\n")
    steps = zip(result["time_s"], result["power_kw"], strict=True)
    decimals = 1 if max(map(abs, result["power_kw"])) < 20 else None
    changes = [
        (next(group)[0], power_kw) for power_kw, group in groupby(steps, key=lambda step: round(step[1], decimals))
    ]
    show_table(("from", "power in kW"), [(format_duration(t), str(power_kw)) for t, power_kw in changes], right=[0, 1])
    say()
    labels = {name: label_from_name(name) for name, value in result.items() if isinstance(value, float)}
    figures = [(label.text, format_quantity(result[name], label.unit), name) for name, label in labels.items()]
    show_table(("result", "value", "key"), figures)
    say_notes(result["notes"])
