"""Cells as numbers, with either decimal mark, thousands separators, and marks for what is missing."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from bench.inputs.sheet import Column, Floats, Options, Sheet

MISSING = frozenset(
    [
        "",
        "-",
        "--",
        "---",
        "–",
        "—",
        "?",
        "nan",
        "na",
        "n/a",
        "n.a.",
        "n/e",
        "null",
        "none",
        "mm",
        "#n/a",
        "#nv",
        "unavailable",
    ]
)
SENTINELS = (-999.0, -9999.0, -99999.0)
_SPACERS = str.maketrans({"−": "-", " ": None, "\u00a0": None, "\u202f": None, "'": None, "\u2019": None})
_GROUPS = "[ \u00a0\u202f'\u2019.,]"
NUMBER = re.compile(rf"[+\-−]?(\d+[.,]?\d*|[.,]\d+|\d{{1,3}}({_GROUPS}\d{{3}})+([.,]\d+)?)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?"),
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?"),
}
_SAMPLE_ROWS = 2000


def is_missing(cell: Any) -> bool:
    return cell.lower() in MISSING if isinstance(cell, str) else math.isnan(cell)


def is_numeric(column: Column) -> bool:
    """Whether most of what it holds is numbers."""
    if isinstance(column.cells, np.ndarray):
        return not np.isnan(column.cells).all()
    known = [cell for cell in column.cells if not is_missing(cell)][:_SAMPLE_ROWS]
    return 2 * sum(not isinstance(cell, str) or bool(NUMBER.fullmatch(cell)) for cell in known) > len(known)


def read_numbers(sheet: Sheet, column: Column, rows: Sequence[int], options: Options) -> Floats:
    """NaN where a value is missing."""
    cells = column.cells
    values: Floats
    if isinstance(cells, np.ndarray):
        values = cells[np.asarray(rows, dtype=int)].astype(float)
    else:
        marks = {mark.lower() for mark in options.missing} | MISSING
        texts = {row: cell for row in rows if isinstance(cell := cells[row], str) and cell.lower() not in marks}
        for row, cell in texts.items():
            if not NUMBER.fullmatch(cell):
                cure = f"Write a plain number, or if that marks a missing one, give {options.name('missing')}."
                raise sheet.error(row, f"{column.name} is {cell[:40]!r}. {cure}")
            texts[row] = cell.translate(_SPACERS)
        mark = _decimal_mark(sheet, column, texts, options)
        plain = str.maketrans({mark: ".", ",."[mark == ","]: None})
        own = (cells[row] for row in rows)
        values = np.array(
            [
                float(texts[row].translate(plain)) if row in texts else math.nan if isinstance(cell, str) else cell
                for row, cell in zip(rows, own, strict=True)
            ],
            dtype=float,
        )
    for place in np.flatnonzero(np.isinf(values))[:1]:
        raise sheet.error(rows[place], f"{column.name} is infinite. Write a plain number.")
    values[np.isin(values, [float(mark.replace(",", ".")) for mark in options.missing if _is_plain(mark)])] = math.nan
    return values


def _is_plain(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d+([.,]\d+)?", text))


def _evidence(cell: str) -> str | None:
    """The decimal mark that this cell cannot do without."""
    if "." not in cell and "," not in cell:
        return None
    for mark, other in (".,", ",."):
        if _GROUPED[mark].fullmatch(cell):
            return other if other in cell or cell.count(mark) > 1 else None
    return "," if "," in cell else "."


def _marks_in(cells: Iterable[Any]) -> set[str]:
    numbers = (cell for cell in cells if isinstance(cell, str) and NUMBER.fullmatch(cell))
    return {mark for cell in numbers if (mark := _evidence(cell.translate(_SPACERS)))}


def _decimal_mark(sheet: Sheet, column: Column, texts: dict[int, str], options: Options) -> str:
    rows: dict[str | None, list[int]] = {".": [], ",": [], None: []}
    for row, cell in texts.items():
        if "." in cell or "," in cell:
            rows[_evidence(cell)].append(row)
        if cell.count(".") + cell.count(",") > 1 and not any(form.fullmatch(cell) for form in _GROUPED.values()):
            raise sheet.error(row, f"{column.name} is {cell[:40]!r}. Write a plain number.")
    mark: str = options.decimal or ("," if len(rows[","]) > len(rows["."]) else ".")
    for row in rows[",."[mark == ","]][:1]:
        raise sheet.error(
            row, f"{column.name} is {texts[row]!r}, but other rows use the other decimal mark. Keep to one."
        )
    if options.decimal or rows[mark] or not rows[None]:
        return mark
    written = {"," if "," in texts[row] else "." for row in rows[None]}
    elsewhere = _marks_in(cell for other in sheet.columns for cell in other.cells[:_SAMPLE_ROWS])
    usual = {",": {"."}, ";": {","}}.get(sheet.separator, {"."})
    if len(elsewhere) == 1:
        return elsewhere.pop()
    if written == usual:
        return written.pop()
    problem = f"{column.name} is {texts[rows[None][0]]!r}, which may or may not be thousands."
    raise sheet.error(rows[None][0], f"{problem} Give the decimal mark with {options.name('decimal')}.")
