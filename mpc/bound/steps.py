"""The steps into which the bound merges the seconds of a run, and the input series over them."""

from base64 import b64decode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mpc.arrays import Floats

_LENGTHS_S = (60, 100, 300, 900, 3600)
Seconds = NDArray[np.int64]


@dataclass(frozen=True)
class Held:
    """A series in which each value holds from its time until the next. The first time is 0."""

    times_s: Seconds
    values: Floats

    @classmethod
    def parse(cls, table: Mapping[str, str]) -> Self:
        """From two arrays of doubles in Base64."""
        times_s, values = (np.frombuffer(b64decode(table[name])) for name in ("times_s", "values"))
        return cls(times_s.astype(np.int64), values)

    def at(self, times_s: Seconds) -> Floats:
        """The value in each of those seconds."""
        return self.values[np.searchsorted(self.times_s, times_s, side="right") - 1]


class Steps:
    """They need not be equally long."""

    def __init__(self, edges_s: Seconds) -> None:
        self.edges_s = edges_s
        self.count = len(edges_s) - 1
        self.seconds = np.diff(edges_s).astype(float)
        self.hours = self.seconds / 3600

    @classmethod
    def chosen(cls, duration_s: int, price: Held, demands: Sequence[Held], wanted: int, most: int) -> Self:
        """A step ends wherever the price changes, unless that makes more than `most` steps.

        As far as `wanted` steps allow, they are also cut where a demand changes, and down to a minute.
        """
        if len(price.times_s) > most:
            return cls(np.append(np.arange(0, duration_s, -(-duration_s // most)), duration_s))
        edges_s = np.append(price.times_s, duration_s)
        limit = min(wanted, most) + 1
        for demand in demands:
            if len(cut_s := np.union1d(edges_s, demand.times_s)) <= limit:
                edges_s = cut_s
        finer = (np.union1d(edges_s, np.arange(0, duration_s, length_s)) for length_s in _LENGTHS_S)
        return cls(next((cut_s for cut_s in finer if len(cut_s) <= limit), edges_s))

    def mean(self, series: Held) -> Floats:
        """Over each step."""
        values, lengths_s, firsts = self._pieces(series)
        return np.asarray(np.add.reduceat(values * lengths_s, firsts) / self.seconds)

    def lowest(self, series: Held) -> Floats:
        """Within each step."""
        values, _, firsts = self._pieces(series)
        return np.minimum.reduceat(values, firsts)

    def highest(self, series: Held) -> Floats:
        """Within each step."""
        values, _, firsts = self._pieces(series)
        return np.maximum.reduceat(values, firsts)

    def _pieces(self, series: Held) -> tuple[Floats, Seconds, NDArray[np.intp]]:
        """The value and length of each piece in which nothing changes, and each step's first piece."""
        times_s = np.union1d(self.edges_s, series.times_s)
        return series.at(times_s[:-1]), np.diff(times_s), np.searchsorted(times_s, self.edges_s[:-1])
