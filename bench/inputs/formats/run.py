"""A recording's signals, as a log."""

from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl

from bench.core.recording.reader import open_recording
from bench.inputs.sheet import Column, Options, Sheet, require_size


def read(path: Path, options: Options) -> Sheet:
    """It has a row for each second."""
    with open_recording(path) as run:
        require_size(path, run.seconds, len(run.signal_names))
        columns = [Column(s["name"], pl.Series(values), s["unit"] or None) for s, values in run.signals()]
        start_s = datetime.fromisoformat(run.meta["start"]).timestamp()
        return Sheet(path, columns, times_s=np.arange(float(run.seconds)), start_s=start_s, zone="UTC")
