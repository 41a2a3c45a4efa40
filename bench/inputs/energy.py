"""Power from a column of energy."""

import re
from typing import Literal

import numpy as np

from bench.core.errors import BadInput
from bench.inputs import meter
from bench.inputs.column_reading import Reading
from bench.inputs.intervals import intervals_s
from bench.inputs.sheet import Floats

Kind = Literal["meter", "interval"]

_SURE_ROWS = 24  # for which energy in each interval would hardly keep on rising
_MOST_FALLS = 0.1  # of its rises, that a meter's jitter may add up to
_FLAT_SHARE = 0.01
_METER_NAME = re.compile(r"(?i)total|meter|counter|cumul|lifetime|reading|z(ä|ae)hler|stand\b")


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
        if (wrong := meter.wrong_readings(reading.values[places])).any():
            example = f"the first is {reading.values[places[wrong][0]] / reading.factor:.12g}"
            reading.notes.append(
                f"{wrong.sum()} readings of {name} leave its course and were taken as missing: {example}"
            )
        places = places[~wrong]
        rises = meter.rises(reading.values[places], reading.notes, name)
        power[places[:-1]] = rises * 3600 / np.diff(reading.seconds[places])
    else:
        lengths_s = intervals_s(np.diff(reading.seconds[places]))
        power[places] = reading.values[places] * 3600 / np.append(lengths_s, lengths_s[-1])
        lengths = " or ".join(f"{length_s:g}" for length_s in np.unique(lengths_s)[:4])
        reading.notes.append(f"{name} was read as the energy in each {lengths} s")
    reading.values = power
    reading.from_energy = True


def _evident_kind(values: Floats, name: str) -> Kind | None:
    """A meter never falls, but for jitter, wrong readings, and resets such as that of a daily yield."""
    near_zero = values < meter.RESET_SHARE * np.median(values)
    values = values[~(meter.wrong_readings(values) & (near_zero | (len(values) >= _SURE_ROWS)))]
    steps = np.diff(values)
    reset = meter.resets(values)
    rose = steps[steps > 0].sum()
    fell = -steps[(steps < 0) & ~reset].sum()
    if fell <= _MOST_FALLS * rose and (steps > 0).sum() > (steps < 0).sum():
        return "meter" if not reset.any() and len(values) >= _SURE_ROWS else None
    is_flat = np.ptp(values) < _FLAT_SHARE * values.max()
    mostly_rests = 0 < 2 * np.count_nonzero(steps) < len(steps)
    return None if is_flat and (mostly_rests or _METER_NAME.search(name)) else "interval"
