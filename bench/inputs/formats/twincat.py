"""The text export of TwinCAT Scope: a time in ms before each channel, or one before all of them."""

import re
from pathlib import Path

from bench.core.errors import BadInput
from bench.inputs.formats.long_table import channel_sheet, paired_channels
from bench.inputs.formats.rows import FIRST, cells_of, split_rows
from bench.inputs.sheet import Column, Options, Sheet

_FILETIME_ZERO_S = -11644473600  # in 1601, from when it counts tenths of a microsecond in UTC


def parse(path: Path, text: str, options: Options) -> Sheet:
    """A unit is written as in `A (Current)`, or as `(None)`."""
    start = re.search(r'Starttime of export"? *(.)"?(\d{18})', text)
    if not start:
        raise BadInput(f"{path}: its Starttime of export has lost some of its 18 digits. Export it again.")
    rows = split_rows(path, text, start[1])
    body = rows.filter(FIRST.str.contains(r"^(-?\d|$)"))
    units = rows.filter(FIRST == "Unit")
    sheet = Sheet(path, [], body["line"].to_numpy(), start[1])
    for name, cells in zip(cells_of(rows.filter(FIRST == "Name"), -1), body, strict=False):
        sheet.columns.append(Column(name, cells, re.sub(r" ?\(\w+\)$", "", "".join(units[cells.name])) or None))
    start_s = int(start[2]) / 1e7 + _FILETIME_ZERO_S
    return channel_sheet(path, paired_channels(sheet, "Name", options, 1e-3), start_s, "UTC")
