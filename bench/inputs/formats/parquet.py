"""Parquet files. A column's unit is in its name, or in its metadata under `unit`."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from bench.inputs.sheet import Column, Options, Sheet, require_size
from bench.inputs.units import split_unit


def read(path: Path, options: Options) -> Sheet:
    file = pq.ParquetFile(path)
    require_size(path, file.metadata.num_rows, file.metadata.num_columns)
    table, columns = file.read(), []
    for field, values in zip(table.schema, table.columns, strict=True):
        kind, unit = field.type, (field.metadata or {}).get(b"unit", b"").decode() or split_unit(field.name)[1]
        if any(
            test(kind) for test in (pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_decimal)
        ):
            cells = values.cast(pa.float64(), safe=False).to_numpy()
        elif pa.types.is_duration(kind):
            cells, unit = values.cast(pa.int64()).cast(pa.float64(), safe=False).to_numpy(), kind.unit
        elif pa.types.is_nested(kind):
            continue
        else:
            if pa.types.is_timestamp(kind):
                values = values.cast(pa.timestamp("us", kind.tz), safe=False)
            cells = ["" if value is None else str(value).strip() for value in values.to_pylist()]
        columns.append(Column(field.name, cells, unit))
    return Sheet(path, columns)
