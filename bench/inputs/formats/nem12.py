"""Australia's NEM12 meter data: a 200 record names a stream, and each 300 record below it has a day's values."""

from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl

from bench.inputs.formats.long_table import channel_sheet
from bench.inputs.formats.rows import split_rows
from bench.inputs.sheet import Column, Floats, Options, Sheet


def parse(path: Path, text: str, options: Options) -> Sheet:
    """Each stream is a column `NMI.suffix`. The quality N marks a day, or in a 400 record some of it, as missing."""
    streams: dict[tuple[str, str], list[tuple[Floats, Floats]]] = {}
    for record in split_rows(path, text, ",").iter_rows():
        if record[0] == "200":
            days = streams.setdefault((f"{record[1]}.{record[4]}", record[7]), [])
            starts_s = np.arange(0, 86400, 60 * int(record[8]))
        elif record[0] == "300":
            values = np.array(record[2:][: len(starts_s)], dtype=float)
            quality = record[2 + len(starts_s)]
            assert quality[:1].isalpha(), f"line {record[-2]} has more values than its 200 record says"
            if quality == "N":
                values[:] = np.nan
            days.append((starts_s + np.datetime64(datetime.strptime(record[1], "%Y%m%d"), "s").astype(float), values))
        elif record[0] == "400" and record[3] == "N":
            values[int(record[1]) - 1 : int(record[2])] = np.nan
    channels = []
    for (name, unit), days in streams.items():
        times_s, values = np.hstack(days)
        channels.append((Column(name, pl.Series(values), unit, energy="interval"), times_s))
    return channel_sheet(path, channels, 0, "UTC+10")
