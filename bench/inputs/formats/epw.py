"""EnergyPlus weather files."""

from pathlib import Path

import numpy as np
import polars as pl

from bench.core.errors import BadInput
from bench.inputs.formats.rows import FIRST, cells_of, split_rows
from bench.inputs.numbers import all_numbers
from bench.inputs.sheet import Column, Floats, Options, Sheet
from bench.inputs.zones import offset_name

_COLUMNS = {  # by place: its name, unit, what it is, and the number from which on it stands for none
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


def parse(path: Path, text: str, options: Options) -> Sheet:
    """Hour 1 is the hour from midnight, in local standard time."""
    rows = split_rows(path, text, text.replace('"', "", 2)[len("LOCATION")])
    body = rows.filter((FIRST == "DATA PERIODS").cum_sum() > 0)
    per_hour = int(cells_of(body, 0)[2])
    body = body[1:]
    sheet = Sheet(path, [], body["line"].to_numpy(), typical_year="perhaps")
    sheet.zone = offset_name(cells_of(rows, 0)[8])
    if not sheet.zone:
        raise BadInput(f"{path}: its LOCATION line has no time zone.")

    def numbers(place: int, name: str) -> Floats:
        return all_numbers(sheet, Column(name, body[:, place]), options)

    for place, (name, unit, quantity, none) in _COLUMNS.items():
        values = numbers(place, name)
        sheet.columns.append(Column(name, pl.Series(np.where(values >= none, np.nan, values)), unit, quantity))
    parts = {name: numbers(place, name) for place, name in enumerate(("year", "month", "day", "hour", "minute"))}
    parts["hour"] -= 1
    parts["minute"] = (parts["minute"] - 60 / per_hour) * (per_hour > 1)
    sheet.columns += (Column(name, pl.Series(values)) for name, values in parts.items())
    return sheet
