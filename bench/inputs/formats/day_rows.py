"""Tables that have a column for each hour or quarter hour of a day, or that have their day only in the title."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from bench.inputs.numbers import is_numeric
from bench.inputs.sheet import Column, Options, Sheet, is_missing
from bench.inputs.stamps import is_clock, is_stamp
from bench.inputs.time_columns import HOUR_NAME, PERIOD_NAME, date_parts, is_day
from bench.inputs.units import split_unit

_NUMBERED = r"(?i)(?:hour|hr|he?|stunde|ora|hora|period|qh?|p)?[ _]?(\d{1,3})(?:\.0)?([ab])?|H(\d\d?)Q([1-4])"
_SUMMARY = r"(?i)load|peak|base|mean|av|mittel|total|sum|min|max"
_MOST_PERIODS = 100  # in a day


def unfold_days(sheet: Sheet) -> None:
    """Gives each cell of such columns a row of its own. Each row of the file is a day, or else a series."""
    if not (slots := _slots(sheet)):
        return
    others = [column for column in sheet.columns if column not in slots]
    cells = np.column_stack([column.texts() for column in slots])
    heading, labels, spare = _labels(list(slots.values()))
    if any(is_day(column.first) for column in others):
        kept = np.ones(cells.shape, dtype=bool)
        for place in spare:
            kept[:, place] = [not is_missing(cell) for cell in cells[:, place]]
        day_of, slot_of = np.nonzero(kept)
        values = pl.Series(cells[kept].tolist())
        firsts = np.flatnonzero(slot_of == 0)  # a day's summary, such as its mean, keeps one row
        sheet.columns = [
            *(replace(c, cells=c.cells[day_of], rows=firsts if _is_summary(c) else None, role="label") for c in others),
            Column(heading, pl.Series(labels)[slot_of], role="label"),
            Column("each interval", values, next(iter(slots)).unit),
            *(replace(c, cells=values, rows=np.flatnonzero(slot_of == n), role="label") for n, c in enumerate(slots)),
        ]
        sheet.lines = None if sheet.lines is None else sheet.lines[day_of]
        sheet.notes.append(f"it has a day in each row, which was read from its {len(slots)} columns in turn")
    elif others and len(cells) <= _MOST_PERIODS and not (is_numeric(others[0]) or is_stamp(others[0].first)):
        series = zip(others[0].texts(), cells.tolist(), strict=True)
        sheet.columns = [Column(heading, pl.Series(labels))]
        sheet.columns += (Column(name, pl.Series(row), split_unit(name)[1]) for name, row in series)
        sheet.lines = None


def add_day_from_title(sheet: Sheet, options: Options) -> None:
    """For one day's table with no date, if just one day stands above it. A date with a time is when it was made."""
    count = len(sheet.columns[0].cells)
    if count > _MOST_PERIODS or date_parts(sheet) or any(is_stamp(column.first) for column in sheet.columns):
        return
    cells = [cell for cells in sheet.preamble for cell in cells]
    words = (word for cell in cells if not re.search(r"\d:\d\d", cell) for word in cell.split())
    days = set(filter(is_day, cells)) or set(filter(is_day, words))
    has_clock = options.timezone and any(is_clock(column.first) for column in sheet.columns)
    if len(days) == 1 and (has_clock or sheet.named(f"{HOUR_NAME}|{PERIOD_NAME}")):
        sheet.notes.append(f"its day, {min(days)}, was taken from its title")
        sheet.columns.append(Column("Date", pl.Series([*days] * count), role="label"))


def _is_summary(column: Column) -> bool:
    return bool(re.search(_SUMMARY, column.name)) and not is_stamp(column.first)


def _slots(sheet: Sheet) -> dict[Column, str]:
    """The columns of the parts of a day, each with its number or its time of day. Empty if they make no whole day."""
    numbered: dict[Column, str] = {}
    timed: dict[Column, str] = {}
    for column in sheet.columns:
        name = re.sub(r"^(\d\d?) ?[-–] ?\d\d?h?$", r"\1:00", split_unit(column.name)[0])
        if is_clock(name):
            timed[column] = name
        elif found := re.fullmatch(_NUMBERED, column.name) or re.fullmatch(_NUMBERED, name):
            number = int(found[1] or 4 * int(found[3]) + int(found[4]) - 4)
            numbered[column] = f"{number}{found[2] or ''}".lower()
    if len({re.sub("^(24|00):", "0:", label) for label in timed.values()}) in (24, 48, 96, 144, 288):
        return timed
    numbers = list(dict.fromkeys(int(label.rstrip("ab")) for label in numbered.values()))
    is_whole_day = len(numbers) in (23, 24, 25, 46, 48, 50, 92, 96, 100) and numbers[0] in (0, 1)
    return numbered if is_whole_day and np.all(np.diff(numbers) == 1) else {}


def _labels(labels: list[str]) -> tuple[str, list[str], list[int]]:
    """A heading and labels that the timeline reads, and the places that only some days fill."""
    if len(labels) == 25 and any(label[-1] == "b" for label in labels):  # the hour that comes twice, as 3A and 3B
        labels = [f"{int(label.rstrip('ab')) - int(labels[0])}:00" for label in labels]
    if is_clock(labels[0]):
        again = [place for place, label in enumerate(labels[:-1]) if label in labels[:place]]
        return "Time of day", [*labels[:-1], re.sub(r"(?i)^0?0:00(:00)?$|^12(:00)* ?am$", "24:00", labels[-1])], again
    per_hour = round(len(labels) / 24)
    return "Hour" if per_hour == 1 else "Period", labels, list(range(23 * per_hour, len(labels)))
