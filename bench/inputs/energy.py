"""Power from a column of energy: that of each interval, or a meter with its wrong readings, jitter and resets."""

import re
from typing import Literal

import numpy as np

from bench.core.errors import BadInput
from bench.inputs.column_reading import Reading, intervals_s, stretches
from bench.inputs.sheet import Floats, Mask

Kind = Literal["meter", "interval"]

_SURE_ROWS = 24  # for which energy in each interval would hardly keep on rising
_MOST_FALLS = 0.1  # of its rises, that a meter's jitter may add up to
_FLAT_SHARE = 0.01
_METER_NAME = re.compile(r"(?i)total|meter|counter|cumul|lifetime|reading|z(ä|ae)hler|stand\b")
RESET_SHARE = 0.1  # a meter that falls below this share of its reading has started again from zero
_JITTER_RISES = 3  # a fall of up to so many usual rises is jitter
_JITTER_SHARE = 2e-4  # as is one of this share of the reading
_LEAP_RISES = 20  # a rise of more than so many usual ones needs to last, to be believed
_BACKWARD_STEPS = 3  # falls in a row, which only a meter that counts both ways shows


def energy_kind(reading: Reading, on_an_area: bool) -> Kind:
    """Whether the column is a meter, or the energy in each interval. Raises BadInput if it could be either."""
    path = reading.sheet.path
    name = reading.column.name
    seconds, values = reading.known
    if len(values) < 2 or len(reading.values) < 3 or reading.clock == "rows" or not np.diff(seconds).all():
        raise BadInput(f"{path}: {name} is energy, which needs three rows with times of their own.")
    if kind := reading.options.energy or reading.column.energy or _evident_kind(values, name):
        return kind
    if on_an_area and len(values) < _SURE_ROWS and not _METER_NAME.search(name):
        return "interval"  # as on any morning
    problem = f"{name} could be a meter, or the energy in each interval"
    raise BadInput(f"{path}: {problem}. Give {reading.options.name('energy')} as meter or interval.")


def energy_to_power(reading: Reading, kind: Kind) -> None:
    """Each row's time must be the beginning of its interval, or the moment at which the meter was read."""
    name = reading.column.name
    places = np.flatnonzero(~np.isnan(reading.values))
    power = np.full(len(reading.values), np.nan)
    if kind == "meter":
        reading.notes.append(f"{name} was read as a meter, and its rise as power")
        if (wrong := wrong_readings(reading.values[places])).any():
            example = f"the first is {reading.values[places[wrong][0]] / reading.factor:.12g}"
            reading.notes.append(
                f"{wrong.sum()} readings of {name} leave its course and were taken as missing: {example}"
            )
        places = places[~wrong]
        counted = rises(reading.values[places], reading.notes, name)
        power[places[:-1]] = counted * 3600 / np.diff(reading.seconds[places])
    else:
        lengths_s = intervals_s(np.diff(reading.seconds[places]))
        power[places] = reading.values[places] * 3600 / np.append(lengths_s, lengths_s[-1])
        lengths = " or ".join(f"{length_s:g}" for length_s in np.unique(lengths_s)[:4])
        reading.notes.append(f"{name} was read as the energy in each {lengths} s")
    reading.values = power
    reading.from_energy = True


def _evident_kind(values: Floats, name: str) -> Kind | None:
    """A meter never falls, but for jitter, wrong readings, and resets such as that of a daily yield."""
    near_zero = values < RESET_SHARE * np.median(values)
    values = values[~(wrong_readings(values) & (near_zero | (len(values) >= _SURE_ROWS)))]
    steps = np.diff(values)
    reset = resets(values)
    rose = steps[steps > 0].sum()
    fell = -steps[(steps < 0) & ~reset].sum()
    if fell <= _MOST_FALLS * rose and (steps > 0).sum() > (steps < 0).sum():
        return "meter" if not reset.any() and len(values) >= _SURE_ROWS else None
    is_flat = np.ptp(values) < _FLAT_SHARE * values.max()
    mostly_rests = 0 < 2 * np.count_nonzero(steps) < len(steps)
    return None if is_flat and (mostly_rests or _METER_NAME.search(name)) else "interval"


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
