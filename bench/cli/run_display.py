"""A run as the terminal shows it: a progress bar, then the verdict, the failures and the KPIs."""

import shlex
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path

from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from bench.cli.terminal import console, say, say_notes, show_table, verdict_text
from bench.core.checks import CheckResult
from bench.core.durations import format_duration
from bench.core.recording.reader import open_recording
from bench.core.summary import Difference, Summary
from bench.plants.experiment import Experiment
from bench.results.failures import Failure, by_divergence, explain_failures
from bench.results.glossary import Glossary, in_order, main_kpis
from bench.results.live_outputs import LiveOutputs
from bench.rig.driver import RunDriver
from bench.rig.options import RunOptions, Watcher
from bench.rig.supervisor import controller_environment
from bench.workflows.run import run_experiment

_BUSES = {"modbus": "Modbus", "can": "CAN", "rtu": "Modbus RTU", "opcua": "OPC UA"}
_COLOURS = {True: "green", False: "bold red", None: "yellow"}
_MOST_DIFFERENCES = 6
_INDENT = 17  # columns, for the headings of a failure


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


def show_summary(summary: Summary, folder: Path, verbose: bool) -> None:
    """The short form leaves out only what went well. It has every note, and names each check that did not pass.

    The failures and the notes come after the tables, so that they are still on the screen at the end.
    """
    say(Text.assemble("\n", verdict_text(summary.verdict), f"  {summary.reason}"))
    if summary.checks:
        with open_recording(folder) as recording:
            glossary = Glossary(recording.meta)
            failures = explain_failures(recording)
        _show_checks([check for check in summary.checks if verbose or check.outcome not in ("pass", "FAIL")], glossary)
        _show_differences(summary.differences, glossary, verbose)
        _show_kpis(summary, glossary, verbose)
        _show_failures(failures, glossary, verbose)
    if summary.notes:
        say()
    say_notes(summary.notes)


def _show_rows(header: Sequence[str], rows: Sequence[Sequence[str | Text]], right: Sequence[int] = ()) -> None:
    if rows:
        say()
        show_table(header, rows, right)


def _show_checks(checks: Sequence[CheckResult], glossary: Glossary) -> None:
    rows: list[Sequence[str | Text]] = []
    for check in checks:
        remarks = {"waived": glossary.waiver(check), "not judged": check.detail}
        outcome = Text(check.outcome, _COLOURS[check.passed])
        margin = remarks.get(check.outcome, glossary.margin(check))
        rows.append((outcome, glossary.check(check).text, margin, Text(check.name, "dim")))
    _show_rows(("", "check", "worst margin", "key"), rows)


def _show_differences(differences: Sequence[Difference], glossary: Glossary, verbose: bool) -> None:
    """The short form has only the signals that diverged first."""
    if not any(each.worst_error for each in differences):
        return
    rows: list[Sequence[str | Text]] = [
        (glossary.signal(each.signal).text, *glossary.difference(each), Text(each.signal, "dim"))
        for each in by_divergence(differences)
        if each.worst_error or each.rmse
    ]
    shown = rows if verbose else rows[:_MOST_DIFFERENCES]
    _show_rows((*Difference.HEADINGS, "key"), shown, right=range(1, 5))
    if len(shown) < len(rows):
        say(Text(f"The report and --verbose have all {len(rows)} signals that differ.", "dim"))


def _show_kpis(summary: Summary, glossary: Glossary, verbose: bool) -> None:
    kpis = summary.kpis
    shown = in_order(kpis) if verbose else main_kpis(kpis)
    rows = [(glossary.kpi(name).text, glossary.kpi_value(name, kpis[name]), Text(name, "dim")) for name in shown]
    _show_rows(("KPI", "value", "key"), rows)
    if not verbose:
        say(Text(f"The report and --verbose have all {len(summary.checks)} checks and {len(kpis)} KPIs.", "dim"))


def _show_failures(failures: Sequence[Failure], glossary: Glossary, verbose: bool) -> None:
    """Where many devices fail the same check, the short form explains the first of them, and names the others."""
    firsts = {failure.name.rpartition(".")[2]: failure for failure in reversed(failures)}.values()
    explained = [failure for failure in failures if verbose or failure in firsts]
    for failure in explained:
        outcome = Text(failure.outcome, "bold red" if failure.outcome == "FAIL" else "yellow")
        say(Text.assemble("\n", outcome, "  ", (failure.label, "bold"), (f" ({failure.name})", "dim")))
        for heading, text in failure.lines(with_commands=verbose):
            pieces = textwrap.wrap(text, max(console.width - _INDENT, 20)) if console.is_terminal else [text]
            say(Text.assemble((f"  {heading}".ljust(_INDENT), "dim"), ("\n" + " " * _INDENT).join(pieces)))
    if rest := [failure for failure in failures if failure not in explained]:
        names = ", ".join(f"{failure.name} at {glossary.moment(failure.time_s)}" for failure in rest)
        say(f"\nThe report and --verbose explain {len(rest)} more: {names}.")
