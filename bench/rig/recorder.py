"""Writes a recording, and commits it often enough that a killed bench loses less than a second."""

import json
import platform
import secrets
import sqlite3
import struct
import time
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench import __version__
from bench.core.events import Event
from bench.core.keys import nest
from bench.core.recording.format import MODBUS_REVISION, create_tables, with_times
from bench.core.recording.presence import Presence
from bench.plants.description import PlantDescription
from bench.plants.experiment import Experiment

_COMMIT_EVERY_S = 0.4
_PACKAGES = ("highspy", "numpy", "pymodbus", "pyomo")


@cache
def _versions() -> dict[str, str]:
    return {"python": platform.python_version(), "h2bench": __version__} | {name: version(name) for name in _PACKAGES}


def _insertion(table: str, columns: int) -> str:
    return f"{'REPLACE' if table == 'meta' else 'INSERT'} INTO {table} VALUES ({', '.join('?' * columns)})"


def stored_labels(plant: PlantDescription) -> dict[str, dict[str, Any]]:
    """The plant's words for its checks and KPIs, as the table `meta` holds them."""
    return {
        "kpi_meanings": dict(plant.kpis),
        "check_labels": {name: asdict(label) for name, label in plant.check_labels.items()},
        "kpi_labels": {name: asdict(label) for name, label in plant.kpi_labels.items()},
    }


class Recorder:
    """Collects a run's rows, and writes them to recording.sqlite in batches."""

    def __init__(self, path: Path, experiment: Experiment, controller: str, speed: float | None) -> None:
        self._pending: defaultdict[str, list[Sequence[object]]] = defaultdict(list)
        self.catch_up: Callable[[], None] = lambda: None  # has the plant hand over the seconds that it still holds
        self._presence = Presence(path.parent)
        self._db = sqlite3.connect(path)
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = NORMAL")
        self._db.execute("BEGIN")
        plant = experiment.plant
        scenario = experiment.scenario
        inputs = experiment.inputs
        create_tables(self._db, plant.signals)
        self.describe(
            name=experiment.name,
            run_name=path.resolve().parent.name,
            run_salt=secrets.token_hex(3),
            scenario=nest(scenario.shown_values()),
            start=inputs.start.isoformat(),
            duration_s=scenario.end_s,
            control_period_s=scenario.control_period,
            seed=scenario.seed,
            controller=controller,
            speed=speed,
            recorded_at=datetime.now(UTC).isoformat(timespec="seconds"),
            modbus_revision=MODBUS_REVISION,
            versions=_versions(),
            inputs={name: {"source": series.source, "end_s": series.end_s} for name, series in inputs.series.items()},
            signals=[asdict(signal) for signal in plant.signals],
            panels=[asdict(panel) for panel in plant.panels],
            **stored_labels(plant),
            schematic=plant.schematic,
        )
        for name, series in inputs.series.items():
            for time_s, value in zip(series.times_s.tolist(), series.values.tolist(), strict=True):
                self.add("inputs", name, time_s, value)
        self.commit()

    def describe(self, **values: object) -> None:
        for key, value in values.items():
            self.add("meta", key, json.dumps(value))

    def add(self, table: str, *row: object) -> None:
        self._pending[table].append(row)

    def add_event(self, time_s: int, kind: str, text: str) -> None:
        """An event that is not the plant's own. It comes after those that the plant has had so far."""
        self.catch_up()
        self.add("events", time_s, kind, text)

    def add_seconds(self, first_s: int, columns: NDArray[np.float64], events: Sequence[Event]) -> None:
        """A block of the plant's seconds: a column of values for each signal, and the events."""
        table = with_times(first_s, columns)
        width = table.shape[1]
        self._db.executemany(_insertion("signals", width), struct.iter_unpack(f"{width}d", table.tobytes()))
        for event in events:
            self.add("events", event.time_s, event.kind, event.text)

    @property
    def commit_is_due(self) -> bool:
        return time.monotonic() >= self._due_at

    def commit(self) -> None:
        self._due_at = time.monotonic() + _COMMIT_EVERY_S
        with self._db:
            self.catch_up()
            for table, rows in self._pending.items():
                self._db.executemany(_insertion(table, len(rows[0])), rows)
        self._pending.clear()

    def close(self) -> None:
        self._db.close()
        self._presence.end()
