"""What a table says about each value, beside it or in a column of its own: its unit, and its quality."""

import re
from collections.abc import Sequence
from itertools import filterfalse

import numpy as np
import polars as pl

from bench.inputs.column_reading import Reading
from bench.inputs.numbers import MULTIPLES, split_amount
from bench.inputs.sheet import SAMPLE_ROWS, Column, Mask, Options, Places, Sheet, column_key, is_missing
from bench.inputs.units import foreign_price, is_unit, parse_unit

_UNIT_NAME = r"(.*[_.])?(units?|uom|(ma(ß|ss))?einheit|unité|unidad|enhe[dt]|eenheid)(_of_measure(ment)?)?"
_MAY_HOLD_UNITS = r"#\d+|name|_measurement"  # Home Assistant names each measurement after its unit
_FLAG_NAME = r"(.*?)[\W_]*(opc_?|data_?)?(quality(_?(code|string|text|flag))?|qualität|valid(ity)?|status(_?code)?)"
_BAD_WORDS = r"(?i)^(bad|uncertain|invalid|doubtful|questionable|schlecht|unsicher|ungültig)"
_OPC_GOOD = range(192, 256)


def unit_column(sheet: Sheet, column: Column, measured: Sequence[Column], rows: Places) -> Column | None:
    """The column that has the unit of `column`, which is one of the `measured` ones."""
    if column.unit or sheet.has_channels:
        return None
    has_rivals = any(each.cells is not column.cells and not each.unit for each in measured)
    is_the_value = column_key(column.name) in ("value", "wert") or not has_rivals
    for other in sheet.named(f"{_UNIT_NAME}|{_MAY_HOLD_UNITS}"):
        texts = _first_texts(other, rows)
        if other in sheet.named(_UNIT_NAME):
            holds_units = any(map(is_unit, texts))
        else:
            holds_units = bool(texts) and all(is_unit(text) and (len(text) > 1 or text == "W") for text in texts)
        if holds_units and (is_the_value or sheet.follows(other, column)):
            return other
    return None


def sampled_unit(column: Column, of_units: Column | None, rows: Places) -> str | None:
    """A unit that its first rows have, which is enough to tell what kind of quantity it is."""
    if of_units is not None:
        return next(iter(_first_texts(of_units, rows)), None)
    units = {unit for _, unit in filter(None, map(split_amount, _first_texts(column, rows)))}
    return "K" if units == {"K"} and not column.unit else min(units - {"", *MULTIPLES}, default=None)


def bring_to_one_unit(reading: Reading, units: pl.Series, may_be_kelvin: bool, is_overridden: bool) -> str | None:
    """Converts the values, which have these units, to the first of them. Returns that one."""
    known = ~np.isnan(reading.values)
    names = units.filter(known).unique(maintain_order=True).to_list()
    if not (may_be_kelvin and names == ["K"]):
        reading.values *= units.replace_strict(MULTIPLES, default=1.0).to_numpy()
        names = [name for name in names if name and name not in MULTIPLES]
    for name in names[1:]:
        wanted, unit = parse_unit(names[0]), parse_unit(name)
        here = (units == name).to_numpy() & known
        problem = f"{reading.column.name} is in {name} here, and in {names[0]} elsewhere"
        if unit is None or wanted is None or unit.ours != wanted.ours:
            raise reading.error(int(here.argmax()), f"{problem}. Keep the rows of one quantity.")
        if is_overridden and unit != wanted:
            raise reading.error(int(here.argmax()), f"{problem}. Leave out {reading.options.name('unit')}.")
        reading.values[here] = (reading.values[here] * unit.factor + unit.offset - wanted.offset) / wanted.factor
    return next(iter(names), None)


def with_currency(sheet: Sheet, rows: Places, written: str | None) -> str | None:
    """A column of currencies overrules the heading, as in ENTSO-E's older files."""
    money, _, energy = (written or "").partition("/")
    cents = " cent" if re.fullmatch(r"(?i)c|ct|cents?|¢", money.strip()) else ""
    currencies = (each for c in sheet.named("currency|währung|valuta") for each in c.texts(rows).unique().sort())
    return next(filter(foreign_price, (f"{currency}{cents}/{energy}" for currency in currencies)), written)


def _first_texts(column: Column, rows: Places) -> list[str]:
    return list(filterfalse(is_missing, column.texts(rows[:SAMPLE_ROWS])))


def bad_rows(sheet: Sheet, column: Column, rows: Places, options: Options) -> Mask:
    """Which of these rows of the column are flagged as no reading. Raises BadInput for codes of no known meaning."""
    bad: Mask = rows < 0
    doubt = None
    for flag in sheet.named(_FLAG_NAME):
        key = column_key(flag.name)
        subject = re.sub(f"^{_FLAG_NAME}$", r"\1", key)
        if flag.cells is column.cells or flag.rows is not None or not _is_about(sheet, flag, subject, column):
            continue
        texts = flag.texts(rows)
        bad |= texts.str.contains(_BAD_WORDS).to_numpy()
        codes = texts.str.replace(",", ".").cast(float, strict=False).fill_nan(None)
        if (codes % 1 != 0).any():  # a measurement, such as the quality of steam
            continue
        codes = codes.cast(int, strict=False)
        if "valid" in key:
            bad |= ((codes.abs() != 1).fill_null(False) | texts.str.contains("(?i)^(false|no)$")).to_numpy()
        elif "status" not in key and _OPC_GOOD[0] in codes:
            bad |= (~codes.is_in(_OPC_GOOD)).fill_null(False).to_numpy()
            return bad
        elif "status" not in key and codes.drop_nulls().n_unique() > 1:
            usual = codes.drop_nulls().mode().max()
            problem = f"{flag.name} changes, and historians differ in what its codes mean"
            cure = f"Keep the good rows with {options.name('where')}, such as {flag.name}={usual!s}"
            doubt = sheet.error(rows[(codes != usual).arg_true()[0]], f"{problem}. {cure}.")
    if doubt and not bad.any():
        raise doubt
    return bad


def _is_about(sheet: Sheet, flag: Column, subject: str, column: Column) -> bool:
    """A flag names its column, or is the table's only one of that name, or else follows its column."""
    if subject:
        return bool(re.match(rf"{re.escape(subject)}([\W_]+value)?(_?[\[(].*)?$", column_key(column.name)))
    twins = [other for other in sheet.columns if other.name == flag.name]
    return len(twins) == 1 or sheet.follows(flag, column)
