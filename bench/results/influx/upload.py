"""Copies a recording to InfluxDB, in requests of a size that the server takes. The recording is the only buffer."""

import time
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from bench.core.durations import format_duration
from bench.core.recording.format import ROW_TABLES, quoted
from bench.core.recording.reader import Recording, open_recording
from bench.results.influx import protocol
from bench.results.influx.points import Points
from bench.results.influx.server import InfluxError, Server

MOST_REQUEST_BYTES = 4_000_000  # InfluxDB 3 takes 10 MiB by default, and InfluxDB 1 takes 25 MB
_TOO_LARGE = 413
LONGEST_WAIT_S = 120.0  # for a server that asks to be tried again later
_BATCH_ROWS = 2000
_BATCH_VALUES = 100_000


class Outbox:
    """A line leaves it once the server has stored that line, or has refused it for good."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._lines = deque[bytes]()
        self._most_bytes = MOST_REQUEST_BYTES
        self._most_lines: int | None = None  # while it looks for the line whose measurement is full
        self._full = set[str]()
        self.may_lack_fields = False  # whether a refused line may have been one part of a point
        self.answered = 0  # the requests whose lines have left
        self.refusal: InfluxError | None = None  # the first one
        self.too_old = 0  # the requests with points that the database's retention policy refused

    def add(self, lines: Iterable[str]) -> None:
        """The lines are sent by the next `flush`."""
        self._lines.extend(self._divided(line.encode(errors="replace") for line in lines))

    def flush(self) -> None:
        """Raises InfluxError if the server may take the rest later. It can then be called again."""
        while self._lines:
            batch = self._next_batch()
            body = b"\n".join(batch)
            try:
                self._server.write(body)
            except InfluxError as error:
                if error.status == _TOO_LARGE and len(batch) > 1:  # such as behind a proxy
                    self._most_bytes = len(body) // 2
                    continue
                if error.is_too_wide and not self.may_lack_fields and self._make_room(batch):
                    continue
                if not error.is_final:
                    raise
                self.may_lack_fields |= bool(self._full)
                self.refusal = self.refusal or error
                self.too_old += error.is_too_old
            self.answered += 1
            for _ in batch:
                self._lines.popleft()
        self._most_lines = None

    def _make_room(self, batch: list[bytes]) -> bool:
        """The server need not say which measurement is full, so requests are halved until one line is refused."""
        self._most_lines = len(batch) // 2 or None
        if self._most_lines:
            return True
        measurement = protocol.measurement_of(batch[0])
        if not protocol.can_overflow(measurement):
            return False
        self._full.add(measurement)
        self._lines = deque(self._divided(self._lines))
        return True

    def _divided(self, lines: Iterable[bytes]) -> Iterator[bytes]:
        return (part for line in lines for part in protocol.divided(line, self._full))

    def _next_batch(self) -> list[bytes]:
        batch: list[bytes] = []
        size = 0
        for line in islice(self._lines, self._most_lines):
            size += len(line) + 1
            if batch and size > self._most_bytes:
                break
            batch.append(line)
        return batch


class Upload:
    """It moves on only past what the server has answered. A point that is sent twice overwrites itself."""

    def __init__(self, run: Path, server: Server) -> None:
        self._run = run
        self._server = server
        self._outbox = Outbox(server)
        with open_recording(run) as recording:
            self.points = Points(recording.meta)
        self._last_rows = dict.fromkeys(ROW_TABLES, -1)
        self.sent = dict.fromkeys(ROW_TABLES, 0)
        self._facts: dict[str, str] = {}
        self._violations = set[str]()
        self._status = set[str]()
        self._status_at_s = 0
        self._status_is_too_old = False
        self.complete = False

    def step(self) -> bool:
        """Sends what is new. Returns whether more is waiting. Raises InfluxError, and can then be called again."""
        self._outbox.flush()
        with open_recording(self._run) as recording:  # briefly, or the run could not checkpoint its log
            waiting = [self._add_rows(recording, table) for table in ROW_TABLES]
            self._add_facts(recording)
            complete = not any(waiting) and not recording.is_running
            if complete:  # the run is over, so it no longer minds a reader
                self._outbox.flush()
            counts = self.sent if complete and not self._outbox.may_lack_fields else None
            status = list(self.points.of_status(recording, counts, self._status_at_s))
        self._outbox.flush()
        self._send_status(status)
        if self._status_is_too_old and not self._status_at_s:  # the run's end may still be young enough
            self._status_at_s = self.points.identity.planned_s
            return True
        self.complete = complete
        return any(waiting)

    def send_all(self) -> None:
        """Sends all that is recorded so far, and waits for a server that is busy. Raises InfluxError."""
        waited_s = 0.0
        more = True
        while more:
            answered = self._outbox.answered
            try:
                more = self.step()
            except InfluxError as error:
                if error.retry_after_s is None:
                    raise
                waited_s = error.retry_after_s + (waited_s if answered == self._outbox.answered else 0)
                if waited_s > LONGEST_WAIT_S:
                    raise
                time.sleep(error.retry_after_s)

    def require_all_stored(self) -> None:
        """Raises InfluxError if the server has refused any point."""
        refusal = self._outbox.refusal
        if refusal is None:
            return
        if not refusal.is_too_old:
            raise InfluxError(f"Some points were refused, and the upload went on without them. {refusal}")
        age = format_duration(time.time() - self.points.identity.origin_s)
        kept = "all of the run" if self._status_is_too_old else "the run's older part. The verdict is there"
        raise InfluxError(
            f"{self._server.url}: the retention policy of {self._server.database!r} refused {kept}. "
            f"The run's first point is {age} old: give --influx-db a database that keeps points for longer."
        )

    def _add_rows(self, recording: Recording, table: str) -> bool:
        """Returns whether the table has more."""
        query = f"SELECT rowid, * FROM {quoted(table)} WHERE rowid > ? ORDER BY rowid"
        cursor = recording.query(query, self._last_rows[table])
        columns = [column[0] for column in cursor.description[1:]]
        most_rows = min(_BATCH_ROWS, 1 + _BATCH_VALUES // len(columns))
        rows: list[Any] = []
        characters = 0
        while len(rows) < most_rows and characters < MOST_REQUEST_BYTES and (row := cursor.fetchone()):
            rows.append(row)
            characters += len(row[-1]) if table == "messages" else 0
        if rows:
            self._outbox.add(self.points.of_rows(table, columns, rows))
            self._last_rows[table] = rows[-1][0]
            self.sent[table] += len(rows)
        return cursor.fetchone() is not None

    def _add_facts(self, recording: Recording) -> None:
        for key, text in recording.table("meta"):  # as stored, so that the copy of an older recording is the same
            if key not in ("checks_so_far", "kpis_so_far") and self._facts.get(key) != text:
                self._outbox.add(self.points.of_fact(key, recording.meta[key]))
                self._facts[key] = text
        violations = list(self.points.of_violations(recording))
        self._outbox.add(line for line in violations if line not in self._violations)
        self._violations = set(violations)

    def _send_status(self, status: list[str]) -> None:
        """In a request of its own, since some servers refuse a whole request for one point that is too old."""
        if new := [line for line in status if line not in self._status]:
            too_old = self._outbox.too_old
            self._outbox.add(new)
            self._outbox.flush()
            self._status_is_too_old = self._outbox.too_old > too_old
        self._status = set(status)
