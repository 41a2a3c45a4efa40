"""The interval that each row of a table stands for, where the table may change its resolution."""

import numpy as np

from bench.inputs.sheet import Floats

_JITTER = 0.1
_FEWEST_STEPS = 3  # of one length in a row, which make a resolution and not a gap
_COARSEST_S = 3600  # of a stretch in a table that is mostly finer


def usual_step_s(steps_s: Floats) -> float:
    """The median, which is always one of the steps."""
    return float(np.sort(steps_s)[(len(steps_s) - 1) // 2])


def count_disorder(seconds: Floats) -> int:
    """How many steps do not go the way that most do."""
    steps_s = np.diff(seconds)
    return len(steps_s) - int(max((steps_s > 0).sum(), (steps_s < 0).sum()))


def is_regular(steps_s: Floats) -> bool:
    """Whether most rows keep to an interval."""
    return len(steps_s) > 2 and bool(np.mean(_are_alike(steps_s, intervals_s(steps_s))) > 0.5)


def intervals_s(steps_s: Floats) -> Floats:
    """For each step between two rows, the table's resolution at that place. A step that is longer has a gap.

    A stretch of equal steps has its own resolution, and other steps have the coarser of the stretches around them.
    """
    usual_s = usual_step_s(steps_s)
    firsts = np.flatnonzero(np.append(True, ~_are_alike(steps_s[1:], steps_s[:-1])))
    counts = np.diff(np.append(firsts, len(steps_s)))
    means_s = np.add.reduceat(steps_s, firsts) / counts
    means_s[_are_alike(means_s, usual_s)] = usual_s
    steady = counts >= np.where(means_s == usual_s, 2, _FEWEST_STEPS)
    steady &= means_s < (1 + _JITTER) * max(usual_s, _COARSEST_S)
    steady[[0, -1]] |= (counts[[0, -1]] > 1) & (
        means_s[[0, -1]] == _COARSEST_S
    )  # the file may have cut the hours short
    if 2 * counts[steady].sum() <= len(steps_s):
        return np.full(len(steps_s), usual_s)
    places = np.flatnonzero(steady)
    stretches = np.arange(len(firsts))
    before = places[np.maximum(np.searchsorted(places, stretches, side="right") - 1, 0)]
    after = places[np.minimum(np.searchsorted(places, stretches), len(places) - 1)]
    return np.repeat(np.maximum(means_s[before], means_s[after]), counts)


def _are_alike(steps_s: Floats, others_s: Floats | float) -> np.ndarray:
    return np.asarray(np.abs(steps_s - others_s) < _JITTER * others_s)
