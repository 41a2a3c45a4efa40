"""A device's measurements and commands by name, for a controller that is a Python function or an agent."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Protocol

from plc_emulator.modbus.point import Point
from plc_emulator.modbus.registers import Block, Register, points_of
from plc_emulator.modbus.table import PointTable
from plc_emulator.point_client import PointClient

if TYPE_CHECKING:  # both are slow to import
    from can_bus.client import CanClient
    from plc_emulator.connection import Connection

Range = tuple[float, float]  # the lowest and the highest value


class ControllerWires(Protocol):
    """A controller's end of the plant's buses."""

    @property
    def modbus(self) -> "Connection":
        """The connection to all Modbus units."""

    def can(self, address: int) -> "CanClient":
        """The client of the fuel cell at that address."""


class ControllerIo(Protocol):
    """The controller's side of one unit or node. It knows only what comes over the wires.

    `read` and `write` raise PlcError or CanError if a request fails.
    """

    @property
    def measurements(self) -> Sequence[str]:
        """The names of what `read` returns."""

    @property
    def commands(self) -> Mapping[str, Range]:
        """The names that `write` takes. A command whose range is a single value only feeds a watchdog."""

    def read(self, wires: ControllerWires) -> Sequence[float]:
        """A value for each measurement, in their order."""

    def write(self, wires: ControllerWires, name: str, value: float, time_s: int) -> None:
        """Send one command. Raises ValueError if the wire cannot carry the value."""


class TableIo:
    """The measurements and setpoints of a unit that has a point table, by the names of the values that they show."""

    def __init__(
        self,
        unit_id: int,
        table: PointTable,
        setpoints: Mapping[str, Range] | None = None,
        blocks: Sequence[Sequence[Point]] | None = None,
    ) -> None:
        """`setpoints` are by the names of their points. It reads each of the `blocks`, or else all input registers."""
        self.unit_id = unit_id
        self._table = table
        self._client: tuple[Connection, PointClient] | None = None
        blocks = table.blocks("input") if blocks is None else blocks
        self._blocks = [[point.name for point in block] for block in blocks]
        self._measured = [point for block in blocks for point in block if "time_s" not in (point.name, point.source)]
        self._setpoints = {table[name].shows: name for name in setpoints or {}}
        self.measurements = [point.shows for point in self._measured]
        self.commands = {table[name].shows: limits for name, limits in (setpoints or {}).items()}

    def read(self, wires: ControllerWires) -> Sequence[float]:
        """A value for each measurement, in their order. Raises PlcError if a request fails."""
        values: dict[str, float] = {}
        for block in self._blocks:
            values |= self._points(wires).read(block)
        return [values[point.name] for point in self._measured]

    def write(self, wires: ControllerWires, name: str, value: float, time_s: int) -> None:
        """Write one setpoint, in its unit. Raises ValueError if it does not fit, and PlcError if the request fails."""
        self._points(wires).write({self._setpoints[name]: value})

    def _points(self, wires: ControllerWires) -> PointClient:
        if self._client is None or self._client[0] is not wires.modbus:
            self._client = (wires.modbus, PointClient(wires.modbus, self._table, self.unit_id))
        return self._client[1]


class RegisterIo(TableIo):
    """A Modbus unit's measurements and setpoints by name, for a controller that is a function or an agent.

    Args:
        unit_id: The unit's Modbus id.
        inputs: The blocks of input registers to read. Each register but `time_s` is a measurement.
        setpoints: The holding registers to write, each with its lowest and highest value in the register's unit.
        prefix: What to put before each register's name.
    """

    def __init__(
        self,
        unit_id: int,
        inputs: Sequence[Block] = (),
        setpoints: Mapping[Register, Range] | None = None,
        prefix: str = "",
    ) -> None:
        limits = {f"{register.name} setpoint": given for register, given in (setpoints or {}).items()}
        # A setpoint may have the name of a measurement, and the points of one table cannot.
        held = [replace(p, name=f"{p.name} setpoint", source=p.name) for p in points_of("holding", setpoints or {})]
        read = [point for block in inputs for point in points_of("input", block.registers.values())]
        table = PointTable.of([*read, *held]).prefixed(prefix)
        super().__init__(unit_id, table, limits, [[table[name] for name in block.registers] for block in inputs])
