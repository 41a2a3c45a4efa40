"""A scenario's Modbus registers as a CSV table, to import as PLC tags."""

import re
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import TextIO

from bench.core.mode import RunMode
from bench.plants.experiment import Experiment
from bench.results.export import write_rows
from bench.rig.folder import numbered
from bench.rig.modbus_units import forecast_unit
from plc_emulator.modbus.registers import Tag, TaggedUnit, table_tags
from plc_emulator.tables import CLOCK, METER_UNIT_ID

COLUMNS = (
    *("tag", "unit_id", "table", "address", "reference", "bit", "type", "count", "word_order"),
    *("scale", "offset", "unit", "access", "description"),
)
_REFERENCE_DIGITS = {"coil": 0, "discrete": 1, "input": 3, "holding": 4}
_IEC_TYPES = {
    "bool": "BOOL",
    "uint16": "UINT",
    "int16": "INT",
    "uint32": "UDINT",
    "int32": "DINT",
    "uint64": "ULINT",
    "int64": "LINT",
    "float32": "REAL",
    "float64": "LREAL",
}


class TagTable:
    """The tags of every unit that a run of the scenario serves."""

    def __init__(self, experiment: Experiment, fmus: tuple[Path, ...] = ()) -> None:
        """It starts the plant, and so reads any real device once, and loads the allowed `fmus`. Raises BadInput."""
        mode = RunMode(speed=1.0, starts_controller=False, built_in_controller=False, allow_writes=False, fmus=fmus)
        devices = experiment.plant.briefing(experiment.inputs).get("devices", {})
        names = {device["unit_id"]: name for name, device in devices.items() if "unit_id" in device}
        if devices:
            names[METER_UNIT_ID] = "meter"
        self._groups: list[tuple[str, int, list[Tag]]] = []
        self.untagged_ids: list[int] = []  # of the units that cannot list their registers
        with closing(experiment.plant.start(experiment.inputs, mode)) as plant:
            for unit in sorted(plant.units, key=lambda unit: unit.unit_id):
                if isinstance(unit, TaggedUnit):
                    self._groups.append((names.get(unit.unit_id, f"unit{unit.unit_id}"), unit.unit_id, unit.tags()))
                else:
                    self.untagged_ids.append(unit.unit_id)
            forecasts = forecast_unit(plant.units, lambda: experiment, lambda: 0)
        self._groups.append(("forecast", forecasts.unit_id, forecasts.tags()))
        self._groups.append(("clock", CLOCK.unit_id, table_tags(CLOCK)))

    def write_csv(self, out: TextIO) -> None:
        """With one row for each tag."""
        write_rows(out, COLUMNS, self._rows())

    def _rows(self) -> Iterator[tuple[object, ...]]:
        taken: set[str] = set()
        for prefix, unit_id, tags in self._groups:
            for tag in tags:
                yield (
                    _identifier(f"{prefix}_{tag.name}", taken),
                    unit_id,
                    tag.table,
                    tag.address,
                    f"{_REFERENCE_DIGITS[tag.table]}{tag.address + 1:05}",
                    tag.bit,
                    _IEC_TYPES[tag.type],
                    tag.count,
                    tag.word_order,
                    tag.scale,
                    tag.offset,
                    tag.unit,
                    "R" * tag.readable + "W" * tag.writable,
                    tag.description.replace("`", ""),
                )


def _identifier(name: str, taken: set[str]) -> str:
    """One that IEC 61131-3 allows, and that differs from those taken in more than its case. It is added to them."""
    stem = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")
    if not stem[:1].isalpha():
        stem = f"_{stem}"
    identifier = next(each for each in numbered(stem, "_") if each.lower() not in taken)
    taken.add(identifier.lower())
    return identifier
