"""The emulated electrolyzer behind our own table: its values, their log, and the checks on what is written."""

from collections.abc import Sequence
from itertools import islice
from typing import TypeVar

import numpy as np
from pydantic import ValidationError

from plc_emulator.electrolyzer import Electrolyzer, Second
from plc_emulator.logic.states import RUNNING, Command
from plc_emulator.modbus.point import FLOAT32_ROUNDING
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.unit import Columns, ServedDevice, TableUnit, Values
from plc_emulator.parameters import Cooling, Silyzer
from plc_emulator.physics.curves import stack_voltage_v
from plc_emulator.physics.tank import pressure_bar
from plc_emulator.tables import NARROW_STACKS, electrolyzer, stack_names

T = TypeVar("T")

_COOLING_KEYS = {"cooling_on_c": "on_c", "cooling_off_c": "off_c", "cooling_setpoint_c": "setpoint_c"}
_OF_A_STACK = ("current_a", "temperature_c", "voltage_v", "cutoff", "overload_ah")


def electrolyzer_unit(device: Electrolyzer, unit_id: int | None = None) -> TableUnit:
    """The Modbus unit of an emulated electrolyzer, with both the narrow and the wide registers."""
    table = electrolyzer(device.plant.stacks, device.plant.overload.publish)
    return TableUnit(table, ServedElectrolyzer(device), unit_id)


class ServedElectrolyzer(ServedDevice):
    """A stack that the narrow registers have room for, and that the electrolyzer lacks, shows zero."""

    def __init__(self, device: Electrolyzer) -> None:
        self._device = device
        stacks = device.plant.stacks
        self._stack_of = {
            name: (quantity, index)
            for quantity in _OF_A_STACK
            for index, name in enumerate(stack_names(quantity, stacks))
        }
        self._absent = {name: 0.0 for each in _OF_A_STACK for name in stack_names(each, NARROW_STACKS)[stacks:]}

    def values(self) -> Values:
        """All that the PLC knows."""
        device = self._device
        second = device.latest
        sequencer = device.sequencer
        cooling = device.cooling
        values: Values = {
            "time_s": device.time_s,
            "power_dc_kw": second.power_dc_kw,
            "power_ac_kw": second.power_ac_kw,
            "h2_flow_nm3_per_h": second.h2_kw / device.plant.hydrogen.kwh_per_nm3,
            "tank_kwh": second.tank_kwh,
            "tank_bar": pressure_bar(device.tank.parameters, second.tank_kwh),
            "dispenser_kw": second.served_kw,
            "h2_in_o2_percent": second.h2_in_o2_percent,
            "state": sequencer.state,
            "run": sequencer.state in RUNNING,
            "watchdog_alarm": sequencer.watchdog_alarm,
            "tank_full": device.tank_full,
            "cooling_on": cooling.pump_on,
            "valve_percent": 100 * cooling.valve,
            "stacks": len(second.currents_a),
            "power_setpoint_kw": sequencer.setpoint_kw,
            "current_setpoint_a": sequencer.setpoint_a or 0.0,
            "command": 0,
            "cooling_on_c": cooling.settings.on_c,
            "cooling_off_c": cooling.settings.off_c,
            "cooling_setpoint_c": cooling.settings.setpoint_c,
            **self._absent,
        }
        of_stacks = [*second.currents_a, *second.temperatures_c, *device.voltages_v()]
        of_stacks += [guard.latched for guard in device.guards]
        of_stacks += [guard.counter_ah for guard in device.guards]
        values.update(zip(self._stack_of, of_stacks, strict=True))
        return values

    def log(self, names: Sequence[str], start_s: int, end_s: int) -> Columns:
        """From the seconds that the PLC has kept since it started."""
        seconds = log_span(self._device.log, self._device.time_s, start_s, end_s)
        return {name: np.array(self._logged(name, seconds), float) for name in names}

    def meaning(self, values: Values) -> Values:
        """A current also counts as the power that it takes at present."""
        values = without_unset_cooling(values)
        if (current_a := values.get("current_setpoint_a")) is None:
            return values
        most_a = self._device.plant.stack_max_a
        if not 0 <= current_a <= most_a * (1 + FLOAT32_ROUNDING):
            raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{current_a:g} A is not within 0 to {most_a:g} A")
        return values | {"power_setpoint_kw": self._device.power_at_kw(current_a)}

    def write(self, values: Values) -> None:
        """The coil `run` is the command start or stop. Only a setpoint feeds the watchdog."""
        device = self._device
        values = self.meaning(values)
        setpoint_kw = values.get("power_setpoint_kw")
        if setpoint_kw is not None:
            setpoint_kw = setpoint_in_range(setpoint_kw, device.plant)
        command = command_of(values.get("command", Command.NONE))
        if "run" in values:
            command = Command.START if values["run"] else Command.STOP
        cooling = self._cooling_with({key: values[name] for name, key in _COOLING_KEYS.items() if name in values})

        device.cooling.settings = cooling
        device.command(command)
        if setpoint_kw is not None:
            device.sequencer.write_setpoint(setpoint_kw, values.get("current_setpoint_a"))

    def _cooling_with(self, changes: Values) -> Cooling:
        settings = self._device.cooling.settings
        try:
            return Cooling(**settings.model_dump() | changes) if changes else settings
        except ValidationError as error:
            raise Refused(ExceptionCode.ILLEGAL_VALUE, "cooling needs off below on, and at most 100 °C") from error

    def _logged(self, name: str, seconds: Sequence[Second]) -> list[float]:
        plant = self._device.plant
        match self._stack_of.get(name, name):
            case ("current_a", int(index)):
                return [second.currents_a[index] for second in seconds]
            case ("temperature_c", int(index)):
                return [second.temperatures_c[index] for second in seconds]
            case ("voltage_v", int(index)):
                return [stack_voltage_v(plant, each.powers_kw[index], each.currents_a[index]) for each in seconds]
            case "h2_flow_nm3_per_h":
                kwh_per_nm3 = plant.hydrogen.kwh_per_nm3
                return [second.h2_kw / kwh_per_nm3 for second in seconds]
            case "tank_bar":
                return [pressure_bar(self._device.tank.parameters, second.tank_kwh) for second in seconds]
        return [0.0] * len(seconds) if name in self._absent else [getattr(second, name) for second in seconds]


def log_span(log: Sequence[T], time_s: int, start_s: int, end_s: int) -> list[T]:
    """The entries for that span, of a log that has one for each second and ends at `time_s`."""
    first_s = time_s - len(log)
    return list(islice(log, max(start_s - first_s, 0), max(end_s - first_s, 0)))


def setpoint_in_range(setpoint_kw: float, plant: Silyzer) -> float:
    """The setpoint that the PLC takes for one that was written. Raises Refused if that is out of range."""
    if setpoint_kw > plant.max_kw * (1 + FLOAT32_ROUNDING):
        raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{setpoint_kw:g} kW is above {plant.max_kw:g} kW")
    if not setpoint_kw >= 0:
        raise Refused(ExceptionCode.ILLEGAL_VALUE, f"{setpoint_kw:g} kW is no power from 0 up")
    return min(setpoint_kw, plant.max_kw)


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
