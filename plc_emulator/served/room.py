"""A room behind the building's table, with the electrolyzer that stands in it, if one does."""

from typing import NamedTuple

from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.devices.electrolyzer import Electrolyzer
from plc_emulator.devices.room import Room
from plc_emulator.devices.room_electrolyzer import BalanceOfPlant
from plc_emulator.logic.sequencer import write_setpoint
from plc_emulator.logic.watchdog import feed_watchdog
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.unit import ServedDevice, Values
from plc_emulator.physics.back_pressure import pressure_bar

ROOM_SENSORS = ("room_c", "outdoor_c", "irradiance_w_per_m2", "radiators_kw")
_OF_THE_ELECTROLYZER = (
    *("electrolyzer_cmd_a", "electrolyzer_a", "electrolyzer_v", "compressors_kw"),
    *("tank_bar", "tank_full", "h2_in_o2_percent"),
)


class WiredElectrolyzer(NamedTuple):
    """An electrolyzer that the room's PLC commands, and the line that it fills."""

    device: Electrolyzer
    around: BalanceOfPlant
    line: HydrogenLine


class ServedRoom(ServedDevice):
    """The building's sensors and its two setpoints. Without an electrolyzer, the registers of one show zero."""

    def __init__(self, room: Room) -> None:
        self._room = room
        self.electrolyzer: WiredElectrolyzer | None = None

    def values(self) -> Values:
        """The last second, the status and the setpoints in force."""
        room = self._room
        own = {name: getattr(room, name) for name in ("time_s", "radiators_cmd_kw", *ROOM_SENSORS)}
        return own | {"watchdog_alarm": room.watchdog.alarm} | self._electrolyzer_values()

    def write(self, values: Values) -> None:
        """Take one setpoint or both, which feeds the watchdog. Raises Refused if either is above its rating."""
        room = self._room
        device = self.electrolyzer.device if self.electrolyzer else None
        power_kw = values.get("radiators_cmd_kw", room.radiators_cmd_kw)
        current_a = values.get("electrolyzer_cmd_a", device.sequencer.setpoint_a if device else 0.0)
        most_a = device.parameters.stack.nominal_a if device else 0.0
        for value, most, unit in ((power_kw, room.most_kw, "kW"), (current_a, most_a, "A")):
            if value > most:
                raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{value:g} {unit} is above {most:g} {unit}")
        room.radiators_cmd_kw = power_kw
        room.on_thermostat = room.on_thermostat and "radiators_cmd_kw" not in values
        room.is_watched = True
        feed_watchdog(room.watchdog)
        if device:
            write_setpoint(device.sequencer, 0.0, current_a)

    def _electrolyzer_values(self) -> Values:
        if not self.electrolyzer:
            return dict.fromkeys(_OF_THE_ELECTROLYZER, 0.0)
        device, around, line = self.electrolyzer
        return {
            "electrolyzer_cmd_a": device.sequencer.setpoint_a,
            "electrolyzer_a": device.stacks[0].current_a,
            "electrolyzer_v": device.stacks[0].voltage_v,
            "compressors_kw": around.compressors_kw,
            "tank_bar": pressure_bar(line.tank, line.content_kwh),
            "tank_full": device.tank_full,
            "h2_in_o2_percent": device.h2_in_o2_percent,
        }
