"""The rig as a test holds it."""

import re
import warnings
from collections.abc import Callable, Container, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import pytest

from bench.core.checks import NOT_OVER, Check, CheckResult
from bench.core.durations import format_duration
from bench.core.errors import BadInput, BenchFailure
from bench.core.keys import Conflict, require_plain_name, sentence, with_value
from bench.core.panels import unknown_signal
from bench.core.recording.reader import open_recording
from bench.core.summary import Summary, Verdict
from bench.plants.experiment import Experiment
from bench.plants.saving import scenario_text
from bench.results.live_outputs import LiveOutputs
from bench.rig.command_checks import COMMAND_CHECKS
from bench.rig.folder import numbered
from bench.rig.options import RunOptions
from bench.rig.verdict import COMPLETED, TEST_PASSED
from bench.scenario.faults.forecasts import ForecastError
from bench.scenario.temporal.monitors import Monitor
from bench.testing.background import BackgroundRun, RunOver
from bench.testing.failures import command_to_repeat, explain_check, explain_run
from bench.testing.kept_checks import review
from bench.testing.read_only import ReadOnlyConnection, refuse_command, without_setpoints
from bench.testing.times import Time, from_now, seconds
from plc_emulator.client import Connection, ElectrolyzerClient, electrolyzer_client

if TYPE_CHECKING:
    from can_bus.client import CanClient

__tracebackhide__ = True
T = TypeVar("T")
_RESERVED = (TEST_PASSED, COMPLETED, *COMMAND_CHECKS)


class HilRig:
    """One run of a plant and its controller, which a test advances, disturbs and judges. `start_rig` makes it.

    The run begins with the first step. In lock-step, plant and controller stand still between steps. A time is text
    such as "10min", or whole seconds, and counts from now. A mistake in the test raises BadInput, and a failure of the
    controller raises AssertionError.

    `folder` is the run's folder. `summary` is its verdict, and None until the rig has stopped.
    """

    def __init__(self, experiment: Experiment, options: RunOptions, live_outputs: LiveOutputs) -> None:
        assert options.out
        self.folder: Path = options.out
        self.summary: Summary | None = None
        self._experiment = experiment
        self._options = options
        self._live_outputs = live_outputs
        self._links: list[str] = []
        self._run: BackgroundRun | None = None
        self._signals = [signal.name for signal in experiment.plant.signals]
        self._checks: dict[str, Any] = dict(experiment.scenario.checks)
        self._faults = set(experiment.faults)
        self._repeated: Callable[[], object] | None = None
        self._repeat_at_s = 0
        self._clients = ExitStack()
        self._prefix = ""  # of the device whose signals a shipped test gives by their plain names
        self._base: Experiment | None = None  # in a test of a hazard, the user's own scenario

    @property
    def time_s(self) -> int:
        """The plant time, in seconds since the start."""
        return self._run.rig.time_s if self._run else 0

    def __getitem__(self, signal: str) -> float:
        """The signal's true value in the last second. NaN if real equipment does not publish it."""
        column = self._column(signal)
        if self._run is None or self._run.rig.latest is None:
            raise BadInput(f"{signal} has no value before the first second. Advance the rig first.")
        return self._run.rig.latest[column]

    def history(self, signal: str) -> list[float]:
        """The signal's true value in each second so far."""
        self._column(signal)
        if self._run is None:
            return []
        if self.summary is None:
            self._call(self._run.rig.recorder.commit)
        with open_recording(self.folder) as recording:
            return recording.signal(self._qualified(signal))

    @cached_property
    def plc(self) -> ElectrolyzerClient:
        """A client for the station's electrolyzer, or for a site's unit 1. It speaks the device's profile, if any."""
        briefing = self._experiment.plant.briefing(self._experiment.inputs)
        first = next((each for each in briefing.get("devices", {}).values() if each.get("unit_id") == 1), briefing)
        connection = self._clients.enter_context(Connection(self._endpoint("modbus")))
        if "profile" in first:
            client = electrolyzer_client(connection, first)
        else:
            client = ElectrolyzerClient(connection, wide=first.get("plc", {}).get("wide_registers", False))
        return client if self._options.test_commands else without_setpoints(client)

    @cached_property
    def connection(self) -> Connection:
        """A Modbus connection, for the client of any device. It writes only if the test is the controller."""
        kind = Connection if self._options.test_commands else ReadOnlyConnection
        return self._clients.enter_context(kind(self._endpoint("modbus")))

    @cached_property
    def can(self) -> "CanClient":
        """A client on the bench's CAN hub. It sends commands only if the test is the controller."""
        from can_bus.client import CanClient  # python-can is slow to import

        client = self._clients.enter_context(CanClient(self._endpoint("can")))
        if not self._options.test_commands:
            client._command = refuse_command  # type: ignore[method-assign]
        return client

    def every_period(self, action: Callable[[], object] | None) -> None:
        """Do this now, and again after each control period while the rig advances. None ends that."""
        self._repeated = action
        self._repeat_at_s = self.time_s
        self._repeat()

    def advance(self, duration: Time) -> None:
        """Let the plant and the controller run for so much plant time."""
        self._advance_to(self.time_s + seconds(duration))

    def inject(self, kind: str, name: str | None = None, **keys: Any) -> str:
        """Start a fault of that kind, and return its name.

        `keys` are those of a scenario's fault, except that `at` counts from now. With real equipment, the test is
        skipped.
        """
        if self._experiment.scenario.is_external:
            pytest.skip("faults need an emulated plant")
        name = _fresh_name(name, kind, self._faults)

        def table() -> dict[str, Any]:
            return {"kind": kind} | from_now(keys, "at", self.time_s)

        def add_now() -> None:
            assert self._run
            if isinstance(fault := self._parse(self._experiment.plant.parse_fault, table(), name), ForecastError):
                raise BadInput(f"{kind}: the controller has its forecasts already. Inject it before the first step.")
            self._run.rig.injection.add({name: fault})

        if self._run:
            self._call(add_now)
        else:
            self._parse(self._experiment.plant.parse_fault, table(), name)
            scenario = self._experiment.scenario
            scenario = with_value(scenario, "faults", {**scenario.faults, name: table()})
            self._experiment = replace(self._experiment, scenario=scenario)
        self._faults.add(name)
        return name

    def clear(self, name: str) -> None:
        """End the fault of that name now. It must have begun."""
        if name not in self._faults:
            raise BadInput(f"There is no fault {name!r} to clear. Pass the name that inject returned.")
        run = self._run
        if run is None or not any(entry.name == name and entry.begun for entry in run.rig.injection.schedule.entries):
            raise BadInput(f"The fault {name} has not begun, so it would test nothing. Advance the rig first.")
        self._faults.remove(name)
        self._call(lambda: run.rig.injection.clear(name))

    def require(self, name: str | None = None, **keys: Any) -> None:
        """Add a check with a scenario's keys, its times counted from now. It is judged when the run ends."""
        self._watch(name, keys)

    def always(self, condition: str, over: Time, **keys: Any) -> None:
        """Advance by `over`, and fail as soon as the condition is false. `keys` may be `when`, `after` and `name`."""
        self._assert(always=condition, until=over, **keys)

    def never(self, condition: str, over: Time, **keys: Any) -> None:
        """Advance by `over`, and fail as soon as the condition is true. `keys` may be `when`, `after` and `name`."""
        self._assert(never=condition, until=over, **keys)

    def eventually(self, condition: str, within: Time, name: str | None = None) -> None:
        """Advance until the condition holds. Fail if that takes longer than `within`."""
        self._assert(eventually=condition, within=within, name=name)

    def settles(
        self, quantity: str, target: float, band: float, within: Time, hold: Time, name: str | None = None
    ) -> None:
        """Advance by `within` and `hold`. Fail unless the quantity keeps within `target` ± `band` during `hold`."""
        until_s = seconds(within) + seconds(hold)
        self._assert(settles=quantity, target=target, band=band, within=within, until=until_s, name=name)

    def follows(
        self,
        quantity: str,
        reference: str | float | Sequence[tuple[Time, float]],
        tolerance: float,
        over: Time,
        **keys: Any,
    ) -> None:
        """Advance by `over`, and fail as soon as the quantity is further than `tolerance` from the reference.

        The reference is another quantity, a number, or steps of a time and a value. `keys` may be `lag`, `after` and
        `name`.
        """
        self._assert(follows=quantity, reference=reference, tolerance=tolerance, until=over, **keys)

    def finish(self, must_pass: bool = True) -> Summary:
        """Run on to the end of the scenario, and then `stop`."""
        if self.summary is None:
            with suppress(RunOver):
                self._run_until(self._experiment.scenario.end_s, None)
        return self.stop(must_pass)

    def stop(self, must_pass: bool = True) -> Summary:
        """End the run where it stands, and return its summary. That happens by itself after the test.

        With `must_pass`, a verdict other than a pass raises AssertionError. The bench's own failure raises
        BenchFailure.
        """
        summary = self.summary or self._conclude(None)
        if summary.verdict is Verdict.ERROR:
            raise BenchFailure(f"{summary.reason} See {self.folder}.")
        if must_pass and summary.verdict is not Verdict.PASS:
            raise AssertionError(explain_run(summary))
        return summary

    def _assert(self, name: str | None = None, **keys: Any) -> None:
        if keys.get("until") is not None:
            until_s = seconds(keys["until"])
            judged_from_s = seconds(keys.get("after", 0)) + seconds(keys.get("within", 0))
            if until_s <= judged_from_s:
                raise BadInput(
                    "It would end before it is judged. `over` counts from now, and `hold` must be above zero."
                )
        monitor = self._watch(name, keys)
        if monitor.window.end_s is None:
            raise BadInput(f"{monitor.name}: say for how long it must hold.")
        self._advance_to(monitor.window.end_s, lambda: monitor.decided)
        if not (result := self._call(monitor.result)).passed:
            raise AssertionError(explain_check(result))

    def _watch(self, name: str | None, keys: dict[str, Any]) -> Monitor:
        keys = {key: self._qualified(value) if isinstance(value, str) else value for key, value in keys.items()}
        kind = name or next(iter(keys), "check")
        name = _fresh_name(None if self._base else name, kind, self._checks)
        run = self._begin()
        plant = self._experiment.plant

        def add() -> Monitor:
            if name in (*(check.name for check in run.rig.checks_so_far()), *_RESERVED):
                raise BadInput(f"A built-in check is named {name}. Choose another name.")
            table = from_now(keys, "after", run.rig.time_s)
            run.rig.monitors.append(self._parse(plant.parse_rule, table, name).monitor(name, plant.signals))
            self._checks[name] = table
            return run.rig.monitors[-1]

        return self._call(add)

    def _parse(self, parse: Callable[[dict[str, Any], Any], T], table: dict[str, Any], name: str) -> T:
        try:
            require_plain_name(name)
            return parse(table, self._experiment.scenario)
        except Conflict as conflict:
            keys = [key for key in conflict.keys if key in table and key != name]
            raise BadInput(f"{name}: {''.join(f'{key}: ' for key in keys[-1:])}{sentence(conflict)}") from None

    def _qualified(self, text: str) -> str:
        """The text, with `_prefix` before the name of each of that device's signals."""
        return re.sub(r"[\w.]+", lambda word: self._prefix * (self._prefix + word[0] in self._signals) + word[0], text)

    def _column(self, signal: str) -> int:
        signal = self._qualified(signal)
        if signal not in self._signals:
            raise BadInput(sentence(unknown_signal(signal, self._signals)))
        return self._signals.index(signal)

    def _keep_checks_of(self, base: Experiment) -> None:
        """Make this the run of a hazard, with those of the scenario's own checks whose time comes within it."""
        self._base = base
        scenario = self._experiment.scenario
        for name, table in base.scenario.checks.items():
            with suppress(Conflict):
                self._experiment.plant.parse_rule(table, scenario)
                self._checks[name] = table
        self._experiment = replace(self._experiment, scenario=with_value(scenario, "checks", dict(self._checks)))

    def _review(self, check: CheckResult) -> CheckResult:
        if self._base is None or check.name not in self._base.rules:
            return check
        return review(check, self._base, self._experiment, self._options)

    @property
    def _unmet_faults(self) -> list[str]:
        return self._run.rig.injection.unmet if self._run and hasattr(self._run, "rig") else []

    def _begin(self) -> BackgroundRun:
        if self.summary:
            raise BadInput("This rig has stopped. Start another.")
        if self._run is None:
            run = BackgroundRun(self._experiment, self._options, self._review)
            self._run = run
            try:
                run.endpoints()
            except RunOver:
                self._fail_for_early_end()
            except Exception:
                self._run = None
                raise
            self._links = self._live_outputs.start(self.folder)
        return self._run

    def _endpoint(self, bus: str) -> str:
        if (endpoint := self._begin().endpoints().get(bus)) is None:
            raise BadInput("The bench has no CAN hub in this scenario.")
        return endpoint

    def _call(self, function: Callable[[], T]) -> T:
        try:
            return self._begin().call(function)
        except BadInput as error:
            raise error.with_traceback(None) from None  # without the frames of the run's thread
        except RunOver:
            self._fail_for_early_end()

    def _advance_to(self, time_s: int, enough: Callable[[], bool] | None = None) -> None:
        if time_s > (end_s := self._experiment.scenario.end_s):
            raise BadInput(
                f"The test would run until {format_duration(time_s)}, but the scenario ends at "
                f"{format_duration(end_s)}. Give it a longer duration, and no stop_at."
            )
        try:
            self._run_until(time_s, enough)
        except RunOver:
            self._fail_for_early_end()

    def _run_until(self, time_s: int, enough: Callable[[], bool] | None) -> None:
        run = self._begin()
        while True:
            run.run_until(min(time_s, self._repeat_at_s) if self._repeated else time_s, enough)
            if self.time_s >= time_s or (enough and enough()):
                return
            self._repeat()

    def _repeat(self) -> None:
        if self._repeated and self.time_s >= self._repeat_at_s:
            self._repeat_at_s = self.time_s + self._experiment.scenario.control_period
            self._repeated()

    def _fail_for_early_end(self) -> NoReturn:
        """The run ended by itself, which is a failure of the controller or of the bench."""
        summary = self.stop(must_pass=False)
        raise AssertionError(explain_run(summary) or "The run reached its end before the test did.") from None

    def _conclude(self, error: BaseException | None) -> Summary:
        self._clients.close()
        if (run := self._run) is None:
            raise AssertionError("The rig never ran, so nothing was tested. Call advance, an assertion or finish.")
        interrupted = not isinstance(error, Exception | pytest.fail.Exception | None)
        verdict = [] if interrupted else self._own_verdict(error)
        if interrupted:
            run.interrupts.received = "the test"
        else:
            run.end_here()
        self.summary = run.result(verdict)
        for note in self._live_outputs.finish():
            warnings.warn(note, stacklevel=1)
        return self.summary

    def _abandon(self, error: BaseException) -> None:
        if self._run and self.summary is None:
            self._conclude(error)

    def _properties(self) -> list[tuple[str, object]]:
        """For JUnit XML."""
        assert self.summary
        summary = self.summary
        unjudged = [name for name, reason in summary.not_judged.items() if reason != NOT_OVER]
        unjudged += (name for name in (self._base.rules if self._base else ()) if name not in self._checks)
        facts = {
            "controller": self._options.label,
            "recording": str(self.folder),
            "not_judged": ", ".join(unjudged),
            "waived": ", ".join(check.name for check in summary.checks if check.outcome == "waived"),
            "cautions": ", ".join(caution.name for caution in summary.cautions),
        }
        return [(name, value) for name, value in facts.items() if value]

    def _save_scenario(self) -> str | None:
        """The run as a scenario, with what the test added. Returns the command that repeats it."""
        scenario = self._experiment.scenario
        if self._options.controller is None or scenario.is_external or not hasattr(self._run, "rig"):
            return None
        path = self.folder / "scenario.toml"
        path.write_text(scenario_text(scenario, self._additions()), encoding="utf-8")
        return command_to_repeat(path, self._options)

    def _additions(self) -> dict[str, Any]:
        """The scenario's keys for the faults and checks of this run, and for its end."""
        assert self._run
        rig = self._run.rig
        needs_s = [monitor.window.end_s or monitor.window.start_s + 1 for monitor in rig.monitors]
        needs_s += (rig.time_s, *(entry.fault.at + 1 for entry in rig.injection.schedule.entries))
        changes: dict[str, Any] = {"faults": rig.injection.schedule.tables(), "checks": self._checks}
        if (until_s := max(needs_s)) < self._experiment.scenario.end_s:
            changes["stop_at"] = format_duration(until_s)
        return changes

    def _own_verdict(self, error: BaseException | None) -> list[CheckResult]:
        problem = None if error is None else str(error).strip().partition("\n")[0][:300] or type(error).__name__
        if not problem and self._run and hasattr(self._run, "rig"):
            rig = self._run.rig
            late = [s.name for s in rig.injection.schedule.entries if s.fault.at >= rig.time_s and not s.was_met]
            if rig.stopped and rig.time_s < rig.end_s:
                pass  # the controller's failure is the cause of whatever is left
            elif late:
                problem = f"the run ended before the fault {late[0]} could act"
            elif (unmet := rig.injection.unmet) and not self._base:  # a test of a hazard is then not exercised
                problem = (
                    f"the fault {unmet[0]} met no request or frame, so it tested nothing. "
                    "It must last a period, and the controller must use what it touches"
                )
        check = Check(TEST_PASSED, "The test runs through, and lets each of its faults act")
        check.expect(self.time_s, problem)
        return [check.result()]


def _fresh_name(name: str | None, kind: str, taken: Container[str | None]) -> str:
    if name in taken:
        raise BadInput(f"The name {name} is taken. Choose another.")
    return name or next(each for each in numbered(kind, "_") if each not in taken)
