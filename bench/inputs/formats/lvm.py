"""LabVIEW's LVM files."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl

from bench.core.errors import BadInput
from bench.inputs.formats.long_table import channel_sheet, paired_channels
from bench.inputs.formats.rows import FIRST, cells_of, split_rows
from bench.inputs.numbers import all_numbers
from bench.inputs.sheet import Column, Options, Sheet
from bench.inputs.stamps import parse_stamps
from bench.inputs.units import split_unit

_X = "X_Value"


def parse(path: Path, text: str, options: Options) -> Sheet:
    """Without an X column, time is X0 plus Delta_X for each row. Each further segment has its own header."""
    separator = "," if re.search(r"\nSeparator[\t,]Comma", text[:999]) else "\t"
    options = replace(options, decimal="," if re.search(r"\nDecimal_Separator\t,", text[:999]) else ".")
    rows = split_rows(path, text.replace('"', "'"), separator)
    segment = (FIRST == _X).cum_sum()
    stated = {key: pl.when(key == FIRST).then("1").forward_fill() for key in ("X0", "Delta_X", "Date", "Time")}
    is_header = FIRST.str.contains("^[A-Za-z*]") & (FIRST != "NaN")
    body = rows.with_columns(**stated, step=pl.row_index().over(segment)).filter(segment > 0, ~is_header)
    if body.is_empty():
        raise BadInput(f"{path}: no rows below a line that begins with {_X}.")

    names = cells_of(rows.filter(FIRST == _X), -1)
    labels = rows.filter(FIRST == "Y_Unit_Label").tail(1)
    sheet = Sheet(path, [], body["line"].to_numpy(), separator)
    for name, cells in zip(names, body, strict=False):
        sheet.columns.append(Column(name, cells, "".join(labels[cells.name]) or split_unit(name)[1]))
    starts_s = parse_stamps((body["Date"] + " " + body["Time"]).fill_null("")).walls_s
    sheet.start_s = None if np.isnan(starts_s[0]) else starts_s[0]
    if names.count(_X) > 1:
        sheet.columns = [column for column in sheet.columns if column.name != "Comment"]
        return channel_sheet(path, paired_channels(sheet, _X, options), sheet.start_s)

    for place, column in enumerate(sheet.columns):
        if column.name != "Comment":
            sheet.columns[place] = replace(column, cells=pl.Series(all_numbers(sheet, column, options)))
    sheet.times_s = sheet.columns.pop(0).cells.to_numpy()
    if np.isnan(sheet.times_s).all():
        x0_s, delta_s = (all_numbers(sheet, Column(key, body[key]), options) for key in ("X0", "Delta_X"))
        since_s = np.nan_to_num(starts_s - starts_s[0])
        sheet.times_s = np.where(since_s, since_s, x0_s) + delta_s * (body["step"].to_numpy() - 1)
    for row in np.flatnonzero(np.isnan(sheet.times_s))[:1]:
        raise sheet.error(row, f"it has no {_X}, and its header gives no X0 and Delta_X in place of that column.")
    return sheet
