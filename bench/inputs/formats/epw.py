"""Typical years, and EPW files."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.core.errors import BadInput
from bench.inputs.date_parts import put_into_one_year, walls_from_parts
from bench.inputs.formats.rows import Row
from bench.inputs.numbers import read_numbers
from bench.inputs.sheet import Column, Floats, Options, Sheet
from bench.inputs.zones import offset_name

_EPW = {  # by place: its name, unit, what it is, and the number from which on it stands for none
    6: ("dry_bulb", "°C", "temperature", 99.9),
    7: ("dew_point", "°C", None, 99.9),
    8: ("humidity", "%", None, 999),
    9: ("pressure", "Pa", "pressure", 999999),
    13: ("ghi", "W/m2", "irradiance", 9999),  # Wh/m² in an hour
    14: ("dni", "W/m2", None, 9999),
    15: ("dhi", "W/m2", None, 9999),
    20: ("wind_direction", "deg", None, 999),
    21: ("wind_speed", "m/s", "wind_speed", 999),
}


def as_typical_year(sheet: Sheet, parts: Floats, options: Options, is_known: bool = False) -> None:
    """Its months come from different years. `parts` are the year, month, day and hour of each row.

    Unless the format `is_known` to hold only typical years, a table whose years follow each other keeps them.
    """
    changes = np.flatnonzero(np.diff(parts[:, 0]))
    if any(parts[at + 1, 1] != 1 for at in changes) or (options.year and is_known):
        year = put_into_one_year(parts, options)
        sheet.notes.append(f"it is a typical year, so all of its months were put into {year}")
    sheet.times_s = walls_from_parts(sheet, np.arange(len(parts)), parts)
    sheet.clock = "local"


def parse_epw(path: Path, rows: Sequence[Row], options: Options) -> Sheet:
    """Hour 1 is the hour from midnight, in local standard time."""
    rows = list(rows)
    start = next(place for place, (_, cells) in enumerate(rows) if cells[0] == "DATA PERIODS") + 1
    try:
        offset_min, per_hour = round(60 * float(rows[0][1][8].replace(",", "."))), int(rows[start - 1][1][2])
        if abs(offset_min) > 14 * 60 or per_hour < 1:
            raise ValueError
    except (IndexError, ValueError, OverflowError):
        raise BadInput(f"{path}: its LOCATION line has no time zone, or DATA PERIODS no records per hour.") from None
    sheet = Sheet(path, [], [line for line, _ in rows[start:]], ",")
    sheet.zone = offset_name(60 * offset_min)

    def numbers(place: int, name: str) -> Floats:
        cells = [cells[place] if place < len(cells) else "" for _, cells in rows[start:]]
        return read_numbers(sheet, Column(name, cells), range(len(cells)), options)

    for place, (name, unit, quantity, none) in _EPW.items():
        values = numbers(place, name)
        sheet.columns.append(Column(name, np.where(values >= none, math.nan, values), unit, quantity))
    parts = np.column_stack([numbers(place, name) for place, name in enumerate(("year", "month", "day", "hour"))])
    parts[:, 3] += numbers(4, "minute") / 60 - 1 / per_hour - 1 if per_hour > 1 else -1
    if len(parts):
        as_typical_year(sheet, parts, options)
    return sheet
