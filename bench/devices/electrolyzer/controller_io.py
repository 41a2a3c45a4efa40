"""An electrolyzer's measurements and its setpoint by name. A setpoint above zero starts one that is off."""

import math
from collections.abc import Sequence

from bench.core.controller_io import ControllerIo, ControllerWires, TableIo
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.electrolyzer.size import needs_wide_registers
from plc_emulator import tables
from plc_emulator.logic.states import Command, State
from plc_emulator.profile import names
from plc_emulator.profile.interface import Interface
from plc_emulator.profile_link import ProfileLink, known_names


def electrolyzer_io(setup: ElectrolyzerSetup, on_a_site: bool) -> ControllerIo:
    """It uses the same registers as `electrolyzer_client` does."""
    if setup.served:
        return _ProfileIo(setup, setup.served)
    return _OwnMapIo(setup, wide=on_a_site or needs_wide_registers(setup.parameters))


class _OwnMapIo(TableIo):
    """Behind our register map."""

    def __init__(self, setup: ElectrolyzerSetup, wide: bool) -> None:
        parameters = setup.parameters
        table = tables.electrolyzer(parameters.stacks, counters=True)
        suffix = "_wide" if wide else ""
        firsts = ["time_s", "stack1_overload_ah"] if parameters.overload.publish else ["time_s"]
        blocks = [table.block(name + suffix) for name in firsts]
        super().__init__(setup.unit_id, table, {names.POWER_SETPOINT + suffix: (0.0, parameters.max_kw)}, blocks)
        self._state_place = self.measurements.index("state")
        self._is_off = False

    def read(self, wires: ControllerWires) -> Sequence[float]:
        values = super().read(wires)
        self._is_off = values[self._state_place] == State.OFF
        return values

    def write(self, wires: ControllerWires, name: str, value: float, time_s: int) -> None:
        if self._is_off and value > 0:
            self._points(wires).write({"command": Command.START})
        super().write(wires, name, value, time_s)


class _ProfileIo:
    """Behind a vendor's interface, in our names and in kW."""

    def __init__(self, setup: ElectrolyzerSetup, interface: Interface) -> None:
        self._setup = setup
        self._interface = interface
        known = known_names(interface, setup.parameters) - (set() if setup.tank else {"tank_kwh"} - {*interface.polled})
        self.measurements = [name for name in names.readings(setup.parameters.stacks) if name in known]
        self.commands = {names.POWER_SETPOINT: (0.0, setup.power_range_kw()[1])}
        self._link: ProfileLink | None = None
        self._is_off = False

    def read(self, wires: ControllerWires) -> Sequence[float]:
        link = self._linked(wires)
        values = link.read()
        self._is_off = link.controllers_state(values) is State.OFF
        return [values.get(name, math.nan) for name in self.measurements]

    def write(self, wires: ControllerWires, name: str, value: float, time_s: int) -> None:
        most_kw = self.commands[name][1]
        if not 0 <= value <= most_kw * (1 + 1e-6):  # the link would round it into range, and so hide the mistake
            raise ValueError(f"its profile takes 0 to {most_kw:g} kW")
        link = self._linked(wires)
        if self._is_off and value > 0:
            link.send(Command.START)
        link.set_power(value, time_s)

    def _linked(self, wires: ControllerWires) -> ProfileLink:
        if self._link is None:
            setup = self._setup
            self._link = ProfileLink(wires.modbus, self._interface, setup.parameters, setup.tank, setup.unit_id)
        return self._link
