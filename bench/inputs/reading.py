"""Reads one column of a file as a series over time, in our unit."""

import re
from collections.abc import Collection
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from bench.core.errors import BadInput
from bench.inputs.column_reading import ColumnMissing, Ends, Reading, move_to_beginnings
from bench.inputs.energy import energy_kind, energy_to_power
from bench.inputs.formats import open_sheet
from bench.inputs.numbers import SENTINELS, is_numeric, read_amounts, without_mark
from bench.inputs.order import put_in_order
from bench.inputs.quantities import QUANTITIES, Quantity
from bench.inputs.row_labels import bad_rows, bring_to_one_unit, sampled_unit, unit_column, with_currency
from bench.inputs.sheet import Column, Mask, Options, Places, Sheet
from bench.inputs.time_columns import holds_unix_times, time_columns
from bench.inputs.timeline import Timeline
from bench.inputs.units import Unit, foreign_price, parse_unit, spellings

_ENERGY_AND_POWER = (("kWh", "kW"), ("Wh/m²", "W/m²"))
_OWN_HEADINGS = (["time", "value"], ["time_s", "value"], ["row", "value"])  # as `convert` writes them


class UnitUnknown(BadInput):
    """Neither the file nor the user has given the column's unit."""


class Reader:
    """The one reader behind scenario inputs, `convert`, `replay` and `fit`."""

    def __init__(self, path: Path, options: Options, sheet: Sheet | None = None) -> None:
        self.sheet = sheet or open_sheet(path, options)
        self.options = options

    @cached_property
    def rows(self) -> Places:
        """Those that `where` leaves."""
        return np.flatnonzero(self._is_wanted)

    @cached_property
    def other_columns(self) -> list[Column]:
        """Than those of the time, and those that only label rows."""
        sheet = self.sheet
        of_time = time_columns(sheet, self.options)
        others = (c for c in sheet.columns if c not in of_time and c.name != "time_s" and c.role == "value")
        return [c for c in others if len(self._rows_of(c))]

    @cached_property
    def data_columns(self) -> list[Column]:
        """Those that hold measured numbers."""
        return [column for column in self.other_columns if is_numeric(column) and not holds_unix_times(column)]

    def unit_of(self, column: Column) -> str | None:
        """The unit that the file gives the column, in its first rows or else in its heading."""
        rows = self._rows_of(column)
        return sampled_unit(column, unit_column(self.sheet, column, self.data_columns, rows), rows) or column.unit

    def choose(self, quantity: Quantity, only_by_name: bool = False) -> Column:
        """The one column that can be this quantity."""
        sheet = self.sheet
        option = self.options.name("column")
        numeric = self.data_columns
        units = {column: self.unit_of(column) or "" for column in numeric}
        if quantity.name == "price":  # a bare currency leaves open for how much energy it pays
            units |= {column: "" for column in numeric if parse_unit(units[column]) == parse_unit("EUR")}
        fitting = [column for column in numeric if quantity.takes(parse_unit(units[column]))]
        hinted = [c for c in numeric if quantity.hint and re.search(quantity.hint, c.name, re.IGNORECASE)]
        unclear = [column for column in numeric if not parse_unit(units[column])]
        tiers = [
            [column for column in numeric if column.quantity == quantity.name],
            [column for column in fitting if column in hinted],
            [] if only_by_name and quantity.name != "price" else fitting,
            [column for column in numeric if quantity.takes(foreign_price(units[column]))],
            [column for column in unclear if column in hinted],
            [] if only_by_name or unclear != numeric else unclear,
        ]
        found = next(filter(None, tiers), [])
        if len(found) > 1:
            problem = f"{len(found)} columns could be the {quantity.name}"
            raise BadInput(f"{sheet.path}: {problem}. Give {option} one of {sheet.names(found)}.")
        if found:
            return found[0]
        if quantity.name == "pv" and (sun := [c for c in numeric if c.quantity == "irradiance"]):
            cure = f"Give {option} as {sun[0].name!r} to take 1000 W/m² for 1 kW, and the array's kW as"
            raise BadInput(f"{sheet.path}: it has irradiance, and no power. {cure} {self.options.name('scale')}.")
        if possible := [column for column in numeric if column in unclear or column in fitting]:
            advice = f"Give {option} one of {sheet.names(possible)}."
        elif numeric:
            advice = f"Its columns are in other units: {sheet.names(numeric)}."
        else:
            advice = "None of its columns holds numbers."
        raise ColumnMissing(f"{sheet.path}: no column for the {quantity.name}. {advice}")

    def read(
        self, column: Column, quantity: Quantity, unit: str | None = None, unit_option: str = "", scaled: bool = False
    ) -> Reading:
        """`unit` overrides the file's. A price that the caller will have `scaled` by a rate may be in any currency."""
        reading, ends, units = self._as_written(column)
        written = column.unit
        if units is not None:
            written = bring_to_one_unit(reading, units, quantity.unit in ("°C", ""), bool(unit)) or written
        written = with_currency(self.sheet, reading.rows, written)
        conversion = self._conversion(reading, quantity, unit or written, unit_option, scaled)
        if unit and written and (parse_unit(written) or foreign_price(written)) not in (None, conversion):
            reading.notes.append(f"{column.name} was read in {unit}, though the file says {written}")
        if conversion.ours == "bar" and conversion.offset:
            reading.notes.append(f"{column.name} is a gauge pressure, so {conversion.offset:g} bar were added")
        reading.values = reading.values * conversion.factor + conversion.offset
        reading.factor = conversion.factor
        self._require_values(reading)

        kind = None
        if (conversion.ours, quantity.unit) in _ENERGY_AND_POWER:
            kind = energy_kind(reading, on_an_area=conversion.ours == "Wh/m²")
        if kind != "meter":
            is_content = quantity.unit == "kWh" and ends != "stated"  # of a meter or a tank, perhaps
            move_to_beginnings(reading, None if is_content else ends, conversion.ours)
        if kind:
            energy_to_power(reading, kind)
        self._require_possible(reading, quantity)
        return reading

    @cached_property
    def _is_wanted(self) -> Mask:
        wanted = np.ones(len(self.sheet.columns[0].cells), dtype=bool)
        for name, value in self.options.where:
            texts = self.sheet.column(name, self.options.name("where")).texts()
            there = texts.filter(wanted)
            wanted &= texts.str.to_lowercase().is_in([value.lower(), without_mark(value)]).to_numpy()
            if not wanted.any():
                shown = ", ".join(map(repr, there.unique(maintain_order=True)[:12]))
                raise BadInput(f"{self.sheet.path}: no row has {name} = {value!r}. It has {shown}.")
        return wanted

    def _rows_of(self, column: Column) -> Places:
        return self.rows if column.rows is None else column.rows[self._is_wanted[column.rows]]

    def _as_written(self, column: Column) -> tuple[Reading, Ends | None, pl.Series | None]:
        """Its numbers in the order of time, what its times suggest, and the unit of each if the rows give one."""
        sheet, options = self.sheet, self.options
        if not len(rows := self._rows_of(column)):
            raise BadInput(f"{sheet.path}: {options.name('where')} leaves no row of {column.name}.")
        timeline = self._timeline if column.rows is None else Timeline(sheet, rows, options)
        notes = list(dict.fromkeys([*sheet.notes, *column.notes, *timeline.notes]))
        good = column
        if (bad := bad_rows(sheet, column, rows, options)).any():
            notes.append(f"{bad.sum()} values of {column.name} are flagged as bad, and were taken as missing")
            good = replace(column, cells=column.cells.clone().scatter(rows[bad], None))
        values, units = read_amounts(sheet, good, rows, options)
        if (marked := np.isin(values, SENTINELS)).any():
            notes.append(f"{marked.sum()} values of {values[marked][0]:g} in {column.name} were taken as missing")
            values[marked] = np.nan
        reading = Reading(sheet, options, column, timeline.seconds, values, rows, timeline.clock, timeline.zone, notes)
        put_in_order(reading, timeline.repeated_s)
        if units is not None:
            notes.append(f"{column.name} has a unit in its cells. Such values are often rounded for display")
            units = units[np.searchsorted(rows, reading.rows)]
        elif of_units := unit_column(sheet, column, self.data_columns, rows):
            units = of_units.texts(reading.rows)
        return reading, timeline.ends, units

    @cached_property
    def _timeline(self) -> Timeline:
        return Timeline(self.sheet, self.rows, self.options)

    def _conversion(self, reading: Reading, quantity: Quantity, written: str | None, option: str, scaled: bool) -> Unit:
        name = reading.column.name
        place = f"{self.sheet.path}: {name}"
        option = option or self.options.name("unit")
        unit = parse_unit(written or "")
        if not quantity.unit:
            return unit if unit and not unit.ours and quantity is not QUANTITIES["number"] else Unit("", 1)
        if written == quantity.unit and not quantity.takes(unit):  # a signal's own, such as m³/h
            return Unit(quantity.unit, 1)
        if quantity.unit == "p.u." and unit and not unit.ours:
            return Unit(quantity.unit, unit.factor)
        if unit and quantity.takes(unit):
            return unit
        own = parse_unit(quantity.unit)
        if unit and own and unit.ours == own.ours:  # the quantity is kept in another unit of that kind, such as vol %
            return Unit(quantity.unit, unit.factor / own.factor, (unit.offset - own.offset) / own.factor)
        if unit and (unit.ours, quantity.name) == ("W/m²", "pv"):
            return Unit("kW", unit.factor / 1000)
        if written is None and name.lower() == "value":
            if [column.name for column in self.sheet.columns] not in _OWN_HEADINGS:
                reading.notes.append(f"{name} has no unit, so it was read in {quantity.unit}. {option} changes that")
            return Unit(quantity.unit, 1)
        choices = ", ".join(spellings(quantity.unit))
        if written is None:
            raise UnitUnknown(f"{place} has no unit. Give {option}, such as {choices}.")
        if (foreign := foreign_price(written)) and quantity.takes(foreign):
            scale = self.options.name("scale")
            if not scaled:
                cure = f"Give as {scale} the euros for one whole unit of that currency, such as a pound or a krone"
                raise BadInput(f"{place} is in {written}, not in euros. {cure}.")
            reading.needs_rate = True
            reading.notes.append(f"{name} is in {written}, so {scale} was taken as the euros for one of its currency")
            return foreign
        problem = f"{place} is in {written!r}, which is no unit of {quantity.name}"
        if (unit and unit.ours != "EUR") or foreign:
            raise BadInput(f"{problem}. Choose another column. Only if that unit is a mistake, give {option}.")
        raise BadInput(f"{problem}. If it stands for one such as {choices}, give that as {option}.")

    def _require_values(self, reading: Reading) -> None:
        if np.isnan(reading.values).all():
            raise BadInput(
                ". Note: ".join([f"{self.sheet.path}: {reading.column.name} has no values", *reading.notes]) + "."
            )

    def _require_possible(self, reading: Reading, quantity: Quantity) -> None:
        name = reading.column.name
        self._require_values(reading)
        for place in np.flatnonzero((reading.values < quantity.low) | (reading.values > quantity.high))[:1]:
            cure = f"Check its unit, or if that marks a missing value, give {self.options.name('missing')}"
            problem = f"{name} comes to {reading.values[place]:g} {quantity.unit}, which cannot be"
            raise reading.error(place, f"{problem}. {cure}.")


def require_options_applied(readings: Collection[Reading], options: Options) -> None:
    """Raises BadInput for an option that had no effect on any of a file's readings."""
    path = next(iter(readings)).sheet.path
    clocks = {reading.clock for reading in readings}
    if "utc" not in clocks:
        options.refuse("timezone", path, "it has no dates")
    if "rows" in clocks:
        options.refuse("stamps", path, "it has no times")
    if not any(reading.from_energy for reading in readings):
        options.refuse("energy", path, "no power is worked out from a column of energy")
