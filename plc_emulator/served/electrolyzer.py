"""The emulated electrolyzer behind our own table: its values, their log, and the checks on what is written."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.devices.electrolyzer import Electrolyzer, give_command, power_at_kw
from plc_emulator.logic.sequencer import write_setpoint
from plc_emulator.logic.states import RUNNING, Command
from plc_emulator.modbus.point import FLOAT32_ROUNDING
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.unit import Columns, ServedDevice, Values
from plc_emulator.parameters import ElectrolyzerParameters
from plc_emulator.physics.back_pressure import pressure_bar
from plc_emulator.tables import LOG_S, NARROW_STACKS, stack_names

# From a time on and for so many seconds: an object with an array for each of `power_dc_kw`, `power_ac_kw`, `h2_kw` and
# `tank_kwh`, and one with a row for each stack under `current_a`, `temperature_c` and `voltage_v`.
History = Callable[[int, int], Any]

HOTTEST_SETTING_C = 100
_COOLING_KEYS = {"cooling_on_c": "on_c", "cooling_off_c": "off_c", "cooling_setpoint_c": "setpoint_c"}
_OF_A_STACK = ("current_a", "temperature_c", "voltage_v", "cutoff", "overload_ah")


class ServedElectrolyzer(ServedDevice):
    """A stack that the narrow registers have room for, and that the electrolyzer lacks, shows zero."""

    def __init__(self, device: Electrolyzer, line: HydrogenLine, history: History) -> None:
        self._device = device
        self._line = line
        self._history = history
        self.on_reset: Callable[[], None] = lambda: None  # before each such command acts
        count = device.parameters.stacks
        self._stacks = device.stacks[:count]
        self._stack_of = {
            stack_names(quantity, count)[index]: (quantity, index) for index in range(count) for quantity in _OF_A_STACK
        }
        self._absent = {name: 0.0 for each in _OF_A_STACK for name in stack_names(each, NARROW_STACKS)[count:]}

    def values(self) -> Values:
        """All that the PLC knows."""
        device = self._device
        line = self._line
        sequencer = device.sequencer
        cooling = device.cooling
        values: Values = {
            "time_s": device.time_s,
            "power_dc_kw": device.power_dc_kw,
            "power_ac_kw": device.power_ac_kw,
            "h2_flow_nm3_per_h": device.h2_kw / device.parameters.hydrogen.kwh_per_nm3,
            "tank_kwh": line.content_kwh,
            "tank_bar": pressure_bar(line.tank, line.content_kwh),
            "dispenser_kw": line.served_kw,
            "h2_in_o2_percent": device.h2_in_o2_percent,
            "state": sequencer.state,
            "run": sequencer.state in RUNNING,
            "watchdog_alarm": sequencer.watchdog.alarm,
            "tank_full": device.tank_full,
            "cooling_on": cooling.pump_on,
            "valve_percent": 100 * cooling.valve,
            "stacks": len(self._stacks),
            "power_setpoint_kw": sequencer.setpoint_kw,
            "current_setpoint_a": sequencer.setpoint_a,
            "command": 0,
            "cooling_on_c": cooling.on_c,
            "cooling_off_c": cooling.off_c,
            "cooling_setpoint_c": cooling.setpoint_c,
            **self._absent,
        }
        of_stacks: list[float] = []
        for stack in self._stacks:
            of_stacks += (stack.current_a, stack.temperature_c, stack.voltage_v, stack.latched, stack.overload_ah)
        values.update(zip(self._stack_of, of_stacks, strict=True))
        return values

    def log(self, names: Sequence[str], start_s: int, end_s: int) -> Columns:
        """From the seconds that the PLC has kept since it started."""
        first_s = min(max(start_s, self._device.booted_s, self._device.time_s - LOG_S), end_s)
        seconds = self._history(first_s, end_s - first_s)
        return {name: self._logged(name, seconds) for name in names}

    def meaning(self, values: Values) -> Values:
        """A current also counts as the power that it takes at present."""
        values = without_unset_cooling(values)
        if (current_a := values.get("current_setpoint_a")) is None:
            return values
        most_a = self._device.parameters.stack_max_a
        if not 0 <= current_a <= most_a * (1 + FLOAT32_ROUNDING):
            raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{current_a:g} A is not within 0 to {most_a:g} A")
        return values | {"power_setpoint_kw": power_at_kw(self._device, current_a)}

    def write(self, values: Values) -> None:
        """The coil `run` is the command start or stop. Only a setpoint feeds the watchdog."""
        device = self._device
        values = self.meaning(values)
        setpoint_kw = values.get("power_setpoint_kw")
        if setpoint_kw is not None:
            setpoint_kw = setpoint_in_range(setpoint_kw, device.parameters)
        command = command_of(values.get("command", Command.NONE))
        if "run" in values:
            command = Command.START if values["run"] else Command.STOP
        cooling = {key: values.get(name, getattr(device.cooling, key)) for name, key in _COOLING_KEYS.items()}
        if cooling["off_c"] >= cooling["on_c"] or max(cooling.values()) > HOTTEST_SETTING_C:
            raise Refused(
                ExceptionCode.ILLEGAL_VALUE, f"cooling needs off below on, and at most {HOTTEST_SETTING_C} °C"
            )

        for key, value_c in cooling.items():
            setattr(device.cooling, key, value_c)
        if command is Command.RESET:
            self.on_reset()
        give_command(device, command)
        if setpoint_kw is not None:
            write_setpoint(device.sequencer, setpoint_kw, values.get("current_setpoint_a", 0.0))

    def _logged(self, name: str, seconds: Any) -> Any:
        match self._stack_of.get(name, name):
            case (str(quantity), int(index)):
                return getattr(seconds, quantity)[index]
            case "h2_flow_nm3_per_h":
                return seconds.h2_kw / self._device.parameters.hydrogen.kwh_per_nm3
            case "tank_bar":
                return pressure_bar(self._line.tank, seconds.tank_kwh)
        return np.zeros_like(seconds.h2_kw) if name in self._absent else getattr(seconds, name)


def setpoint_in_range(setpoint_kw: float, parameters: ElectrolyzerParameters) -> float:
    """The setpoint that the PLC takes for one that was written. Raises Refused if that is out of range."""
    if setpoint_kw > parameters.max_kw * (1 + FLOAT32_ROUNDING):
        raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{setpoint_kw:g} kW is above {parameters.max_kw:g} kW")
    if not setpoint_kw >= 0:
        raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{setpoint_kw:g} kW is no power from 0 up")
    return min(setpoint_kw, parameters.max_kw)


def command_of(number: float) -> Command:
    """The command that has that number. Raises Refused if none has."""
    if number > max(Command):
        raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{number:g} is no command")
    return Command(int(number))


def without_unset_cooling(values: Values) -> Values:
    """A PLC writes its whole output block, with 0 in each word that its program has not set.

    No pump can have 0 for both of its thresholds, so in such a block each cooling setting that is 0 is left out.
    """
    if "command" in values and values.get("cooling_on_c") == 0 and not values.get("cooling_off_c"):
        return {name: value for name, value in values.items() if value or name not in _COOLING_KEYS}
    return values
