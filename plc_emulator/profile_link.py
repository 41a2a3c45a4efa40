"""Reads and commands an electrolyzer, emulated or real, through its vendor's interface.

`client.electrolyzer_client` makes the typed client for such an electrolyzer.
"""

import math
from collections.abc import Collection, Mapping
from contextlib import ExitStack
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NoReturn

from plc_emulator import tables
from plc_emulator.connection import Connection, PlcError, PlcRefused
from plc_emulator.electrolyzer_client import ElectrolyzerClient, Measurement, measurement_of
from plc_emulator.logic.states import Command, State
from plc_emulator.modbus.point import Table
from plc_emulator.modbus.refusals import ExceptionCode
from plc_emulator.parameters import ElectrolyzerParameters, Tank
from plc_emulator.point_client import PointClient, RegisterConnection
from plc_emulator.profile import names
from plc_emulator.profile.interface import Interface
from plc_emulator.profile.setpoint import Setpoint
from plc_emulator.tables import stack_names

_SAME_SETPOINT = 1e-3  # of its range
_USABLE_C = (0.0, 90.0)  # a reading is held within these, where it sets the current for a power


def known_names(interface: Interface, parameters: ElectrolyzerParameters) -> set[str]:
    """Our names that can be read through this interface, or worked out from what can."""
    known = set(interface.polled)
    for register in interface.registers.values():
        known |= {*register.codes, *filter(None, [register.other_codes])}
    if "state" in known and "standby" in interface.states:
        known.add("tank_full")
    if "tank_bar" in known:
        known.add("tank_kwh")
    if _shows_stacks(known, parameters):
        known.add("power_dc_kw")
    if known & set(names.SETPOINTS):
        known.add(names.POWER_SETPOINT)
    if interface.heartbeat == "none":
        known.add("watchdog_alarm")
    return known


def _shows_stacks(known: Collection[str], parameters: ElectrolyzerParameters) -> bool:
    needed = (*stack_names("current_a", parameters.stacks), *stack_names("voltage_v", parameters.stacks))
    return all(name in known for name in needed)


@dataclass
class ProfileLink:
    """Speaks in our names and in kW. Each method raises PlcError if a request fails.

    A device whose setpoint cannot be zero is started by any power above zero, and stopped by zero.
    """

    connection: RegisterConnection
    interface: Interface
    parameters: ElectrolyzerParameters
    tank: Tank | None  # which turns a pressure into a content
    unit_id: int

    def __post_init__(self) -> None:
        self.setpoint = Setpoint(self.interface, self.parameters) if self.interface.setpoint else None
        self.points = PointClient(self.connection, self.interface.table, self.unit_id)
        self._temperature_c = self.parameters.thermal.air_c
        self._held: float | None = None  # the setpoint that the device is known to have
        self._written_s: dict[str, float] = {}
        self._levels: dict[str, float] = {}  # what was last written to `run` and `heartbeat`

    @property
    def starts_with_its_setpoint(self) -> bool:
        """Whether `set_power` starts and stops the device."""
        return self.setpoint is not None and not self.setpoint.can_be_zero

    def controllers_state(self, values: Mapping[str, float]) -> State:
        """The state as a controller that sets a power sees it. A device that any power starts is always ready."""
        state = State(int(values.get("state", State.ON)))
        return State.ON if self.starts_with_its_setpoint and state is not State.FAULT else state

    def read_words(self, table: Table, address: int, count: int) -> list[int]:
        """Read raw words or bits, as they are on the wire."""
        return self.connection.read_words(self.unit_id, table, address, count)

    def read(self) -> dict[str, float]:
        """The values of `known_names`. One that is marked as not available makes the whole reading fail."""
        values = self.interface.in_our_terms(self.points.read(self.interface.polled))
        readings = {*names.readings(self.parameters.stacks), *names.SETPOINTS}
        values = {name: value for name, value in values.items() if name in readings}
        for name in (name for name, value in values.items() if not math.isfinite(value)):
            raise PlcError(f"{name} reads as not available, as no number, or as a state that the map does not list")
        self._complete(values)
        return values

    def set_power(self, power_kw: float, time_s: float) -> None:
        """Write a power as the vendor's setpoint, and give the heartbeat.

        A rise waits for the profile's `min_interval_s`, and a fall never does.
        """
        if self.setpoint is None:
            raise PlcRefused("take a setpoint, which its profile lacks", ExceptionCode.ILLEGAL_ADDRESS)
        if "heartbeat" in self.interface.registers:
            count = self._levels.get("heartbeat", 0) + 1
            self.write("heartbeat", count % min(self.interface.registers["heartbeat"].raw_range[1] + 1, 0x7FFF))
        if power_kw > 0 or self.setpoint.can_be_zero:
            self._write_setpoint(self.setpoint, self.setpoint.value_for(power_kw, self._temperature_c), time_s)
        if self.starts_with_its_setpoint:
            self._switch(on=power_kw > 0)

    def send(self, command: Command) -> None:
        """Start, stop or reset the device."""
        name = command.name.lower()
        if command is Command.NONE or (command is Command.START and self.starts_with_its_setpoint):
            return
        if not self.interface.takes(name):
            raise PlcRefused(f"{name}, for which its profile has no register", ExceptionCode.ILLEGAL_ADDRESS)
        if command is Command.RESET:
            self._pulse(name)
        else:
            self._switch(on=command is Command.START)

    def make_safe(self) -> None:
        """Zero the setpoint and stop the device, as far as it has each. The one is tried even if the other fails."""
        with ExitStack() as stack:
            if self.interface.takes("stop"):
                stack.callback(self._switch, on=False)
            if self.setpoint and self.setpoint.can_be_zero:
                self._held = None
                self.write(self.setpoint.name, 0.0)

    def write(self, name: str, value: float) -> None:
        """Write our value to one register. The levels in the other bits of its word stay as they were written."""
        register = self.points.table[name]
        words = register.encode(value)
        for other, level in self._levels.items():
            neighbour = self.points.table[other]
            if other != name and (neighbour.table, neighbour.address) == (register.table, register.address):
                words[0] |= neighbour.encode(level)[0]
        if name in ("run", "heartbeat"):
            self._levels[name] = value
        self.points.write_words(register, words, f"write {name} = {value:g}")

    def _switch(self, on: bool) -> None:
        if "run" in self.interface.registers:
            self.write("run", on)
        else:
            self._pulse("start" if on else "stop")

    def _pulse(self, name: str) -> None:
        command = self.interface.registers[name].command
        self.write(name, 1 if command is None else command)

    def _write_setpoint(self, setpoint: Setpoint, value: float, time_s: float) -> None:
        feeds_watchdog = self.interface.heartbeat == "setpoint" or (
            self.interface.heartbeat == "any_write" and setpoint.can_be_zero
        )
        if self._held is not None and not feeds_watchdog:
            too_soon = time_s - self._written_s.get(setpoint.name, -math.inf) < (setpoint.register.min_interval_s or 0)
            is_held = abs(value - self._held) <= _SAME_SETPOINT * setpoint.most and bool(value) == bool(self._held)
            if is_held or (too_soon and value > self._held):
                return
        self._held = None
        self._written_s[setpoint.name] = time_s
        self.write(setpoint.name, value)
        self._held = value if setpoint.register.readable else None

    def _complete(self, values: dict[str, float]) -> None:
        """Add what follows from the readings, and remember what the next command needs of them."""
        parameters = self.parameters
        tank = self.tank
        if values.get("fault"):
            values["state"] = State.FAULT
        if self.interface.heartbeat == "none":
            values.setdefault("watchdog_alarm", 0.0)
        if "power_dc_kw" not in values and _shows_stacks(values, parameters):
            powers_w = (
                values[f"stack{n}_current_a"] * values[f"stack{n}_voltage_v"] for n in range(1, parameters.stacks + 1)
            )
            values["power_dc_kw"] = sum(powers_w) / 1000
        if tank and "tank_kwh" not in values and "tank_bar" in values:
            share = (values["tank_bar"] - tank.empty_bar) / (tank.full_bar - tank.empty_bar)
            values["tank_kwh"] = max(share, 0.0) * tank.capacity_kwh
        if temperatures_c := [
            values[name] for name in stack_names("temperature_c", parameters.stacks) if name in values
        ]:
            self._temperature_c = min(max(fmean(temperatures_c), _USABLE_C[0]), _USABLE_C[1])
        if "state" in values and "run" in self.interface.registers:
            self._levels["run"] = values["state"] in (State.STARTING, State.ON)
        if self.setpoint and self.setpoint.name in values:
            self._held = values[self.setpoint.name]
            is_stopped = self.starts_with_its_setpoint and values.get("state") not in (State.STARTING, State.ON)
            if self.setpoint.name != names.POWER_SETPOINT or is_stopped:
                asked = 0.0 if is_stopped else max(self._held, 0.0)
                values[names.POWER_SETPOINT] = self.setpoint.power_kw(asked, self._temperature_c)


def profile_client(connection: Connection, profile: Mapping[str, Any], unit_id: int | None) -> "ProfileClient":
    """The client for a briefing's `profile`. Without a `unit_id`, it takes the profile's own."""
    interface = Interface.model_validate(profile["interface"])
    parameters = ElectrolyzerParameters.model_validate(profile["electrolyzer"])
    tank = Tank.model_validate(profile["tank"]) if profile["tank"] else None
    if unit_id is None:
        unit_id = interface.unit_id
    return ProfileClient(connection, ProfileLink(connection, interface, parameters, tank, unit_id))


class ProfileClient(ElectrolyzerClient):
    """Reads and commands an electrolyzer through a vendor's registers.

    A measurement that the device does not publish is NaN, and such a flag is false. The device has no log.
    """

    def __init__(self, connection: Connection, link: ProfileLink) -> None:
        super().__init__(connection, tables.CLOCK.unit_id)  # which has the time at the same address
        self.link = link
        self._time_s = 0
        self._stands_by = False
        self._unpublished = {
            name: 0 if names.is_flag(name) else math.nan for name in names.readings(link.parameters.stacks)
        }

    def read(self) -> Measurement:
        """Read all sensors, in several requests. The time is that of the bench's clock."""
        values = self.link.read()
        self._time_s = self._read_time_s()
        parameters = self.link.parameters
        # A device that is stopped no longer shows its stand-by, but would go back to it.
        would_stand_by = parameters.standby.holds(self._stands_by, values.get("tank_bar", math.nan))
        self._stands_by = bool(values.get("tank_full")) or would_stand_by
        status = {"time_s": self._time_s, "state": self.link.controllers_state(values), "tank_full": self._stands_by}
        return measurement_of(self._unpublished | values | status, parameters.stacks)

    def set_power(self, power_kw: float) -> None:
        """Write the setpoint in the vendor's unit, and the heartbeat. If it cannot be zero, also start or stop."""
        self.link.set_power(power_kw, self._time_s)

    def send(self, command: Command) -> None:
        """Start, stop or reset the device, by the registers that its profile names."""
        self.link.send(command)

    def _read_log(self, *_: Any, **__: Any) -> NoReturn:
        raise LookupError("a device behind a profile keeps no log")

    def _only_in_our_map(self, *_: Any, **__: Any) -> NoReturn:
        raise PlcRefused("serve a register that only our own map has", ExceptionCode.ILLEGAL_ADDRESS)

    read_overload_ah = read_settings = set_current = set_cooling = _only_in_our_map
