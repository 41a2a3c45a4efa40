"""ASAM MDF files. Each channel has its own times."""

import gc
import logging
import sys
from datetime import UTC
from pathlib import Path

import numpy as np
from asammdf import MDF

from bench.inputs.sheet import Column, Options, Sheet, require_size
from bench.inputs.units import split_unit

logging.getLogger("asammdf").setLevel(logging.CRITICAL)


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


def read(path: Path, options: Options) -> Sheet:
    with _opened(path) as file:
        rows = [group.channel_group.cycles_nr for group in file.groups]
        cells = sum(count * len(group.channels) for count, group in zip(rows, file.groups, strict=True))
        require_size(path, max(rows, default=0), -(-cells // max([*rows, 1])))
        start = file.header.start_time
        start_s = start.timestamp() if start.tzinfo else 0.0
        columns = []
        for signal in file.iter_channels(raw=False):
            if signal.samples.ndim == 1 and signal.samples.dtype.kind in "fiub":
                values = signal.samples.astype(float)
                if signal.invalidation_bits is not None:
                    values[np.asarray(signal.invalidation_bits)] = np.nan
                unit = signal.unit or split_unit(signal.name)[1]
                columns.append(Column(signal.name, values, unit, times_s=signal.timestamps + start_s))
    notes = [] if start.tzinfo else [f"it began at {start.replace(tzinfo=UTC):%Y-%m-%d %H:%M:%S} in no stated zone"]
    return Sheet(path, columns, times_s=np.empty(0), clock="utc" if start.tzinfo else "elapsed", notes=notes)
