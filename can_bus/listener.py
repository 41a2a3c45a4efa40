"""Follows chosen signals on a bus with somebody else's DBC. It never sends."""

import math
import threading
import time
from collections.abc import Mapping

from cantools.database import Database, DecodeError, Message

from can_bus.link import CanError, Link

_POLL_S = 0.1


class Listener:
    def __init__(self, link: Link, database: Database, signals: Mapping[str, str], timeout_s: float) -> None:
        """`signals` maps our names to `Message.Signal`, each of which must be in `database`."""
        self._link, self._timeout_s = link, timeout_s
        self._wanted: dict[tuple[int, bool], tuple[Message, dict[str, str]]] = {}
        for name, theirs in signals.items():
            message = database.get_message_by_name(theirs.partition(".")[0])
            entry = self._wanted.setdefault((message.frame_id, message.is_extended_frame), (message, {}))
            entry[1][name] = theirs.partition(".")[2]
        self._signals = dict(signals)
        self._heard_at = dict.fromkeys(signals, -float("inf"))
        self._problem: str | None = None
        self.values: dict[str, float] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def silence(self) -> str | None:
        """What is wrong, if any signal is older than the time-out."""
        oldest = min(self._heard_at, key=self._heard_at.__getitem__)
        if time.monotonic() - self._heard_at[oldest] <= self._timeout_s:
            return None
        return self._problem or f"{self._signals[oldest]} is not heard, or is no number, on {self._link.name}"

    def wait_for_all(self) -> None:
        deadline = time.monotonic() + self._timeout_s
        while self.silence and time.monotonic() < deadline:
            time.sleep(0.01)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(10 * _POLL_S)
        self._link.close()

    def _work(self) -> None:
        while not self._closing.is_set():
            try:
                frame = self._link.receive(_POLL_S)
            except CanError as error:
                self._problem = str(error)
                return
            if frame is None or (entry := self._wanted.get((frame.can_id, frame.extended))) is None:
                continue
            try:
                decoded = entry[0].decode_simple(frame.data, decode_choices=False)
            except DecodeError:
                continue
            heard = {
                name: value
                for name, own in entry[1].items()
                if isinstance(value := decoded.get(own), int | float) and math.isfinite(value)
            }
            self.values = self.values | heard
            self._heard_at.update(dict.fromkeys(heard, time.monotonic()))
