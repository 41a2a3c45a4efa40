"""A file's columns, whatever its format, and the options that settle what the file leaves open.

Runs that read no file import this module too, so it does not import polars.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import filterfalse, islice
from pathlib import Path
from typing import TYPE_CHECKING, Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from bench.core.errors import BadInput
from bench.inputs.units import split_unit

if TYPE_CHECKING:
    from polars import Series

MAX_ROWS, MAX_CELLS = 5_000_000, 50_000_000
MISSING = r"(?i)|-{1,3}|[–—?]|nan|n/?a|n\.a\.|n/e|null|none|mm|#n/a|#nv|unavailable|unknown|undefined|no data|bad"
SAMPLE_ROWS = 100
_MOST_NAMES = 25

Floats = NDArray[np.float64]
Places = NDArray[np.int64]
Mask = NDArray[np.bool_]
Pairs = Sequence[tuple[str, str]]  # names with their values, as a repeated NAME=VALUE flag gives them
_Part = TypeVar("_Part")

is_missing = re.compile(MISSING).fullmatch


@dataclass(frozen=True)
class Options:
    """What the user has said about a file."""

    timezone: str | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    energy: Literal["meter", "interval"] | None = None
    stamps: Literal["start", "end"] | None = None
    time_column: str | None = None
    time_unit: str | None = None
    where: tuple[tuple[str, str], ...] = ()
    missing: tuple[str, ...] = ()
    sheet: str | None = None
    dbc: Path | None = None
    year: int | None = None  # for a typical year
    prefix: str = field(default="--", compare=False)  # or a scenario's table, such as "inputs.pv."

    def name(self, option: str) -> str:
        """How the user would write it."""
        return self.prefix + (option.replace("_", "-") if self.prefix == "--" else option)

    def refuse(self, option: str, path: Path, reason: str) -> None:
        """Raises BadInput if an option was given that does not apply to the file."""
        if getattr(self, option):
            raise BadInput(f"{path}: {self.name(option)} does not apply, since {reason}. Leave it out.")

    def choose_part(self, path: Path, parts: Mapping[str, _Part], kind: str, usual: str = "") -> _Part:
        """Of a file's tables, the one that `sheet` names, or else the only one, or else the `usual` one."""
        if not parts:
            raise BadInput(f"{path}: no {kind} has rows of numbers.")
        if (name := self.sheet or (min(parts) if len(parts) == 1 else usual)) in parts:
            return parts[name]
        problem = f"no {kind} {self.sheet!r} holds data" if self.sheet else f"{len(parts)} {kind}s hold data"
        raise BadInput(f"{path}: {problem}. Give {self.name('sheet')} one of {', '.join(map(repr, parts))}.")


@dataclass(eq=False)
class Column:
    """A heading and its cells. Two columns are equal only if they are the same object.

    Its role is `value` for what may be measured. A `key` tells series apart, and a `label` is read only if it is named.
    A format may complete what a column means, but other cells or rows need a new column, since the sample is kept.
    """

    name: str
    cells: "Series"  # of text or of floats, for every row of the sheet
    unit: str | None = None  # as written
    quantity: str | None = None  # if the format says what it is
    rows: Places | None = None  # that belong to it, in ascending order, if not all do
    role: Literal["value", "key", "label"] = "value"
    marks_end: bool = False  # whether the format stamps its intervals at their end
    energy: Literal["interval"] | None = None  # if the format says that it is no meter
    notes: Sequence[str] = ()

    def take(self, rows: Places | None) -> "Series":
        """The cells of these rows, or else of all."""
        if rows is None or (len(rows) == len(self.cells) and (rows[:-1] < rows[1:]).all()):
            return self.cells
        return self.cells[rows]

    def texts(self, rows: Places | None = None) -> "Series":
        """The same, with numbers written out."""
        cells = self.take(rows)
        return (cells.cast(str).str.strip_suffix(".0") if cells.dtype.is_float() else cells).fill_null("")

    @cached_property
    def sample(self) -> list[str]:
        """The first of its own cells that are not missing, as text."""
        own = self.take(self.rows)
        filled = own.drop_nans() if own.dtype.is_float() else own.filter(own != "")
        texts = (str(cell) for (cell,) in filled.to_frame().iter_rows())
        return list(islice(filterfalse(is_missing, texts), SAMPLE_ROWS))

    @property
    def first(self) -> str:
        """Its first cell that is not missing, or else nothing."""
        return "".join(self.sample[:1])


@dataclass
class Sheet:
    """A file as a table."""

    path: Path
    columns: list[Column]
    lines: Places | None = None  # of each row, counted from 1
    separator: str = ""
    times_s: Floats | None = None  # since the start, if the format gives them and no column does
    start_s: float | None = None  # the wall time of that start, if the file has one
    zone: str | None = None  # that the format implies
    notes: list[str] = field(default_factory=list)
    preamble: list[list[str]] = field(default_factory=list)  # the rows above the headings
    has_tags: bool = False  # whether any column of text may tell series apart, as in a database's export
    has_channels: bool = False  # whether each column has rows and times of its own
    typical_year: Literal["surely", "perhaps"] | None = None  # whether its months are from different years

    def error(self, row: int, problem: str) -> BadInput:
        """An error that names the line of that row."""
        place = f"row {row + 1}" if self.lines is None else f"line {self.lines[row]}"
        return BadInput(f"{self.path}, {place}: {problem}")

    def matches(self, wanted: str) -> list[Column]:
        """By its heading, with or without the unit; by the heading's beginning; or by its place, as in `#3`."""
        if re.fullmatch(r"#[1-9]\d{0,5}", wanted):
            return self.columns[int(wanted[1:]) - 1 :][:1]
        key = column_key(wanted)
        for fits in (
            lambda name: name == wanted,
            lambda name: column_key(name) == key,
            lambda name: column_key(split_unit(name)[0]) == key,
            lambda name: key and re.match(rf"{re.escape(key)}[\W_]", column_key(name)),
            lambda name: column_key(name).endswith(f".{key}"),
            lambda name: key and column_key(name).startswith(key),
        ):
            if found := [column for column in self.columns if fits(column.name)]:
                return found
        return []

    def named(self, pattern: str) -> list[Column]:
        """The columns whose `column_key` matches the pattern."""
        return [column for column in self.columns if re.fullmatch(pattern, column_key(column.name))]

    def follows(self, other: Column, column: Column) -> bool:
        """Whether the other one stands just to the right of the column's cells."""
        return self.columns[self.columns.index(other) - 1].cells is column.cells

    def column(self, wanted: str, option: str) -> Column:
        """The only one that matches. Raises BadInput with the choices for that option."""
        if len(found := self.matches(wanted)) == 1:
            return found[0]
        problem = f"more than one column is named {wanted}, or begins so" if found else f"no column {wanted}"
        raise BadInput(f"{self.path}: {problem}. Give {option} one of {self.names(found or self.columns)}.")

    def names(self, columns: Sequence[Column]) -> str:
        """For a message. A heading that several have is given by its place."""
        every = [column.name for column in self.columns]
        shown = ", ".join(
            repr(c.name) if every.count(c.name) == 1 else f"'#{self.columns.index(c) + 1}' ({c.name})"
            for c in columns[:_MOST_NAMES]
        )
        return f"{shown} and {len(columns) - _MOST_NAMES} more" if columns[_MOST_NAMES:] else shown


def column_key(name: str) -> str:
    """A heading in lower case, with underscores between its words."""
    return re.sub(r"[\s-]+", "_", name.strip().lower())


def words_of(name: str) -> str:
    """Like `column_key`, and also with `StartTime` as `start_time`."""
    return column_key(re.sub(r"(?<=[a-z])(?=[A-Z])", "_", name))


def require_size(path: Path, rows: int, columns: int = 1) -> None:
    """Raises BadInput for a table beyond the limits."""
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        size = f"{rows} rows" if rows > MAX_ROWS else f"{rows} rows of {columns} columns"
        limits = f"the limits are {MAX_ROWS} rows and {MAX_CELLS} cells"
        raise BadInput(f"{path}: it has {size}, and {limits}. Cut it to the time and the columns that you need.")
