"""Finds the table in rows of cells: below titles, headings and units, and above footers."""

import re
from collections import Counter
from pathlib import Path

import polars as pl

from bench.core.errors import BadInput
from bench.inputs.formats.rows import FIRST, cells_of, kind_of
from bench.inputs.sheet import Column, Sheet
from bench.inputs.units import is_unit, split_unit

TOP_ROWS = 300  # within which the data must begin
SUMMARY = r"(?i)\W*(total|sum|gesamt|mean|average|avg|mittel|durchschnitt|min|max|count|anzahl)"
_NUMBERED = ",".join(map(str, range(1, 24)))  # as headings are that count the hours of a day
_IS_COMMENT = FIRST.str.starts_with("#") & ~FIRST.str.contains(r"^(#N/[AV]|#[A-Z/0]+[!?]|###+)$")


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
