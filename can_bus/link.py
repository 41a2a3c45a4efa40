"""One attachment to a CAN bus through python-can: the hub, or any other interface.

A `Port` puts the bench on such an interface, in place of the hub.
"""

import asyncio
import logging
import queue
import socket
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import can

from can_bus.frames import Frame

_HANDSHAKES = 3
_EMPTY_READS = 100  # in a row; a frame that comes in pieces causes one or two
_BUS_OFF = 0x40  # in the id of an error frame, as SocketCAN writes it
_OTHER_ERROR_IDS = ("VectorBus", "NeoViBus")  # whose error frames have the id of the damaged frame

logging.getLogger("can").addHandler(logging.NullHandler())

_MOST_WAITING = 10000
_POLL_S = 0.1


class CanError(Exception):
    """An exchange on the CAN bus has failed. Catch this class to handle any such failure."""


class CanUnreachable(CanError):
    """The bus cannot be opened or has gone away, or a node does not answer. A command may have taken effect."""


class Link:
    """Sends and receives frames on one python-can bus. Its methods raise CanUnreachable if the bus fails."""

    def __init__(self, bus: can.BusABC, name: str) -> None:
        self._bus = bus
        self.name = name

    @classmethod
    def to_hub(cls, endpoint: str) -> "Link":
        """Attach to the bench's hub at `host:port`. Raises ValueError for an endpoint of another form."""
        host, _, port = endpoint.rpartition(":")
        if not host or not port.isdecimal():
            raise ValueError(f"expected host:port, as an argument or in H2BENCH_CAN, but got {endpoint!r}")
        name = f"the CAN hub at {endpoint}"
        problem = None
        for _ in range(_HANDSHAKES):
            try:
                with socket.create_connection((host, int(port)), timeout=5) as probe:  # python-can would spin for 10 s
                    if probe.recv(16) != b"< hi >":
                        raise ConnectionError("it does not speak socketcand")
                bus = can.Bus("can0", "socketcand", ignore_config=True, host=host, port=int(port), tcp_tune=True)
                return cls(bus, name)
            except (OSError, can.CanError) as error:
                problem = error
                if isinstance(error, OSError):
                    break
        raise CanUnreachable(f"cannot attach to {name}: {problem}")

    @classmethod
    def to_interface(cls, settings: Mapping[str, Any]) -> "Link":
        """Open any python-can interface.

        `settings` are python-can's: `interface`, `channel`, `bitrate`, and what else that interface takes.
        """
        name = f"CAN channel {settings.get('channel')} on {settings.get('interface')}"
        try:
            return cls(can.Bus(ignore_config=True, **settings), name)
        except Exception as error:  # each driver has errors of its own
            raise CanUnreachable(f"cannot open {name}: {error}") from error

    def now_s(self) -> float:
        """The clock by which time-outs on this link run."""
        return time.monotonic()

    def send(self, frame: Frame) -> None:
        """Put one frame on the bus."""
        try:
            self._bus.send(can.Message(arbitration_id=frame.can_id, is_extended_id=frame.extended, data=frame.data))
        except (OSError, can.CanError) as error:
            raise CanUnreachable(f"lost {self.name}: {error}") from error

    def receive(self, timeout_s: float) -> Frame | None:
        """Wait for the next data frame. Returns None if none comes in time. A bus-off is a failure."""
        deadline = time.monotonic() + timeout_s
        empty_reads = 0
        while empty_reads < _EMPTY_READS:
            left_s = max(deadline - time.monotonic(), 0)
            try:
                # `recv` would loop over these empty reads at full speed once the hub is gone.
                message, _ = self._bus._recv_internal(left_s)
            except (OSError, can.CanError) as error:
                raise CanUnreachable(f"lost {self.name}: {str(error).splitlines()[0]}") from error
            if message is not None and message.is_error_frame:
                self._require_bus_on(message)
            elif message is not None and not message.is_remote_frame:
                return Frame(message.arbitration_id, message.is_extended_id, bytes(message.data))
            if time.monotonic() >= deadline:
                return None
            empty_reads += message is None and type(self._bus).__name__ == "SocketCanDaemonBus"
        raise CanUnreachable(f"lost {self.name}: it closed the connection")

    def close(self) -> None:
        """Detach from the bus."""
        self._bus.shutdown()

    def _require_bus_on(self, error_frame: can.Message) -> None:
        if error_frame.arbitration_id & _BUS_OFF and type(self._bus).__name__ not in _OTHER_ERROR_IDS:
            cure = "Check the bit rate, the termination and the wiring, and restart the interface"
            raise CanUnreachable(f"lost {self.name}: its controller went bus-off. {cure}")


class Port:
    """Reads and writes in threads of its own, so that a slow adapter never stalls the plant.

    Frames that cannot be sent, as on a bus where nobody acknowledges them yet, are counted in `unsent`.
    """

    def __init__(self, link: Link, on_frame: Callable[[Frame], None], on_error: Callable[[Exception], None]) -> None:
        self._link = link
        self._on_frame = on_frame
        self._on_error = on_error
        self._loop = asyncio.get_running_loop()
        self._waiting: queue.Queue[Frame] = queue.Queue(_MOST_WAITING)
        self._closing = threading.Event()
        self.unsent = 0
        self._threads = [threading.Thread(target=work, daemon=True) for work in (self._read, self._write)]
        for thread in self._threads:
            thread.start()

    def send(self, frames: Sequence[Frame]) -> None:
        """Queue frames for the bus, without waiting. A frame that finds the queue full counts as unsent."""
        for frame in frames:
            try:
                self._waiting.put_nowait(frame)
            except queue.Full:
                self.unsent += 1

    def close(self) -> None:
        """End both threads. The link stays open, for its owner to close."""
        self._closing.set()
        for thread in self._threads:
            thread.join(10 * _POLL_S)

    def _read(self) -> None:
        try:
            while not self._closing.is_set():
                if frame := self._link.receive(_POLL_S):
                    self._loop.call_soon_threadsafe(self._on_frame, frame)
        except Exception as error:
            if not self._closing.is_set():
                self._loop.call_soon_threadsafe(self._on_error, error)

    def _write(self) -> None:
        while not self._closing.is_set():
            with suppress(queue.Empty):
                try:
                    self._link.send(self._waiting.get(timeout=_POLL_S))
                except CanUnreachable:
                    self.unsent += 1
