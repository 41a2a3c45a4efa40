"""A real fuel cell and load behind our own DBC, so that any controller of ours can command them.

The commands are sent to the device, and repeated at the cycle times of its DBC.
"""

import math
import queue
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from can_bus.foreign.message import ForeignMessage
from can_bus.foreign.protocol import ForeignProtocol, Untranslatable
from can_bus.foreign.timetable import Timetable
from can_bus.frames import REPORTED, FuelCellState, Request, Trip
from can_bus.link import CanError, Link
from can_bus.load import DcLoad, LoadSetting
from can_bus.nodes import OwnNodes, Status
from can_bus.parameters import FuelCell, Load
from can_bus.physics import hydrogen_kw

_JOIN_S = 1.0

_CELL = "fuel cell"
_LOAD = "load"


class _NodeCommand(NamedTuple):
    """The signal values that one node is sent, until a time on the monotonic clock."""

    node: str
    values: Mapping[str, float]
    expires_at: float


class Transmitter:
    """Repeats each node's command, in a thread of its own so that a busy plant delays no frame.

    It sends nothing before the first command. Repeating a command feeds the device's own watchdog, so each command
    expires and is then replaced by the safe one.
    """

    def __init__(self, link: Link, messages: Sequence[ForeignMessage], safe: Mapping[str, Mapping[str, float]]) -> None:
        """`safe` has the values for each node that stop it, in the order in which to stop the nodes."""
        self._link = link
        self._messages = messages
        self._safe = {node: _NodeCommand(node, values, math.inf) for node, values in safe.items()}
        self._in_force = dict(self._safe)
        self._timetable = Timetable({message: message.cycle_s for message in messages})
        self._orders: queue.SimpleQueue[_NodeCommand | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._send_until_closed, daemon=True)
        self.started = False
        self.problem: str | None = None  # the first problem that occurred

    def command(self, node: str, values: Mapping[str, float], lasts_s: float = math.inf) -> None:
        """Values that differ from the last ones are sent at once. They are repeated for `lasts_s` of wall time."""
        self._orders.put(_NodeCommand(node, values, time.monotonic() + lasts_s))
        if not self.started:
            self.started = True
            self._thread.start()

    def close(self) -> None:
        """What was commanded before is still sent. The link stays open, for its owner to close."""
        if self.started:
            self._orders.put(None)
            self._thread.join(_JOIN_S)

    def _send_until_closed(self) -> None:
        while True:
            wake_at = min(self._timetable.next_at, *(order.expires_at for order in self._in_force.values()))
            with suppress(queue.Empty):
                if (order := self._orders.get(timeout=max(wake_at - time.monotonic(), 0))) is None:
                    return
                self._put_in_force(order)
            if self._orders.empty():
                self._expire()
            for message in self._timetable.take_due(time.monotonic()):
                self._send(message)

    def _put_in_force(self, order: _NodeCommand) -> None:
        changed = order.values != self._in_force[order.node].values
        self._in_force[order.node] = order
        for message in self._messages:
            if changed and message.signals.keys() & order.values.keys():
                self._send(message)
                self._timetable.restart(message, time.monotonic())

    def _expire(self) -> None:
        """A node whose command has expired is stopped, and so are the nodes that must stop before it."""
        for node, order in list(self._in_force.items()):
            if order.expires_at <= time.monotonic():
                self.problem = self.problem or f"the commands for the {node} ceased, so the bench sent a stop"
                for safe in self._safe.values():
                    self._put_in_force(safe)
                    if safe.node == node:
                        break

    def _send(self, message: ForeignMessage) -> None:
        values = {name: value for order in self._in_force.values() for name, value in order.values.items()}
        try:
            if frame := message.encode(values):
                self._link.send(frame)
        except CanError as error:
            self.problem = self.problem or f"{message.name} could not be sent: {error}"


class Gateway(OwnNodes):
    """Passes commands on to a real device through the user's DBC, unless the emulator would refuse them."""

    def __init__(
        self,
        link: Link,
        protocol: ForeignProtocol,
        readings: Callable[[], Mapping[str, float] | None],
        fuel_cell: FuelCell,
        load: Load,
        *,
        cycle_s: float | None,
        ticks_per_s: int,
        address: int,
        speed: float,
    ) -> None:
        """`readings` gives a `Listener`'s values, or None while they cannot be trusted. Raises MapError or DbcError."""
        super().__init__(fuel_cell.trips.heartbeat_s, DcLoad(load, ticks_per_s), cycle_s, address)
        self.request = Request.STOP  # the last one that was taken
        self._protocol = protocol
        self._commands = protocol.require_drivable()
        self._readings = readings
        self._cells = fuel_cell.cells
        self._heartbeat_wall_s = fuel_cell.trips.heartbeat_s / speed
        self._watchdog_wall_s = load.watchdog_s / speed
        self._safe = {
            _LOAD: self._commands.load_values(LoadSetting(remote=True)),
            _CELL: self._commands.request_values(Request.STOP),
        }
        self.transmitter = Transmitter(link, protocol.command_messages, self._safe)
        self.stopped = False

    def make_safe(self) -> None:
        """Open the load and stop the fuel cell, for good. Later commands are answered, but not passed on."""
        self.stopped = True
        for node, values in self._safe.items():
            self.transmitter.command(node, values)

    def status(self) -> Status | None:
        """The nodes fall silent with the device, so that no controller acts on old values."""
        if (readings := self._readings()) is None:
            return None
        status = dict.fromkeys(REPORTED, math.nan)
        status |= self._load_status(readings["fc_current_a"], readings.get("fc_voltage_v", math.nan))
        status["fc_h2_kw"] = hydrogen_kw(self._cells, max(readings["fc_current_a"], 0))
        status |= readings
        status["load_remote"] = int(self.load.setting.remote and readings.get("load_remote") != 0)

        state = self._protocol.states.ours(readings["fc_state"])
        code = readings.get("fc_trip", 0)
        trip = self._protocol.trips.ours(code) if code else Trip.NONE
        if state is None or trip is None:  # we have no name for this trip, so it can only be shown as a fault
            state = FuelCellState.FAULT
        return status | {"fc_state": state.value, "fc_trip": (trip or Trip.NONE).value}

    def _request(self, request: Request) -> str | None:
        try:
            values = self._commands.request_values(request)
        except Untranslatable as error:
            return str(error)
        self.request = request
        self._pass_on(_CELL, values, self._heartbeat_wall_s if request is Request.RUN else math.inf)
        return None

    def _set_load(self, setting: LoadSetting) -> str | None:
        try:
            values = self._commands.load_values(setting)
        except Untranslatable as error:
            return str(error)
        if refusal := super()._set_load(setting):
            return refusal
        self._pass_on(_LOAD, values, self._watchdog_wall_s if setting.input_on else math.inf)
        return None

    def _pass_on(self, node: str, values: Mapping[str, float], lasts_s: float) -> None:
        if not self.stopped:
            self.transmitter.command(node, values, lasts_s)
