"""The tables of recording.sqlite. A change here needs a new FORMAT, and a file of the old one in fixtures/."""

import sqlite3
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bench.core.panels import Signal

COIL_BUS = "modbus coil"  # in the table of commands, for a write whose words are coils
FILE_NAME = "recording.sqlite"
FORMAT = 2  # 1 had no `tick` in `commands`
APPLICATION_ID = int.from_bytes(b"H2BR")
MODBUS_REVISION = 2  # in the table `meta`. A recording without it is from units that refused more writes
MAPPED_BUS = "mapped can"  # in the table of commands, for one that came in a user's DBC
OPERATOR_ACTIONS = "operator_actions"  # in the table `meta`, if an operator acted: each `time_s` and `text`

TABLES = {
    "meta": "key TEXT PRIMARY KEY, value TEXT NOT NULL",
    "inputs": "name TEXT NOT NULL, time_s INTEGER NOT NULL, value REAL NOT NULL",
    "commands": "time_s INTEGER NOT NULL, source TEXT NOT NULL, bus TEXT, unit_id INTEGER, address INTEGER, "
    "words TEXT NOT NULL, meaning TEXT NOT NULL, refusal TEXT, tick INTEGER",
    "events": "time_s INTEGER NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL",
    "messages": "time_s INTEGER NOT NULL, kind TEXT NOT NULL, json TEXT NOT NULL",
    "solve_times": "time_s INTEGER NOT NULL, wall_s REAL NOT NULL",
}
ROW_TABLES = ("signals", *(table for table in TABLES if table != "meta"))


def quoted(name: str) -> str:
    """The name as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def with_times(first_s: int, columns: NDArray[np.float64]) -> NDArray[np.float64]:
    """The rows of the table `signals` for a block of seconds: each has its time, and then a value of each column."""
    return np.vstack([np.arange(first_s, first_s + columns.shape[1]), columns]).T


def create_tables(db: sqlite3.Connection, signals: Sequence[Signal]) -> None:
    """Make the empty tables of a new recording, with a column for each signal."""
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {FORMAT}")
    columns = [f"{quoted(signal.name)} {'INTEGER' if signal.whole else 'REAL'}" for signal in signals]
    for table, definition in (TABLES | {"signals": ", ".join(["time_s INTEGER PRIMARY KEY", *columns])}).items():
        db.execute(f"CREATE TABLE {table} ({definition})")
