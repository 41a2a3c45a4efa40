"""A delimited text table with a time column."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bench.errors import BadInput
from bench.inputs.text import read_text

TIME_COLUMNS = ("time", "time_s", "timestamp", "datetime")
_SEPARATORS = ",;\t|"
_TITLE_LINES = 50
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?", re.ASCII)
_SPREADSHEET_ERROR = re.compile(r"#N/[AV]|#[A-Z/0]+[!?]|###+")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")


def column_key(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip().lower())


@dataclass(frozen=True)
class Table:
    path: Path
    separator: str
    columns: list[str]
    lines: list[int]  # of each row, counted from 1
    rows: list[list[str]]

    @property
    def time_column(self) -> str:
        return next(name for name in TIME_COLUMNS if name in self.columns)

    def error(self, row: int, problem: str) -> BadInput:
        return BadInput(f"{self.path}, line {self.lines[row]}: {problem}")

    def cells(self, column: str) -> list[str]:
        if self.columns.count(column) > 1:
            raise BadInput(f"{self.path}: more than one column is named {column}. Rename or remove the others.")
        index = self.columns.index(column)
        return [row[index] if index < len(row) else "" for row in self.rows]

    def numbers(self, column: str) -> list[float]:
        cells = [cell.replace("−", "-") for cell in self.cells(column)]
        for row, cell in enumerate(cells):
            if not cell:
                raise self.error(row, f"{column} has no value. Fill it in, or remove the row.")
            if not _NUMBER.fullmatch(cell) or not math.isfinite(float(cell.replace(",", "."))):
                raise self.error(row, f"{column} is {cell[:40]!r}. Write a plain number, such as 12.5.")
        self._refuse_unclear_marks(column, cells)
        return [float(cell.replace(",", ".")) for cell in cells]

    def _refuse_unclear_marks(self, column: str, cells: list[str]) -> None:
        commas = [row for row, cell in enumerate(cells) if "," in cell]
        points = [row for row, cell in enumerate(cells) if "." in cell]
        cure = "Write all numbers with one decimal mark and no thousands separator."
        if commas and points:
            row = min(commas, points, key=len)[0]
            raise self.error(row, f"{column} is {cells[row]!r}, but other rows use the other decimal mark. {cure}")
        unusual = points if self.separator == ";" else commas
        if unusual and all(_COULD_BE_THOUSANDS.fullmatch(cells[row]) for row in unusual):
            row = unusual[0]
            raise self.error(
                row,
                f"{column} is {cells[row]!r}, which may or may not be thousands. "
                "Save the file with commas between columns, a decimal point and no thousands separator.",
            )


def read_table(path: Path, example_header: str) -> Table:
    """Titles above the header, empty rows and rows that start with # are skipped."""
    text = read_text(path, any_code_page=True)
    header_line, separator = _find_header(path, text, example_header)
    body = "\n".join(text.split("\n")[header_line - 1 :])
    (_, header), *records = _records(path, body, separator, header_line)
    columns = [column_key(cell) for cell in header]
    if not records:
        raise BadInput(f"{path}: no rows below the header on line {header_line}. Add the data.")
    table = Table(path, separator, columns, [line for line, _ in records], [cells for _, cells in records])
    for row, cells in enumerate(table.rows):
        if len(cells) > len(columns):
            problem = f"{len(cells)} values under {len(columns)} headings. Is a decimal comma splitting a number?"
            raise table.error(row, problem)
    return table


def _find_header(path: Path, text: str, example_header: str) -> tuple[int, str]:
    for number, line in enumerate(text.split("\n", _TITLE_LINES)[:_TITLE_LINES], start=1):
        for separator in _SEPARATORS:
            names = [column_key(cell.strip().strip('"')) for cell in line.split(separator)]
            if sum(map(bool, names)) > 1 and set(names) & set(TIME_COLUMNS) and not line.startswith("#"):
                return number, separator
    raise BadInput(f"{path}, line 1: found no header with a time column. Start the file with: {example_header}")


def _records(path: Path, text: str, separator: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = first_line
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if any("\n" in cell for cell in cells) and text.count('"') % 2:
                raise csv.Error("a quote is not closed")
            while cells and not cells[-1]:
                cells.pop()
            if cells and (not cells[0].startswith("#") or _SPREADSHEET_ERROR.fullmatch(cells[0])):
                yield line, cells
            line = first_line + reader.line_num
    except csv.Error as error:
        raise BadInput(f"{path}, line {line}: {error}. Check the quotes in that row.") from error
