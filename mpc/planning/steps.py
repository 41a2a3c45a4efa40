"""The steps of a plan: minutes at first, and coarser ones later."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from mpc.arrays import Floats, Ints

REPLAN_S = 300  # a plan is followed for this long at most
_LENGTHS_S = ((600, 60), (3600, 300), (6 * 3600, 900), (math.inf, 3600))  # a step's length, up to each lead time


@dataclass(frozen=True)
class Steps:
    """Step t covers the control periods from edges[t] up to edges[t + 1].

    Every plan of a run has the same number of steps. Those that its horizon has no use for have no length.
    """

    edges: Ints
    period_s: int

    @classmethod
    def between(cls, first: int, end: int, period_s: int, phase: int, count: int) -> Self:
        """Coarse steps end a whole number of their lengths after the period `phase`, at which a price begins."""
        edges = [first]
        for _ in range(count - 1):
            lead_s = (edges[-1] - first) * period_s
            length_s = next(length_s for until_s, length_s in _LENGTHS_S if lead_s < until_s)
            edges.append(min(next_edge(edges[-1], length_s, period_s, phase), end))
        return cls(np.array([*edges, end], np.int32), period_s)

    def __len__(self) -> int:
        return len(self.edges) - 1

    @cached_property
    def hours(self) -> Floats:
        """The length of each step."""
        return np.diff(self.edges) * (self.period_s / 3600)

    @cached_property
    def begin_s(self) -> Floats:
        """The time from the plan's start to the start of each step. One of no length counts as the last of some."""
        return self._filled(self._firsts.astype(float) * self.period_s)

    @cached_property
    def end_s(self) -> Floats:
        """The time from the plan's start to the end of each step."""
        return np.asarray((self.edges[1:] - self.edges[0]) * self.period_s, float)

    def index(self, periods: Ints | int) -> Ints:
        """The step that has each of those periods in it, or else the last."""
        return np.asarray(np.searchsorted(self._firsts, periods - self.edges[0], side="right") - 1)

    def means(self, by_period: Floats) -> Floats:
        """The mean in each step, of a series that has a value for each period of the plan."""
        return self._filled(np.add.reduceat(by_period, self._firsts) / np.diff(self._firsts, append=len(by_period)))

    def peaks(self, by_period: Floats) -> Floats:
        """The highest value of such a series in each step."""
        return self._filled(np.maximum.reduceat(by_period, self._firsts))

    def at_ends(self, by_period: Floats) -> Floats:
        """For the end of each step, the higher of the next two values of a series that starts at time 0."""
        ends = self.edges[1:]
        return np.asarray(np.maximum(by_period.take(ends, mode="clip"), by_period.take(ends + 1, mode="clip")))

    @cached_property
    def _firsts(self) -> Ints:
        """The first period of each step that has a length, counted from the plan's start."""
        return np.asarray(self.edges[:-1][self.hours > 0] - self.edges[0])

    def _filled(self, values: Floats) -> Floats:
        return values.take(np.arange(len(self)), mode="clip")


def most_steps(seconds: float, period_s: int) -> int:
    """The most steps that can begin within that time."""
    count = 0
    from_s = 0.0
    for until_s, length_s in _LENGTHS_S:
        if seconds > from_s:
            count += math.ceil((min(seconds, until_s) - from_s) / (_periods(length_s, period_s) * period_s)) + 1
        from_s = until_s
    return max(min(count, math.ceil(seconds / period_s)), 1)


def next_edge(period: int, length_s: int, period_s: int, phase: int) -> int:
    """The first period after that one at which a step of about that length ends."""
    periods = _periods(length_s, period_s)
    return period + periods - (period - phase) % periods


def _periods(length_s: int, period_s: int) -> int:
    return max(round(length_s / period_s), 1)
