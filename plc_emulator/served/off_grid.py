"""The parts of the off-grid plants behind their tables. Each has one setpoint."""

from collections.abc import Callable
from dataclasses import dataclass

from plc_emulator import tables
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.table import PointTable
from plc_emulator.modbus.unit import ServedDevice, Values
from plc_emulator.off_grid.bus import Bus
from plc_emulator.off_grid.house import HydrogenHouse
from plc_emulator.off_grid.unit import Electrolyzer
from plc_emulator.off_grid.water import WaterWorks
from plc_emulator.physics.anodes import Anodes

_HALF_A_STEP = 5e-4


@dataclass
class ServedPart(ServedDevice):
    """One part of an off-grid plant, through the functions that read and command that part."""

    table: PointTable
    unit_id: int
    shown: Callable[[], Values]
    command: Callable[[float], None]
    span: tuple[float, float]  # of the setpoint, which may also be zero
    time_s: Callable[[], int] = int  # a part has no clock of its own, so whoever serves it gives the time

    def values(self) -> Values:
        """What the part shows, and the time."""
        return {"time_s": self.time_s()} | self.shown()

    def write(self, values: Values) -> None:
        """Take the setpoint. Raises Refused unless it is zero or within `span`."""
        [(name, value)] = values.items()
        low, high = self.span
        if value and not low - _HALF_A_STEP <= value <= high + _HALF_A_STEP:
            allowed = f"neither 0 nor within {low:g} to {high:g}" if high else "not 0"
            raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{name} = {value:g} is {allowed}")
        self.command(min(max(value, low), high) if value else 0.0)


def bus_part(bus: Bus) -> ServedPart:
    """The power bus. A battery that balances the bus by itself takes only the setpoint 0."""
    table = tables.load("bus")

    def shown() -> Values:
        return {name: getattr(bus.latest, name) for name in table.sensors} | {
            "time_s": bus.time_s,
            "supply_kw": bus.supply_kw,
            "shed": bus.shed,
            "watchdog_alarm": bus.watchdog_alarm,
            "battery_cmd_kw": bus.battery_cmd_kw,
        }

    most_kw = bus.battery.storage.max_kw if bus.buffer else 0.0
    return ServedPart(table, table.unit_id, shown, bus.write, (-most_kw, most_kw))


def electrolyzer_part(number: int, unit: Electrolyzer, command: Callable[[float], None], anodes: Anodes) -> ServedPart:
    """Electrolyzer n is Modbus unit n, and comes at that place among the `anodes`."""
    prefix = f"unit{number}_"

    def shown() -> Values:
        own = {
            "cmd_kw": unit.setpoint_kw,
            "state": unit.state,
            "waits_s": unit.waits_s,
            "setpoint_kw": unit.setpoint_kw,
            "power_kw": unit.power_kw,
            "h2_nm3_per_h": unit.h2_nm3_per_h,
            "h2_in_o2_percent": anodes.percent(number - 1),
        }
        return {prefix + name: value for name, value in own.items()}

    span = (unit.size.least_z * unit.size.rated_kw, unit.size.rated_kw)
    return ServedPart(tables.load("off_grid_unit").prefixed(prefix), number, shown, command, span)


def water_part(works: WaterWorks) -> ServedPart:
    """The machines and tanks of a water works."""
    table = tables.load("water")

    def shown() -> Values:
        levels = dict(zip(table.sensors, works.levels, strict=True))
        return levels | {"run_cmd": works.run_cmd, "running": works.running, "lost": works.lost}

    def command(mask: float) -> None:
        works.run_cmd = int(mask)

    return ServedPart(table, table.unit_id, shown, command, (0, 2 ** len(works.water.stage) - 1))


def house_part(house: HydrogenHouse) -> ServedPart:
    """The house's load, fuel cell and tank."""
    table = tables.load("house")

    def shown() -> Values:
        return {
            "fuel_cell_cmd_kw": house.fuel_cell_cmd_kw,
            "household_kw": house.essential_kw,
            "fuel_cell_kw": house.fuel_cell_kw,
            "tank_kwh": house.tank.content_kwh,
        }

    def command(power_kw: float) -> None:
        house.fuel_cell_cmd_kw = power_kw

    return ServedPart(table, table.unit_id, shown, command, (0, house.house.fuel_cell.rated_kw))
