"""Finds the table in rows of cells: below titles, headings and units, and above footers.

Of tables below each other, those under one title are joined, as InfluxDB and Grafana write them and pages repeat.
"""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import polars as pl

from bench.core.errors import BadInput
from bench.inputs.formats.rows import CELLS, FIRST, cells_of, kind_of
from bench.inputs.sheet import Column, Options, Sheet, require_size
from bench.inputs.units import is_unit, split_unit

TOP_ROWS = 300  # within which the data must begin
SUMMARY = r"(?i)\W*(total|sum|gesamt|mean|average|avg|mittel|durchschnitt|min|max|count|anzahl)"
_NUMBERED = ",".join(map(str, range(1, 24)))  # as headings are that count the hours of a day
_IS_COMMENT = FIRST.str.starts_with("#") & ~FIRST.str.contains(r"^(#N/[AV]|#[A-Z/0]+[!?]|###+)$")
_NO_TITLE = rf"{SUMMARY}.* [-\d.,]+$|#|.*\b(page|seite) \d"
_Blocks = dict[tuple[str, ...], list[pl.DataFrame]]  # by their headings


def kinds_of(rows: pl.DataFrame, place: int) -> str:
    """The `kind_of` each cell in a row."""
    cells = rows.row(place)[:-2]
    kinds = "".join(map(kind_of, cells))
    return kinds.replace("N", "T") if "D" not in kinds and _NUMBERED in ",".join(cells) else kinds


def body_shape(rows: pl.DataFrame) -> str:
    """The kinds of the cells in a typical row of data, or nothing if there is none."""
    sample = pl.concat([rows[:TOP_ROWS], rows[max(len(rows) // 2, TOP_ROWS) :][:TOP_ROWS]])
    counts = Counter(kinds_of(sample, place).rstrip("-") for place in range(len(sample)))

    def merit(shape: str) -> tuple[bool, int, int]:
        return "D" in shape and (counts[shape] > 1 or len(sample) < 5), counts[shape], len(shape)

    return max((shape for shape in counts if "N" in shape), key=merit, default="")


class Grid:
    """Where the headings and the data are. Each row of data has a time, or else a number, at the place `key`."""

    def __init__(self, path: Path, rows: pl.DataFrame) -> None:
        """Raises BadInput if there is no table."""
        self.path = path
        self.rows = rows
        self.shape = body_shape(rows)
        if not self.shape:
            problem = (
                f"no rows of numbers below line {rows['line'][0]}"
                if len(rows)
                else "it is empty: no header and no rows"
            )
            raise BadInput(f"{path}: {problem}.")
        self.key = self.shape.index("D" if "D" in self.shape else "N")
        places = range(len(rows))
        first = next(filter(self._begins_data, places), next(filter(self.has_key, places)))
        while first > 1 and self._may_be_data(first - 1):  # so that a broken row is named, and not skipped
            first -= 1
        end = next(filter(self.has_key, reversed(places))) + 1
        while end < len(rows) and self._has_numbers(end) and self._is_no_footer(cells_of(rows, end)):
            end += 1
        self._first, self._end = first, end
        self._top = [cells_of(rows, place) for place in places[:first][-TOP_ROWS:]]
        self.names, self._units, self._headings = _headings(self._top, len(self.shape), self.key)

    def has_key(self, place: int) -> bool:
        """Whether the row has what each row of data has."""
        return kinds_of(self.rows, place)[self.key] == self.shape[self.key]

    def sheet(self, separator: str) -> Sheet:
        """Raises BadInput if a row does not fit the headings."""
        body = self.rows[self._first : self._end].filter(~_IS_COMMENT)
        named = max(len(self.names), len(self._units))
        columns = []
        for place, cells in enumerate(body.get_columns()[:-2]):
            name, below = ("".join(row[place : place + 1]) for row in (self.names, self._units))
            unit = split_unit(below)[1] or below.strip("[]() ") or split_unit(name)[1]
            columns.append(Column(" ".join(name.split()) or f"#{place + 1}", cells, unit))
        while len(columns) > named and (columns[-1].cells == "").all():
            columns.pop()
        if self.names and separator and len(columns) > named:
            self._require_headings(body, named, separator)
        preamble = [cells for cells in self._top if cells not in self._headings]
        sheet = Sheet(self.path, columns, body["line"].to_numpy(), separator, preamble=preamble)
        if any(map(self._has_numbers, range(self._end, len(self.rows)))):
            sheet.notes.append(f"lines {self.rows['line'][self._end]} and after were taken as a footer")
        return sheet

    def _value_kinds(self, place: int) -> set[str]:
        kinds = zip(kinds_of(self.rows, place), self.shape, strict=False)
        return {kind for at, (kind, usual) in enumerate(kinds) if usual == "N" and at != self.key}

    def _has_numbers(self, place: int) -> bool:
        return self._value_kinds(place) & {"N", "T"} == {"N"}

    def _may_be_data(self, place: int) -> bool:
        return place == len(self.rows) or self.has_key(place) or self._has_numbers(place)

    def _begins_data(self, place: int) -> bool:
        return self.has_key(place) and "T" not in self._value_kinds(place) and self._may_be_data(place + 1)

    def _is_no_footer(self, cells: list[str]) -> bool:
        return any(cells[self.key : self.key + 1]) and not any(re.match(SUMMARY, cell) for cell in cells)

    def _require_headings(self, body: pl.DataFrame, named: int, separator: str) -> None:
        """Beyond the `named` columns there may be remarks, as far as the headings' line has room for them."""
        room = max(self.rows["width"][: self._first][-3:])
        wide = body.filter(pl.any_horizontal(pl.nth(range(named, body.width - 2)) != ""))
        for place, (line, width) in enumerate(wide.select("line", "width").iter_rows()):
            if (separator in ", " and width > room) or kinds_of(wide, place)[named:].strip("T-"):
                cure = "Is a decimal comma splitting a number?" if separator == "," else "Give each column a heading."
                problem = f"{len(cells_of(wide, place))} values under {named} headings"
                raise BadInput(f"{self.path}, line {line}: {problem}. {cure}")


def _headings(top: list[list[str]], width: int, key: int) -> tuple[list[str], list[str], list[list[str]]]:
    """The rows of names and of units, going up from the data, and all rows that belong to the heading."""
    units: list[str] = []
    wide = [cells for cells in top[-10:] if len(cells) > 1 or width == 1]
    for place, cells in reversed(list(enumerate(wide))):
        above = len(wide[place - 1]) if place else -1
        others = list(filter(None, cells[:key] + cells[key + 1 :]))
        bare = sum(is_unit(cell) or bool(re.fullmatch(r"\[.*\]|\(.*\)|-", cell)) for cell in others)
        in_words = not any(cells[key : key + 1]) and all(split_unit(cell)[1] for cell in others) and above >= width
        are_types = len(others) > 3 and 2 * len(set(others)) <= len(others)
        are_units = not units and others and (2 * bare >= len(others) or in_words)
        if above < len(cells) - 1 or not (are_units or are_types):
            return [re.sub(r"^#\s*(?=\D)", "", cells[0]), *cells[1:]], units, wide[place:]
        units = cells if are_units else units
    return [], units, wide


def find_table(grid: Grid, options: Options, separator: str = "") -> Sheet:
    """Of several tables with titles of their own, the first one, or the one whose number is the option `sheet`."""
    tables = _titled(grid)
    blocks = options.choose_part(grid.path, {str(n): each for n, each in enumerate(tables or [{}], 1)}, "table", "1")
    parts = [pl.concat(each) for each in blocks.values()]
    grids = [Grid(grid.path, rows) for rows in parts if body_shape(rows)] or [grid]
    sheet = _joined([each.sheet(separator) for each in grids])
    if len(tables) > 1 and not options.sheet:
        cure = f"{options.name('sheet')} 2 chooses the next" if separator else "Give each a worksheet of its own"
        sheet.notes.append(f"it holds {len(tables)} tables, and only the first was read. {cure}")
    return sheet


def _titled(grid: Grid) -> list[_Blocks]:
    """A block begins where the heading of the time comes again. Empty if it never does."""
    rows = grid.rows
    name = next(filter(None, grid.names[grid.key :]), None)
    places = rows.select(pl.any_horizontal(pl.lit(name) == CELLS)).to_series().arg_true()

    def is_data(place: int) -> bool:
        return not 0 <= place < len(rows) or grid.has_key(place) or {"D", "N"} <= set(kinds_of(rows, place))

    tops: dict[int, tuple[int, int]] = {}  # by its first row of data: where a block begins, and its headings
    for place in places:
        if not is_data(place):
            start = next(above for above in range(place, -1, -1) if is_data(above - 1))
            first = next(filter(is_data, range(place, len(rows) + 1)))
            tops[first] = start, place
    if len(tops) < 2:
        return []

    tables: dict[str, _Blocks] = {}
    title = ""
    for (first, (start, place)), (_, (end, _)) in pairwise([*tops.items(), (0, (len(rows), 0))]):
        above = (" ".join(cells_of(rows, each)) for each in range(start, place))
        title = " ".join(line for line in above if not re.match(_NO_TITLE, line)) or title
        is_first = not tables
        blocks = tables.setdefault(title, {}).setdefault(tuple(cells_of(rows, place)), [])
        blocks.append(rows[0 if is_first else first if blocks else start : end])
    return list(tables.values())


def _joined(tables: list[Sheet]) -> Sheet:
    """Columns with the same heading become one. Each column knows the rows of the tables that have it."""
    if len(tables) == 1:
        return tables[0]
    keyed = [_by_heading(table) for table in tables]
    headings = {name: column for columns in keyed for name, column in columns.items()}
    require_size(tables[0].path, sum(len(table.columns[0].cells) for table in tables), len(headings))
    frames = (
        pl.DataFrame({name: column.cells for name, column in columns.items()} | {"line": table.lines})
        for table, columns in zip(tables, keyed, strict=True)
    )
    joined = pl.concat(frames, how="diagonal").sort("line")
    columns = [
        replace(column, cells=cells, rows=np.flatnonzero(cells.is_not_null()) if cells.has_nulls() else None)
        for column, cells in zip(headings.values(), joined[list(headings)], strict=True)
    ]
    notes = [note for table in tables for note in table.notes]
    return replace(tables[0], columns=columns, lines=joined["line"].to_numpy(), notes=notes)


def _by_heading(table: Sheet) -> dict[str, Column]:
    names = [column.name for column in table.columns]
    return {f"{c.name} {names[:place].count(c.name)}": c for place, c in enumerate(table.columns)}
