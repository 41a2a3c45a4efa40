"""A run's OPC UA server, joined to its Modbus server and to its faults."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from pathlib import Path

from bench.core.errors import BadInput
from bench.plants.assembly import Plant
from bench.rig.clock import Clock
from bench.rig.faults.modbus import ModbusFaults
from bench.rig.modbus_units import forecast_unit
from bench.rig.opcua_options import OpcUaOptions
from bench.rig.rig import Rig
from bench.rig.sockets import endpoint_of, open_listener
from plc_emulator.modbus.registers import Unit
from plc_emulator.modbus.server import ModbusServer
from plc_emulator.opcua.security import Identity, Security
from plc_emulator.opcua.server import OpcUaServer
from plc_emulator.opcua.variables import ServedUnit

CERTIFICATE_FILE = "opcua-certificate.der"


class OpcUaWire:
    """Holds the socket from before the run's folder exists, and serves on it once the run begins."""

    def __init__(self, options: OpcUaOptions, stack: ExitStack) -> None:
        """Raises BadInput. `stack` closes the socket."""
        self._security = _security(options)
        self._listener = stack.enter_context(open_listener(options.host, options.port, "--opcua-port"))
        self.endpoint = endpoint_of(self._listener)
        self._server: OpcUaServer | None = None
        self._notes: list[str] = []

    @property
    def has_clients(self) -> bool:
        """Whether any connection is open."""
        return bool(self._server and self._server.connections)

    async def start(
        self,
        rig: Rig,
        clock: Clock,
        modbus: ModbusServer,
        faults: ModbusFaults,
        on_request: Callable[[], None],
        on_error: Callable[[Exception], None],
        folder: Path,
    ) -> None:
        """Serve the plant's units, the forecasts and the clock."""
        forecasts = forecast_unit(rig.plant.units, lambda: rig.experiment, lambda: rig.time_s)
        units = _named(rig.plant, {"forecast": forecasts, "clock": clock.unit})
        self._notes = [
            f"Unit {each.unit.unit_id} is missing from OPC UA, since its plug-in has no method `tags`."
            for each in units
            if not each.variables
        ]
        server = OpcUaServer(modbus, faults, self._security, on_request, rig.on_write, on_error)
        self._server = server

        faults.on_disconnect.append(server.sever)
        if self._security:
            (folder / CERTIFICATE_FILE).write_bytes(self._security.identity.certificate_der)
        await server.start(units, self._listener, self.endpoint, speed=1)

    def stop(self) -> list[str]:
        """Returns notes for the user."""
        if self._server:
            self._server.close()
        return self._notes


def _named(plant: Plant, own: Mapping[str, Unit]) -> list[ServedUnit]:
    """`own` are the bench's units. A device that has no name, or one that is taken, is named after its unit id."""
    units = dict(own)
    names = plant.unit_names
    for unit in plant.units:
        name = names.get(unit.unit_id, f"unit{unit.unit_id}")
        while name in units:
            name += f"_unit{unit.unit_id}"
        units[name] = unit
    return [ServedUnit.of(name, unit) for name, unit in units.items()]


def _security(options: OpcUaOptions) -> Security | None:
    if options.user is None:
        return None
    try:
        identity = Identity.load(options.certificate) if options.certificate else Identity.generate(options.host)
    except ValueError as error:
        raise BadInput(f"--opcua-certificate: {error}.") from None
    return Security(options.user, options.password(), identity)
