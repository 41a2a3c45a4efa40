"""One series of a scenario, read from its file."""

import re
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np

from bench.core.errors import BadInput
from bench.inputs.column_reading import Reading
from bench.inputs.quantities import QUANTITIES, Quantity
from bench.inputs.reading import Reader, UnitUnknown, require_options_applied
from bench.inputs.settings import SeriesSource
from bench.inputs.sheet import Column, Options, Sheet, column_key
from bench.inputs.sources import Wanted
from bench.inputs.time_columns import time_columns
from bench.inputs.timeline import ZoneUnknown

_STANDBY_SHARE = 0.02  # of its peak, that an inverter may draw at night


def read_source(sheet: Sheet, options: Options, wanted: Wanted, source: SeriesSource, start: datetime) -> Reading:
    """A table in our own form, with ISO times under `time` or with `time_s`, may leave its zone and unit unsaid."""
    reader = Reader(sheet.path, options, sheet)
    column = _column(reader, wanted, source)
    reading = _read_leniently(reader, column, QUANTITIES[wanted.key], source, start)
    if reading.clock == "rows":
        raise BadInput(f"{sheet.path}: no column holds the time. Name one with {options.name('time_column')}.")
    require_options_applied([reading], replace(options, timezone=source.timezone))
    scale = source.scale
    may_be_conversion = scale != 1 and reading.factor != 1 and not reading.needs_rate
    if may_be_conversion and source.column and not source.unit and _is_own_form(reader):
        if scale != reading.factor:
            problem = f"{options.name('scale')} could be on top of {column.unit} or in its place"
            raise BadInput(f"{problem}. Give {options.name('unit')} too.")
        scale = 1  # it is that conversion
    reading.values *= scale
    if source.fill is not None:
        reading.values[np.isnan(reading.values)] = source.fill
    _require_plausible(reading, wanted)
    return reading


def _column(reader: Reader, wanted: Wanted, source: SeriesSource) -> Column:
    usual = (wanted.column, "value") if source.file else (wanted.column,)
    if name := source.column or next((each for each in usual if reader.sheet.named(re.escape(each))), None):
        return reader.sheet.column(name, reader.options.name("column"))
    try:
        return reader.choose(QUANTITIES[wanted.key], only_by_name=not source.file)
    except BadInput as error:
        if source.file:
            raise
        raise type(error)(f"{error} Or give a constant with {reader.options.name('value')}.") from None


def _read_leniently(
    reader: Reader, column: Column, quantity: Quantity, source: SeriesSource, start: datetime
) -> Reading:
    try:
        return reader.read(column, quantity, source.unit, scaled=source.scale != 1)
    except UnitUnknown:
        if not (_is_own_form(reader) and (source.column or column_key(column.name) == quantity.name)):
            raise
        source = source.model_copy(update={"unit": quantity.unit})
        cure = f"Set {reader.options.name('unit')} to change that"
        note = f"{column.name} has no unit, so it was read in {quantity.unit}. {cure}"
    except ZoneUnknown:
        if not _is_own_form(reader):
            raise
        zone = str(timezone(start.utcoffset() or timedelta()))
        reader = Reader(reader.sheet.path, replace(reader.options, timezone=zone), reader.sheet)
        note = f"it gives no UTC offset, so its times were read as {zone}. Set inputs.timezone to change that"
    reading = _read_leniently(reader, column, quantity, source, start)
    reading.notes.append(note)
    return reading


def _is_own_form(reader: Reader) -> bool:
    found = time_columns(reader.sheet, reader.options) if reader.sheet.separator else []
    name = column_key(found[0].name) if len(found) == 1 else ""
    iso = name in ("time", "timestamp", "datetime") and re.match(r"\d{4}-\d\d-\d\d", found[0].first)
    return name == "time_s" or bool(iso)


def _require_plausible(reading: Reading, wanted: Wanted) -> None:
    values = reading.values
    standby = (values < 0) & (values > -_STANDBY_SHARE * np.nanmax(values))
    if wanted.key in ("pv", "irradiance") and standby.any():
        reading.notes.append(f"{standby.sum()} slightly negative values of {reading.column.name} were taken as zero")
        values[standby] = 0
    for place in (int(np.nanargmin(values)), int(np.nanargmax(values))):
        if problem := wanted.problem_with(values[place]):
            raise reading.error(place, f"{reading.column.name} comes to {values[place]:g} {wanted.unit}. {problem}")
