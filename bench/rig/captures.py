"""Bus captures. Their times are plant time, so that they line up with the recording at any speed."""

import csv
from collections.abc import Sequence
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from typing import Any

from bench.core.errors import BadInput, writing_to
from bench.rig.folder import try_writing
from can_bus.frames import Frame

_CAN_SUFFIXES = (".log", ".asc", ".blf")
_MODBUS_SUFFIX = ".csv"


def check_captures(paths: Sequence[Path], has_can: bool, out: Path | None) -> None:
    """Raises BadInput unless each `--capture` is a new file that can be written, for a bus that the run has."""
    taken = [out.resolve() / "controller.log"] if out else []
    for path in paths:
        if path.suffix not in (*_CAN_SUFFIXES, _MODBUS_SUFFIX):
            raise BadInput(f"--capture {path}: end it in .log (candump), .asc or .blf for CAN, or in .csv for Modbus.")
        if path.suffix in _CAN_SUFFIXES and not has_can:
            raise BadInput(f"--capture {path}: the bench has no CAN node in this scenario. Use .csv for Modbus.")
        with writing_to(f"--capture {path}", "another file name"):
            if path.exists() or path.resolve() in taken:
                raise BadInput(f"--capture {path}: it exists already, or the run writes it too. Give a new file name.")
            try_writing(path)
        taken.append(path.resolve())


class Captures(ExitStack):
    """The files into which a run's bus traffic is copied."""

    def __init__(self, paths: Sequence[Path], start: datetime) -> None:
        super().__init__()
        self._start_s = start.timestamp()
        self._can: list[Any] = []
        self._modbus: list[Any] = []
        for path in paths:
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.suffix == _MODBUS_SUFFIX:
                self._modbus.append(csv.writer(self.enter_context(path.open("x", 1, "utf-8", newline=""))))
                self._modbus[-1].writerow(("time_s", "unit_id", "function", "exception", "request", "reply"))
            else:
                import can

                self._message = can.Message
                self._can.append(self.enter_context(can.Logger(path)))

    def can(self, time_s: float, frames: Sequence[Frame], received: bool) -> None:
        """Add frames to each CAN capture. `received` is true for frames that go to the plant."""
        for writer in self._can:
            for frame in frames:
                writer(
                    self._message(
                        timestamp=self._start_s + time_s,
                        arbitration_id=frame.can_id,
                        is_extended_id=frame.extended,
                        data=frame.data,
                        is_rx=received,
                        channel="can0",
                    )
                )

    def modbus(self, time_s: float, unit_id: int, request: bytes, reply: bytes) -> None:
        """Add a request and its reply to each Modbus capture."""
        for writer in self._modbus:
            exception = reply[1] if reply and reply[0] & 0x80 else ""
            writer.writerow((time_s, unit_id, request[0], exception, request.hex(" "), reply.hex(" ")))
