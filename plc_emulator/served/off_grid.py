"""The parts of an off-grid plant behind their tables. Each has one setpoint."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from plc_emulator import tables
from plc_emulator.constants import LHV_KWH_PER_NM3
from plc_emulator.devices.electrolyzer import Electrolyzer
from plc_emulator.devices.fleet import start_up_left_s, unit_state, write_unit_setpoint
from plc_emulator.devices.water_works import WaterWorks
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.table import PointTable
from plc_emulator.modbus.unit import ServedDevice, Values

_HALF_A_STEP = 5e-4


@dataclass
class ServedPart(ServedDevice):
    """One part of an off-grid plant, through the functions that read and command that part."""

    table: PointTable
    unit_id: int
    shown: Callable[[], Values]
    command: Callable[[float], None]
    span: tuple[float, float]  # of the setpoint, which may also be zero

    def values(self) -> Values:
        """What the part shows."""
        return self.shown()

    def write(self, values: Values) -> None:
        """Take the setpoint. Raises Refused unless it is zero or within `span`."""
        [(name, value)] = values.items()
        low, high = self.span
        if value and not low - _HALF_A_STEP <= value <= high + _HALF_A_STEP:
            allowed = f"neither 0 nor within {low:g} to {high:g}" if high else "not 0"
            raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{name} = {value:g} is {allowed}")
        self.command(min(max(value, low), high) if value else 0.0)


def unit_part(unit: Electrolyzer, number: int, unit_id: int, least_kw: float) -> ServedPart:
    """An electrolyzer, whose values begin with its number. It refuses a setpoint below `least_kw`."""
    prefix = f"unit{number}_"

    def shown() -> Values:
        own = {
            "cmd_kw": unit.sequencer.setpoint_kw,
            "state": unit_state(unit),
            "waits_s": start_up_left_s(unit),
            "setpoint_kw": unit.sequencer.setpoint_kw,
            "power_kw": unit.power_ac_kw,
            "h2_nm3_per_h": unit.h2_kw / LHV_KWH_PER_NM3,
            "h2_in_o2_percent": unit.h2_in_o2_percent,
        }
        return {"time_s": unit.time_s} | {prefix + name: value for name, value in own.items()}

    table = tables.load("off_grid_unit").prefixed(prefix)
    return ServedPart(table, unit_id, shown, partial(write_unit_setpoint, unit), (least_kw, unit.parameters.nominal_kw))


def water_part(works: WaterWorks, unit_id: int, machines: int) -> ServedPart:
    """A water works with so many machines."""
    table = tables.load("water")

    def shown() -> Values:
        levels = {name: tank.level for name, tank in zip(table.sensors, works.tanks, strict=True)}
        return levels | {name: getattr(works, name) for name in ("time_s", "run_cmd", "running", "lost")}

    def command(mask: float) -> None:
        works.run_cmd = int(mask)

    return ServedPart(table, unit_id, shown, command, (0, 2**machines - 1))
