"""An FMU's setpoints and sensors behind a point table that is made from its keys."""

from collections.abc import Callable, Mapping

from bench.devices.fmu.mapping import FmuDeviceKeys, SetpointKeys, SignalKeys
from plc_emulator import tables
from plc_emulator.modbus.point import FLOAT32_ROUNDING, Point, Table
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.table import PointTable
from plc_emulator.modbus.unit import ServedDevice, Values

_TIME = tables.CLOCK["time_s"]


class ServedFmu(ServedDevice):
    """Each value is a float32, in the order of the scenario. The input registers begin with the plant's time."""

    def __init__(self, keys: FmuDeviceKeys, readings: Callable[[], Values]) -> None:
        """`readings` gives the time and what faultless sensors show."""
        self.setpoints = {name: each.safe for name, each in keys.setpoints.items()}
        sensors = {name: each for name, each in keys.signals.items() if each.sensor}
        points = [*_points("holding", keys.setpoints, 0), _TIME, *_points("input", sensors, _TIME.words)]
        self.table = PointTable.of(points, sensors=list(sensors))
        self._keys = keys
        self._readings = readings

    def addresses(self, table: Table) -> dict[str, int]:
        """By name, the address of each point in that Modbus table."""
        return {name: point.address for name, point in self.table.points.items() if point.table == table}

    def values(self) -> Values:
        """The sensors, and the setpoints that stand."""
        return self._readings() | self.setpoints

    def write(self, values: Values) -> None:
        """It takes all of the values, or none."""
        taken = {}
        for name, value in values.items():
            limits = self._keys.setpoints[name]
            taken[name] = min(max(value, limits.min), limits.max)
            if not abs(value - taken[name]) <= FLOAT32_ROUNDING * abs(taken[name]):
                problem = f"{name} = {value:g} is not within {limits.min:g} to {limits.max:g}"
                raise Refused(ExceptionCode.ILLEGAL_VALUE, problem)
        self.setpoints |= taken


def _points(table: Table, entries: Mapping[str, SetpointKeys | SignalKeys], first_address: int) -> list[Point]:
    return [
        Point(
            table,
            first_address + 2 * place,
            type="float32",
            unit=each.unit,
            description=f"The FMU's {each.variable}",
            writable=table == "holding",
            name=name,
        )
        for place, (name, each) in enumerate(entries.items())
    ]
