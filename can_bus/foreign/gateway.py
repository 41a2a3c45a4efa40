"""A real fuel cell and load behind our own DBC, so that any controller of ours can command them."""

import math
from collections.abc import Callable, Mapping

from can_bus.foreign.commands import Untranslatable
from can_bus.foreign.protocol import ForeignProtocol
from can_bus.foreign.transmitter import Transmitter
from can_bus.link import Link
from can_bus.load import DcLoad, LoadSetting
from can_bus.own_nodes import OwnNodes, Status
from can_bus.parameters import FuelCell, Load
from can_bus.physics import hydrogen_kw
from can_bus.states import REPORTED, FuelCellState, Request, Trip

_CELL = "fuel cell"
_LOAD = "load"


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
