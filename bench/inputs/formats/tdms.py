"""LabVIEW's TDMS files."""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from nptdms import TdmsFile
from nptdms.log import log_manager

from bench.inputs.formats.long_table import channel_sheet
from bench.inputs.sheet import Column, Options, Sheet, require_size
from bench.inputs.time_columns import time_columns
from bench.inputs.units import split_unit

log_manager.set_level(logging.CRITICAL)


def read(path: Path, options: Options) -> Sheet:
    """Waveforms have their own times. Other channels are the columns of a table."""
    with TdmsFile.open(path) as file:
        groups = {group.name: filled for group in file.groups() if (filled := list(filter(len, group.channels())))}
        channels = options.choose_part(path, groups, "group")
        require_size(path, rows := max(map(len, channels)), len(channels))
        if all("wf_increment" in channel.properties for channel in channels):
            is_dated = all(map(_start_s, channels))
            timed = ((_column(each, len(each)), each.time_track() + is_dated * _start_s(each)) for each in channels)
            sheet = channel_sheet(path, timed, 0 if is_dated else None, "UTC")
        else:
            sheet = Sheet(path, [_column(channel, rows) for channel in channels])
        if file.file_status.incomplete_final_segment:
            sheet.notes.append("it is cut short, so its last samples are missing")
    for column in time_columns(sheet, options)[:1]:
        if column.cells.dtype.is_float() and not (column.unit or options.time_unit) and column.cells[0] < 1e8:
            column.unit = "s"
            sheet.notes.append(f"{column.name} has no unit, and was read in seconds, as LabVIEW counts")
    return sheet


def _start_s(channel: Any) -> float:
    return max(float(np.datetime64(channel.properties.get("wf_start_time", 0), "us").astype(int)) / 1e6, 0)


def _column(channel: Any, rows: int) -> Column:
    name = channel.name.strip()
    data = channel[:]
    is_number = data.dtype.kind in "fiub"
    cells = pl.Series(data.astype(float) if is_number else [f"{each}{'Z' * (data.dtype.kind == 'M')}" for each in data])
    unit = channel.properties.get("unit_string") or split_unit(name)[1]
    return Column(name, cells.extend_constant(None, rows - len(data)), unit)
