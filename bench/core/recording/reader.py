"""Opens a recording, and says how its run stands, whether that is finished, still going, or was killed."""

import json
import math
import os
import sqlite3
import struct
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.core.checks import CheckResult
from bench.core.durations import format_duration
from bench.core.errors import BadInput
from bench.core.recording.format import APPLICATION_ID, FILE_NAME, FORMAT, quoted
from bench.core.recording.migration import Row, migrated_commands, migrated_meta
from bench.core.recording.presence import is_present
from bench.core.summary import Summary, Verdict

_NEEDED = (
    "name",
    "scenario",
    "start",
    "duration_s",
    "control_period_s",
    "controller",
    "speed",
    "inputs",
    "signals",
    "panels",
)


@dataclass(frozen=True)
class RunStatus:
    """What a page can show of a run, whether it has ended or not."""

    word: str  # a verdict, or "running"
    reason: str
    checks: list[CheckResult]
    kpis: dict[str, float]
    notes: list[str]
    final: bool
    cautions: Sequence[CheckResult] = ()  # those that are raised
    strict: bool = False

    @property
    def caution_outcome(self) -> str:
        """The word for each raised caution."""
        return "FAIL" if self.strict else "caution"

    def outcome_of(self, check: CheckResult) -> str:
        """Nothing has passed before the end."""
        if self.final or check.spans_s or check.passed is None:
            return check.outcome
        return "so far" if check.passed else "open"


class Recording:
    """One snapshot of a run's recording. `open_recording` makes it."""

    def __init__(self, path: Path, db: sqlite3.Connection, bench_is_there: bool) -> None:
        self.path = path
        self._db = db
        stored = {key: json.loads(value) for key, value in db.execute("SELECT * FROM meta")}
        if lacking := [key for key in _NEEDED if key not in stored]:
            raise sqlite3.DatabaseError(f"it lacks {lacking[0]}")
        self.meta = migrated_meta(stored)
        self.is_running = bench_is_there and "summary" not in self.meta

    @property
    def title(self) -> str:
        """The scenario and the controller, for a heading."""
        return f"{self.meta['name']} with {self.meta['controller']}"

    @property
    def signal_names(self) -> list[str]:
        """In the order of their columns."""
        return [signal["name"] for signal in self.meta["signals"]]

    @property
    def status(self) -> RunStatus:
        """The verdict, or else the checks and the KPIs so far."""
        summary = self.summary
        if "summary" in self.meta:
            outcome = (summary.verdict, summary.reason, summary.checks, summary.kpis, summary.notes)
            return RunStatus(*outcome, True, summary.cautions, summary.strict)
        checks = [CheckResult(**check) for check in self.meta.get("checks_so_far", ())]
        cautions = [CheckResult(**caution) for caution in self.meta.get("cautions_so_far", ())]
        word = "running" if self.is_running else summary.verdict
        strict = self.meta["scenario"].get("strict", False)
        kpis = self.meta.get("kpis_so_far", {}) if self.is_running else {}
        return RunStatus(word, summary.reason, checks, kpis, [], False, cautions, strict)

    @property
    def summary(self) -> Summary:
        """The run's summary. A run that is still going or was killed has one with the verdict `aborted`."""
        if "summary" not in self.meta:
            reached = f"{format_duration(self.seconds)} of {format_duration(self.meta['duration_s'])}"
            reason = f"No verdict yet, at {reached}." if self.is_running else f"No verdict: it was killed at {reached}."
            return Summary(Verdict.ABORTED, reason, [], {}, [])
        return Summary.parse(self.meta["summary"])

    @property
    def seconds(self) -> int:
        """How many seconds are recorded."""
        return int(self.query("SELECT coalesce(max(time_s) + 1, 0) FROM signals").fetchone()[0])

    @property
    def faults(self) -> list[dict[str, Any]]:
        """Those that began, each with its `name`, `text`, `start_s` and `end_s`."""
        seconds = self.seconds
        begun = (fault for fault in self.meta.get("faults", ()) if fault["start_s"] < seconds)
        return [fault | {"end_s": min(fault["end_s"] or seconds, seconds)} for fault in begun]

    def query(self, sql: str, *values: object) -> sqlite3.Cursor:
        """Run a read-only SQL statement, with `values` for its placeholders."""
        return self._db.execute(sql, values)

    def signal(self, name: str) -> list[float]:
        """One value for each second, NaN where it is unknown."""
        values = self.query(f"SELECT {quoted(name)} FROM signals ORDER BY time_s")
        return [math.nan if value is None else float(value) for (value,) in values]

    def signals(self) -> Iterator[tuple[dict[str, Any], NDArray[np.float64]]]:
        """Each signal's description, with its value in each second, or NaN. The table is read only once."""
        blocks = [self.rows(first_s, first_s + 3600) for first_s in range(0, self.seconds + 1, 3600)]
        return zip(self.meta["signals"], np.concatenate(blocks).T[1:], strict=True)

    def rows(self, start_s: int, end_s: int) -> NDArray[np.float64]:
        """A row for each second from `start_s` to before `end_s`: its time, and each signal or NaN."""
        sql = "SELECT * FROM signals WHERE time_s >= ? AND time_s < ? ORDER BY time_s"
        rows = self.query(sql, start_s, end_s)
        columns = len(rows.description)
        try:  # `struct` is several times as fast as numpy, but takes no NULL
            values = np.frombuffer(b"".join(starmap(struct.Struct(f"{columns}d").pack, rows)))
        except struct.error:
            values = np.array(self.query(sql, start_s, end_s).fetchall(), dtype=float)
        return values.reshape(-1, columns)

    def commands(self) -> Iterator[Row]:
        """The rows of the table `commands`, each by its columns."""
        return migrated_commands(self.table("commands"), self.meta)

    def table(self, name: str) -> sqlite3.Cursor:
        """All rows of a table, in the order in which they were written."""
        return self.query(f"SELECT * FROM {quoted(name)} ORDER BY rowid")

    def messages(self, kind: str) -> Iterator[tuple[int, dict[str, Any]]]:
        """The controller's JSON lines of that kind, each with its plant time."""
        for time_s, text in self.query("SELECT time_s, json FROM messages WHERE kind = ? ORDER BY rowid", kind):
            yield time_s, json.loads(text)


def is_recording(path: Path) -> bool:
    """Whether it is meant to be one. It may still be damaged."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(6) == b"SQLite" or path.suffix == ".sqlite"
    return os.path.isdir(path)  # noqa: PTH112, as Path.is_dir raises for an overlong name


@contextmanager
def open_recording(run: Path) -> Iterator[Recording]:
    """`run` is a run's folder, or the recording itself."""
    path = run / FILE_NAME if run.is_dir() else run
    if not path.is_file():
        raise BadInput(f"{path}: there is no such file. Give the folder of a run, which holds {FILE_NAME}.")
    bench_is_there = is_present(path.parent)  # asked first, so that a run which ends now is not taken for killed
    # SQLite puts helper files beside a WAL database, even to read it. Where it cannot, nobody is writing either.
    mode = "mode=rw" if os.access(path.parent, os.W_OK) or Path(f"{path}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?{mode}", uri=True)) as db:
            db.execute("PRAGMA query_only = ON")
            db.execute("BEGIN")  # one snapshot, even of a run that is still going
            if db.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
                raise BadInput(f"{path}: not an h2bench recording. Give the folder of a run.")
            if (found := db.execute("PRAGMA user_version").fetchone()[0]) > FORMAT:
                raise BadInput(
                    f"{path}: its format is {found}, and this h2bench reads up to {FORMAT}. Upgrade h2bench."
                )
            yield Recording(path, db, bench_is_there)
    except (sqlite3.DatabaseError, json.JSONDecodeError) as error:
        raise BadInput(f"{path}: damaged, or not a recording ({error}). Copy the run's whole folder again.") from error
