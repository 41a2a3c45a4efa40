"""What the columns of InfluxDB's exports mean."""

import re
from dataclasses import replace
from pathlib import Path

import polars as pl

from bench.core.errors import BadInput
from bench.inputs.formats.rows import FIRST, cells_of
from bench.inputs.sheet import Column, Options, Sheet

_NOT_TAGS = {"_time", "_start", "_stop", "_value", "_field", "#1"}
_TAG = r"((?:\\.|[^\\,=])+)=((?:\\.|[^\\,])*)"


def apply_annotations(path: Path, rows: pl.DataFrame) -> pl.DataFrame:
    """Flux names a result, such as `mean`, only above its table. A query that fails appends a table with the error."""
    if len(rows) > 1 and cells_of(rows, -2) == ["", "error", "reference"]:
        problem = f"the query ended with the error {rows['1'][-1]!r}"
        raise BadInput(f"{path}, line {rows['line'][-1]}: {problem}. Export it again.")
    if "#default" not in rows["0"][:9] or "1" not in rows:
        return rows
    default = pl.when(FIRST == "#default").then("1").forward_fill().fill_null("")
    return rows.with_columns(pl.when(pl.col("1") == "").then(default).otherwise("1"))


def recognise_influx(sheet: Sheet, options: Options) -> None:
    """Marks the columns that tell series apart. All times in InfluxDB are UTC."""
    cells = {column.name: column.cells for column in sheet.columns}
    names = list(cells)
    if {"result", "table"} <= cells.keys() or {"_field", "_value"} <= cells.keys():
        keys = cells.keys() - _NOT_TAGS if "_value" in cells else {"result", "table", "_measurement"}
        ends_at_stop = {"_time", "_stop"} <= cells.keys() and cells["_time"][-1] == cells["_stop"][-1]
        if ends_at_stop and not options.stamps:  # a range never holds a raw point at its own stop
            cure = f"If its values are means or sums, give {options.name('stamps')} as end"
            sheet.notes.append(f"its times are the ends of windows, as aggregateWindow writes them. {cure}")
    elif names[:2] == ["name", "time"]:
        keys = {"name"}
    elif names[:3] == ["name", "tags", "time"]:
        keys = {"name"}
        _split_tags(sheet)
    elif "iox::measurement" in cells:
        keys = {"iox::measurement"}
        sheet.zone = "UTC"
    else:
        return
    sheet.has_tags = True
    for column in sheet.columns:
        if column.name in keys:
            column.role = "key"


def _split_tags(sheet: Sheet) -> None:
    """Version 1 writes the tags of a series into one cell, as in `host=a,stack=2`."""
    texts = sheet.columns[1].texts()
    tags: dict[str, dict[str, str]] = {}
    for text in texts.unique(maintain_order=True):
        for pair in re.findall(_TAG, text):
            name, value = (re.sub(r"\\(.)", r"\1", part) for part in pair)
            tags.setdefault(name, {})[text] = value
    sheet.columns += (Column(name, texts.replace_strict(tags[name], default=""), role="key") for name in tags)
    sheet.columns[1] = replace(sheet.columns[1], role="label" if tags else "key", rows=texts.arg_unique().to_numpy())
