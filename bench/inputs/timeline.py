"""The time column of a table, checked and put in order."""

from dataclasses import dataclass
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import NDArray

from bench.inputs.table import Table

_LONGEST_S = 10**9


@dataclass(frozen=True)
class Timeline:
    seconds: NDArray[np.int64]  # rising; since the epoch if there is a `first`, and else since the start of the run
    rows: NDArray[np.int64]  # the table's row for each
    first: datetime | None
    zone_assumed: bool


def read_timeline(table: Table, zone: tzinfo) -> Timeline:
    """`zone` applies to times that carry no offset. Rows may come oldest first or newest first."""
    column = table.time_column
    cells = table.cells(column)
    moments: list[datetime] = []
    zone_assumed = False
    if column == "time_s":
        exact = table.numbers(column)
        for row, value in enumerate(exact):
            if value != round(value) or abs(value) > _LONGEST_S:
                raise table.error(row, f"time_s is {cells[row]}. Write whole seconds since the start of the run.")
    else:
        written = [_parse(table, row, cell) for row, cell in enumerate(cells)]
        zone_assumed = written[0].tzinfo is None
        for row, moment in enumerate(written):
            if (moment.tzinfo is None) != zone_assumed:
                raise table.error(row, "some times have a UTC offset and others have none. Give all of them one.")
        moments = [_localised(table, row, moment, zone) for row, moment in enumerate(written)]
        exact = [moment.timestamp() for moment in moments]

    seconds = np.round(exact).astype(np.int64)
    direction = -1 if np.sign(np.diff(seconds)).sum() < 0 else 1
    for row in np.flatnonzero(direction * np.diff(seconds) <= 0)[:1] + 1:
        fault = "repeats" if seconds[row] == seconds[row - 1] else "is out of order with"
        raise table.error(row, f"time {cells[row]} {fault} the row before. Sort the rows, and keep one for each time.")
    rows = np.arange(len(seconds))[::direction]
    return Timeline(seconds[rows], rows, moments[rows[0]] if moments else None, zone_assumed)


def _parse(table: Table, row: int, cell: str) -> datetime:
    try:
        if "-" in cell or "T" in cell:  # a bare number, such as 20240512, is more likely no date
            moment = datetime.fromisoformat(cell.replace(" UTC", "Z"))
            if 1900 <= moment.year <= 2200:
                return moment
    except ValueError:
        pass
    raise table.error(
        row,
        f"cannot read the time {cell[:40]!r}. Write ISO 8601, such as 2024-05-12T10:00+02:00, "
        "or name the column time_s for seconds since the start.",
    )


def _localised(table: Table, row: int, moment: datetime, zone: tzinfo) -> datetime:
    if moment.tzinfo is not None:
        return moment
    local = moment.replace(tzinfo=zone)
    if local.utcoffset() != local.replace(fold=1).utcoffset():
        raise table.error(row, f"{moment} falls in a change of the clocks in {zone}. Write each time with its offset.")
    return local
