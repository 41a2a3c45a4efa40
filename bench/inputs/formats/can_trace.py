"""The logs of CAN tools: candump, Vector's ASC and BLF, and PEAK's TRC. Only candump's times are in a known zone."""

import io
import logging
import re
from collections.abc import Iterator
from itertools import count
from pathlib import Path

import can
import numpy as np
import polars as pl

from bench.inputs.formats.can_frames import Timed, decode_frames
from bench.inputs.sheet import Options, Sheet, require_size
from bench.inputs.stamps import parse_stamps

_EPOCH_FROM_S = 6e8  # below it, a log's times count from its own start
_ERROR_FRAME = r" [23][0-9A-Fa-f]{7}#.*"  # in candump. python-can takes most for data, so they become remote frames
_ASC_TIME = r"(?m)^ *(-?\d+\.\d+)"
_ASC_DATE = r"date \w+ (\w+ +\d+) (\d.+) (\d{4})"

logging.getLogger("can").addHandler(logging.NullHandler())


def read(path: Path, options: Options) -> Sheet:
    """A BLF."""
    with can.BLFReader(path) as log:
        frames = ((round(frame.timestamp - log.start_timestamp, 6), _from_one(frame), frame) for frame in log)
        return decode_frames(path, frames, log.start_timestamp or None, None, options)


def parse(path: Path, text: str, options: Options) -> Sheet:
    """Any of the others."""
    require_size(path, text.count("\n"))
    text = text.lstrip()
    if text[0] == "(":
        log = can.CanutilsLogReader(io.StringIO(re.sub(_ERROR_FRAME, " 0#R", text)))
        start_s = 0.0 if float(text[1 : text.index(")")]) > _EPOCH_FROM_S else None
        return decode_frames(path, ((frame.timestamp, frame.channel, frame) for frame in log), start_s, "UTC", options)
    if text[0] == ";":
        days = re.search(r";\$STARTTIME=([\d.]+)", text)
        trace = can.TRCReader(io.StringIO(text.replace(";$STARTTIME", ";")))
        start_s = round((float(days[1]) - 25569) * 86400, 3) if days else None  # as a spreadsheet counts
        return decode_frames(path, ((frame.timestamp, frame.channel, frame) for frame in trace), start_s, None, options)
    date = re.search(_ASC_DATE, text[:999])
    days_s, seconds, _ = parse_stamps(pl.Series([" ".join(date.expand(r"\1 \3 \2").split()) if date else ""]))
    return decode_frames(
        path, _asc_frames(text), None if np.isnan(days_s[0]) else days_s[0] + seconds[0], None, options
    )


def _asc_frames(text: str) -> Iterator[Timed]:
    """python-can drops negative times and does not add up relative ones, so it gets each event's number as its time."""
    times_s = np.array(re.findall(_ASC_TIME, text), dtype=float)
    if re.search(r"timestamps +relative", text[:999]):
        times_s = times_s.cumsum().round(9)
    numbers = count()
    header = f"base {'dec' if re.search('base +dec', text[:999]) else 'hex'}\ninternal events logged\n"
    for frame in can.ASCReader(io.StringIO(header + re.sub(_ASC_TIME, lambda _: f"{next(numbers)}.0", text))):
        yield times_s[int(frame.timestamp)], _from_one(frame), frame


def _from_one(frame: can.Message) -> int:
    """Vector counts its channels from 1, and python-can from 0."""
    return int(str(frame.channel or 0)) + 1
