"""Quantities over the time of a run, and the interface of a forecast that is not exact."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import count

import numpy as np
from numpy.typing import NDArray

_CHUNK_S = 3600

UPDATE_S = 900  # forecasts change only at multiples of this time


@dataclass(frozen=True)
class Series:
    """A quantity that changes in steps. Each value holds from its time until the next.

    Attributes:
        times_s: Rising plant times in seconds. The run starts at time 0, and so must the series.
        values: The value from each of those times on, in the quantity's canonical unit.
        end_s: The plant time until which the last value holds.
        source: Where it is from, for the report.
    """

    times_s: NDArray[np.int64]
    values: NDArray[np.float64]
    end_s: int
    source: str

    def clipped(self, end_s: int) -> "Series":
        """The part from 0 to `end_s`, or as much of it as there is."""
        return self.between(0, end_s)

    def between(self, start_s: int, end_s: int) -> "Series":
        """The part from `start_s` to `end_s`, or as much of it as there is. Its times stay those of the run."""
        end_s = min(end_s, self.end_s)
        first = np.searchsorted(self.times_s, start_s, side="right") - 1
        last = np.searchsorted(self.times_s, end_s)
        return Series(np.maximum(self.times_s[first:last], start_s), self.values[first:last], end_s, self.source)

    def at(self, times_s: NDArray[np.int64]) -> NDArray[np.float64]:
        """The value that holds at each of those times."""
        return self.values[np.searchsorted(self.times_s, times_s, side="right") - 1]

    def seconds(self, start_s: int, count: int) -> list[float]:
        """The value in each of `count` seconds from `start_s` on."""
        return list(self.at(np.arange(start_s, start_s + count)).tolist())

    def each_second(self) -> Iterator[float]:
        """The value of each second from 0 on, without end."""
        for start_s in count(0, _CHUNK_S):
            yield from self.seconds(start_s, _CHUNK_S)

    def means(self, period_s: int, start_s: int = 0) -> list[float]:
        """The mean over each period from `start_s` to the end, where the last period may be cut short."""
        return self._means(np.append(np.arange(start_s, self.end_s, period_s), self.end_s))

    def excursions(self, period_s: int, sign: int) -> list[float]:
        """For each period from time 0, the most by which a value lies above its mean, or with a `sign` of -1 below."""
        starts_s = np.arange(0, self.end_s, period_s)
        knots_s = np.union1d(starts_s, self.times_s[self.times_s < self.end_s])
        values = sign * self.at(knots_s)
        peaks = np.maximum.reduceat(values, np.searchsorted(knots_s, starts_s))
        return list((np.round(peaks - sign * np.array(self.means(period_s)), 6).clip(min=0) + 0.0).tolist())

    def mean(self, end_s: int) -> float:
        """The mean over time from 0 to `end_s`."""
        return self._means(np.array([0, end_s]))[0]

    def _means(self, edges_s: NDArray[np.int64]) -> list[float]:
        knots_s = np.append(self.times_s, self.end_s)
        integral = np.concatenate([[0.0], np.cumsum(self.values * np.diff(knots_s))])
        means = np.diff(np.interp(edges_s, knots_s, integral)) / np.diff(edges_s)
        return list((np.round(means, 7) + 0.0).tolist())  # drops the float noise of the integral, and -0.0


@dataclass(frozen=True)
class Inputs:
    """The input series of one run.

    Attributes:
        start: The date and time of plant time 0, with its UTC offset.
        series: Each `Series` by its column name, such as `price_eur_per_mwh`.
        notes: What the user should know about how they were read. These are shown under the verdict.
    """

    start: datetime
    series: dict[str, Series]
    notes: list[str]

    def each_second(self, names: Sequence[str]) -> Iterator[tuple[float, ...]]:
        """The values of these series in each second from 0 on, without end."""
        return zip(*(self.series[name].each_second() for name in names), strict=True)


class Forecaster(ABC):
    """What can be known of one input series in advance. An answer depends only on its arguments and the seed."""

    @abstractmethod
    def guess(self, time_s: int, start_s: int, end_s: int) -> Series:
        """The best guess for the span from `start_s` to `end_s`, as of the update at `time_s`."""

    def uncertainty(self) -> dict[str, float]:
        """Its part of the briefing's table `uncertainty` that never changes."""
        return {}

    def status(self, time_s: int) -> dict[str, int]:
        """Its part of the update at that time, beside the values."""
        return {}
