"""The bus that a plant's CAN nodes sit on: the bench's hub, or a python-can interface."""

import time
from collections.abc import Callable, Mapping
from typing import Any

from bench.core.can_side import CanNodes
from bench.core.errors import BadInput
from bench.rig.options import RunOptions
from bench.rig.sockets import endpoint_of, open_listener
from can_bus.frames import Frame
from can_bus.hub import Hub
from can_bus.link import CanUnreachable, Link, Port

_LISTEN_FIRST_S = 0.5


class HubWire:
    """The bench's own CAN hub, which controllers reach over TCP."""

    def __init__(self, options: RunOptions) -> None:
        self._listener = open_listener(options.host, options.can_port, "--can-port")
        self.endpoint: str | None = endpoint_of(self._listener)

    async def start(self, on_frame: Callable[[Frame], None], on_error: Callable[[Exception], None]) -> None:
        """Accept clients. `on_frame` gets each frame that a client sends, and `send` reaches every client."""
        self._hub = Hub(on_frame)
        self.send = self._hub.send
        await self._hub.start(self._listener)

    def stop(self) -> list[str]:
        """Disconnect the clients. Returns notes for the user."""
        self._hub.close()
        notes = []
        if dropped := self._hub.dropped_clients:
            notes.append(f"The CAN hub cut off {dropped} listener(s) that fell too far behind.")
        if ignored := self._hub.ignored_frames:
            notes.append(f"The CAN hub ignored {ignored} remote, CAN FD or malformed frame(s).")
        return notes

    def close(self) -> None:
        """Release the port."""
        self._listener.close()


class InterfaceWire:
    """A python-can interface, such as a real adapter."""

    endpoint: str | None = None

    def __init__(self, settings: Mapping[str, Any], nodes: CanNodes) -> None:
        """Listens first: commands for the emulated nodes would also reach real ones with the same ids."""
        try:
            self._link = Link.to_interface(settings)
            deadline = time.monotonic() + _LISTEN_FIRST_S
            while (left_s := deadline - time.monotonic()) > 0:
                if (frame := self._link.receive(left_s)) and nodes.is_own(frame):
                    self._link.close()
                    raise BadInput(
                        f"Another node sends id 0x{frame.can_id:X} on {self._link.name}. [can] is for emulated nodes: "
                        "give it a bus without that node, or name the real device under [external]."
                    )
        except CanUnreachable as error:
            raise BadInput(f"{error}. Check can.interface and can.channel, and the adapter's driver.") from error

    async def start(self, on_frame: Callable[[Frame], None], on_error: Callable[[Exception], None]) -> None:
        """Begin to receive. `on_frame` gets each frame from the bus, and `send` puts frames on it."""
        self._port = Port(self._link, on_frame, on_error)
        self.send = self._port.send

    def stop(self) -> list[str]:
        """Stop receiving. Returns notes for the user."""
        self._port.close()
        return [f"{self._port.unsent} frames could not be sent on {self._link.name}."] if self._port.unsent else []

    def close(self) -> None:
        """Release the adapter."""
        self._link.close()


CanWire = HubWire | InterfaceWire
