"""Runs suites through pytest, and turns its outcome into our exit status."""

import gc
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import pytest
from rich.text import Text

from bench.cli.terminal import say
from bench.core.errors import BadInput, BenchFailure, writing_to
from bench.core.keys import nearest
from bench.flags import plugin_flag
from bench.suites import DEFAULT_SUITES, FOLDER, NOT_EXERCISED, SUITES, suite_files
from bench.testing.starter import Choices

_WORDS = {
    "passed": ("PASS", "green"),
    "failed": ("FAIL", "bold red"),
    "skipped": ("SKIP", "yellow"),
    NOT_EXERCISED: ("NOT EXERCISED", "yellow"),
}


def run_suites(names: Sequence[str], choices: Choices, select: str | None, jobs: int, junit: Path | None) -> int:
    names = list(dict.fromkeys(names or DEFAULT_SUITES))
    choices.verify(own_tests=not any(name in SUITES for name in names))
    files = dict.fromkeys(file for name in names for file in _locate(name))
    words = [*files, "-p", "no:cacheprovider", "--tb=short", "-rN", "--quiet"]
    words += ["-p", "bench.testing.interruption"]
    words += ["-W", "ignore::pytest.PytestAssertRewriteWarning", "-o", "console_output_style=classic"]
    if all(name in SUITES for name in names):  # which no project's settings may change
        os.environ.pop("PYTEST_ADDOPTS", None)
        words += ["-c", os.devnull, f"--rootdir={FOLDER}", f"--confcutdir={FOLDER}", "--import-mode=importlib"]
        words += ["--disable-plugin-autoload", "-p", "h2bench"]  # other plugins would only add their start-up
        if jobs > 1:
            words += ["-p", "xdist"]
    if any(name in SUITES for name in names):
        note_left_out(choices)
    words += [f"-k={select}"] * (select is not None) + [f"--numprocesses={jobs}"] * (jobs > 1)
    if junit is not None:
        prepare_junit(junit)
        words += [f"--junitxml={junit}", "-o", "junit_family=xunit1", "-o", "junit_suite_name=h2bench"]
    tally = _Tally()
    gc.freeze()  # pytest collects garbage several times as it ends, and need not go through our imports
    return tally.exit_status(pytest.main([*words, *_flags(choices)], [tally]))


def note_left_out(choices: Choices) -> None:
    scenario = choices.base().scenario
    if left_out := [key for key in ("stop_at", "faults") if getattr(scenario, key)]:
        say(f"Note: these cases have days of their own, so they leave out the scenario's {', '.join(left_out)}.")


def prepare_junit(path: Path) -> None:
    """A result of an earlier run must not stand in for this one's. Anything else is not overwritten."""
    with writing_to(f"--junit {path}", "another file name"):
        if path.exists() and path.stat().st_size and b"<testsuite" not in path.read_bytes()[:1000]:
            raise BadInput(f"--junit {path}: it exists, and is no JUnit file. Give another name.")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(b"")


def _locate(name: str) -> list[str]:
    if name in SUITES:
        return suite_files(name)
    if os.path.exists(name.partition("::")[0]):  # noqa: PTH110, as Path.exists raises for an overlong name
        return [name if not name.startswith("-") else f"./{name}"]
    close = nearest(name, SUITES)
    hint = f"Did you mean {close}?" if close else f"Give a test file, or one of: {', '.join(SUITES)}."
    raise BadInput(f"{name!r} is neither a shipped suite nor a file. {hint}")


def _flags(choices: Choices) -> list[str]:
    return [
        plugin_flag(name) + ("" if value is True else f"={value}")
        for name, given in vars(choices).items()
        for value in (given if isinstance(given, list) else [given])
        if value is not None and value is not False
    ]


def _reason_to_skip(report: pytest.TestReport) -> str:
    return report.longrepr[2].removeprefix("Skipped") if isinstance(report.longrepr, tuple) else ""


def _outcome(report: pytest.TestReport) -> str:
    """To pytest, and so in JUnit XML, a test that was not exercised is skipped."""
    return NOT_EXERCISED if _reason_to_skip(report).startswith(f": {NOT_EXERCISED}") else report.outcome


class _Tally:
    """A pytest plugin that counts the tests' outcomes, for the last lines and the exit status."""

    def __init__(self) -> None:
        self._outcomes = Counter[str]()
        self._errors: set[object] = set()
        self._controllers: dict[object, None] = {}
        self._unjudged: dict[str, None] = {}
        self._unreadable = self._interrupted = False
        self._full_disk: object = None

    def pytest_configure(self, config: pytest.Config) -> None:
        self._root = config.rootpath

    def pytest_keyboard_interrupt(self, excinfo: pytest.ExceptionInfo[BaseException]) -> None:
        self._interrupted = excinfo.type is KeyboardInterrupt  # and not one of pytest's own subclasses

    def pytest_report_teststatus(self, report: pytest.TestReport) -> tuple[str, str, str] | None:
        """No letter, since each test gets a line."""
        if hasattr(report, "wasxfail") or (report.passed and report.when != "call"):
            return None
        return ("error" if report.failed and report.when != "call" else _outcome(report)), "", ""

    def _show(self, report: pytest.TestReport) -> None:
        is_error = ("h2bench_error", "BenchFailure") in report.user_properties
        word, style = ("ERROR", "bold red") if is_error else _WORDS[_outcome(report)]
        reason = _reason_to_skip(report).removeprefix(f": {NOT_EXERCISED}")
        if crash := getattr(report.longrepr, "reprcrash", None):
            reason = ": " + crash.message.removeprefix("AssertionError: ").partition("\n")[0].partition(" The rule:")[0]
        reason += "".join(
            f" ({name}: {value})" for name, value in report.user_properties if name in ("waived", "cautions")
        )
        say(Text.assemble((word, style), f"  {self._name(report)}{reason}"))

    def _name(self, report: pytest.TestReport) -> str:
        """A shipped test by its suite, and any other by its path from here, wherever pytest has put its root."""
        file, _, test = report.nodeid.partition("::")
        path = (self._root / (file or report.location[0])).resolve()
        return f"{path.name if path.parent == FOLDER.resolve() else os.path.relpath(path)}::{test}"

    def pytest_collectreport(self, report: pytest.CollectReport) -> None:
        self._unreadable |= report.failed

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if cause := dict(report.user_properties).get("h2bench_disk"):
            self._full_disk = cause
            pytest.exit(str(cause))  # which also ends the tests that other workers have begun
        if report.when == "call" or not report.passed:
            self._outcomes[report.outcome] += 1
            self._show(report)
        for name, value in report.user_properties:
            if name == "h2bench_error":
                self._errors.add(value)
            elif name == "controller":
                self._controllers[value] = None
            elif name == "not_judged" and report.passed:
                self._unjudged |= dict.fromkeys(str(value).split(", "))

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        if self._controllers:
            terminalreporter.line(f"Commanded by: {', '.join(map(str, self._controllers))}")
        if self._unjudged:
            terminalreporter.line(f"Not judged in some tests: {', '.join(self._unjudged)}", yellow=True)

    def exit_status(self, code: int) -> int:
        if self._full_disk:
            raise BenchFailure(self._full_disk)
        if code == pytest.ExitCode.USAGE_ERROR or self._unreadable or "BadInput" in self._errors:
            return 2
        if code == pytest.ExitCode.INTERNAL_ERROR or "BenchFailure" in self._errors:
            return 3
        if self._interrupted:
            return 130
        if code in (pytest.ExitCode.TESTS_FAILED, pytest.ExitCode.INTERRUPTED):
            return 1
        if not self._outcomes["passed"]:
            raise BadInput(
                "No test ran, or none was exercised, which is no pass. Check the suites, -k, and each reason."
            )
        if not self._controllers:
            raise BadInput("No test ran a rig, which is no pass. A test gets one from the fixture start_rig.")
        return 0
