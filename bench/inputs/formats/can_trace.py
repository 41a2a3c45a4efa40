"""The logs of CAN tools: candump, Vector's ASC and BLF, and PEAK's TRC. Only candump's times are in a known zone.

Their frames become columns named `Message.Signal`, decoded by the same code as a live bus.
"""

import io
import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import count
from pathlib import Path

import can
import numpy as np
import polars as pl
from cantools.database import Message

from bench.core.errors import BadInput
from bench.inputs.formats.can_log import read_dbc
from bench.inputs.formats.long_table import channel_sheet
from bench.inputs.sheet import Column, Floats, Options, Sheet, require_size
from bench.inputs.stamps import parse_stamps
from can_bus.codec import BadFrame
from can_bus.foreign.matching import Matcher, source_address
from can_bus.foreign.message import ForeignSignal, named_marks, unpack, usual_marks

_EPOCH_FROM_S = 6e8  # below it, a log's times count from its own start
_ERROR_FRAME = r" [23][0-9A-Fa-f]{7}#.*"  # in candump. python-can takes most for data, so they become remote frames
_ASC_TIME = r"(?m)^ *(-?\d+\.\d+)"
_ASC_DATE = r"date \w+ (\w+ +\d+) (\d.+) (\d{4})"

logging.getLogger("can").addHandler(logging.NullHandler())
Timed = tuple[float, object, can.Message]  # the time since the log's start, the bus, and the frame

_LATEST_S = 1e10  # in the year 2286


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
    (began_s,) = parse_stamps(pl.Series([" ".join(date.expand(r"\1 \3 \2").split()) if date else ""])).walls_s
    return decode_frames(path, _asc_frames(text), None if np.isnan(began_s) else began_s, None, options)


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


def decode_frames(path: Path, log: Iterable[Timed], start_s: float | None, zone: str | None, options: Options) -> Sheet:
    """The column `id` has every frame. The `channel` and a J1939 `source` address tell series apart."""
    matcher = Matcher(read_dbc(options.dbc).messages if options.dbc else (), is_whole_dbc=True)
    frames: list[tuple[float, float, str, str]] = []
    samples: dict[tuple[Message, str], list[float]] = defaultdict(list)  # the frame's place and the raw value, in turn
    unpacked = lru_cache(maxsize=4096)(unpack)  # most frames repeat
    misfits = 0
    for time_s, channel, frame in _data_frames(path, log):
        source = None
        if message := matcher.find(frame.arbitration_id, frame.is_extended_id):
            source = source_address(message, frame.arbitration_id)
            try:
                for name, raw in unpacked(message, bytes(frame.data)).items():
                    samples[message, name] += len(frames), raw
            except BadFrame:
                misfits += 1
        frames.append((time_s, frame.arbitration_id, str(channel), "" if source is None else f"0x{source:02X}"))
    if options.dbc and not samples:
        raise BadInput(f"{path}: none of its {len(frames)} frames fits a message in {options.dbc}.")

    times_s, ids, *keys = pl.DataFrame(
        frames, {"time": float, "id": float, "channel": str, "source": str}, orient="row"
    )
    places = [np.arange(len(ids)), *(np.array(pairs[::2]) for pairs in samples.values())]
    columns = [Column("id", ids), *(_column(*key, np.array(pairs[1::2], float)) for key, pairs in samples.items())]
    sheet = channel_sheet(path, zip(columns, map(times_s.to_numpy().take, places), strict=True), start_s, zone)
    sheet.columns += (Column(key.name, key[np.concatenate(places)], role="key" if samples else "label") for key in keys)
    if misfits:
        sheet.notes.append(f"{misfits} frames do not fit their message in the DBC, and were left out")
    if not options.dbc:
        sheet.notes.append(f"without {options.name('dbc')}, its only column is each frame's id")
    return sheet


def _data_frames(path: Path, log: Iterable[Timed]) -> Iterator[Timed]:
    count = 0
    try:
        for count, (time_s, channel, frame) in enumerate(log, start=1):
            require_size(path, count)
            if not abs(time_s) < _LATEST_S:
                raise BadInput(f"{path}: frame number {count} has the time {time_s:g} s, which cannot be.")
            if not (frame.is_error_frame or frame.is_remote_frame):
                yield time_s, channel, frame
    except (ValueError, LookupError) as error:
        raise BadInput(f"{path}: cannot read the frame after number {count} ({error}). Is it cut short?") from error


def _column(message: Message, name: str, raws: Floats) -> Column:
    """A signal with a unit is a measurement, and has the marks that it has on a live bus."""
    signal = message.get_signal_by_name(name)
    scaled = ForeignSignal(signal, usual_marks(signal) if signal.unit else named_marks(signal.choices or {}))
    distinct, places = np.unique(raws, return_inverse=True)
    values = np.array(list(map(scaled.value, distinct.tolist())))[places]
    marked = np.isnan(values).sum()
    note = f"{marked} values of {name} mean 'not available' or are beyond its range in the DBC, so they are missing"
    return Column(f"{message.name}.{name}", pl.Series(values), signal.unit, notes=[note] if marked else [])
