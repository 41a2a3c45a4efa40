"""Reads signals for plotting, in bounded memory, without losing a peak."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bench.core.recording.reader import Recording
from bench.inputs.sheet import Floats

MOST_BUCKETS = 16384
_ROWS_AT_ONCE = 4096
_DECIMALS = 3

Points = tuple[list[int], list[float | None]]
PointArrays = tuple[NDArray[np.int32], Floats]
_Extremes = PointArrays  # times and values, by lowest or highest, bucket and signal


class Envelope:
    """The lowest and the highest value of each signal in each bucket of time. The buckets widen as the run grows."""

    def __init__(self, names: Sequence[str], start_s: int = 0, end_s: int = 2**62, expected_s: int = 0) -> None:
        """If the length of the span is `expected_s`, the buckets start at their final width, which saves merging."""
        self._names = names
        self._start_s = start_s
        self.next_s = max(start_s, 0)
        self._end_s = end_s
        self.width_s = 1
        while expected_s > MOST_BUCKETS * self.width_s:
            self.width_s *= 2
        self._extremes: _Extremes = np.empty((2, 0, len(names)), np.int32), np.empty((2, 0, len(names)))

    @classmethod
    def of(cls, recording: Recording, start_s: int = 0, end_s: int = 2**62) -> Self:
        """All of that span."""
        envelope = cls(recording.signal_names, start_s, end_s, min(recording.seconds, end_s) - max(start_s, 0))
        while envelope.read_more(recording):
            pass
        return envelope

    def read_more(self, recording: Recording) -> bool:
        """Returns whether there may be more."""
        table = recording.rows(self.next_s, min(self._end_s, self.next_s + _ROWS_AT_ONCE))
        if len(table):
            self.add(table)
        return len(table) == _ROWS_AT_ONCE

    def add(self, table: Floats) -> None:
        """Take in the next rows of the table `signals`."""
        self.next_s = int(table[-1, 0]) + 1
        shape = (2, len(table), len(self._names))
        new = np.broadcast_to(table[:, :1].astype(np.int32), shape), np.broadcast_to(table[:, 1:], shape)
        times, values = self._extremes
        new = self._merged(_joined((times[:, -1:], values[:, -1:]), new), self.width_s)
        self._extremes = _joined((times[:, :-1], values[:, :-1]), new)
        while self._extremes[0].shape[1] > MOST_BUCKETS:
            self.width_s *= 2
            self._extremes = self._merged(self._extremes, self.width_s)

    def arrays(self, buckets: int = MOST_BUCKETS, span_s: tuple[int, int] | None = None) -> dict[str, PointArrays]:
        """The times and the values to plot for each signal, from at most so many buckets."""
        times, values = self._extremes
        if span_s:
            inside = (times[0, :, 0] > span_s[0] - 2 * self.width_s) & (times[0, :, 0] < span_s[1] + 2 * self.width_s)
            times = times[:, inside]
            values = values[:, inside]
        times, values = self._merged((times, values), self.width_s * max(-(-times.shape[1] // buckets), 1))
        points = {}
        for index, name in enumerate(self._names):
            times_s, first = np.unique(times[:, :, index], return_index=True)
            column = values[:, :, index].ravel()[first].round(_DECIMALS)
            needed = np.ones(len(column), dtype=bool)
            needed[1:-1] = (column[1:-1] != column[:-2]) | (
                column[1:-1] != column[2:]
            )  # flat stretches keep their ends
            needed &= ~np.isnan(column).all()  # what a real device does not publish
            points[name] = (times_s[needed], column[needed])
        return points

    def _merged(self, extremes: _Extremes, width_s: int) -> _Extremes:
        times, values = extremes
        if not values.size:
            return extremes
        opens = np.diff((times[0, :, 0] - self._start_s) // width_s, prepend=-1) > 0
        if opens.all():
            return extremes
        starts = np.flatnonzero(opens)
        bucket_of = np.cumsum(opens) - 1
        best = np.stack([np.fmin.reduceat(values[0], starts), np.fmax.reduceat(values[1], starts)])
        other = (values != best[:, bucket_of]) & ~np.isnan(best[:, bucket_of])
        first_low = np.minimum.reduceat(np.where(other[0], np.iinfo(np.int32).max, times[0]), starts)
        last_high = np.maximum.reduceat(np.where(other[1], -1, times[1]), starts)
        return np.stack([first_low, last_high]), best


def listed(values: NDArray[Any]) -> list[Any]:
    """As JSON can hold them: with None for a value that is not finite."""
    items: list[Any] = values.tolist()
    for index in np.flatnonzero(~np.isfinite(values)):
        items[index] = None
    return items


def _joined(first: _Extremes, second: _Extremes) -> _Extremes:
    return np.concatenate([first[0], second[0]], axis=1), np.concatenate([first[1], second[1]], axis=1)


def thinned(seconds: Floats, values: Floats, buckets: int = 1000) -> Points:
    """The lowest and the highest value in each bucket, for one series that is in memory already."""
    seconds = seconds[~np.isnan(values)]
    values = values[~np.isnan(values)]
    pieces = np.array_split(np.arange(len(values)), min(buckets, len(values))) if len(values) else []
    kept = np.unique([piece[pick(values[piece])] for piece in pieces for pick in (np.argmin, np.argmax)]).astype(int)
    return seconds[kept].tolist(), values[kept].round(_DECIMALS).tolist()
