"""Lines on their way to InfluxDB, sent in requests of a size that the server takes."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice

from bench.results.influx import overflow
from bench.results.influx.server import InfluxError, Server

MOST_REQUEST_BYTES = 4_000_000  # InfluxDB 3 takes 10 MiB by default, and InfluxDB 1 takes 25 MB
_TOO_LARGE = 413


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
        measurement = overflow.measurement_of(batch[0])
        if not overflow.can_overflow(measurement):
            return False
        self._full.add(measurement)
        self._lines = deque(self._divided(self._lines))
        return True

    def _divided(self, lines: Iterable[bytes]) -> Iterator[bytes]:
        return (part for line in lines for part in overflow.divided(line, self._full))

    def _next_batch(self) -> list[bytes]:
        batch: list[bytes] = []
        size = 0
        for line in islice(self._lines, self._most_lines):
            size += len(line) + 1
            if batch and size > self._most_bytes:
                break
            batch.append(line)
        return batch
