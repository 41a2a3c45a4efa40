"""What is replayed, and how far the emulator's signals are from it."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bench.core.checks import Check, CheckResult
from bench.core.errors import BadInput
from bench.core.formatting import format_number
from bench.core.playback import WireCommand
from bench.core.summary import Difference
from bench.inputs.sheet import Floats, Pairs
from bench.plants.experiment import Experiment
from bench.results.report.thinning import Points, thinned

MATCHES = "matches_the_original"
# Assumed.
LOG_TOLERANCES = {"kW": 3.0, "A": 10.0, "°C": 3.0, "V": 3.0, "kWh": 2.0, "Ah": 2.0, "vol %": 0.1, "EUR": 0.1, "": 0.2}
LOG_LAG_S = 2
_EXACT = 1e-8  # another machine may round a square root otherwise
_MOST_SPANS = 50
_PART_S = 3600  # of the original that is in memory at once
_PLOTTED_BUCKETS = 1000


class Trace(NamedTuple):
    """The values of one signal in the original, with their times."""

    seconds: Floats  # of the run, rising
    values: Floats

    def between(self, start_s: int, end_s: int) -> "Trace":
        """The part from `start_s` to before `end_s`."""
        first, last = np.searchsorted(self.seconds, (start_s, end_s))
        return Trace(self.seconds[first:last], self.values[first:last])


@dataclass(frozen=True)
class Original:
    """A recording or a log, as the commands to send and the signals to expect. A recording is read bit by bit."""

    experiment: Experiment
    commands: Iterable[WireCommand]
    signals: Sequence[str]  # to compare with the emulator's of these names
    traces: Callable[[int, int], Mapping[str, Trace]]  # of those signals, from one time to before another
    exact: bool  # whether this version of the emulator made them
    stopped_at_s: int | None = None  # when the bench zeroed the setpoints of a run that ended early
    settle_s: int = 0  # that the emulator needs to reach the log's first operating point
    stopped_at_tick: int = 0  # within the second `stopped_at_s`


def tolerances(original: Original, given: Pairs) -> dict[str, float]:
    """`given` are patterns for signals, each with a number."""
    units = {signal.name: signal.unit for signal in original.experiment.plant.signals}
    playback = original.experiment.plant.playback
    usual = LOG_TOLERANCES | dict(playback.tolerances if playback else {})
    chosen = {
        name: _EXACT if original.exact else usual.get(name, usual.get(units[name], _EXACT)) for name in original.signals
    }
    for pattern, text in given:
        try:
            if not 0 <= (tolerance := float(text)) < 1e9:
                raise ValueError
        except ValueError:
            raise BadInput(f"--tolerance {pattern}={text}: write a number in the signal's unit, from 0 up.") from None
        if not (names := [name for name in chosen if fnmatchcase(name, pattern)]):
            raise BadInput(f"--tolerance {pattern}: no such signal is compared. Choose from {', '.join(chosen)}.")
        chosen |= dict.fromkeys(names, tolerance)
    return chosen


class Comparison:
    """Compares a replay with its original, an hour at a time.

    A value is within tolerance if it is that close to what the emulator showed within `lag_s` of it.

    Attributes:
        plotted: For each signal that a panel draws, the points of the original as far as it has been read.
    """

    def __init__(self, original: Original, allowed: Mapping[str, float], lag_s: int) -> None:
        plant = original.experiment.plant
        self._original = original
        self._lag_s = lag_s
        self._signals = {
            signal.name: (column, _SignalErrors(signal.name, signal.unit, allowed[signal.name]))
            for column, signal in enumerate(plant.signals)
            if signal.name in allowed
        }
        drawn = {trace.signal for panel in plant.panels for trace in panel.traces}
        self.plotted: dict[str, Points] = {name: ([], []) for name in original.signals if name in drawn}
        self._emulated = np.empty((len(plant.signals), 0))
        self._emulated_from_s = 0
        self._read_part(0)

    def take(self, columns: Floats) -> None:
        """The emulator's next seconds, with a column for each signal of the plant."""
        self._emulated = np.concatenate([self._emulated, columns], axis=1)
        while self._emulated_until_s >= self._part_s + _PART_S + self._lag_s:
            self._compare_part()

    def finish(self) -> list[Difference]:
        """Compare what is left. Returns the errors of each signal that had a value to compare."""
        while self._part_s < self._emulated_until_s:
            self._compare_part()
        return [errors.difference() for _, errors in self._signals.values() if errors.count]

    def result(self) -> CheckResult:
        """The check that all signals keep within their tolerances."""
        compared = [errors for _, errors in self._signals.values() if errors.count]
        rule = f"Each of {len(compared)} signals keeps within its tolerance of the original"
        check = Check(MATCHES, rule + f", give or take {self._lag_s} s" * bool(self._lag_s))
        if compared:
            check.observe()
        for span in sorted((span for errors in compared for span in errors.spans), key=lambda span: span.start_s):
            check.violate(span.start_s, span.detail, span.end_s)
        return replace(check.result(), signals=tuple(errors.name for errors in compared if errors.spans))

    @property
    def _emulated_until_s(self) -> int:
        return self._emulated_from_s + int(self._emulated.shape[1])

    def _read_part(self, start_s: int) -> None:
        self._part_s = start_s
        self._part = self._original.traces(start_s, start_s + _PART_S)
        buckets = math.ceil(_PLOTTED_BUCKETS * min(_PART_S / self._original.experiment.scenario.end_s, 1))
        for name, (times_s, values) in self.plotted.items():
            more_s, more = thinned(*self._part[name], buckets)
            times_s += more_s
            values += more

    def _compare_part(self) -> None:
        lag_s = self._lag_s
        for name, (column, errors) in self._signals.items():
            logged = self._part[name].between(self._original.settle_s, self._emulated_until_s)
            known = ~np.isnan(logged.values)
            if known.any():
                logged = Trace(logged.seconds[known], logged.values[known])
                places = logged.seconds.astype(int) - self._emulated_from_s
                around = sliding_window_view(np.pad(self._emulated[column], lag_s, mode="edge"), 2 * lag_s + 1)
                nearest = np.clip(logged.values, around.min(axis=1)[places], around.max(axis=1)[places])
                errors.add(logged, self._emulated[column, places], nearest)
        self._read_part(self._part_s + _PART_S)
        dropped = min(max(self._part_s - lag_s - self._emulated_from_s, 0), self._emulated.shape[1])
        self._emulated = self._emulated[:, dropped:]
        self._emulated_from_s += dropped


@dataclass
class _Span:
    """A stretch of values of one signal that are all beyond its tolerance."""

    start_s: int
    end_s: int
    detail: str


@dataclass
class _SignalErrors:
    """The errors of one signal so far."""

    name: str
    unit: str
    allowed: float
    count: int = 0
    spans: list[_Span] = field(default_factory=list)
    _squares: float = 0.0
    _worst: float = 0.0
    _is_in_span: bool = False

    def add(self, logged: Trace, emulated: Floats, nearest: Floats) -> None:
        """For each logged value, `nearest` is the closest to it that the lag allows."""
        errors = np.abs(logged.values - nearest)
        self.count += len(errors)
        self._squares += float(np.sum((logged.values - emulated) ** 2))
        self._worst = float(np.maximum(self._worst, errors.max()))
        beyond = ~(errors <= self.allowed)
        edges = np.flatnonzero(np.diff(beyond, prepend=False, append=False)).reshape(-1, 2)
        for first, last in edges[: _MOST_SPANS - len(self.spans)].tolist():
            end_s = int(logged.seconds[last - 1]) + 1
            if first == 0 and self._is_in_span:
                self.spans[-1].end_s = end_s
                continue
            theirs, ours = (format_number(float(values[first])) for values in (logged.values, emulated))
            shown = f"was {theirs}, and is {ours}" if theirs != ours else f"differs by {errors[first]:.2g}"
            self.spans.append(_Span(int(logged.seconds[first]), end_s, f"{self.name} {shown} {self.unit}".strip()))
        self._is_in_span = bool(beyond[-1])

    def difference(self) -> Difference:
        """As summary.json holds it."""
        first_s = self.spans[0].start_s if self.spans else None
        rmse = math.sqrt(self._squares / self.count)
        return Difference(self.name, self.unit, rmse, self._worst, self.allowed, first_s)
