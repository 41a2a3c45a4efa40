"""Cells as numbers, with either decimal mark, thousands separators, and marks for what is missing."""

import re

import numpy as np
import polars as pl

from bench.inputs.sheet import MISSING, Column, Floats, Options, Places, Sheet
from bench.inputs.units import is_unit

SENTINELS = (-999.0, -9999.0, -99999.0)
MULTIPLES = {"K": 1e3, "Mil": 1e6, "Bil": 1e9}  # of Grafana's unit "short"
_COMPARED_ROWS = 2000
_SPACERS = " \u00a0\u202f'\u2019"
_NUMBERS = {  # by their decimal mark
    mark: rf"[-+−]?(?:(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{_SPACERS}{other}][0-9]{{3}})+)(?:[{mark}][0-9]*)?|[{mark}][0-9]+)"
    r"(?:[eE][+-]?[0-9]+)?"
    for mark, other in (".,", ",.")
}
_NUMBER = "|".join(_NUMBERS.values())
_AMOUNT = re.compile(rf"(?P<sign>[-−]?)(?P<money>[€$£]?)(?P<number>{_NUMBER})\s?(?P<unit>[^-+0-9\s.,].{{0,15}})?")
_OTHER_UNIT = r"[^\s,;|/]+/[^\s,;|]+|[kmM]?(VA|[vV][aA][rR]h?|Hz|Ω|L)|rpm|ppm|%H|°|m[3³]|K|Mil|Bil|[€$£]"


def split_amount(cell: str) -> tuple[str, str] | None:
    """The number and the unit of a cell such as `1.2 kW`, `€80` or `7`."""
    if not (found := _AMOUNT.fullmatch(cell)):
        return None
    unit = found["unit"] or ""
    if unit and not (re.fullmatch(_OTHER_UNIT, unit) or is_unit(unit)):
        return None
    return found["sign"] + found["number"], unit if unit in MULTIPLES else found["money"] + unit


def without_mark(text: str) -> str:
    """How a workbook's stored number is kept, as `125e-2`, so that it says nothing about the mark in cells of text."""
    whole, _, fraction = text.partition(".")
    return f"{whole}{fraction}e-{len(fraction)}" if fraction.isdecimal() else text


def is_numeric(column: Column) -> bool:
    """Whether most of what it holds is numbers."""
    return 2 * len(list(filter(split_amount, column.sample))) > len(column.sample)


def all_numbers(sheet: Sheet, column: Column, options: Options) -> Floats:
    """As `read_numbers`, for every row."""
    return read_numbers(sheet, column, np.arange(len(column.cells)), options)


def read_numbers(sheet: Sheet, column: Column, rows: Places, options: Options) -> Floats:
    """For cells that may have no unit. NaN where a value is missing, or its row is not the column's."""
    values, units = read_amounts(sheet, column, rows, options)
    if units is not None:
        _refuse(sheet, column, rows, units != "", ". Write a plain number.")
    return values if column.rows is None else np.where(np.isin(rows, column.rows), values, np.nan)


def read_amounts(sheet: Sheet, column: Column, rows: Places, options: Options) -> tuple[Floats, pl.Series | None]:
    """The numbers, with NaN where one is missing, and the unit beside each if any has one."""
    cells, units = column.take(rows), None
    if cells.dtype == pl.String:
        if not _are(cells, _NUMBER).all():
            cells, units = _without_words(sheet, column, rows, options)
        mark = _decimal_mark(sheet, column, rows, cells, options)
        if mark == "," or cells.str.contains(f"[{_SPACERS},−]").any():
            cells = cells.str.replace_many(dict.fromkeys(_SPACERS + ".,", "") | {"−": "-", mark: "."})
        cells = cells.cast(float)
    _refuse(sheet, column, rows, cells.is_infinite(), ", which is infinite. Write a plain number.")
    values = cells.to_numpy(writable=True)
    marks = [float(mark.replace(",", ".")) for mark in options.missing if re.fullmatch(r"-?\d+([.,]\d+)?", mark)]
    values[np.isin(values, marks)] = np.nan
    return values, units


def _are(cells: pl.Series, pattern: str) -> pl.Series:
    return cells.str.contains(f"^(?:{pattern})$")


def _refuse(sheet: Sheet, column: Column, rows: Places, wrong: pl.Series, problem: str) -> None:
    for row in rows[wrong.arg_true()[:1]].tolist():
        raise sheet.error(row, f"{column.name} is {str(column.cells[row])[:40]!r}{problem}")


def _without_words(sheet: Sheet, column: Column, rows: Places, options: Options) -> tuple[pl.Series, pl.Series | None]:
    """The number in each cell, or null for a missing one, and the units."""
    cells = column.take(rows)
    cells = cells.set(_are(cells, "|".join([MISSING, *map(pl.escape_regex, options.missing)])), None)
    words = cells.filter(~_are(cells, _NUMBER)).unique(maintain_order=True)
    numbers, units = {}, {}
    for word in words:
        if not (amount := split_amount({"true": "1", "false": "0"}.get(word.lower(), word))):
            cure = f", or if that marks a missing one, give {options.name('missing')}"
            cure *= not re.search(r"\d[.,:]\d|^\W?\d", word)
            _refuse(sheet, column, rows, cells == word, f". Write a plain number{cure}.")
        else:
            numbers[word], units[word] = amount
    return cells.replace(numbers), cells.replace_strict(units, default="") if any(units.values()) else None


def _decimal_mark(sheet: Sheet, column: Column, rows: Places, cells: pl.Series, options: Options) -> str:
    """By the option, or else the only one that all cells allow, or else the only one that other columns allow."""
    misfits = {mark: ~_are(cells, form) for mark, form in _NUMBERS.items() if options.decimal in (mark, None)}
    counts = {mark: misfits[mark].sum() for mark in misfits}
    mark = min(counts, key=counts.__getitem__)
    _refuse(sheet, column, rows, misfits[mark], ", but other rows use the other decimal mark. Keep to one.")
    if options.decimal or any(counts.values()) or not (marked := cells.str.contains("[.,]")).any():
        return mark
    others = pl.concat(c.cells[:_COMPARED_ROWS] for c in [column, *sheet.columns] if c.cells.dtype == pl.String)
    others = others.filter(_are(others, _NUMBER))
    if len(allowed := [mark for mark, form in _NUMBERS.items() if _are(others, form).all()]) == 1:
        return allowed[0]
    usual, unusual = ",." if sheet.separator == ";" else ".,"
    problem = f", which may or may not be thousands. Give the decimal mark with {options.name('decimal')}."
    _refuse(sheet, column, rows, marked & cells.str.contains(unusual, literal=True), problem)
    return usual
