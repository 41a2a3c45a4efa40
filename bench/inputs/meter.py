"""What a meter has counted between its readings, despite readings that are wrong, jitter and resets."""

import numpy as np

from bench.inputs.intervals import stretches
from bench.inputs.sheet import Floats, Mask

RESET_SHARE = 0.1  # a meter that falls below this share of its reading has started again from zero
_JITTER_RISES = 3  # a fall of up to so many usual rises is jitter
_JITTER_SHARE = 2e-4  # as is one of this share of the reading
_LEAP_RISES = 20  # a rise of more than so many usual ones needs to last, to be believed
_BACKWARD_STEPS = 3  # falls in a row, which only a meter that counts both ways shows


def wrong_readings(values: Floats) -> Mask:
    """Readings that leave the meter's course and come straight back to it, as the zero of a failed poll does."""
    wrong = np.zeros(len(values), dtype=bool)
    usual = _usual_rise(values)
    for find in (_dips, _spikes):
        kept = np.flatnonzero(~wrong)
        firsts, counts = stretches(np.diff(values[kept]) != 0)
        if len(firsts) > 1:
            wrong[kept] = np.repeat(find(values[kept][firsts], usual), counts)
    if len(values) > 2 and values[-1] == 0 and resets(values[~wrong]).sum() == 1 and values[-2] > _LEAP_RISES * usual:
        wrong[-1] = True
    if _runs_backwards(values):  # so it has peaks and dips of its own
        middle = np.median(values)
        wrong &= (values < RESET_SHARE * middle) | (RESET_SHARE * values > middle)
    return wrong


def resets(values: Floats) -> Mask:
    """For each step, whether the meter starts again from zero in it."""
    return (values[1:] < RESET_SHARE * values[:-1]) & (values[1:] >= 0)


def rises(values: Floats, notes: list[str], name: str) -> Floats:
    """What was counted in each step between right readings. NaN where that cannot be known."""
    steps = np.diff(values)
    reset = resets(values)
    falling = (steps < 0) & ~reset
    if _runs_backwards(values):
        notes.append(f"{name} also runs backwards, which was read as negative power")
        return np.where(reset, values[1:], steps)
    replaced = falling & (-steps > _jitter(values[:-1], _usual_rise(values)))
    courses = np.split(values, np.flatnonzero(reset | replaced) + 1)
    highest = np.concatenate([np.maximum.accumulate(course) for course in courses])
    if jitters := int((falling & ~replaced).sum()):
        notes.append(f"{name} steps back a little {jitters} times, which was taken as standing still")
    if replaced.any():
        notes.append(f"{name} falls far, but not to zero, {replaced.sum()} times, so those intervals have no value")
    return np.where(reset, values[1:], np.where(replaced, np.nan, np.diff(highest)))


def _runs_backwards(values: Floats) -> bool:
    steps = np.diff(values)
    falls = np.append(((steps < 0) & ~resets(values))[steps != 0], False)
    return bool(np.convolve(falls, np.ones(_BACKWARD_STEPS)).max() == _BACKWARD_STEPS)


def _usual_rise(values: Floats) -> float:
    """The median, without the rises from zero and those beside a fall."""
    moves = np.flatnonzero(np.diff(values))
    steps = np.diff(values)[moves]
    beside_a_fall = np.append(steps[1:] < 0, False) | np.append(False, steps[:-1] < 0)
    ordinary = steps[(steps > 0) & ~beside_a_fall[: len(steps)] & (values[moves] != 0)]
    return float(np.median(ordinary)) if len(ordinary) else 0.0


def _jitter(levels: Floats, usual: float) -> Floats:
    return np.maximum(_JITTER_RISES * usual, _JITTER_SHARE * np.abs(levels))


def _dips(levels: Floats, usual: float) -> Mask:
    """`levels` are the readings without their repeats."""
    before, middle, after = levels[:-2], levels[1:-1], levels[2:]
    dips = (middle < before - _jitter(before, usual)) & (after >= before - _jitter(before, 0))
    leaps_from_zero = levels[0] == 0 and usual > 0 and levels[1] > _LEAP_RISES * usual
    return np.concatenate([[leaps_from_zero], dips, [False]])


def _spikes(levels: Floats, usual: float) -> Mask:
    before, middle, after = levels[:-2], levels[1:-1], levels[2:]
    spikes = (middle > after + np.maximum(_LEAP_RISES * usual, _jitter(after, 0))) & (after >= before) & (before > 0)
    return np.pad(spikes, 1)
