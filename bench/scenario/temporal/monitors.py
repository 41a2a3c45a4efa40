"""Watches one rule through a run, a second at a time and in bounded memory."""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bench.core.checks import Check, CheckResult
from bench.core.durations import format_duration
from bench.core.formatting import format_number
from bench.scenario.temporal.expressions import Condition, Expression, Quantity, Row, Unknown


@dataclass(frozen=True)
class Window:
    """The span of plant time in which a rule is judged."""

    start_s: int
    end_s: int | None  # None lasts as long as the run


@dataclass
class Monitor:
    """Judges one rule, a second at a time.

    It cannot pass on a window that the run did not cover, on an unknown value, or with nothing to judge.
    """

    name: str
    rule: str
    window: Window
    about: Expression[Any]
    when: Condition | None

    def __post_init__(self) -> None:
        self._check = Check(self.name, self.rule, self.about.unit)
        self._seen_until_s = 0

    @property
    def decided(self) -> bool:
        """Whether further seconds cannot change the outcome."""
        return self._check.violated or self._covered

    @property
    def _covered(self) -> bool:
        return self.window.end_s is not None and self._seen_until_s >= self.window.end_s

    def observe(self, time_s: int, row: Row) -> None:
        """Judge the signals of one second."""
        try:
            if not self._covered:
                self._see(time_s, row, self.window.start_s <= time_s < (self.window.end_s or math.inf))
        except Unknown as unknown:
            if time_s >= self.window.start_s:
                self._check.violate(time_s, str(unknown))
        self._seen_until_s = time_s + 1

    def result(self) -> CheckResult:
        """The outcome if the run ended now."""
        result = replace(self._check.result(), signals=tuple(self.about.columns))
        if self._seen_until_s < (self.window.end_s or 0) and not self.decided:
            assert self.window.end_s
            ended = format_duration(self._seen_until_s)
            needed = format_duration(self.window.end_s)
            return replace(result, passed=False, detail=f"the run ended at {ended}, and this needs it until {needed}")
        if self.when and not result.passed and not result.spans_s:
            return replace(result, detail=f"there was nothing to judge: {self.when.text} did not hold, or too late")
        return result

    def _see(self, time_s: int, row: Row, inside: bool) -> None:
        raise NotImplementedError

    def _judge(self, time_s: int, holds: bool, margin: float, detail: Callable[[], str]) -> None:
        self._check.observe(margin if math.isfinite(margin) else None)
        if not holds:
            self._check.violate(time_s, "" if self._check.violated else detail())


@dataclass
class Invariant(Monitor):
    """The condition has the `wanted` truth in every second of the window in which `when` holds."""

    about: Condition
    wanted: bool

    def _see(self, time_s: int, row: Row, inside: bool) -> None:
        if inside and (self.when is None or self.when(row)[0]):
            holds, margin = self.about(row)
            margin = margin if self.wanted else -margin
            self._judge(time_s, holds == self.wanted, margin, lambda: self.about.values_in(row))


@dataclass
class Response(Monitor):
    """The condition comes true within `within_s` of the window's start, or of each second in which `when` holds.

    The margin of a pass is the time to spare. That of a failure is how close the condition came.
    """

    about: Condition
    within_s: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self._triggered_at_s: int | None = None
        self._closest: tuple[float, Row] | None = None
        self._spare_s = math.inf

    @property
    def _covered(self) -> bool:
        """The window's end stops new triggers, but not the wait for a response."""
        if self.when is None:
            return super()._covered or self._spare_s < math.inf
        return super()._covered and self._triggered_at_s is None

    def _see(self, time_s: int, row: Row, inside: bool) -> None:
        if inside and self._triggered_at_s is None and (self.when is None or self.when(row)[0]):
            self._triggered_at_s = time_s
            self._closest = None
        if self._triggered_at_s is None:
            return
        holds, margin = self.about(row)
        spare_s = self._triggered_at_s + self.within_s - time_s - 1
        if holds:
            self._check.observe()
            self._triggered_at_s = None
            self._spare_s = min(self._spare_s, spare_s)
            return
        if self._closest is None or margin >= self._closest[0]:
            self._closest = (margin, row)
        if spare_s <= 0:
            since = format_duration(self._triggered_at_s)
            best, closest = self._closest
            detail = f"it has not held since {since}; at its closest, {self.about.values_in(closest)}"
            self._judge(time_s + 1, False, best, lambda: detail)

    def result(self) -> CheckResult:
        """The outcome if the run ended now. The margin of a pass is in seconds."""
        result = super().result()
        return replace(result, worst_margin=self._spare_s, unit="s") if result.passed else result


@dataclass
class Band(Monitor):
    """A quantity keeps within `tolerance` of some value that the reference had in the last `lag_s`.

    It is judged once the reference has been seen for that long.
    """

    about: Quantity
    reference: Callable[[int, Row], float]
    tolerance: float
    lag_s: int

    def __post_init__(self) -> None:
        super().__post_init__()
        self._unseen_s = self.lag_s
        self._lowest = _Extreme(-1, self.lag_s)
        self._highest = _Extreme(1, self.lag_s)

    def _see(self, time_s: int, row: Row, inside: bool) -> None:
        wanted = self.reference(time_s, row)
        low = self._lowest.add(time_s, wanted)
        high = self._highest.add(time_s, wanted)
        self._unseen_s -= 1
        if inside and self._unseen_s < 0:
            value = self.about(row)
            tolerance = self.tolerance
            margin = tolerance - max(low - value, value - high, 0)

            def detail() -> str:
                band = f"{format_number(low - tolerance)} to {format_number(high + tolerance)}"
                return f"{self.about.text} = {format_number(value + 0)}, outside {band}"

            self._judge(time_s, margin >= 0, margin, detail)


class _Extreme:
    """The highest or lowest value of a sliding window."""

    def __init__(self, sign: int, span_s: int) -> None:
        self._sign = sign
        self._span_s = span_s
        self._candidates = deque[tuple[int, float]]()

    def add(self, time_s: int, value: float) -> float:
        """Take in the value of one second. Returns the extreme of the window that ends there."""
        candidates = self._candidates
        while candidates and self._sign * candidates[-1][1] <= self._sign * value:
            candidates.pop()
        candidates.append((time_s, value))
        while candidates[0][0] < time_s - self._span_s:
            candidates.popleft()
        return candidates[0][1]


def held_steps(steps: Sequence[tuple[int, float]]) -> Callable[[int, Row], float]:
    """A reference that holds each step's value from its time until the next step."""
    times_s = [time_s for time_s, _ in steps]
    return lambda time_s, row: steps[max(bisect_right(times_s, time_s) - 1, 0)][1]
