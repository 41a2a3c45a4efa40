"""A table in text, with any usual separator."""

import re
from pathlib import Path

from bench.core.errors import BadInput
from bench.inputs.formats.grid import TOP_ROWS, Grid, body_shape, find_table
from bench.inputs.formats.publishers import recognise, without_markers
from bench.inputs.formats.rows import split_rows
from bench.inputs.sheet import Options, Sheet

_SEPARATORS = "\t;|, "
_SAMPLE_CHARACTERS = 200_000


def parse(path: Path, text: str, options: Options) -> Sheet:
    """Columns may also be lined up with runs of spaces or of tabs."""
    if re.match(r"\s*<", text):
        raise BadInput(f"{path}: it is XML or a web page. Download it as CSV, xlsx or JSON.")
    separator = _separator(path, text)
    grid = Grid(path, without_markers(path, split_rows(path, text, separator)))
    if is_padded := separator == "\t" and _is_padded(grid):
        grid = Grid(path, split_rows(path, re.sub(r"(?m)^\t+|(\t)\t+", r"\1", text), separator))
    sheet = find_table(grid, options, separator)
    for row in (sheet.columns[-1].cells == "").arg_true()[:1] if is_padded else ():
        raise sheet.error(row, "its columns are lined up with tabs, and this row lacks a value. Write NaN for it.")
    return recognise(sheet, options)


def _separator(path: Path, text: str) -> str:
    """The one that leaves the fewest cells that are neither a number nor a time."""
    if declared := re.match(r'"?sep=([ -~\t])"?\n', text):
        return declared[1]
    sample = "\n".join(text[:_SAMPLE_CHARACTERS].split("\n")[:TOP_ROWS])
    if sample.count('"') % 2:
        sample = sample.replace('"', "")

    def merit(separator: str) -> tuple[bool, float]:
        try:
            shape = body_shape(split_rows(path, sample, separator))
        except BadInput:
            shape = ""
        known = shape.count("D") + shape.count("N")
        return len(shape) > 1 and separator != " ", ("D" in shape) + known / max(known + shape.count("T"), 1)

    return max([separator for separator in _SEPARATORS if separator in sample] or "\t", key=merit)


def _is_padded(grid: Grid) -> bool:
    """Whether the rows have as many values as there are headings, and begin below them, but do not stay there."""
    named = [place for place, name in enumerate(grid.names) if name]
    filled = [place for place, kind in enumerate(grid.shape) if kind != "-"]
    return len(named) == len(filled) and named[0] == filled[0] and named != filled
