"""The emulated fuel cell and load as two CAN nodes, wired to each other."""

from collections.abc import Callable

from can_bus import codec
from can_bus.fuel_cell import FuelCellUnit, command_cell
from can_bus.inbox import Inbox
from can_bus.load import DcLoad, LoadSetting, command_load
from can_bus.own_nodes import OwnNodes, Status
from can_bus.states import SENSORS, Request


class Nodes(OwnNodes):
    """The emulator behind our own DBC. Its owner advances it with `tick_cell`, and then calls `count_ticks`."""

    def __init__(
        self, fuel_cell: FuelCellUnit, load: DcLoad, cycle_s: float | None, cooled: bool = False, address: int = 0
    ) -> None:
        """Only a fuel cell that is `cooled` on command knows the two frames for that."""
        super().__init__(fuel_cell.parameters.trips.heartbeat_s, load, cycle_s, address)
        self.fuel_cell = fuel_cell
        self.distort: Callable[[int, dict[str, float]], dict[str, float]] = lambda time_s, readings: readings
        if cooled:
            self._inboxes["CoolingCommand"] = Inbox(self.timeout_ticks["FuelCellCommand"], codec.COUNTER_MODULUS)
            self._senders["CoolingStatus"] = "fuel_cell"

    def make_safe(self) -> None:
        """Open the load and stop the fuel cell."""
        command_load(self.load, LoadSetting())
        self._request(Request.STOP)

    def true_readings(self) -> dict[str, float]:
        """What the sensors would show without a fault."""
        cell = self.fuel_cell
        return dict(zip(SENSORS, (cell.current_a, cell.voltage_v, cell.temperature_c), strict=True))

    def status(self) -> Status:
        """The values that the nodes report, with any sensor fault."""
        cell = self.fuel_cell
        readings = self.distort(self.ticks // cell.ticks_per_s, self.true_readings())
        return {
            **readings,
            **self._load_status(readings["fc_current_a"], readings["fc_voltage_v"]),
            "fc_allowed_a": cell.allowed_a,
            "fc_state": cell.state,
            "fc_trip": cell.trip,
            "fc_h2_kw": cell.hydrogen_kw,
            "fc_cooling_kw": cell.cooling_w / 1000,
            "fc_starts": cell.starts,
            "load_watchdog_alarm": int(self.load.watchdog_alarm),
        }

    def _request(self, request: Request) -> None:
        command_cell(self.fuel_cell, request)

    def _apply(self, name: str, values: dict[str, float]) -> str | None:
        if name != "CoolingCommand":
            return super()._apply(name, values)
        self.fuel_cell.commanded_cooling_w = 1000 * values["Power"]
        return None

    def _report(self) -> None:
        if cooling := self._inboxes.get("CoolingCommand"):
            self._send(
                "CoolingStatus",
                Setpoint=self.fuel_cell.commanded_cooling_w / 1000,
                Power=self.fuel_cell.cooling_w / 1000,
                Rejected=cooling.rejected % 256,
                CommandEcho=cooling.echo,
                RequestEcho=self._request_echo,
            )
        super()._report()
