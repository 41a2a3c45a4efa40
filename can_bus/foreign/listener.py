"""Follows the signals of a real device on its bus. It never sends."""

import math
import threading
import time
from collections.abc import Mapping

from can_bus.codec import BadFrame
from can_bus.foreign.matching import Matcher, source_address
from can_bus.foreign.message import ForeignMessage
from can_bus.foreign.protocol import ForeignProtocol
from can_bus.frames import Frame
from can_bus.link import CanError, Link

_POLL_S = 0.1


class Listener:
    """Receives and checks the status frames of a real device.

    `values` has the last reading of each signal, by our names. States and trips are still the device's numbers.

    A frame with a wrong checksum or a repeated counter is no reading, nor is a value that is marked or impossible.
    A J1939 message gives no more readings once two devices have sent it.
    """

    def __init__(
        self, link: Link, protocol: ForeignProtocol, possible: Mapping[str, tuple[float, float]], timeout_s: float
    ) -> None:
        """`possible` has the lowest and highest value for some of our names."""
        self._link = link
        self._paths = protocol.paths
        self._possible = possible
        self._timeout_s = timeout_s
        self._reporting = {message.definition: message for message in protocol.status_messages}
        self._commanding = {message.definition: message for message in protocol.command_messages}
        self._matcher = Matcher([*self._reporting, *self._commanding])
        self._sources: dict[ForeignMessage, set[int | None]] = {message: set() for message in protocol.status_messages}
        self._heard_at = {name: -math.inf for message in protocol.status_messages for name in message.signals}
        self._objections: dict[str, str] = {}  # why the last frame gave no reading of a signal
        self._counters: dict[ForeignMessage, int | None] = {}
        self._lost: str | None = None
        self.values: dict[str, float] = {}
        self.overheard_command: str | None = None  # the name of a command that another node has sent
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    @property
    def silence(self) -> str | None:
        """What is wrong, if any signal is older than the time-out."""
        oldest = min(self._heard_at, key=self._heard_at.__getitem__)
        if time.monotonic() - self._heard_at[oldest] <= self._timeout_s:
            return None
        return (
            self._lost or f"{self._paths[oldest]} {self._objections.get(oldest, 'is not heard')} on {self._link.name}"
        )

    def has_heard(self, name: str, since: float) -> bool:
        """Whether the signal's reading came after that wall time."""
        return self._heard_at[name] > since

    def wait_for_all(self) -> None:
        """Until every signal has a reading, or the time-out has passed."""
        deadline = time.monotonic() + self._timeout_s
        while self.silence and time.monotonic() < deadline:
            time.sleep(0.01)

    def close(self) -> None:
        """Also closes the link."""
        self._closing.set()
        self._thread.join(10 * _POLL_S)
        self._link.close()

    def _work(self) -> None:
        while not self._closing.is_set():
            try:
                frame = self._link.receive(_POLL_S)
            except CanError as error:
                self._lost = str(error)
                return
            if frame is None or (definition := self._matcher.find(frame.can_id, frame.extended)) is None:
                continue
            if message := self._reporting.get(definition):
                self._read(message, frame)
            elif (message := self._commanding[definition]).signals:
                self.overheard_command = message.name

    def _read(self, message: ForeignMessage, frame: Frame) -> None:
        sources = self._sources[message]
        sources.add(source_address(message.definition, frame.can_id))
        try:
            if len(sources) > 1:
                raise BadFrame("several source addresses send it, and the DBC's id names none of them")
            values, counter = message.decode(frame)
            if counter is not None and counter == self._counters.get(message):
                raise BadFrame(f"its counter stands still at {counter}")
        except BadFrame as error:
            self._objections |= dict.fromkeys(message.signals, f"comes in a frame that is ignored, since {error},")
            return
        self._counters[message] = counter
        heard = {}
        for name, value in values.items():
            low, high = self._possible.get(name, (-math.inf, math.inf))
            if math.isnan(value):
                self._objections[name] = "reads as not available, or as beyond its range in the DBC,"
            elif not low <= value <= high:
                self._objections[name] = f"reads as {name} = {value:g}, which cannot be,"
            else:
                self._objections.pop(name, None)
                heard[name] = value
        self.values = self.values | heard
        self._heard_at.update(dict.fromkeys(heard, time.monotonic()))
