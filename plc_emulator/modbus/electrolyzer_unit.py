"""The electrolyzer as a Modbus unit: its sensors, their log, and the checks on what is written."""

from collections.abc import Callable, Sequence

from pydantic import ValidationError

from plc_emulator.electrolyzer import Electrolyzer, Second
from plc_emulator.logic.states import Command
from plc_emulator.modbus import maps
from plc_emulator.modbus.registers import ExceptionCode, Refused
from plc_emulator.parameters import Cooling, Silyzer
from plc_emulator.physics.curves import stack_voltage_v
from plc_emulator.physics.tank import pressure_bar

_CURRENT_NAMES = tuple(register.name for register in maps.CURRENTS)
_COOLING_KEYS = {"cooling_on_c": "on_c", "cooling_off_c": "off_c", "cooling_setpoint_c": "setpoint_c"}


def require_in_range(setpoint_kw: float, plant: Silyzer) -> None:
    if setpoint_kw > plant.max_kw:
        raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{setpoint_kw:g} kW is above {plant.max_kw:g} kW")


class ElectrolyzerUnit:
    unit_id = maps.ELECTROLYZER.unit_id

    def __init__(self, device: Electrolyzer) -> None:
        self._device = device
        self.distort: Callable[[int, dict[str, float]], dict[str, float]] = lambda time_s, readings: readings

    def read_holding(self, address: int, count: int) -> list[int]:
        cooling = self._device.cooling.settings
        values = {name: getattr(cooling, key) for name, key in _COOLING_KEYS.items()}
        values |= {maps.SETPOINT.name: self._device.sequencer.setpoint_kw, "command": Command.NONE}
        return maps.SETTINGS.read(values, address, count)

    def read_input(self, address: int, count: int) -> list[int]:
        device = self._device
        for ring in maps.ELECTROLYZER.rings:
            if ring.covers(address, count):
                values_of = self._currents if ring is maps.CURRENT_LOG else self._readings
                values_of = self._flows if ring is maps.POWER_LOG else values_of
                return ring.read(device.log, device.time_s, values_of, address, count)
        if (address, count) == (0, 2):  # the time alone
            return maps.MEASUREMENTS.read({"time_s": device.time_s}, address, count)
        if device.plant.overload.publish and maps.OVERLOAD_COUNTERS.covers(address, count):
            return maps.OVERLOAD_COUNTERS.read(self.values(), address, count)
        return maps.MEASUREMENTS.read(self.values(), address, count)

    def values(self) -> dict[str, float]:
        """All that the PLC knows, before quantisation, by register name."""
        device = self._device
        counters = {r.name: guard.counter_ah for r, guard in zip(maps.COUNTERS, device.guards, strict=True)}
        setpoint = {maps.SETPOINT.name: device.sequencer.setpoint_kw}
        return self._readings(device.latest, device.time_s) | self._status() | counters | setpoint

    def meaning(self, address: int, words: Sequence[int]) -> dict[str, float]:
        return maps.SETTINGS.decode(address, words)

    def write(self, address: int, words: Sequence[int]) -> None:
        device = self._device
        values = self.meaning(address, words)
        setpoint_kw = values.get(maps.SETPOINT.name)
        if setpoint_kw is not None:
            require_in_range(setpoint_kw, device.plant)
        command = int(values.get("command", Command.NONE))
        if command > max(Command):
            raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{command} is no command")
        cooling = self._cooling_with({key: values[name] for name, key in _COOLING_KEYS.items() if name in values})

        device.cooling.settings = cooling
        device.command(Command(command))
        if setpoint_kw is not None:
            device.sequencer.write_setpoint(setpoint_kw)

    def _cooling_with(self, changes: dict[str, float]) -> Cooling:
        settings = self._device.cooling.settings
        try:
            return Cooling(**settings.model_dump() | changes) if changes else settings
        except ValidationError as error:
            raise Refused(ExceptionCode.ILLEGAL_VALUE, "cooling needs off below on, and at most 100 °C") from error

    def _status(self) -> dict[str, float]:
        device = self._device
        status: dict[str, float] = {
            "time_s": device.time_s,
            "state": device.sequencer.state,
            "watchdog_alarm": device.sequencer.watchdog_alarm,
            "tank_full": device.tank_full,
            "cooling_on": device.cooling.pump_on,
            "valve_percent": 100 * device.cooling.valve,
        }
        return status | {r.name: guard.latched for r, guard in zip(maps.CUTOFFS, device.guards, strict=True)}

    def _readings(self, second: Second, time_s: int) -> dict[str, float]:
        return self.distort(time_s, self.true_readings(second))

    def _currents(self, second: Second, time_s: int) -> dict[str, float]:
        """This and the next spare the two logs that a controller reads in each period the other sensors."""
        return self.distort(time_s, dict(zip(_CURRENT_NAMES, second.currents_a, strict=True)))

    def _flows(self, second: Second, time_s: int) -> dict[str, float]:
        return self.distort(time_s, self._true_flows(second))

    def _true_flows(self, second: Second) -> dict[str, float]:
        return {
            "power_dc_kw": second.power_dc_kw,
            "power_ac_kw": second.power_ac_kw,
            "h2_flow_nm3_per_h": second.h2_kw / self._device.plant.hydrogen.kwh_per_nm3,
            "tank_kwh": second.tank_kwh,
            "tank_bar": pressure_bar(self._device.tank.parameters, second.tank_kwh),
            "dispenser_kw": second.served_kw,
        }

    def true_readings(self, second: Second) -> dict[str, float]:
        plant, values = self._device.plant, self._true_flows(second)
        for index, current_a in enumerate(second.currents_a):
            values[maps.CURRENTS[index].name] = current_a
            values[maps.TEMPERATURES[index].name] = second.temperatures_c[index]
            values[maps.VOLTAGES[index].name] = stack_voltage_v(plant, second.powers_kw[index], current_a)
        return values
