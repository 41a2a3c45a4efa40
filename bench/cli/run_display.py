"""A run as the terminal shows it: a progress bar, then the verdict."""

import shlex
from collections.abc import Mapping
from pathlib import Path

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from bench.cli.summary_display import show_summary
from bench.cli.terminal import console, say, say_notes
from bench.core.durations import format_duration
from bench.plants.experiment import Experiment
from bench.results.live_outputs import LiveOutputs
from bench.rig.driver import RunDriver
from bench.rig.options import RunOptions, Watcher
from bench.rig.supervisor import controller_environment
from bench.workflows.run import run_experiment

_BUSES = {"modbus": "Modbus", "can": "CAN", "rtu": "Modbus RTU", "opcua": "OPC UA"}


def run_and_show(
    experiment: Experiment,
    options: RunOptions,
    live_outputs: LiveOutputs,
    driver: RunDriver | None = None,
    verbose: bool = False,
) -> int:
    """Returns the exit status."""
    watcher = _ProgressBar(experiment, options, live_outputs)
    try:
        try:
            folder, summary = run_experiment(experiment, options, watcher, driver)
        finally:
            watcher.stop()
        show_summary(summary, folder, verbose)
        if (folder / "report.html").exists():
            say(f"\nReport: {folder / 'report.html'}")
    finally:
        say_notes(live_outputs.finish())
    return summary.verdict.exit_status


class _ProgressBar(Watcher):
    """Says where the bench listens, and shows how far the run has come."""

    def __init__(self, experiment: Experiment, options: RunOptions, live_outputs: LiveOutputs) -> None:
        self._experiment = experiment
        self._options = options
        self._live_outputs = live_outputs
        self._end_s = experiment.scenario.end_s
        label = TextColumn("{task.description}")
        status = TextColumn("{task.fields[status]}", "dim")
        self._bar = Progress(BarColumn(20), label, TimeElapsedColumn(), status, console=console, auto_refresh=False)
        self._task = self._bar.add_task("", total=self._end_s, status="")

    def listening(self, folder: Path, endpoints: Mapping[str, str]) -> None:
        experiment = self._experiment
        options = self._options
        clock = f"at {speed:g} × real time" if (speed := options.speed or options.pace) else "in lock-step"
        buses = ", ".join(f"{_BUSES[bus]} on {endpoint}" for bus, endpoint in endpoints.items())
        controller = f" with {options.label}" if options.controller or options.name else ""
        say(f"{experiment.name}{controller}: {format_duration(self._end_s)} {clock}, {buses}")
        say(f"Inputs: {'; '.join(dict.fromkeys(series.source for series in experiment.inputs.series.values()))}")
        if options.controller is None and not options.test_commands:
            variables = controller_environment(folder, endpoints).items()
            say("For your controller: " + " ".join(f"{name}={shlex.quote(value)}" for name, value in variables))
        for line in self._live_outputs.start(folder):
            say(line)
        self._bar.start()

    def progress(self, time_s: int, status: str) -> None:
        description = f"{format_duration(time_s):>10} of {format_duration(self._end_s)}"
        self._bar.update(self._task, completed=time_s, description=description, status=status, refresh=True)

    def stop(self) -> None:
        self._bar.update(self._task, status="")
        if self._bar.live.is_started:
            self._bar.stop()
