"""Australia's NEM12 meter data: a 200 record names a stream, and each 300 record below it has a day's values."""

from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl

from bench.core.errors import BadInput
from bench.inputs.formats.long_table import channel_sheet
from bench.inputs.formats.rows import split_rows
from bench.inputs.sheet import Column, Floats, Options, Sheet
from bench.inputs.stamps import DAY_S


def parse(path: Path, text: str, options: Options) -> Sheet:
    """Each stream is a column `NMI.suffix`. The quality N marks a day, or in a 400 record some of it, as missing."""
    streams: dict[tuple[str, str], list[tuple[Floats, Floats]]] = {}
    for *record, line, _ in split_rows(path, text, text.replace('"', "", 2)[3]).iter_rows():
        try:
            if record[0] == "200":
                stream = f"{record[1]}.{record[4]}", record[7]
                starts_s = np.arange(0.0, DAY_S, 60 * int(record[8]))
            elif record[0] == "300":
                midnight_s = datetime.strptime(f"{record[1]}Z", "%Y%m%d%z").timestamp()
                *cells, quality = record[2 : 3 + len(starts_s)]
                if not quality[:1].isalpha() or len(cells) < len(starts_s):
                    raise ValueError(f"its 200 record calls for {len(starts_s)} values")
                values = np.array([np.nan if quality == "N" else cell.replace(",", ".") for cell in cells], float)
                streams.setdefault(stream, []).append((midnight_s + starts_s, values))
            elif record[0] == "400" and record[3] == "N":
                values[int(record[1]) - 1 : int(record[2])] = np.nan
        except ValueError as error:
            raise BadInput(f"{path}, line {line}: not a valid NEM12 record: {error}.") from None
    channels = []
    for (name, unit), days in streams.items():
        times_s, values = np.hstack(days)
        channels.append((Column(name, pl.Series(values), unit, energy="interval"), times_s))
    return channel_sheet(path, channels, 0, "UTC+10")
