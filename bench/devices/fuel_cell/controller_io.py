"""A fuel cell's measurements and its load current by name."""

from collections.abc import Sequence

from bench.core.controller_io import ControllerWires
from bench.devices.fuel_cell.keys import FuelCellSetup
from can_bus.client import FuelCellState, Reading, Request, send_with_retries

_CURRENT = "load_cmd_a"
_COOLING = "fc_cooling_cmd_kw"
_FIELDS = {  # of a `Reading`, by the name of the tag
    "fc_state": "state",
    "fc_trip": "trip",
    "fc_temperature_c": "temperature_c",
    "fc_voltage_v": "voltage_v",
    "fc_current_a": "current_a",
    "fc_allowed_a": "allowed_a",
    "fc_h2_kw": "hydrogen_kw",
    "fc_starts": "starts",
    "load_watchdog_alarm": "load_watchdog_alarm",
}


class FuelCellIo:
    """A current above zero starts the fuel cell, and is drawn once it runs. Zero opens the load and stops it.

    Of the fuel cell's trips, it resets only that of a lost heartbeat.
    """

    def __init__(self, setup: FuelCellSetup) -> None:
        self._address = setup.address
        self.measurements = list(_FIELDS)
        self.commands = {_CURRENT: (0.0, setup.keys.max_a)}
        if setup.keys.heats_room:
            self.commands[_COOLING] = (0.0, setup.cell.heat.cooling_max_w / 1000)
        self._latest: Reading | None = None

    def read(self, wires: ControllerWires) -> Sequence[float]:
        """Ask for the status."""
        self._latest = None  # so that no current is drawn from a fuel cell that does not answer
        self._latest = wires.can(self._address).read()
        return [float(getattr(self._latest, field)) for field in _FIELDS.values()]

    def write(self, wires: ControllerWires, name: str, value: float, time_s: int) -> None:
        """Command the cooling, or both the load and the fuel cell."""
        bus = wires.can(self._address)
        if name == _COOLING:
            send_with_retries(lambda: bus.set_cooling(value))
            return
        if value < 0:
            raise ValueError("a load cannot draw a negative current")
        latest = self._latest
        request = Request.RUN if value else Request.STOP
        if latest and latest.lost_heartbeat:
            request = Request.RESET
        draws = value and latest and latest.state is FuelCellState.RUNNING
        try:
            send_with_retries((lambda: bus.set_load(value)) if draws else bus.open_load)
        finally:
            send_with_retries(lambda: bus.request(request))
