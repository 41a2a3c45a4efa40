"""Tables with one value in each row, in which each series is a column that has only its own rows."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from bench.inputs.numbers import all_numbers
from bench.inputs.sheet import Column, Floats, Options, Sheet
from bench.inputs.units import split_unit

Channel = tuple[Column, Floats]  # its numbers, and the time of each

_NAME_AND_VALUE = {  # of Flux, of Home Assistant, of WinCC, and of Grafana and historians
    "_field": "_value",
    "entity_id": "state",
    "varname": "varvalue",
    "series|metric|tag_?name": "value",
}
_MOST_SERIES = 2000


def add_series_columns(sheet: Sheet) -> None:
    """For a table that has the name of a series beside each value."""
    pairs = (zip(*map(sheet.named, pair), strict=False) for pair in _NAME_AND_VALUE.items())
    for names, values in [each for pair in pairs for each in pair][:1]:
        names.role = "key"
        series = names.texts().to_frame("name").with_row_index().group_by("name", maintain_order=True).all()
        if len(series) <= _MOST_SERIES:
            values.role = "label"
            sheet.columns += (
                Column(name, values.cells, split_unit(name)[1] or values.unit, rows=rows.to_numpy())
                for name, rows in zip(*series, strict=True)
                if name
            )


def channel_sheet(path: Path, channels: Iterable[Channel], start_s: float | None, zone: str | None = None) -> Sheet:
    """For a format in which each channel has times of its own, which count from the wall time `start_s`."""
    filled = [channel for channel in channels if len(channel[1])]
    sheet = Sheet(path, [], start_s=start_s, zone=zone, has_channels=True)
    if filled:
        columns, times_s = zip(*filled, strict=True)
        cells = pl.concat([column.cells.cast(float) for column in columns], rechunk=True)
        rows = np.split(np.arange(len(cells)), np.cumsum(list(map(len, times_s))))
        sheet.columns = [replace(column, cells=cells, rows=own) for column, own in zip(columns, rows, strict=False)]
        sheet.times_s = np.concatenate(times_s)
    return sheet


def paired_channels(sheet: Sheet, time_heading: str, options: Options, unit_s: float = 1) -> Iterator[Channel]:
    """For a table that begins with a time, and in which each column belongs to the nearest time on its left."""
    for column in sheet.columns:
        values = all_numbers(sheet, column, options)
        if column.name == time_heading:
            there = ~np.isnan(values)
            times_s = values[there] * unit_s
        else:
            yield replace(column, cells=pl.Series(values[there])), times_s
