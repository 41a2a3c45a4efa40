"""A series as the CSV that `convert` prints."""

import re
from collections.abc import Iterator

import polars as pl

from bench.inputs.sheet import Floats

_TIME_HEADINGS = {"utc": "time", "elapsed": "time_s", "rows": "row"}
_CHUNK_ROWS = 100_000


def as_csv(seconds: Floats, values: Floats, clock: str) -> Iterator[str]:
    """In pieces of many lines. `clock` is as in a Timeline."""
    yield f"{_TIME_HEADINGS[clock]},value\n"
    time = _number("time")
    if clock == "utc":
        time = (pl.col("time") * 1e6).round().cast(int).cast(pl.Datetime("us"))
    fraction = "%.6f" if (seconds != seconds.round()).any() else ""
    for chunk in pl.DataFrame({"time": seconds, "value": values}).iter_slices(_CHUNK_ROWS):
        text = chunk.select(time, _number("value")).write_csv(
            include_header=False, datetime_format=f"%FT%T{fraction}+00:00"
        )
        text = text.replace(".000000+", "+") if fraction else text
        yield re.sub(r"e-(\d)\b", r"e-0\1", text) if "e" in text else text


def _number(name: str) -> pl.Expr:
    return pl.col(name).round_sig_figs(12).cast(str).str.strip_suffix(".0")
