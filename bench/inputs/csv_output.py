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
    time = pl.col("time")
    time = (time * 1e6).round().cast(int).cast(pl.Datetime("us")) if clock == "utc" else time.round_sig_figs(12)
    table = pl.DataFrame({"time": seconds, "value": values}).select(time, pl.col("value").round_sig_figs(12))
    fraction = "%.6f" if (seconds != seconds.round()).any() else ""
    for chunk in table.iter_slices(_CHUNK_ROWS):
        text = chunk.write_csv(include_header=False, datetime_format=f"%FT%T{fraction}+00:00")
        if fraction or clock != "utc":
            text = text.replace(".000000+", "+").replace(".0,", ",")
        text = text.replace(".0\n", "\n")
        yield re.sub(r"e-(\d)\b", r"e-0\1", text) if "e" in text else text
