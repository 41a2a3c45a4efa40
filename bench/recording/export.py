"""A table of a recording as CSV."""

import csv
from typing import TextIO

from bench.recording.reader import Recording

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(recording: Recording, table: str, out: TextIO) -> None:
    rows = recording.table(table)
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(_inert(column[0]) for column in rows.description)
    writer.writerows([_inert(cell) for cell in row] for row in rows)


def _inert(cell: object) -> object:
    """Text stays text in a spreadsheet."""
    return "'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell
