"""Polls a real Modbus device through its profile, and passes commands on to it."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

from plc_emulator.connection import PlcError
from plc_emulator.logic.states import Command
from plc_emulator.profile_link import ProfileLink

_LAST_TRIES = 3
_RETRY_S = 0.2
_LARGEST = 1e9


@dataclass
class Poller:
    """Works in a thread of its own, so that a slow device never stalls the bench. It writes only when told to."""

    link: ProfileLink
    ranges: Mapping[str, tuple[float, float]]
    interval_s: float
    timeout_s: float

    def __post_init__(self) -> None:
        """Reads the device once, and raises PlcError if that fails.

        A poll with a value outside its range in `ranges`, or with a mark for "not available", counts as no answer.
        """
        self._wake = threading.Event()
        self._closing = False
        self._lock = threading.Lock()
        self._waiting: dict[object, Callable[[], None]] = {}  # in order, and only the latest of each kind
        self._may_be_running = False  # because of something that was sent
        self._read_problem = ""
        self.write_problem: str | None = None
        try:
            self._read()
        except PlcError:
            self.link.connection.close()
            raise
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def silence(self) -> str | None:
        """What is wrong, if `values` is older than the time-out."""
        if time.monotonic() - self._read_at <= self.timeout_s + self.interval_s:
            return None
        return self._read_problem or f"no answer from {self.link.connection.endpoint}"

    def set_power(self, power_kw: float, time_s: int) -> None:
        """Send that setpoint soon."""
        self._enqueue("setpoint", partial(self.link.set_power, power_kw, time_s))

    def send(self, command: Command) -> None:
        """Send that command soon."""
        self._enqueue(command, partial(self.link.send, command))

    def close(self, stop: bool = False) -> str | None:
        """End the polling.

        With `stop`, or if it was ever commanded, the device is stopped. Returns the problem, if that failed.
        """
        self._closing = True
        self._wake.set()
        self._thread.join()
        problem = None
        for attempt in range(_LAST_TRIES if stop or self._may_be_running else 0):
            time.sleep(attempt * _RETRY_S)
            if (problem := _problem_of(self.link.make_safe)) is None:
                break
        self._may_be_running = False
        self.link.connection.close()
        return problem

    def _enqueue(self, kind: object, request: Callable[[], None]) -> None:
        with self._lock:
            self._waiting.pop(kind, None)
            self._waiting[kind] = request
        self._may_be_running = True
        self._wake.set()

    def _work(self) -> None:
        while True:
            self._wake.wait(self.interval_s)
            self._wake.clear()
            if self._closing:
                return
            with self._lock:
                requests = list(self._waiting.values())
                self._waiting.clear()
            for request in requests:
                self.write_problem = _problem_of(request) or self.write_problem
            self._read_problem = _problem_of(self._read) or ""

    def _read(self) -> None:
        values = self.link.read()
        for name, value in values.items():
            low, high = self.ranges.get(name, (-_LARGEST, _LARGEST))
            if not low <= value <= high:
                raise PlcError(
                    f"{name} reads as {value:g}, which cannot be: the scenario's plant allows {low:g} to {high:g}. "
                    "Either its type, scale or word order is wrong, or the scenario has another size"
                )
        self.values = values
        self._read_at = time.monotonic()


def _problem_of(request: Callable[[], None]) -> str | None:
    try:
        request()
    except PlcError as error:
        return str(error)
    return None
