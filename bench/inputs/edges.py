"""Moves times that mark the end of their interval to its beginning."""

import numpy as np

from bench.inputs.column_reading import Reading
from bench.inputs.intervals import intervals_s, usual_step_s
from bench.inputs.timeline import Ends

_OF_INTERVALS = ("kW", "kWh", "hydrogen kW", "EUR/MWh", "W/m²", "Wh/m²")  # other units are mostly of momentary samples
_OF_ENERGY = ("kWh", "Wh/m²")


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
