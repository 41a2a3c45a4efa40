"""xlsx workbooks."""

import warnings
import zipfile
from contextlib import closing
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import polars as pl

from bench.core.errors import BadInput
from bench.inputs.formats.grid import Grid, body_shape, find_table
from bench.inputs.formats.publishers import recognise, without_markers
from bench.inputs.formats.rows import as_rows
from bench.inputs.numbers import without_mark
from bench.inputs.sheet import Options, Sheet, require_size
from bench.inputs.text import MAX_BYTES, read_bytes


def read(path: Path, options: Options) -> Sheet:
    """The option `sheet` chooses among the worksheets that have numbers."""
    if read_bytes(path, 2) != b"PK":
        raise BadInput(f"{path}: an old or encrypted Excel file. Save it as xlsx with no password, or as CSV.")
    with zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise BadInput(f"{path}: a zip file, but no xlsx workbook. Unpack it, or save it as xlsx or CSV.")
        if sum(member.file_size for member in archive.infolist()) > 2 * MAX_BYTES:
            raise BadInput(f"{path}: larger than {2 * MAX_BYTES // 10**6} MB unpacked. Save what you need as CSV.")
    with (
        warnings.catch_warnings(action="ignore"),  # about styles, which we do not need
        path.open("rb") as file,
        closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as workbook,
    ):
        tables = {each.title: rows for each in workbook.worksheets if body_shape(rows := _rows(path, each))}
    rows = without_markers(path, options.choose_part(path, tables, "sheet"))
    return recognise(find_table(Grid(path, rows), replace(options, sheet=None)), options)


def _rows(path: Path, worksheet: Any) -> pl.DataFrame:
    worksheet.reset_dimensions()  # some exports state them wrongly
    records = [[""]]  # so that an empty worksheet has a column too
    widest = 1
    for values in worksheet.values:
        require_size(path, len(records), widest := max(widest, len(values)))
        records.append(list(map(_as_cell, values)))
    return as_rows(pl.DataFrame({str(n): cells for n, cells in enumerate(zip_longest(*records, fillvalue=""))})[1:])


def _as_cell(value: Any) -> str:
    """A time is stored as a fraction of a day, so it is rounded to a hundredth of a second."""
    if isinstance(value, datetime):
        return (value + timedelta(milliseconds=5)).isoformat(timespec="milliseconds")[:-1].removesuffix(".00")
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, int | float):
        return without_mark(np.format_float_positional(float(value), trim="-"))
    return str(value or "").strip()
