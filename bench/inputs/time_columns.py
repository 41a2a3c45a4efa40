"""Finds the columns that hold a table's time."""

import re

import numpy as np
import polars as pl

from bench.inputs.numbers import is_numeric
from bench.inputs.sheet import Column, Floats, Options, Sheet, column_key, words_of
from bench.inputs.stamps import is_clock, is_stamp
from bench.inputs.units import parse_unit, split_unit
from bench.inputs.zones import zone_in_heading

HOUR_NAME = r"(delivery_?)?hours?|hour_?ending|he|hr|stunde|ora|hora|heure|uur"
PERIOD_NAME = r"(settlement_?|trading_?)?periodo?|quarter(_?hour)?|viertelstunde"
MIDNIGHT = "T00:00:00"  # which a workbook adds to a date
_TIME_NAME = r"time(s|stamps?)?|datetime|date|zeit(stempel|punkt)?|datum|elapsed|epoch|unix(time)?|^t$"
_END_NAME = r"end(ing|ed|e)?|stop|bis|to|until|fine?|einde|slutt?"
_EDGE_NAME = rf"start|beginn?|from|von|ts|utc|at|when|^#\d+$|{_END_NAME}"
_DATE_PARTS = {
    "year": r"#?(yy|yyyy|yr|year|jahr|année|año|anno|jaar)",
    "month": r"mm|mo|mon|month|monat|mois|mes|mese|maand",
    "day": r"dd|dy|day|tag|jour|d[ií]a|giorno|dag",
    "hour": r"hh|hr|hour|stunde|heure|hora|ora|uur",
    "minute": r"mm|mn|min|minute|minuto",
    "second": r"ss|sec|second|sekunde",
}
_LOOKS_LIKE_TIME = r"\d:\d\d|\d[-/. ]\w+[-/. ]\d{4}|\d{4}[-/. ]\w+[-/. ]\d"
_UNIX_S = (6e8, 2.6e9)  # 1989 to 2052
_SERIAL_DAYS = (32874, 55519)  # 1990 to 2052, as spreadsheets count


def time_columns(sheet: Sheet, options: Options) -> list[Column]:
    """One, or a date and a time of day, or the parts of a date. A column in UTC is preferred.

    The last resort is a column that should be the time but cannot be read, so that it is named in an error.
    """
    if sheet.times_s is not None and not options.time_column:
        return []
    stamped = [column for column in sheet.columns if is_stamp(column.first)]
    clocks = sorted((column for column in sheet.columns if is_clock(column.first)), key=marks_end)
    within_days = [*clocks, *sheet.named(PERIOD_NAME), *sheet.named(HOUR_NAME)]
    named = [column for column in sheet.columns if column.first and _is_named(column, _TIME_NAME)]
    if options.time_column:
        chosen = sheet.column(options.time_column, options.name("time_column"))
    elif stamped:
        chosen = min(stamped, key=lambda c: (c.name != "_time", marks_end(c), zone_in_heading(c.name) != "UTC"))
    elif parts := date_parts(sheet):
        return [*parts.values(), *(clocks[:1] if "hour" not in parts else ())]
    elif within_days and (
        days := [c for c in named if c not in clocks and _has_word(c.name, "date|datum") and not holds_unix_times(c)]
    ):
        return [days[0], within_days[0]]
    else:
        counted = [*filter(is_numeric, named), *filter(holds_unix_times, sheet.columns)]
        serial = [c for c in sheet.columns if _is_named(c, _EDGE_NAME) and are_serial_days(_sampled(c))]
        unreadable = [*named, *(c for c in sheet.columns if re.search(_LOOKS_LIKE_TIME, c.first))]
        return (clocks or sorted(counted or serial, key=marks_end) or unreadable)[:1]
    has_days = is_day(chosen.first) and not any(is_stamp(cell) and not is_day(cell) for cell in chosen.sample)
    return [chosen, *within_days[:1]] if has_days else [chosen]


def is_day(cell: str) -> bool:
    """Whether it is a date with no time of day."""
    return is_stamp(cell) and not re.search(r"\d[:h]\d\d|^\d{10}", cell.removesuffix(MIDNIGHT))


def date_parts(sheet: Sheet) -> dict[str, Column]:
    """Columns for the month and the day, with any for the year and the time of day. Empty if there are too few."""
    found: dict[str, Column] = {}
    for part, pattern in _DATE_PARTS.items():
        if fresh := [c for c in sheet.named(pattern) if c not in found.values() and ":" not in c.first]:
            found[part] = fresh[0]
        elif part != "year":
            break
    return found if "day" in found else {}


def tells_time(column: Column) -> bool:
    """Whether it holds dates, times or parts of them, and so is no measurement and tells no series apart."""
    is_part = re.fullmatch("|".join([HOUR_NAME, PERIOD_NAME, *_DATE_PARTS.values()]), column_key(column.name))
    return bool(is_part or is_stamp(column.first) or is_clock(column.first) or holds_unix_times(column))


def holds_unix_times(column: Column) -> bool:
    """Whether its numbers fit Unix time, under a heading that a time could have."""
    return _is_named(column, f"{_TIME_NAME}|{_EDGE_NAME}") and unix_ticks_per_s(_sampled(column)) is not None


def unix_ticks_per_s(values: Floats) -> float | None:
    """1, 1e3, 1e6 or 1e9, if these numbers could be Unix times at that resolution."""
    return next((ticks for ticks in (1, 1e3, 1e6, 1e9) if _UNIX_S[0] < values.min() / ticks < _UNIX_S[1]), None)


def are_serial_days(values: Floats) -> bool:
    """Whether these numbers could be a spreadsheet's dates, a day apart or less."""
    is_in_range = _SERIAL_DAYS[0] < values.min() < values.max() < _SERIAL_DAYS[1]
    return bool(is_in_range and 0 < abs(np.median(np.diff(np.unique(values)))) <= 1)


def marks_end(column: Column) -> bool:
    """Whether its heading says that it holds the ends of intervals."""
    return _has_word(column.name, _END_NAME) and not marks_start(column)


def marks_start(column: Column) -> bool:
    """Whether its heading says that it holds the beginnings of intervals."""
    return bool(re.search(r"(?i)from|start|von|begin", column.name))


def _sampled(column: Column) -> Floats:
    return pl.Series(column.sample or [""]).str.replace(",", ".").cast(float, strict=False).to_numpy()


def _has_word(heading: str, words: str) -> bool:
    return bool(re.search(rf"(^|[\W_])({words})([\W_]|$)", words_of(heading)))


def _is_named(column: Column, words: str) -> bool:
    unit = parse_unit(column.unit or "")
    return _has_word(split_unit(column.name)[0], words) and (not unit or unit.ours == "s")
