"""A controller's end of the buses, over TCP."""

from collections.abc import Mapping
from contextlib import ExitStack
from functools import cache

from bench.core.errors import BadInput
from can_bus.client import CanClient
from plc_emulator.client import Connection


class SocketWires(ExitStack):
    """Connects to a run's endpoints, and closes all connections when its `with` block ends."""

    def __init__(self, endpoints: Mapping[str, str], timeout_s: float) -> None:
        super().__init__()
        self.modbus = self.enter_context(Connection(endpoints["modbus"], timeout_s))
        self._hub = endpoints.get("can")
        self._timeout_s = timeout_s
        self.can = cache(self._connect_can)

    def _connect_can(self, address: int) -> CanClient:
        """The client of the fuel cell at that address."""
        if self._hub is None:
            raise BadInput("can.interface: a function reaches CAN only through the bench's hub. Leave that key out.")
        return self.enter_context(CanClient(self._hub, self._timeout_s, address))
