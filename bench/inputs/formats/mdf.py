"""ASAM MDF files. Each channel has its own times. A CAN logger's file holds frames in place of channels."""

import gc
import logging
import sys
from datetime import UTC
from pathlib import Path

import can
import numpy as np
import polars as pl
from asammdf import MDF, Signal

from bench.inputs.formats.can_frames import decode_frames
from bench.inputs.formats.long_table import Channel, channel_sheet
from bench.inputs.sheet import Column, Options, Sheet, require_size
from bench.inputs.units import split_unit
from can_bus.foreign.signal import MARK_NAMES

logging.getLogger("asammdf").setLevel(logging.CRITICAL)


def read(path: Path, options: Options) -> Sheet:
    """Its frames are decoded if there is a DBC, and else its channels are read."""
    with _opened(path) as file:
        rows = [group.channel_group.cycles_nr for group in file.groups]
        require_size(path, max(rows, default=0))
        require_size(path, 1, sum(count * len(group.channels) for count, group in zip(rows, file.groups, strict=True)))
        start = file.header.start_time
        start_s = start.replace(tzinfo=start.tzinfo or UTC).timestamp()
        zone = start.tzinfo and "UTC"
        if "CAN_DataFrame" not in file:
            options.refuse("dbc", path, "it holds no CAN frames")
        signals = [] if options.dbc else [each for each in file.iter_channels(raw=True) if "CAN_" not in each.name[:4]]
        if signals or "CAN_DataFrame" not in file:
            numeric = (each for each in signals if each.samples.ndim == 1 and each.samples.dtype.kind in "fiub")
            return channel_sheet(path, map(_channel, numeric), start_s, zone)
    with can.MF4Reader(path) as frames:
        return decode_frames(
            path, ((f.timestamp - start.timestamp(), f.channel, f) for f in frames), start_s, zone, options
        )


def _channel(signal: Signal) -> Channel:
    """A state gives its code, and not its name. A name in a measurement, or one such as SNA, is a missing value."""
    values = signal.physical().samples
    notes = []
    if values.dtype.kind not in "fiub":
        codes, firsts = np.unique(signal.samples, return_index=True)
        names = np.char.decode(values[firsts].astype(bytes), errors="replace").tolist()
        marks = [
            code
            for code, name in zip(codes, names, strict=True)
            if MARK_NAMES.fullmatch(name) and (signal.unit or name.lower() != "error")
        ]
        values = np.where(np.isin(signal.samples, marks), np.nan, signal.samples)
        notes.append(
            f"{signal.name} has named values, so it was read as their codes: "
            + ", ".join(map("{} is {}".format, codes[:9], names))
        )
    if signal.invalidation_bits is not None:
        values = np.where(signal.invalidation_bits, np.nan, values)
    unit = signal.unit or getattr(signal.conversion, "unit", "") or split_unit(signal.name)[1]
    return Column(signal.name, pl.Series(values.astype(float)), unit, notes=notes), signal.timestamps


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
