"""A few operating points whose mixtures enclose a device's sampled curves.

A curve is a table with a row for each load and a column for each temperature. Any true operating point is a mixture
of the four chosen points around it. Their values are moved outward until that mixture is on the safe side of the curve.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mpc.arrays import Floats

_MOST_LOADS = 9
_LOW_LOAD = 0.1  # of the highest. Below it a device seldom pays, and so its points may be looser
_LOW_LOAD_LENIENCE = 20


@dataclass(frozen=True)
class Curve:
    """Samples of a limit on one quantity."""

    samples: Floats
    sign: int  # 1 for an upper limit, and -1 for a lower one
    tolerance: float  # the share of its largest value by which the points may miss it before more are chosen


def enclose(loads: Floats, curves: Sequence[Curve], needed: Sequence[int] = ()) -> tuple[list[int], list[Floats]]:
    """The indices of the chosen loads, and each curve's values there, for the first and for the last temperature.

    The temperatures must be evenly spaced. A curve with one temperature keeps one column.
    """
    chosen = _choose(loads, curves, needed)
    return chosen, [enclosing_values(loads, curve.samples, curve.sign, chosen) for curve in curves]


def enclosing_values(loads: Floats, samples: Floats, sign: int, chosen: Sequence[int]) -> Floats:
    """The values at the chosen loads whose mixtures lie above the samples, or below them if `sign` is -1."""
    return sign * _lifted(loads, _over_temperature(_between_samples(loads, sign * samples)), chosen)


def level_at_low_loads(loads: Floats, samples: Floats, chosen: Sequence[int]) -> Floats:
    """Other values for an upper limit at the same points, which at low loads are those of the best temperature.

    A curve that is clamped there is far from straight in the temperature. Each set cuts off what the other allows.
    """
    low = slice(_last_low(loads, chosen) + 1)
    level = samples.copy()
    level[low] = samples[low].max(axis=1, keepdims=True)
    return enclosing_values(loads, level, 1, chosen)


def _last_low(loads: Floats, chosen: Sequence[int]) -> int:
    return max(index for index in chosen if loads[index] <= _LOW_LOAD * loads[-1])


def _choose(loads: Floats, curves: Sequence[Curve], needed: Sequence[int]) -> list[int]:
    """Adds the load at which the chords miss a curve most. The choice affects only how tight the points are."""
    chosen = sorted({0, len(loads) - 1, *needed})
    allowed = [curve.tolerance * (np.abs(curve.samples).max() or 1.0) for curve in curves]
    while len(chosen) < _MOST_LOADS:
        misses = [
            np.abs(_excess(loads, each.samples, chosen)) / most for each, most in zip(curves, allowed, strict=True)
        ]
        worst = np.max(misses, axis=(0, 2))
        worst[: _last_low(loads, chosen)] /= _LOW_LOAD_LENIENCE
        if worst.max() <= 1:
            break
        chosen = sorted([*chosen, int(worst.argmax())])
    return chosen


def _between_samples(loads: Floats, samples: Floats) -> Floats:
    """Raised by what the curve can bulge between two samples, along either axis."""
    temperatures = np.arange(samples.shape[1], dtype=float)
    return samples + _bulge(loads, samples) + _bulge(temperatures, samples.T).T


def _bulge(positions: Floats, samples: Floats) -> Floats:
    """A concave curve lies below its neighbouring chords, extended. A kink at a sample so costs nothing."""
    if len(positions) < 3:
        return np.zeros(samples.shape)
    widths = np.diff(positions)[:, None]
    bends = np.maximum(-np.diff(np.diff(samples, axis=0) / widths, axis=0), 0.0)
    before = np.vstack([bends[:1], bends])
    after = np.vstack([bends, bends[-1:]])
    bulges = widths * np.minimum(before, after)
    return _larger_neighbour(bulges)


def _over_temperature(samples: Floats) -> Floats:
    """The two ends of the chord from the coldest to the hottest sample, raised until it lies above all."""
    if samples.shape[1] == 1:
        return samples
    ends = samples[:, [0, -1]]
    shares = np.linspace(0, 1, samples.shape[1])
    excess = samples - (1 - shares) * ends[:, :1] - shares * ends[:, 1:]
    return np.asarray(ends + excess.max(axis=1, keepdims=True))


def _excess(loads: Floats, upper: Floats, chosen: Sequence[int]) -> Floats:
    """By how much the curve lies above the chords between the chosen loads."""
    chords = [np.interp(loads, loads[chosen], column[chosen]) for column in upper.T]
    return np.asarray(upper - np.transpose(chords))


def _lifted(loads: Floats, upper: Floats, chosen: Sequence[int]) -> Floats:
    """Each chosen point is raised by the largest excess on either side of it."""
    excess = _excess(loads, upper, chosen)
    lifts = np.array([excess[first : last + 1].max(axis=0) for first, last in pairwise(chosen)])
    return np.asarray(upper[chosen] + _larger_neighbour(lifts))


def _larger_neighbour(intervals: Floats) -> Floats:
    """From a row for each interval to a row for each of their ends."""
    return np.asarray(np.maximum(np.vstack([intervals[:1], intervals]), np.vstack([intervals, intervals[-1:]])))
