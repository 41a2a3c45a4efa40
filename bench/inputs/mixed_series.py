"""Notices rows of several series in one column, and finds the `--where` that picks one of them."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from bench.inputs.column_reading import Reading
from bench.inputs.numbers import is_numeric
from bench.inputs.sheet import Column, is_missing, words_of
from bench.inputs.time_columns import tells_time

_KEY_NAME = r"(.*_)?(id|host|device|sensor|stack|channel|topic|location|station|site|area|name|meter|tag)"
_SAMPLE_ROWS = 2000
_MOST_SHOWN = 8
_TIME = pl.col("time")


def require_one_series(reading: Reading) -> None:
    """For series whose times differ, so that no repeated time gives them away."""
    for column in _labels(reading):
        if column.role == "key":
            is_mixed = _overlap(reading, column)
            if not is_mixed and column.name != "table":
                reading.notes.append(f"its {column.name} changes over time, and all of them were read as one series")
        else:
            is_named = re.fullmatch(_KEY_NAME, words_of(column.name))
            is_mixed = bool(is_named or not is_numeric(column)) and _takes_turns(reading, column)
            if is_mixed and not (is_named or reading.sheet.has_tags):
                cure = f"If those are separate series, choose one with {reading.options.name('where')}"
                reading.notes.append(f"{column.name} changes from row to row. {cure}")
                continue
        if is_mixed:
            cure = where_cure(reading) or _choice(reading, [column])
            raise reading.error(0, f"{reading.column.name} is not one series. {cure}.")


def where_cure(reading: Reading) -> str | None:
    """Advice on a filter, if there is one that leaves a whole series with one row for each time."""
    chosen: list[Column] = []
    faults = _faults(reading, chosen)
    for column in sorted(_labels(reading), key=is_numeric):
        if faults and _could_be_series(reading, column) and (left := _faults(reading, [*chosen, column])) < faults:
            chosen.append(column)
            faults = left
    return _choice(reading, chosen) if chosen and not faults else None


def _labels(reading: Reading) -> list[Column]:
    """The other columns that could name a series, and that change within these rows."""
    is_table = reading.sheet.times_s is None
    others = (c for c in reading.sheet.columns if c.cells is not reading.column.cells)
    labels = (c for c in others if c.role == "key" or (is_table and c.rows is None and not tells_time(c)))
    return [c for c in labels if ((cells := c.take(reading.rows)) != cells[:1]).any()]


def _by_series(reading: Reading, columns: Sequence[Column], *each: pl.Expr) -> pl.DataFrame:
    """A row for each series that these columns tell apart, with its `name` and what is asked of its times."""
    names = pl.concat_str([column.texts(reading.rows) for column in columns] or [0], separator="\n")
    return pl.DataFrame({"time": reading.seconds}).group_by(name=names, maintain_order=True).agg(*each)


def _are_names(column: Column, labels: pl.Series) -> bool:
    """A measurement or a remark may tell two rows apart, but it names no series."""
    is_measured = is_numeric(column) and (column.unit or not labels.str.contains(r"^\d+$").all())
    return not is_measured and not any(map(is_missing, labels))


def _could_be_series(reading: Reading, column: Column) -> bool:
    """A flag on a few rows cannot."""
    labels, counts = column.texts(reading.rows).rename("label").value_counts(sort=True)
    is_even = 2 * len(labels) <= len(reading.rows) and 4 * counts[1:].sum() >= counts[0]
    return column.role == "key" or (is_even and _are_names(column, labels) and _overlap(reading, column))


def _takes_turns(reading: Reading, column: Column) -> bool:
    """Whether a few labels follow each other from row to row, within a day."""
    texts = column.texts(reading.rows[:_SAMPLE_ROWS])
    labels = texts.unique()
    is_daily = np.median(np.abs(np.diff(reading.seconds[:_SAMPLE_ROWS]))) >= 6 * 3600
    are_few = len(labels) <= min(50, len(texts) // 2)
    return are_few and _are_names(column, labels) and len(texts.rle()) - 1 > 0.6 * (len(texts) - 1) and not is_daily


def _overlap(reading: Reading, column: Column) -> bool:
    """Whether one series begins before another has ended."""
    _, firsts, lasts = _by_series(reading, [column], _TIME.min(), _TIME.max().alias("last")).sort("time")
    return (firsts <= lasts.shift()).any()


def _faults(reading: Reading, columns: Sequence[Column]) -> int:
    """The steps within a series that stand still, or go against the way that most go."""
    steps = _by_series(reading, columns, _TIME.diff())["time"].explode().drop_nulls()
    return int(min((steps <= 0).sum(), (steps >= 0).sum()))


def _choice(reading: Reading, columns: Sequence[Column]) -> str:
    kinds = [name.split("\n") for name in _by_series(reading, columns)["name"]]
    example = next(filter(all, kinds), kinds[0])
    pairs = [f"{column.name}={text}" for column, text in zip(columns, example, strict=False)]
    where = reading.options.name("where")
    settings = (f"{where} {pair!r}" if where == "--where" else repr(f"{where}.{pair}") for pair in pairs)
    shown = ", ".join(map("/".join, kinds[:_MOST_SHOWN])) + (", ..." if kinds[_MOST_SHOWN:] else "")
    return f"It holds several series ({shown}). Choose one, as with {' '.join(settings)}"
