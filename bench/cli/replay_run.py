"""Carries out a replay, and shows it."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from bench.cli.arguments import pairs, require_one_controller
from bench.cli.replay import ReplayFlags
from bench.cli.run_display import run_and_show
from bench.cli.stored_runs import show_comparison, stored_run
from bench.core.errors import BadInput
from bench.core.keys import with_value
from bench.core.recording.reader import is_recording, open_recording
from bench.core.shipped import DEFAULT_SCENARIO
from bench.inputs.sheet import Options
from bench.plants.experiment import Experiment
from bench.results.live_outputs import InfluxAddress, LiveOutputs
from bench.results.report.comparison import ComparedRun, read_run
from bench.rig.folder import own_name
from bench.rig.options import Controller, RunOptions, flag_settings, refuse_scaling
from bench.rig.speed import parse_speed
from bench.scenario.settings import Setting, builtin_scenarios
from bench.workflows.replay.from_log import logged_original
from bench.workflows.replay.from_recording import (
    counts_as_log,
    recorded_experiment,
    recorded_nameplate,
    recorded_original,
)
from bench.workflows.replay.original import LOG_LAG_S, Comparison, Original, tolerances
from bench.workflows.replay.player import Player
from bench.workflows.run import run_unwatched

_PLAYER = "the recorded commands"


class Replay:
    """One replay, as its flags ask for it. Raises BadInput."""

    def __init__(self, given: ReplayFlags, reading: Options) -> None:
        require_one_controller(given.controller, given.controller_cmd)
        self._given = given
        self._reading = reading
        self._plays_commands = given.controller is None and given.controller_cmd is None
        self._mapping = pairs("--map", given.mapping, "power_cmd_kw=Setpoint:W")
        self._tolerances = pairs("--tolerance", given.tolerance, "tank_kwh=5")
        self._speed = parse_speed(given.speed)
        self._fmus = tuple(given.allow_fmu or ())
        self._influx = InfluxAddress.given(given.influx, given.influx_db)
        self._live_outputs = LiveOutputs(self._influx, given.live)
        self._settings = flag_settings(given.assignments, given.controller)
        elsewhere = ("external", "can.interface", "modbus")
        for setting in (s for s in self._settings if s.key.startswith(elsewhere) or ".external" in s.key):
            raise BadInput(f"{setting.origin}: a replay runs on the emulator, behind our own map and hub.")
        refuse_scaling(given.scale_clock and self._plays_commands)
        if not self._plays_commands and (given.tolerance or given.lag is not None):
            raise BadInput("--tolerance and --lag judge replayed commands. With a controller, the KPIs are compared.")

    def run(self, source: Path) -> int:
        """Replay a recording or a log. Returns the exit status."""
        with stored_run(source, self._influx) as path:
            return self._replay(path)

    def _replay(self, path: Path) -> int:
        if not is_recording(path):
            return self._replay_log(path, self._given.scenario or DEFAULT_SCENARIO)
        if self._given.scenario or self._mapping:
            raise BadInput(f"{path}: a recording brings its scenario and its signals. Change it with --set.")
        with open_recording(path) as recording:
            if not self._plays_commands:
                experiment = recorded_experiment(recording, self._settings)
                return self._run_other_controller(experiment, read_run("original", recording))
            if not counts_as_log(recording):
                return self._play(recorded_original(recording, self._settings))
            plant = recording.meta["scenario"]["plant"]
            base = plant if plant in builtin_scenarios() else None
            return self._replay_log(path, base, recorded_nameplate(recording))

    def _replay_log(self, path: Path, scenario: str | None, stored: Sequence[Setting] = ()) -> int:
        settings = [*stored, *self._settings]
        original = logged_original(path, self._reading, self._mapping, scenario, settings, self._plays_commands)
        experiment = original.experiment
        if experiment.scenario.is_external or experiment.scenario.can.interface:
            raise BadInput(
                f"{scenario or path}: it names real equipment or a real bus, and a replay runs on the emulator."
            )
        if self._plays_commands:
            return self._play(original)
        if not original.commands:
            experiment.inputs.notes.append("The log has no commands, so there are no KPIs to compare with.")
            return self._run_other_controller(experiment, None)
        with tempfile.TemporaryDirectory(prefix="h2bench-replay-") as folder:
            played = RunOptions(
                None, None, Path(folder), test_commands=True, reports=frozenset(), name=_PLAYER, fmus=self._fmus
            )
            run_unwatched(_without_regret(original).experiment, played, Player(original, None, None))
            with open_recording(Path(folder)) as recording:
                before = read_run("the log's commands", recording)
        return self._run_other_controller(experiment, before)

    def _run_other_controller(self, experiment: Experiment, before: ComparedRun | None) -> int:
        """Another controller meets the same conditions."""
        out = self._given.out or own_name(experiment.name)
        controller = Controller.choose(experiment, self._given.controller_cmd, self._given.scale_clock)
        options = RunOptions(controller, self._speed, out, fmus=self._fmus)
        status = run_and_show(experiment, options, self._live_outputs, verbose=self._given.verbose)
        if before:
            with open_recording(out) as recording:
                show_comparison([before, read_run("replay", recording)], out / "compare.html")
        return status

    def _play(self, original: Original) -> int:
        original = _without_regret(original)
        lag_s = (0 if original.exact else LOG_LAG_S) if self._given.lag is None else self._given.lag
        player = Player(original, Comparison(original, tolerances(original, self._tolerances), lag_s), self._speed)
        options = RunOptions(
            None,
            None,
            self._given.out,
            test_commands=True,
            name=_PLAYER,
            pace=self._speed,
            judges_plant=False,
            fmus=self._fmus,
        )
        return run_and_show(original.experiment, options, self._live_outputs, player, self._given.verbose)


def _without_regret(original: Original) -> Original:
    scenario = with_value(with_value(original.experiment.scenario, "plan.regret", False), "waive", ())
    return replace(original, experiment=replace(original.experiment, scenario=scenario))
