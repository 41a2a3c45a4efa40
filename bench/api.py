"""Run a scenario and open a run from Python. This module is public API: see docs/how-to/python.md."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bench.core.errors import BadInput
from bench.rig.interrupts import signals_as_interrupts
from bench.rig.options import Controller, RunOptions
from bench.rig.speed import parse_speed
from bench.workflows.python.function_controller import ControllerFunction, ThreadedRun, control
from bench.workflows.python.loading import PathText, allowed_fmus, experiment_from
from bench.workflows.python.opened_run import Run

__all__ = ["BadInput", "Run", "open_run", "run"]


def run(
    scenario: PathText,
    controller: str | ControllerFunction | None = None,
    *,
    controller_cmd: str | None = None,
    settings: Mapping[str, Any] | None = None,
    out: PathText | None = None,
    speed: float | None = None,
    allow_fmu: PathText | Sequence[PathText] = (),
) -> Run:
    """Run a scenario to its end, as `h2bench run` does. A verdict other than `pass` raises nothing.

    Args:
        scenario: A built-in name, or the path of a TOML file.
        controller: The name of a built-in controller, or a function from measurements and forecasts to commands.
            By default, the scenario's controller runs.
        controller_cmd: In place of `controller`, the command line of a program.
        settings: Values by the scenario's dotted keys, as for `--set`.
        out: A new folder for the run. By default it is made in `runs/`.
        speed: A factor on the wall clock. By default the run is in lock-step.
        allow_fmu: The path of each FMU that may be loaded.

    Raises:
        BadInput: The scenario, an argument or a command of the function is wrong.
        Exception: Whatever the function raises, once the run has ended with the verdict `fail`.
    """
    if controller is not None and controller_cmd is not None:
        raise BadInput("controller and controller_cmd both choose the controller. Give one of them.")
    if not (controller is None or isinstance(controller, str) or callable(controller)):
        raise BadInput(f"controller cannot be {controller!r}: give a built-in controller's name, or a function.")
    chosen = {"controller.name": controller} if isinstance(controller, str) else {}
    experiment = experiment_from(scenario, {**(settings or {}), **chosen})
    options = RunOptions(
        controller=None,
        speed=None if speed is None else parse_speed(str(speed)),
        out=None if out is None else Path(out),
        fmus=allowed_fmus(allow_fmu),
    )
    if callable(controller):
        name = getattr(controller, "__name__", type(controller).__name__)
        options = replace(options, awaits_controller=True, name=f"the function {name}")
    else:
        options = replace(options, controller=Controller.choose(experiment, controller_cmd))
    with signals_as_interrupts(), ThreadedRun(experiment, options) as running:
        if callable(controller):
            control(controller, experiment, running)
    return Run(running.folder)


def open_run(path: PathText) -> Run:
    """Open a run's folder, or its recording. Nothing that the recording names is run or loaded.

    Raises:
        BadInput: The path holds no recording, or a damaged one.
    """
    return Run(Path(path))
