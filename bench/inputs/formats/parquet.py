"""Parquet files. A column's unit is in its name, or in its metadata under `unit`."""

from pathlib import Path

import polars as pl
import polars.selectors as cs
import pyarrow.parquet as pq

from bench.inputs.sheet import Column, Options, Sheet, require_size
from bench.inputs.units import split_unit


def read(path: Path, options: Options) -> Sheet:
    """Nested and binary columns are left out."""
    file = pq.ParquetFile(path)
    require_size(path, file.metadata.num_rows, file.metadata.num_columns)
    columns = []
    for cells in pl.DataFrame(file.read()).drop(cs.nested(), cs.binary()):
        unit = (file.schema_arrow.field(cells.name).metadata or {}).get(b"unit", b"").decode()
        if cells.dtype == pl.Duration:
            cells, unit = cells.dt.total_seconds(fractional=True), "s"
        is_number = cells.dtype.is_numeric() or cells.dtype == pl.Boolean
        columns.append(Column(cells.name, cells.cast(float if is_number else str), unit or split_unit(cells.name)[1]))
    return Sheet(path, columns)
