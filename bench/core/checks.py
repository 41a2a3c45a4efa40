"""Checks: rules that are watched through a run."""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass

from bench.core.durations import format_duration
from bench.core.formatting import format_number

NOT_OVER = "the run is not over"  # why a check on the whole run is not judged in one that ends early
_MOST_SPANS = 200


@dataclass(frozen=True)
class CheckResult:
    """The outcome of one check, as summary.json holds it. `Check.result` makes it.

    Attributes:
        name: The check's key.
        passed: None if the check is waived, or needs a state that real equipment hides.
        rule: What must hold, as a sentence with no full stop.
        worst_margin: The distance to the limit at the closest moment. It is negative beyond the limit.
        unit: The unit of the margin.
        first_violation_s: The plant time of the first violation, if there is one.
        detail: What happened then, or why the check has no verdict.
        spans_s: The start and the end of each violation, in plant seconds.
        signals: The signals that a scenario's or a test's own check is about.
    """

    name: str
    passed: bool | None
    rule: str
    worst_margin: float | None
    unit: str
    first_violation_s: int | None
    detail: str
    spans_s: tuple[tuple[int, int], ...] = ()
    signals: tuple[str, ...] = ()

    @property
    def outcome(self) -> str:
        """One of "pass", "FAIL", "no data", "waived" and "not judged"."""
        if self.passed is None:
            return "waived" if self.spans_s else "not judged"
        if self.passed:
            return "pass"
        return "FAIL" if self.spans_s else "no data"

    @property
    def margin_text(self) -> str:
        """The worst margin with its unit, or nothing if there is none."""
        return "" if self.worst_margin is None else f"{format_number(self.worst_margin)} {self.unit}"

    @property
    def first_violation_text(self) -> str:
        """The time of the first violation, such as "22min48s", or nothing if there is none."""
        return "" if self.first_violation_s is None else format_duration(self.first_violation_s)


class Check:
    """A rule that is watched through a run. It passes only if it was observed, and never violated.

    Args:
        name: Its key in summary.json and in `waive`.
        rule: What must hold, as a sentence with no full stop.
        unit: The unit of the margins that `observe` gets.
        hidden: Checks that cannot be judged, each with the reason. One that is named here can fail, but not pass.
    """

    def __init__(self, name: str, rule: str, unit: str = "", hidden: Mapping[str, str] | None = None) -> None:
        self._hidden = {} if hidden is None else hidden
        self._name = name
        self._rule = rule
        self._unit = unit
        self._observed = False
        self._worst: float | None = None
        self._detail = ""
        self._spans: list[list[int]] = []

    @property
    def violated(self) -> bool:
        """Whether the rule has been broken so far."""
        return bool(self._spans)

    def observe(self, margin: float | None = None) -> None:
        """Note that the rule was looked at. This never fails the check: only `violate` does.

        Args:
            margin: The distance to the limit, in the check's unit, and negative beyond it. The least one is reported.
        """
        self._observed = True
        if margin is None:
            return
        if self._worst is None:
            self._worst = None if math.isnan(margin) else margin
        elif margin < self._worst:
            self._worst = margin

    def violate(self, time_s: int, detail: str, until_s: int | None = None) -> None:
        """Fail the check.

        Args:
            time_s: The plant time at which the rule was broken.
            detail: What happened, as a clause in the past tense. Only the first violation's is reported.
            until_s: When the violation ended. By default, it lasts one second.
        """
        self._detail = self._detail or detail
        until_s = time_s + 1 if until_s is None else until_s
        if self._spans and (time_s <= self._spans[-1][1] or len(self._spans) == _MOST_SPANS):
            self._spans[-1] = [min(self._spans[-1][0], time_s), max(self._spans[-1][1], until_s)]
        else:
            self._spans.append([time_s, until_s])

    def expect(self, time_s: int, problem: str | None) -> None:
        """Observe the plant second `time_s`, and fail the check if there is a `problem`, which becomes its detail."""
        self.observe()
        if problem:
            self.violate(time_s, problem)

    def result(self) -> CheckResult:
        """The outcome so far."""
        if self._name in self._hidden and not self._spans:
            return CheckResult(self._name, None, self._rule, None, self._unit, None, self._hidden[self._name])
        return CheckResult(
            name=self._name,
            passed=self._observed and not self._spans,
            rule=self._rule,
            worst_margin=self._worst,
            unit=self._unit,
            first_violation_s=min((span[0] for span in self._spans), default=None),
            detail=self._detail or ("" if self._observed else "no data"),
            spans_s=tuple((start, end) for start, end in self._spans),
        )


class Tally:
    """Fails a check whenever something has happened more than `most` times in a window. `what` is its plural."""

    def __init__(self, check: Check, most: int, window_s: int, what: str) -> None:
        self._check = check
        self._window_s = window_s
        self._times_s: deque[int] = deque(maxlen=most)
        self._detail = f"there were {most + 1} {what} within {format_duration(window_s)}"

    def count(self, time_s: int) -> None:
        """It has happened in that second."""
        if len(self._times_s) == self._times_s.maxlen and time_s - self._times_s[0] < self._window_s:
            self._check.violate(time_s, self._detail)
        self._times_s.append(time_s)
