"""The CSV of a CODESYS trace: for each variable, its settings and then its times and values."""

import re
from pathlib import Path

import polars as pl

from bench.inputs.formats.long_table import add_series_columns
from bench.inputs.formats.rows import FIRST, split_rows
from bench.inputs.sheet import Column, Options, Sheet

_IN_MICROSECONDS = 0x20  # among the trace's flags


def parse(path: Path, text: str, options: Options) -> Sheet:
    """Its times count from the start of the trace."""
    name = pl.when(FIRST.str.contains(r"^\d+\.Variable$")).then("1").forward_fill()
    body = split_rows(path, text, ";").with_columns(name=name).filter(FIRST == "").drop_nulls()
    flags = re.search(r"\nFlags; *(\d+)", text)
    time = Column("Time", body["1"], "us" if flags and int(flags[1]) & _IN_MICROSECONDS else "ms")
    sheet = Sheet(path, [time, Column("Series", body["name"]), Column("Value", body["2"])], body["line"].to_numpy())
    add_series_columns(sheet)
    return sheet
