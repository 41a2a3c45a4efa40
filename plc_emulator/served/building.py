"""The building behind its table."""

from plc_emulator.building.device import HeatedBuilding
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.unit import ServedDevice, Values


class ServedBuilding(ServedDevice):
    """The building's sensors and its two setpoints."""

    def __init__(self, device: HeatedBuilding) -> None:
        self._device = device

    def values(self) -> Values:
        """The last second, the status and the setpoints in force."""
        device = self._device
        return device.latest._asdict() | {
            "time_s": device.time_s,
            "watchdog_alarm": device.watchdog_alarm,
            "h2_in_o2_percent": device.anodes.highest_percent,
            "radiators_cmd_kw": device.radiators_cmd_kw,
            "electrolyzer_cmd_a": device.electrolyzer_cmd_a,
        }

    def write(self, values: Values) -> None:
        """Take one setpoint or both. Raises Refused if either is above its rating."""
        device = self._device
        power_kw = values.get("radiators_cmd_kw", device.radiators_cmd_kw)
        current_a = values.get("electrolyzer_cmd_a", device.electrolyzer_cmd_a)
        ratings = ((power_kw, device.plant.radiators_kw, "kW"), (current_a, device.plant.electrolyzer.max_a, "A"))
        for value, most, unit in ratings:
            if value > most:
                raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{value:g} {unit} is above {most:g} {unit}")
        device.write(power_kw, current_a)
