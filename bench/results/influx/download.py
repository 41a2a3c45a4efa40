"""Rebuilds a recording from InfluxDB."""

import json
import re
import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from bench.core.errors import BadInput
from bench.core.panels import Signal
from bench.core.recording.format import FILE_NAME, ROW_TABLES, create_tables, quoted
from bench.results.influx.points import RENAMED
from bench.results.influx.protocol import as_tag, field_key, of_run, with_overflow
from bench.results.influx.server import Row, Server

_PAGE_ROWS = 5000


def list_runs(server: Server) -> list[Row]:
    """The newest first. A run that has outlasted the retention policy has two rows, of which the later one counts."""
    latest = {row["run"]: row for row in sorted(server.query('SELECT * FROM "runs"'), key=lambda row: row["time"])}
    return [latest[run] for run in sorted(latest, reverse=True)]


def download(server: Server, wanted: str, folder: Path) -> None:
    """`wanted` is a run's tag, or its name if only one has that."""
    runs = list_runs(server)
    found = [row for row in runs if row["run"] == wanted] or [row for row in runs if row["name"] == as_tag(wanted)]
    if len(found) != 1:
        some = ", ".join(row["run"] for row in (found or runs)[:5])
        problem = "is the name of several runs" if found else "is no folder, and no run"
        raise BadInput(
            f"{wanted!r} {problem} in {server.url}. " + (f"Give a tag, such as {some}." if some else "It has none.")
        )
    run = found[0]["run"]
    expected = json.loads(found[0]["rows"])
    incomplete = BadInput(
        f"{run} is not complete in {server.url}. Let it end, or fill it in with `h2bench export --influx`."
    )
    if not expected or not re.fullmatch(r"[\w.-]+", run):
        raise incomplete

    meta = dict(_joined(server.query(f'SELECT * FROM "meta" WHERE {of_run(run)}'), "key"))
    if "signals" not in meta:
        raise incomplete
    folder.mkdir(parents=True, exist_ok=True)
    with closing(sqlite3.connect(folder / FILE_NAME)) as db, db:
        create_tables(db, [Signal(**signal) for signal in json.loads(meta["signals"]["json"])])
        db.executemany("INSERT INTO meta VALUES (?, ?)", [(key, row["json"]) for key, row in meta.items()])
        for table in ROW_TABLES:
            columns = [column[0] for column in db.execute(f"SELECT * FROM {quoted(table)}").description]
            names = columns if table == "signals" else ["rowid", *columns]
            sql = (
                f"INSERT INTO {quoted(table)} ({', '.join(map(quoted, names))}) VALUES ({', '.join('?' * len(names))})"
            )
            fields = names if table == "signals" else ["row", *(RENAMED.get(name, name) for name in columns)]
            keys = [(field_key(field), field) for field in fields]  # a stored signal may have a tag's name
            for rows in _pages(server, table, run):
                db.executemany(sql, ([row.get(key, row.get(field)) for key, field in keys] for row in rows))
            if db.execute(f"SELECT count(*) FROM {quoted(table)}").fetchone()[0] != expected[table]:
                raise incomplete


def _pages(server: Server, table: str, run: str) -> Iterator[list[Row]]:
    columns = "*" if table == "messages" else "*::field"
    after_ns = -(2**62)
    while rows := server.query(
        f"SELECT {columns} FROM {with_overflow(table)} WHERE {of_run(run)} AND time > {after_ns} LIMIT {_PAGE_ROWS}"
    ):
        rows = sorted(rows, key=lambda row: row["time"])[:_PAGE_ROWS]  # the limit counts for each measurement
        if rows[0]["time"] != rows[-1]["time"]:  # the parts of the last row may go on in the next page
            rows = [row for row in rows if row["time"] != rows[-1]["time"]]
        after_ns = rows[-1]["time"]
        yield [{"kind": ""} | row for _, row in _joined(rows, "row")] if table == "messages" else _merged(rows)


def _merged(rows: Sequence[Row]) -> list[Row]:
    """The fields that have a value, as one row for each time."""
    merged: dict[int, Row] = defaultdict(dict)
    for row in rows:
        merged[row["time"]] |= {key: value for key, value in row.items() if value is not None and key != "time"}
    return list(merged.values())


def _joined(rows: Sequence[Row], by: str) -> Iterator[tuple[Any, Row]]:
    """Texts that were written in parts. A text that has shrunk leaves old parts behind."""
    groups: dict[Any, dict[int, Row]] = defaultdict(dict)
    for row in rows:
        groups[row[by]][int(row["part"])] = row
    for key, parts in groups.items():
        if 0 in parts and parts.keys() >= set(wanted := range(int(parts[0]["parts"]))):
            yield key, parts[0] | {"json": "".join(parts[part]["json"] for part in wanted)}
