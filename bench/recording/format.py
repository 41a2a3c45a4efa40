"""The tables of recording.sqlite. A change here needs a new FORMAT, and a migration in the reader."""

from collections.abc import Sequence

from bench.panels import Signal

FILE_NAME = "recording.sqlite"
FORMAT = 1
APPLICATION_ID = int.from_bytes(b"H2BR")

TABLES = {
    "meta": "key TEXT PRIMARY KEY, value TEXT NOT NULL",
    "inputs": "name TEXT NOT NULL, time_s INTEGER NOT NULL, value REAL NOT NULL",
    "commands": "time_s INTEGER NOT NULL, source TEXT NOT NULL, bus TEXT, unit_id INTEGER, address INTEGER, "
    "words TEXT NOT NULL, meaning TEXT NOT NULL, refusal TEXT",
    "events": "time_s INTEGER NOT NULL, kind TEXT NOT NULL, text TEXT NOT NULL",
    "messages": "time_s INTEGER NOT NULL, kind TEXT NOT NULL, json TEXT NOT NULL",
    "solve_times": "time_s INTEGER NOT NULL, wall_s REAL NOT NULL",
}


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def signal_columns(signals: Sequence[Signal]) -> str:
    columns = [f"{quoted(signal.name)} {'INTEGER' if signal.whole else 'REAL'}" for signal in signals]
    return ", ".join(["time_s INTEGER PRIMARY KEY", *columns])
