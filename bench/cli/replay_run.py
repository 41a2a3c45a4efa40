"""Carries out a replay, and shows it."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bench.cli.compare import show_comparison
from bench.cli.run_display import run_and_show
from bench.core.errors import BadInput
from bench.core.keys import with_value
from bench.core.recording.reader import is_recording, open_recording
from bench.core.shipped import DEFAULT_SCENARIO
from bench.inputs.sheet import Options
from bench.plants.experiment import Experiment
from bench.results.live_outputs import LiveOutputs
from bench.results.report.comparison import ComparedRun, read_run
from bench.rig.folder import own_name
from bench.rig.options import Controller, RunOptions, flag_settings, refuse_scaling
from bench.scenario.settings import Setting, builtin_scenarios
from bench.workflows.replay.differences import LOG_LAG_S, Comparison, tolerances
from bench.workflows.replay.from_log import logged_original
from bench.workflows.replay.from_recording import (
    counts_as_log,
    recorded_experiment,
    recorded_nameplate,
    recorded_original,
)
from bench.workflows.replay.original import Original
from bench.workflows.replay.player import Player
from bench.workflows.run import run_unwatched

_PLAYER = "the recorded commands"


@dataclass(frozen=True)
class Request:
    """The flags of `h2bench replay`."""

    out: Path | None
    controller: str | None
    controller_cmd: str | None
    assignments: list[str]
    scenario: str | None
    mapping: list[tuple[str, str]]
    tolerances: list[tuple[str, str]]
    lag_s: int | None
    speed: float | None
    scale_clock: bool
    reading: Options
    fmus: tuple[Path, ...]
    verbose: bool
    live_outputs: LiveOutputs

    @property
    def plays_commands(self) -> bool:
        """Whether the recorded commands are replayed, since no controller was chosen."""
        return self.controller is None and self.controller_cmd is None

    def settings(self) -> list[Setting]:
        """The scenario's settings that the flags give. Raises BadInput for real equipment."""
        settings = flag_settings(self.assignments, self.controller)
        elsewhere = ("external", "can.interface", "modbus")
        for setting in (s for s in settings if s.key.startswith(elsewhere) or ".external" in s.key):
            raise BadInput(f"{setting.origin}: a replay runs on the emulator, behind our own map and hub.")
        return settings


def run_replay(path: Path, request: Request) -> int:
    """Replay a recording or a log. Returns the exit status."""
    refuse_scaling(request.scale_clock and request.plays_commands)
    if not request.plays_commands and (request.tolerances or request.lag_s is not None):
        raise BadInput("--tolerance and --lag judge replayed commands. With a controller, the KPIs are compared.")
    if not is_recording(path):
        return _replay_log(path, request.scenario or DEFAULT_SCENARIO, request)
    if request.scenario or request.mapping:
        raise BadInput(f"{path}: a recording brings its scenario and its signals. Change it with --set.")
    with open_recording(path) as recording:
        if not request.plays_commands:
            experiment = recorded_experiment(recording, request.settings())
            return _run_other_controller(experiment, read_run("original", recording), request)
        if not counts_as_log(recording):
            return _play(recorded_original(recording, request.settings()), request)
        plant = recording.meta["scenario"]["plant"]
        base = plant if plant in builtin_scenarios() else None
        return _replay_log(path, base, request, recorded_nameplate(recording))


def _replay_log(path: Path, scenario: str | None, request: Request, stored: Sequence[Setting] = ()) -> int:
    settings = [*stored, *request.settings()]
    original = logged_original(path, request.reading, request.mapping, scenario, settings, request.plays_commands)
    experiment = original.experiment
    if experiment.scenario.is_external or experiment.scenario.can.interface:
        raise BadInput(f"{scenario or path}: it names real equipment or a real bus, and a replay runs on the emulator.")
    if request.plays_commands:
        return _play(original, request)
    if not original.commands:
        experiment.inputs.notes.append("The log has no commands, so there are no KPIs to compare with.")
        return _run_other_controller(experiment, None, request)
    with tempfile.TemporaryDirectory(prefix="h2bench-replay-") as folder:
        played = RunOptions(
            None, None, Path(folder), test_commands=True, reports=frozenset(), name=_PLAYER, fmus=request.fmus
        )
        run_unwatched(_without_regret(original).experiment, played, Player(original, None, None))
        with open_recording(Path(folder)) as recording:
            before = read_run("the log's commands", recording)
    return _run_other_controller(experiment, before, request)


def _run_other_controller(experiment: Experiment, before: ComparedRun | None, request: Request) -> int:
    """Another controller meets the same conditions."""
    out = request.out or own_name(experiment.name)
    controller = Controller.choose(experiment, request.controller_cmd, request.scale_clock)
    options = RunOptions(controller, request.speed, out, fmus=request.fmus)
    status = run_and_show(experiment, options, request.live_outputs, verbose=request.verbose)
    if before:
        with open_recording(out) as recording:
            show_comparison([before, read_run("replay", recording)], out / "compare.html")
    return status


def _without_regret(original: Original) -> Original:
    scenario = with_value(with_value(original.experiment.scenario, "plan.regret", False), "waive", ())
    return replace(original, experiment=replace(original.experiment, scenario=scenario))


def _play(original: Original, request: Request) -> int:
    original = _without_regret(original)
    lag_s = (0 if original.exact else LOG_LAG_S) if request.lag_s is None else request.lag_s
    player = Player(original, Comparison(original, tolerances(original, request.tolerances), lag_s), request.speed)
    options = RunOptions(
        None,
        None,
        request.out,
        test_commands=True,
        name=_PLAYER,
        pace=request.speed,
        judges_plant=False,
        fmus=request.fmus,
    )
    return run_and_show(original.experiment, options, request.live_outputs, player, request.verbose)
