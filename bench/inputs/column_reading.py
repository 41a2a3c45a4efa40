"""One column of a file as a series over time.

Each row stands for an interval. This module finds how long that is, and which of its edges the row's time marks.
"""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal

import numpy as np

from bench.core.errors import BadInput
from bench.inputs.sheet import Column, Floats, Mask, Options, Places, Sheet

_JITTER = 0.1
_FEWEST_STEPS = 3  # of one length in a row, which make a resolution and not a gap
_COARSEST_S = 3600  # of a stretch in a table that is mostly finer
_OF_INTERVALS = ("kW", "kWh", "hydrogen kW", "EUR/MWh", "W/m²", "Wh/m²")  # other units are mostly of momentary samples
_OF_ENERGY = ("kWh", "Wh/m²")

# What shows that times are the ends of intervals: the file says so; it has whole days from one interval after
# midnight to midnight; or it only begins in that way.
Ends = Literal["stated", "whole days", "first row"]


class ColumnMissing(BadInput):
    """No column of the table can be the quantity."""


@dataclass
class Reading:
    """Oldest first. A value is NaN where the file has none."""

    sheet: Sheet
    options: Options
    column: Column
    seconds: Floats
    values: Floats
    rows: Places
    clock: str  # as in a Timeline
    zone: tzinfo
    notes: list[str]
    factor: float = 1.0  # by which the file's unit was converted
    needs_rate: bool = False  # whether it is a price in another currency
    from_energy: bool = False  # whether its power was worked out from energy

    @property
    def known(self) -> tuple[Floats, Floats]:
        """The times and the values, without the missing ones."""
        there = ~np.isnan(self.values)
        return self.seconds[there], self.values[there]

    def error(self, place: int, problem: str) -> BadInput:
        """An error that names the line of that value."""
        return self.sheet.error(int(self.rows[place]), problem)

    def keep(self, places: Places | Mask | slice) -> None:
        """Keep only these values, in this order."""
        self.seconds = self.seconds[places]
        self.values = self.values[places]
        self.rows = self.rows[places]


def stretches(changes: Mask) -> tuple[Places, Places]:
    """The first place and the length of each stretch of values. `changes` is true for each step that ends one."""
    edges = np.flatnonzero(np.r_[True, changes, True])
    return edges[:-1], np.diff(edges)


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
    firsts, counts = stretches(~_are_alike(steps_s[1:], steps_s[:-1]))
    means_s = np.add.reduceat(steps_s, firsts) / counts
    means_s[_are_alike(means_s, usual_s)] = usual_s
    steady = counts >= np.where(means_s == usual_s, 2, _FEWEST_STEPS)
    steady &= means_s < (1 + _JITTER) * max(usual_s, _COARSEST_S)
    outer = [0, -1]  # where the file may have cut the hours short
    steady[outer] |= (counts[outer] > 1) & (means_s[outer] == _COARSEST_S)
    if 2 * counts[steady].sum() <= len(steps_s):
        return np.full(len(steps_s), usual_s)
    so_far = steady.cumsum()
    before_s, after_s = means_s[steady].take([so_far - 1, so_far - steady], mode="clip")
    return np.repeat(np.maximum(before_s, after_s), counts)


def move_to_beginnings(reading: Reading, ends: Ends | None, unit: str) -> None:
    """`ends` is what the times suggest, and `unit` is the kind of unit in which the file has the values."""
    options = reading.options
    option = options.name("stamps")
    if options.stamps == "start" or reading.clock == "rows" or len(reading.values) < 2:
        return
    is_own_form = reading.sheet.columns[0].name == "time" and unit not in _OF_ENERGY  # whose times are beginnings
    if options.stamps == "end" or ends == "stated" or reading.column.marks_end:
        reading.notes.append("its times mark the end of each interval, so they were moved to the beginning")
    elif ends == "whole days" and unit in _OF_INTERVALS and not is_own_form:
        reading.notes.append(
            "its days run from one interval after midnight to midnight, so its times were taken as the end of each "
            f"interval and moved to the beginning. If they are beginnings, give {option} as start"
        )
    else:
        if unit in {"first row": _OF_ENERGY, "whole days": _OF_INTERVALS}.get(ends or "", ()):
            cure = f"If its times mark the end of each interval, give {option} as end"
            reading.notes.append(f"it begins one interval after midnight. {cure}")
        return

    known = np.flatnonzero(~np.isnan(reading.values))
    if len(known) > 2 and usual_step_s(np.diff(known).astype(float)) > 1:  # the other rows are another column's
        reading.keep(known)
    steps_s = np.diff(reading.seconds)
    lengths_s = intervals_s(steps_s)
    # No interval begins before the one before it has ended.
    reading.seconds = reading.seconds - np.append(lengths_s[0], np.minimum(lengths_s, steps_s))


def _are_alike(steps_s: Floats, others_s: Floats | float) -> Mask:
    return np.abs(steps_s - others_s) < _JITTER * others_s
