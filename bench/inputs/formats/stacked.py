"""Tables below each other. Those under one title are joined, as InfluxDB and Grafana write them and pages repeat."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np
import polars as pl

from bench.inputs.formats.grid import SUMMARY, Grid, body_shape, kinds_of
from bench.inputs.formats.rows import CELLS, cells_of
from bench.inputs.sheet import Column, Options, Sheet, require_size

_NO_TITLE = rf"{SUMMARY}.* [-\d.,]+$|#|.*\b(page|seite) \d"
_Blocks = dict[tuple[str, ...], list[pl.DataFrame]]  # by their headings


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
