"""Brings the rows of a reading into the order of time, with one row for each time.

It also notices rows of several series in one column, and finds the `--where` that picks one of them.
"""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from bench.inputs.column_reading import Reading
from bench.inputs.numbers import is_numeric
from bench.inputs.sheet import Column, Floats, Mask, Places, is_missing, words_of
from bench.inputs.time_columns import tells_time

_HALF_A_DAY_S = 12 * 3600  # a clock without AM and PM jumps back by less
_CUT_TO_S = (60, 1)  # a stamp may lack its seconds, or their fraction
_KEY_NAME = r"(.*_)?(id|host|device|sensor|stack|channel|topic|location|station|site|area|name|meter|tag)"
_SAMPLE_ROWS = 2000
_MOST_SHOWN = 8
_TIME = pl.col("time")


def put_in_order(reading: Reading, repeated_s: Floats) -> None:
    """Raises BadInput where the rows cannot be one series. Those in the hour of `repeated_s` may have any order."""
    _drop_skipped_times(reading)
    if np.sign(np.diff(reading.seconds)).sum() < 0:
        reading.keep(np.s_[::-1])
    order = np.argsort(reading.seconds, kind="stable")
    if reading.sheet.has_channels or np.isin(reading.seconds[order != np.arange(len(order))], repeated_s).all():
        reading.keep(order)
    may_repeat = reading.sheet.times_s is not None
    if not may_repeat:
        _spread_cut_stamps(reading)
        _drop_empty_twins(reading)
    if reading.clock != "rows":
        require_one_series(reading)
    _sort_pasted_parts(reading)

    steps_s = np.diff(reading.seconds)
    twins = (steps_s == 0) & (not may_repeat)
    for place in np.flatnonzero((steps_s < 0) | (twins & _changes(reading.values)))[:1] + 1:
        raise reading.error(place, _explain_disorder(reading, place))
    if twins.any():
        reading.notes.append(f"{twins.sum()} rows that repeat the one before were left out")
        reading.keep(np.append(True, ~twins))


def _changes(values: Floats) -> Mask:
    return ~np.isclose(values[1:], values[:-1], rtol=0, atol=0, equal_nan=True)


def _drop_skipped_times(reading: Reading) -> None:
    """Exports fill the hour that summer time skips with nothing, or with zeros."""
    if (skipped := np.isnan(reading.seconds)).any():
        for place in np.flatnonzero(skipped & (np.nan_to_num(reading.values) != 0))[:1]:
            problem = f"its time falls in a change of the clocks in {reading.zone}, and does not exist"
            cure = f"If its clock ignores summer time, give {reading.options.name('timezone')} as an offset"
            raise reading.error(place, f"{problem}. {cure}, such as UTC+1.")
        reading.notes.append(f"{skipped.sum()} empty rows in the hour that summer time skips were left out")
        reading.keep(~skipped)


def _spread_cut_stamps(reading: Reading) -> None:
    """Rows that share the stamp of a minute or a second are spread evenly over it, unless they are several series."""
    seconds, values = reading.known
    steps_s = np.diff(seconds)
    if steps_s.all() or not steps_s.any() or (np.diff(reading.seconds) < 0).any():
        return
    stamps_s, firsts, counts = np.unique(reading.seconds, return_index=True, return_counts=True)
    unit_s = np.median(np.diff(stamps_s))
    usual = int(np.median(counts[1:-1]) if len(counts) > 2 else counts.max())
    if unit_s not in _CUT_TO_S or (stamps_s % unit_s).any() or not 1 < usual < len(values):
        return
    take_turns = np.abs(np.diff(values)).mean() > 3 * np.abs(values[usual:] - values[:-usual]).mean()
    are_copies = usual == 2 and not np.diff(values)[steps_s == 0].any()
    if take_turns or are_copies or 2 * np.sum(steps_s == 0) < len(counts) or where_cure(reading):
        return
    slots = np.maximum(counts, usual)
    slots[1:-1] = counts[1:-1]
    firsts[0] -= slots[0] - counts[0]  # the log may begin within its first stamp
    places = np.arange(len(reading.seconds)) - np.repeat(firsts, counts)
    reading.seconds = reading.seconds + unit_s * places / np.repeat(slots, counts)
    reading.notes.append(f"about {usual} rows share each time, so they were spread evenly over its {unit_s:g} s")


def _drop_empty_twins(reading: Reading) -> None:
    """Several rows may share a time, or follow as a block of their own, if each fills other columns."""
    known = ~np.isnan(reading.values)
    steps_s = np.diff(reading.seconds)
    if known.any() and (steps_s <= 0).any():
        is_block = (steps_s < 0).any() and (np.diff(reading.seconds[known]) > 0).all()
        reading.keep(known if is_block else known | ~np.isin(reading.seconds, reading.seconds[known]))


def _sort_pasted_parts(reading: Reading) -> None:
    """Exports that were pasted together are each in order, and agree wherever they overlap."""
    seconds = reading.seconds
    steps_s = np.diff(seconds)
    if reading.clock != "utc" or not len(jumps := np.flatnonzero(steps_s < 0) + 1):
        return
    ranks = np.unique(seconds, return_inverse=True)[1]
    parts = np.split(ranks, np.flatnonzero(~np.isin(np.diff(ranks), (0, 1))) + 1)
    if min(map(len, parts)) < 2 or len(parts) > 3 * len(jumps) + 1:  # a stray row, or series that interleave
        return
    order = np.argsort(seconds, kind="stable")
    twins = np.diff(seconds[order]) == 0
    is_pasted = (-steps_s[jumps - 1] > _HALF_A_DAY_S) | np.isin(seconds[jumps], seconds[order][1:][twins])
    if (is_pasted & ~_may_be_clock_change(seconds, jumps)).all() and not (
        twins & _changes(reading.values[order])
    ).any():
        reading.keep(order)
        reading.notes.append(f"its rows come in {len(parts)} parts that are out of order, so they were sorted")


def _may_be_clock_change(seconds: Floats, places: Places) -> Mask:
    """Whether the rows at these places go back by up to an hour, in a month in which clocks go back somewhere."""
    days = seconds[places].astype("M8[s]").astype("M8[D]")
    months = days.astype("M8[M]").astype(int) % 12 + 1
    return (seconds[places - 1] - seconds[places] < 3600) & np.isin(months, (4, 10, 11)) & ~np.is_busday(days)


def _explain_disorder(reading: Reading, place: Places) -> str:
    seconds = reading.seconds
    cure = where_cure(reading)
    if seconds[place] not in seconds[:place]:
        cure = cure or "Correct that time. If the rows are all of one series and only shuffled, sort them"
        return f"its time is out of order with the row before. {cure}."
    is_rare = np.ptp(seconds[1:][np.diff(seconds) <= 0]) < 3600
    has_fixed_offset = reading.clock == "utc" and reading.zone.utcoffset(None) is not None
    if not cure and is_rare and has_fixed_offset and _may_be_clock_change(seconds, place):
        option = reading.options.name("timezone")
        cure = f"If its clock follows summer time, give {option} as a place, such as Europe/Berlin"
    cure = cure or "If its hours or seconds were cut off, export it again. Or else keep one row for each time"
    return f"its time repeats an earlier row's. {cure}."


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
