"""A site's battery behind its table."""

from plc_emulator.devices.battery import Battery, write_battery_setpoint
from plc_emulator.modbus.point import FLOAT32_ROUNDING
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.unit import ServedDevice, Values


class ServedBattery(ServedDevice):
    """A battery's inverter, which takes a setpoint up to its rated power either way."""

    def __init__(self, battery: Battery) -> None:
        self._battery = battery

    def values(self) -> Values:
        """Its status, its measurements and the setpoint in force."""
        battery = self._battery
        return {
            "time_s": battery.time_s,
            "battery_cmd_kw": battery.setpoint_kw,
            "battery_kw": battery.out_kw,
            "battery_soc": battery.soc,
            "watchdog_alarm": battery.watchdog.alarm,
        }

    def write(self, values: Values) -> None:
        """Take the setpoint. Raises Refused if it is beyond the rated power."""
        setpoint_kw = values["battery_cmd_kw"]
        most_kw = self._battery.storage.max_kw
        if not abs(setpoint_kw) <= most_kw * (1 + FLOAT32_ROUNDING):
            raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{setpoint_kw:g} kW is not within ±{most_kw:g} kW")
        write_battery_setpoint(self._battery, min(max(setpoint_kw, -most_kw), most_kw))
