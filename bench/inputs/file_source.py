"""One series of a scenario, read from its file."""

import re
from dataclasses import replace
from datetime import datetime, timedelta, timezone
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bench.core.errors import BadInput
from bench.inputs.quantities import QUANTITIES
from bench.inputs.reading import Reader, Reading, UnitUnknown, require_options_applied
from bench.inputs.settings import InputFiles, SeriesSource
from bench.inputs.sheet import Column, Options, Sheet, column_key
from bench.inputs.time_columns import time_columns
from bench.inputs.timeline import ZoneUnknown

if TYPE_CHECKING:
    from bench.inputs.sources import Wanted

_STANDBY_SHARE = 0.02  # of its peak, that an inverter may draw at night


class FileSource:
    """A table in our own form, with ISO times under `time` or with `time_s`, may leave its zone and unit unsaid."""

    def __init__(
        self, path: Path, wanted: "Wanted", source: SeriesSource, settings: InputFiles, start: datetime
    ) -> None:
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
        """`sheets` keeps the files that are open, for the other series."""
        source, options = self._source, self._options
        identity = (self._path, replace(options, prefix=""))
        reader = Reader(self._path, options, sheets.get(identity))
        sheets[identity] = reader.sheet
        column = self._column(reader)
        reading = self._read_leniently(reader, column, source.unit)
        if reading.clock == "rows":
            raise BadInput(f"{self._path}: no column holds the time. Name one with {self._key}.time_column.")
        require_options_applied([reading], replace(options, timezone=source.timezone))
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
            if reader.sheet.named(re.escape(name)):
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
        found = time_columns(reader.sheet, reader.options) if reader.sheet.separator else []
        name = column_key(found[0].name) if len(found) == 1 else ""
        iso = name in ("time", "timestamp", "datetime") and re.match(r"\d{4}-\d\d-\d\d", found[0].first)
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
