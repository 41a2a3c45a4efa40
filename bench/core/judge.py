"""Checks, KPIs and events, declared as formulas over a device's signals, and computed for many seconds at once.

Every result is the same however the seconds are grouped into blocks.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.core.checks import Check, CheckResult
from bench.core.events import Event
from bench.core.labels import CheckLabel, KpiLabel

Columns = Mapping[str, int | NDArray[np.intp]]  # for each name, the column of a signal, or those of a list of signals


class Seconds:
    """A device's signals over some seconds in a row, each as an attribute or by its name in brackets.

    A signal is an array with a value for each second. A list of signals, as of the stacks, has a row for each.
    """

    def __init__(self, table: NDArray[np.float64], columns: Columns, first: int, count: int, first_s: int) -> None:
        """`first` is the place in each column at which the second `first_s` stands."""
        self.first_s = first_s
        self.count = count
        self._table = table
        self._columns = columns
        self._first = first
        self._places: slice | int = slice(first, first + count)

    def __getattr__(self, name: str) -> Any:
        if name not in self._columns:
            raise AttributeError(f"the device has no signal {name}")
        values = self[name]
        setattr(self, name, values)
        return values

    def __getitem__(self, name: str) -> Any:
        return self._table[self._columns[name], self._places]

    @cached_property
    def before(self) -> "Seconds":
        """The same signals, each one second earlier."""
        return Seconds(self._table, self._columns, self._first - 1, self.count, self.first_s - 1)

    def at(self, index: int) -> "Seconds":
        """One of these seconds, in which each signal is a plain number."""
        second = Seconds(self._table, self._columns, self._first + index, 1, self.first_s + index)
        second._places = second._first
        return second


Formula = Callable[[Seconds], Any]  # gives a number or a truth for each second
Detail = str | Callable[[Seconds], str]  # what happened. A function gets the second in which it did
Breach = tuple[Formula, Detail]  # the seconds in which a check is violated, and how


@dataclass(frozen=True)
class Kpi:
    """A figure of a run. If it is `summed`, a site also reports the sum over its devices."""

    label: KpiLabel
    meaning: str
    value: Callable[[], float | None]  # None if this run has no such figure
    summed: bool


@dataclass(frozen=True)
class Ruling:
    """A check or a caution: how it is shown, and its result so far. That is None if this run has no such check."""

    label: CheckLabel
    result: Callable[[], CheckResult | None]
    is_caution: bool


class Judge:
    """What one device has declared, with the state of each declaration.

    Attributes:
        time_s: The seconds that have been judged.
        hidden: The checks that real equipment keeps from being judged, each with the reason.
        watchers: Functions that get each block of seconds. Add one for whatever no declaration below can say.
    """

    def __init__(self) -> None:
        self.time_s = 0
        self.hidden: dict[str, str] = {}
        self.watchers: list[Callable[[Seconds], None]] = []
        self.rulings: dict[str, Ruling] = {}
        self.kpis: dict[str, Kpi] = {}
        self.events: list[Event] = []  # for the plant to take away

    def take(self, seconds: Seconds) -> None:
        """Judge the next block."""
        for watcher in self.watchers:
            watcher(seconds)
        self.time_s = seconds.first_s + seconds.count

    def check(
        self, name: str, label: CheckLabel, rule: str, *breaches: Breach, margin: Formula | None = None, unit: str = ""
    ) -> Check:
        """Declare a check that fails in each second of any of the `breaches`. Of two at once, the first is named.

        `margin` is the distance to the limit, in the `unit`.
        """
        check = Check(name, rule, unit, self.hidden)

        def watch(seconds: Seconds) -> None:
            check.observe(None if margin is None else float(np.fmin.reduce(margin(seconds))))
            violate_in(check, seconds, [(when(seconds), detail) for when, detail in breaches])

        self.watchers.append(watch)
        self.ruling(name, label, check.result)
        return check

    def limit(self, name: str, label: CheckLabel, rule: str, unit: str, margin: Formula, detail: Detail) -> Check:
        """Declare a check that fails in each second in which its `margin` is negative."""
        return self.check(name, label, rule, (lambda s: margin(s) < 0, detail), margin=margin, unit=unit)

    def caution(self, name: str, label: CheckLabel, rule: str) -> Check:
        """Declare a caution, which its device raises with `violate`."""
        caution = Check(name, rule, hidden=self.hidden)
        self.ruling(name, label, caution.result, is_caution=True)
        return caution

    def ruling(
        self, name: str, label: CheckLabel, result: Callable[[], CheckResult | None], is_caution: bool = False
    ) -> None:
        """Declare a check or a caution that works out its own result, such as one on the whole run."""
        self.rulings[name] = Ruling(label, result, is_caution)

    def kpi(
        self, name: str, label: KpiLabel, meaning: str, value: Callable[[], float | None], summed: bool = False
    ) -> None:
        """Declare a KPI. Its `value` is often a `total` or a `highest`."""
        self.kpis[name] = Kpi(label, meaning, value, summed)

    def total(self, formula: Formula, scale: float = 1.0) -> Callable[[], float]:
        """The sum of a formula over all seconds so far, times `scale`."""
        total = 0.0

        def add(seconds: Seconds) -> None:
            nonlocal total
            terms = np.array(formula(seconds), dtype=float)
            terms[0] += total
            total = float(terms.cumsum()[-1])  # one by one, since the rounding of `sum` depends on the grouping

        self.watchers.append(add)
        return lambda: total * scale

    def integral(self, signal: str) -> Callable[[], float]:
        """The integral of a signal over the hours so far, such as the energy in kWh of a power in kW."""
        return self.total(lambda s: s[signal], 1 / 3600)

    def highest(self, formula: Formula) -> Callable[[], float]:
        """The highest value of a formula so far. It is NaN until there is a known one."""
        highest = math.nan

        def compare(seconds: Seconds) -> None:
            nonlocal highest
            highest = float(np.fmax.reduce(formula(seconds), axis=None, initial=highest))

        self.watchers.append(compare)
        return lambda: highest

    def event(self, kind: str, when: Formula, text: Detail) -> None:
        """Declare an event for each second in which a condition holds."""

        def watch(seconds: Seconds) -> None:
            for index in when(seconds).nonzero()[0].tolist():
                self.events.append(Event(seconds.first_s + index, kind, _text(text, seconds.at(index))))

        self.watchers.append(watch)

    def changes(self, kind: str, signal: str, text: Callable[[int], str]) -> None:
        """Declare an event for each change of a flag or a state. `text` gets the new value."""
        self.event(
            kind,
            lambda s: (s[signal] != s.before[signal]) & ~np.isnan(s[signal]),
            lambda s: text(int(s[signal])),
        )


def rises(signal: str) -> Formula:
    """The seconds in which that signal has become positive."""
    return lambda s: (s[signal] > 0) & (s.before[signal] <= 0)


def violate_in(check: Check, seconds: Seconds, breaches: list[tuple[NDArray[np.bool_], Detail]]) -> None:
    """Fail the check for each span in which any of these conditions holds."""
    breaches = [breach for breach in breaches if np.count_nonzero(breach[0])]
    if not breaches:
        return
    violated = np.logical_or.reduce([holds for holds, _ in breaches])
    edges = np.diff(violated, prepend=False, append=False).nonzero()[0].tolist()
    first = edges[0]
    detail = _text(next(detail for holds, detail in breaches if holds[first]), seconds.at(first))
    for start, end in zip(edges[::2], edges[1::2], strict=True):
        check.violate(seconds.first_s + start, detail, seconds.first_s + end)


def _text(detail: Detail, second: Seconds) -> str:
    return detail if isinstance(detail, str) else detail(second)
