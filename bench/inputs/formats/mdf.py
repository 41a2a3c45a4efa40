"""ASAM MDF files. Each channel has its own times. A CAN logger's file holds frames in place of channels."""

import gc
import logging
import re
import sys
from datetime import UTC
from pathlib import Path

import can
import numpy as np
import polars as pl
from asammdf import MDF, Signal

from bench.inputs.formats.can_trace import decode_frames
from bench.inputs.formats.long_table import Channel, channel_sheet
from bench.inputs.sheet import Column, Options, Sheet, require_size
from bench.inputs.units import split_unit
from can_bus.foreign.message import named_marks

logging.getLogger("asammdf").setLevel(logging.CRITICAL)


def read(path: Path, options: Options) -> Sheet:
    """Its frames are decoded if there is a DBC, and else its channels are read."""
    with _opened(path) as file:
        rows = [group.channel_group.cycles_nr for group in file.groups]
        cells = sum(count * len(group.channels) for count, group in zip(rows, file.groups, strict=True))
        require_size(path, longest := max([*rows, 1]), cells // longest)
        start = file.header.start_time
        start_s = start.replace(tzinfo=start.tzinfo or UTC).timestamp()
        zone = start.tzinfo and "UTC"
        if not (has_frames := "CAN_DataFrame" in file):
            options.refuse("dbc", path, "it holds no CAN frames")
        signals = [] if options.dbc else list(filter(_is_measured, file.iter_channels(raw=True)))
        if signals or not has_frames:
            return channel_sheet(path, map(_channel, signals), start_s, zone)
    with can.MF4Reader(path) as log:
        zero_s = start.timestamp()
        frames = ((round(frame.timestamp - zero_s, 6), frame.channel, frame) for frame in log)
        return decode_frames(path, frames, start_s, zone, options)


def _is_measured(signal: Signal) -> bool:
    is_of_frame = re.match(r"CAN_(Data|Error|Remote)Frame", signal.name)
    return signal.samples.ndim == 1 and signal.samples.dtype.kind in "fiub" and not is_of_frame


def _channel(signal: Signal) -> Channel:
    """A state gives its code, and not its name. In a measurement, which has a unit, a named value is missing."""
    unit = signal.unit or getattr(signal.conversion, "unit", "") or split_unit(signal.name)[1]
    values = signal.physical(ignore_value2text_conversions=True).samples.astype(float)
    codes = np.unique(signal.samples) if getattr(signal.conversion, "referenced_blocks", None) else ()
    shown = zip(codes, signal.conversion.convert(codes, as_object=True) if len(codes) else (), strict=True)
    names = {code: name.decode(errors="replace") for code, name in shown if name and isinstance(name, bytes)}
    marks = list(names) if unit else named_marks(names)
    values[np.isin(signal.samples, marks)] = np.nan
    notes = [f"the values of {signal.name} that are named {names[code]!r} were taken as missing" for code in marks]
    if signal.invalidation_bits is not None:
        values[np.asarray(signal.invalidation_bits)] = np.nan
    return Column(signal.name, pl.Series(values), unit, notes=notes), signal.timestamps


def _opened(path: Path) -> MDF:
    """An MDF that failed to open prints a traceback when it is collected, so that is done here, in silence."""
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        try:
            return MDF(path)
        except Exception as error:
            problem = str(error)
        gc.collect()
        raise ValueError(problem)
    finally:
        sys.unraisablehook = hook
