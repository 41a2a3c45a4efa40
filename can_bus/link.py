"""One attachment to a CAN bus through python-can: the hub, or any other interface."""

import logging
import socket
import time
from collections.abc import Mapping
from typing import Any

import can

from can_bus.frames import Frame

_HANDSHAKES = 3
_EMPTY_READS = 100  # in a row; a frame that comes in pieces causes one or two
_BUS_OFF = 0x40  # in the id of an error frame, as SocketCAN writes it
_OTHER_ERROR_IDS = ("VectorBus", "NeoViBus")  # whose error frames have the id of the damaged frame

logging.getLogger("can").addHandler(logging.NullHandler())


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
