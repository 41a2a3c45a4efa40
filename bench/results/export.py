"""A table of a recording as CSV, Parquet or MDF4."""

import csv
import json
import tempfile
from collections.abc import Iterable
from datetime import datetime
from itertools import chain
from pathlib import Path
from shutil import copyfileobj
from typing import BinaryIO, TextIO

import numpy as np

from bench.core.recording.format import quoted
from bench.core.recording.reader import Recording

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_ROWS_AT_ONCE = 50_000


def write_csv(recording: Recording, table: str, out: TextIO) -> None:
    rows = recording.table(table)
    write_rows(out, (column[0] for column in rows.description), rows)


def write_rows(out: TextIO, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    """As CSV in which no cell is a formula."""
    csv.writer(out, lineterminator="\n").writerows(map(_inert, row) for row in chain([header], rows))


def _inert(cell: object) -> object:
    """Text stays text in a spreadsheet."""
    return (
        "'" + cell
        if isinstance(cell, str) and (cell.startswith(_FORMULA_STARTS) or cell.lstrip().startswith("="))
        else cell
    )


def write_parquet(recording: Recording, table: str, out: BinaryIO) -> None:
    """With a column `time` in UTC, and each signal's unit in its field's metadata."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    units = {"time_s": "s", "wall_s": "s"} | {signal["name"]: signal["unit"] for signal in recording.meta["signals"]}
    kinds = {"INTEGER": pa.int64(), "REAL": pa.float64(), "TEXT": pa.string()}
    declared = recording.query(f"PRAGMA table_info({quoted(table)})").fetchall()
    fields = [
        pa.field(name, kinds[kind], metadata={"unit": units[name]} if units.get(name) else None)
        for _, name, kind, *_ in declared
    ]
    about = {key: recording.meta[key] for key in ("name", "controller", "start")} | {"verdict": recording.status.word}
    schema = pa.schema([pa.field("time", pa.timestamp("s", "UTC")), *fields], {"h2bench": json.dumps(about)})
    start_s = round(datetime.fromisoformat(recording.meta["start"]).timestamp())
    cursor = recording.table(table)
    with pq.ParquetWriter(out, schema) as writer:
        while rows := cursor.fetchmany(_ROWS_AT_ONCE):
            columns = dict(zip((field.name for field in fields), zip(*rows, strict=True), strict=True))
            writer.write_table(pa.table({"time": [start_s + t for t in columns["time_s"]], **columns}, schema))


def write_mdf(recording: Recording, table: str, out: BinaryIO) -> None:
    from asammdf import MDF, Signal

    seconds = np.arange(recording.seconds, dtype=float)
    with MDF(version="4.10") as file, tempfile.TemporaryDirectory(prefix="h2bench-export-") as folder:
        file.header.start_time = datetime.fromisoformat(recording.meta["start"])
        file.append(
            [Signal(values, seconds, s["unit"], s["name"], comment=s["label"]) for s, values in recording.signals()]
        )
        with Path(file.save(Path(folder) / "signals.mf4", compression=2)).open("rb") as saved:
            copyfileobj(saved, out)
