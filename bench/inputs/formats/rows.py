"""The rows of a text table or a worksheet, before any of them is known to be a heading or data.

They are a frame of text with the columns `0`, `1` and so on, and then the `line` and the `width` of each row.
"""

import csv
import io
import re
from pathlib import Path
from typing import Any

import polars as pl

from bench.core.errors import BadInput
from bench.inputs.numbers import split_amount
from bench.inputs.sheet import is_missing, require_size
from bench.inputs.stamps import is_clock, is_stamp

CELLS = pl.exclude("line", "width")
FIRST = pl.col("0")
_is_plain = re.compile(r"-?[0-9]{1,7}([.,][0-9]+)?").fullmatch  # as most cells are, and no date is
_EVERY_CELL: Any = {"has_header": False, "quote_char": None, "empty_string_is_null": False, "missing_columns": "insert"}
_BETWEEN = "\x1f"  # cells, once their quotes are gone


def split_rows(path: Path, text: str, separator: str) -> pl.DataFrame:
    """Empty rows are left out. Raises BadInput."""
    require_size(path, text.count("\n"))
    if separator == " " or '"' in text:
        text, separator = _unquoted(path, text, separator), _BETWEEN
    data = b"\n" + text.encode()  # or else polars takes some texts for the start of an archive
    lines = pl.read_lines(data).to_series().str
    widths = lines.count_matches(separator, literal=True)[1:] + 1
    require_size(path, len(widths), widest := max(widths.unique(), default=1))
    schema = dict.fromkeys(map(str, range(widest)), pl.String)
    cells = pl.read_csv(data, separator=separator, schema=schema, **_EVERY_CELL)[1:]
    pad, mark = rf"[ \t\xa0--[\x{ord(separator):02x}]]", pl.escape_regex(separator)
    is_padded = any(lines.contains(pattern).any() for pattern in (f"{mark}{pad}|{pad}{mark}", f"^{pad}", f"{pad}$"))
    return as_rows(cells.select(CELLS.str.strip_chars()) if is_padded else cells, widths)


def as_rows(cells: pl.DataFrame, widths: pl.Series | int = 0) -> pl.DataFrame:
    """From the cells of every line."""
    return cells.with_columns(line=pl.row_index() + 1, width=widths).filter(pl.any_horizontal(CELLS != ""))


def cells_of(rows: pl.DataFrame, place: int) -> list[str]:
    """Without the empty ones at the end."""
    cells = list(rows.row(place)[:-2])
    while cells and not cells[-1]:
        cells.pop()
    return cells


def kind_of(cell: str) -> str:
    """D for a date or a time of day, N for a number, T for text, and - for nothing."""
    if is_missing(cell):
        return "-"
    if _is_plain(cell):
        return "N"
    if is_stamp(cell) or is_clock(cell):
        return "D"
    return "N" if split_amount(cell) else "T"


def _unquoted(path: Path, text: str, separator: str) -> str:
    """With each record on the line where it began. polars refuses the stray quotes and padding that csv takes."""
    is_unbalanced = text.count('"') % 2
    if separator == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    lines: list[str] = []
    try:
        for line in map(_BETWEEN.join, reader):
            if is_unbalanced and "\n" in line.strip():
                raise csv.Error("a quote is not closed")
            lines += [line.replace("\n", " "), *[""] * (reader.line_num - len(lines) - 1)]
    except csv.Error as error:
        raise BadInput(f"{path}, line {len(lines) + 1}: {error}. Check the quotes in that row.") from error
    return "\n".join(lines)
