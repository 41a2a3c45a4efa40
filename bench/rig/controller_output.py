"""Sorts what a controller prints: JSON objects go to the recording, and all else to controller.log."""

import json
from collections.abc import Callable
from pathlib import Path

from bench.core.secrets import redact
from bench.rig.process import last_line
from bench.rig.recorder import Recorder

MAX_LINE_BYTES = 1 << 20
MAX_LOG_BYTES = 20_000_000
_TAIL_BYTES = 2000


class ControllerOutput:
    """Sorts what a controller prints into recorded messages and its log."""

    def __init__(self, log: Path, recorder: Recorder, plant_time_s: Callable[[], int]) -> None:
        self._log = log.open("wb", buffering=0)
        self._recorder = recorder
        self._plant_time_s = plant_time_s
        self._unfinished = b""  # the start of a line whose end has not come yet
        self._tail = b""  # the end of the log

    def on_stdout(self, data: bytes) -> None:
        """Record each whole line that is a JSON object, and log the other lines."""
        *lines, self._unfinished = _redacted(self._unfinished + data).split(b"\n")
        self.on_stderr(b"".join(line + b"\n" for line in lines if not self._record(line)))
        if len(self._unfinished) > MAX_LINE_BYTES:
            self.on_stderr(self._unfinished)
            self._unfinished = b""

    def on_stderr(self, data: bytes) -> None:
        """Log the text without its secrets, until the log has reached its greatest size."""
        data = _redacted(data)
        self._tail = (self._tail + data)[-_TAIL_BYTES:]
        if self._log.tell() < MAX_LOG_BYTES:
            self._log.write(data)
            if self._log.tell() >= MAX_LOG_BYTES:
                self._log.write(b"\n[the rest is left out]\n")

    @property
    def last_line(self) -> str:
        """The last line of the log, for the message about a crash."""
        return last_line(self._tail)[:300]

    def close(self) -> None:
        """Take in an unfinished last line, and close the log."""
        if self._unfinished:
            self.on_stdout(b"\n")
        self._log.close()

    def _record(self, line: bytes) -> bool:
        if not line.lstrip().startswith(b"{"):
            return False
        try:
            message = json.loads(line, parse_constant=lambda _: None)
        except (ValueError, RecursionError):
            return False
        time_s = message.get("time_s")
        kind = message.get("kind")
        stamped = isinstance(time_s, int | float) and 0 <= time_s < 2**32
        self._recorder.add(
            "messages",
            int(time_s) if stamped else self._plant_time_s(),
            kind if isinstance(kind, str) and kind.isprintable() else "",
            json.dumps(message),
        )
        return True


def _redacted(data: bytes) -> bytes:
    return redact(data.decode("latin-1")).encode("latin-1")
