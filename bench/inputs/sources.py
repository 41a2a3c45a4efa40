"""Decides where each series of a scenario comes from."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import Protocol

import numpy as np

from bench.core.errors import BadInput
from bench.core.series import Inputs, Series
from bench.inputs.holding import Holding
from bench.inputs.quantities import QUANTITIES
from bench.inputs.reading import ColumnMissing, Reader, Reading, UnitUnknown
from bench.inputs.settings import InputFiles, SeriesSource
from bench.inputs.sheet import Column, Options, Sheet, column_key
from bench.inputs.time_columns import time_columns
from bench.inputs.timeline import ZoneUnknown
from bench.inputs.zones import parse_zone

_LARGEST = 1e6
_STANDBY_SHARE = 0.02  # of its peak, that an inverter may draw at night


class Span(Protocol):
    """What the reader needs to know of a scenario."""

    @property
    def start(self) -> datetime | None: ...

    @property
    def duration(self) -> int: ...


@dataclass(frozen=True)
class Wanted:
    """A series that a plant needs."""

    key: str  # under `inputs`, and among the quantities
    column: str
    signed: bool
    synthesise: Callable[[datetime, int], Series]  # from a start, for so many seconds
    optional: bool = False  # the one table of `inputs.file` may lack it

    @property
    def unit(self) -> str:
        return QUANTITIES[self.key].unit

    def problem_with(self, value: float) -> str | None:
        lowest = -_LARGEST if self.signed else 0
        return None if lowest <= value <= _LARGEST else f"Give {self.unit}, from {lowest:.0f} to {_LARGEST:.0f}."


def constant(value: float, source: str | None = None) -> Callable[[datetime, int], Series]:
    """A `synthesise` that holds one value."""
    label = source or f"constant at {value:g}"
    return lambda start, duration_s: Series(np.zeros(1, dtype=np.int64), np.array([value]), duration_s, label)


def load_inputs(
    scenario: Span,
    settings: InputFiles,
    wanted: Sequence[Wanted],
    usual_start: datetime,
    look_ahead_s: int,
    any_file_sets_start: bool = False,
) -> Inputs:
    """For each series: its own constant, steps or file, else its column of `inputs.file`, else a synthetic one.

    Without a `start`, the run begins at the first full row of `inputs.file`. With `any_file_sets_start`, the files of
    single series count too, and it begins once all of them have begun.
    """
    start, sheets = scenario.start or usual_start, dict[object, Sheet]()
    sources: dict[str, SeriesSource] = {each.key: getattr(settings, each.key) for each in wanted}
    readings = {}
    lacking = []
    for each in wanted:
        source = sources[each.key]
        if source.value is None and not source.steps and (path := source.file or settings.file):
            try:
                readings[each.key] = _FileSource(path, each, source, settings, start).read(sheets)
            except ColumnMissing:
                if source.file or not each.optional:
                    raise
                lacking.append(
                    f"{path.name} has no column for the {each.key}. If it does, set inputs.{each.key}.column."
                )
    if scenario.start is None:
        start = _first_full_row(readings, sources, any_file_sets_start) or start
    local_start = _on_local_clock(start, settings.timezone)
    start = start.astimezone(timezone(start.utcoffset() or timedelta()))

    end_s, series = scenario.duration + look_ahead_s, {}
    for each in wanted:
        source, key = sources[each.key], f"inputs.{each.key}"
        if reading := readings.get(each.key):
            zero_s = ((source.start or start).timestamp() if reading.clock == "utc" else 0) - source.shift
            label = f"{reading.sheet.path.name}, column {reading.column.name}" + f" × {source.scale:g}" * (
                source.scale != 1
            )
            holding = Holding(reading, start, zero_s, key)
            series[each.column] = holding.series(
                scenario.duration, end_s, settings.max_gap, QUANTITIES[each.key].held, label
            )
        elif source.value is not None or source.steps:
            times_s, values = map(np.array, zip(*(source.steps or [(0, source.value)]), strict=True))
            for value in (value for value in values if each.problem_with(value)):
                raise BadInput(
                    f"{key}.{'steps has' if source.steps else 'value is'} {value:g}. {each.problem_with(value)}"
                )
            label = f"{each.key} in steps" if source.steps else f"{each.key} constant at {source.value:g}"
            series[each.column] = Series(times_s, values, end_s, label).clipped(end_s)
        else:
            series[each.column] = each.synthesise(local_start, end_s).clipped(end_s)

    notes = [f"{reading.sheet.path.name}: {note}." for reading in readings.values() for note in reading.notes]
    notes += lacking
    if settings.file is not None:
        notes += (
            f"inputs.{key}.{own} is set, so {key} is not from {settings.file.name}."
            for key, source in sources.items()
            for own in ("file", "value", "steps")
            if getattr(source, own) is not None
        )
    return Inputs(start, series, list(dict.fromkeys(notes)))


def _on_local_clock(start: datetime, zone: str | None) -> datetime:
    """The start in that zone, if its offset is the zone's. Synthetic series then know when the clocks change."""
    local = start.astimezone(parse_zone(zone)) if zone else start
    return local if local.utcoffset() == start.utcoffset() else start


def _first_full_row(readings: dict[str, Reading], sources: dict[str, SeriesSource], any_file: bool) -> datetime | None:
    """None if no file that counts has dates. One whose own `start` is given does not count."""
    firsts = []
    for key, reading in readings.items():
        source = sources[key]
        if reading.clock == "utc" and (not source.file or (any_file and source.start is None)):
            shift_s = source.shift if source.file else 0
            firsts.append(datetime.fromtimestamp(round(reading.known[0][0]) + shift_s, reading.zone))
    return max(firsts, default=None)


class _FileSource:
    """A table in our own form, with ISO times under `time` or with `time_s`, may leave its zone and unit unsaid."""

    def __init__(self, path: Path, wanted: Wanted, source: SeriesSource, settings: InputFiles, start: datetime) -> None:
        self._path, self._wanted, self._source, self._start = path, wanted, source, start
        self._quantity, self._key = QUANTITIES[wanted.key], f"inputs.{wanted.key}"
        given = source.model_dump(
            include={"date_order", "decimal", "energy", "stamps", "time_column", "time_unit", "sheet", "dbc"}
        )
        self._options = Options(
            timezone=source.timezone or settings.timezone,
            where=tuple((name, str(value)) for name, value in source.where.items()),
            missing=tuple(map(str, source.missing)),
            year=(source.start or start).year,
            prefix=f"{self._key}.",
            **given,
        )

    def read(self, sheets: dict[object, Sheet]) -> Reading:
        source, options = self._source, self._options
        identity = (self._path, replace(options, prefix=""))
        reader = Reader(self._path, options, sheets.get(identity))
        sheets[identity] = reader.sheet
        column = self._column(reader)
        reading = self._read_leniently(reader, column, source.unit)
        if reading.clock == "rows":
            raise BadInput(f"{self._path}: no column holds the time. Name one with {self._key}.time_column.")
        scale = source.scale
        may_be_conversion = scale != 1 and reading.factor != 1 and not reading.needs_rate
        if may_be_conversion and source.column and not source.unit and self._is_own_form(reader):
            if scale != reading.factor:
                raise BadInput(
                    f"{self._key}.scale could be on top of {column.unit} or in its place. Give {self._key}.unit too."
                )
            scale = 1  # it is that conversion
        reading.values = reading.values * scale
        if source.fill is not None:
            reading.values[np.isnan(reading.values)] = source.fill
        self._require_plausible(reading)
        return reading

    def _column(self, reader: Reader) -> Column:
        if self._source.column:
            return reader.sheet.column(self._source.column, f"{self._key}.column")
        for name in (self._wanted.column, "value") if self._source.file else (self._wanted.column,):
            if any(column_key(column.name) == name for column in reader.sheet.columns):
                return reader.sheet.column(name, f"{self._key}.column")
        try:
            return reader.choose(self._quantity, only_by_name=not self._source.file)
        except BadInput as error:
            raise type(error)(
                f"{error}" + f" Or give a constant with {self._key}.value." * (not self._source.file)
            ) from None

    def _read_leniently(self, reader: Reader, column: Column, unit: str | None) -> Reading:
        try:
            return reader.read(column, self._quantity, unit, scaled=self._source.scale != 1)
        except (UnitUnknown, ZoneUnknown) as error:
            named = self._source.column or column_key(column.name) == self._wanted.key
            if not self._is_own_form(reader) or (isinstance(error, UnitUnknown) and not named):
                raise
            if isinstance(error, UnitUnknown):
                unit = self._quantity.unit
                note = f"{column.name} has no unit, so it was read in {unit}. Set {self._key}.unit to change that"
            else:
                zone = str(timezone(self._start.utcoffset() or timedelta()))
                reader = Reader(self._path, replace(reader.options, timezone=zone), reader.sheet)
                note = f"it gives no UTC offset, so its times were read as {zone}. Set inputs.timezone to change that"
        reading = self._read_leniently(reader, column, unit)
        reading.notes.append(note)
        return reading

    def _is_own_form(self, reader: Reader) -> bool:
        found = (
            time_columns(reader.sheet, reader.options)
            if reader.sheet.separator and reader.sheet.times_s is None
            else []
        )
        name = column_key(found[0].name) if len(found) == 1 else ""
        iso = name in ("time", "timestamp", "datetime") and re.match(r"\d{4}-\d\d-\d\d", str(found[0].cells[0]))
        return name == "time_s" or bool(iso)

    def _require_plausible(self, reading: Reading) -> None:
        values, name = reading.values, reading.column.name
        if (
            self._wanted.key in ("pv", "irradiance")
            and (standby := (values < 0) & (values > -_STANDBY_SHARE * np.nanmax(values))).any()
        ):
            reading.notes.append(f"{standby.sum()} slightly negative values of {name} were taken as zero")
            values[standby] = 0
        for place in (int(np.nanargmin(values)), int(np.nanargmax(values))):
            if problem := self._wanted.problem_with(values[place]):
                raise reading.error(place, f"{name} comes to {values[place]:g} {self._wanted.unit}. {problem}")
