"""A site's battery behind its table."""

from plc_emulator.battery import BatteryInverter
from plc_emulator.modbus.point import FLOAT32_ROUNDING
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.unit import ServedDevice, Values


class ServedBattery(ServedDevice):
    """A battery's inverter, which takes a setpoint up to its rated power either way."""

    def __init__(self, inverter: BatteryInverter) -> None:
        self._inverter = inverter

    def values(self) -> Values:
        """Its status, its measurements and the setpoint in force."""
        inverter = self._inverter
        return {
            "time_s": inverter.time_s,
            "battery_cmd_kw": inverter.setpoint_kw,
            "battery_kw": inverter.out_kw,
            "battery_soc": inverter.store.soc,
            "watchdog_alarm": inverter.watchdog_alarm,
        }

    def write(self, values: Values) -> None:
        """Take the setpoint. Raises Refused if it is beyond the rated power."""
        setpoint_kw = values["battery_cmd_kw"]
        most_kw = self._inverter.rated_kw
        if not abs(setpoint_kw) <= most_kw * (1 + FLOAT32_ROUNDING):
            raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{setpoint_kw:g} kW is not within ±{most_kw:g} kW")
        self._inverter.write(min(max(setpoint_kw, -most_kw), most_kw))
