"""What the PLC of an off-grid bus and the devices on that bus have in common."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from bench.core.compiled_device import CompiledDevice
from bench.core.controller_io import ControllerIo, TableIo
from bench.core.faults import Catalogue, DeviceFault, Fault
from bench.core.fields import Conflict, key
from bench.core.playback import Playback, WireCommand, writes
from bench.core.series import Series
from bench.scenario.faults.modbus import UNIT_KINDS, PlcRestart
from plc_emulator.modbus.point import Point
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.served.off_grid import ServedPart

_MOST_KW = 2e6
_MOST_BITS = 65535


class UnitLost(DeviceFault):
    """An electrolyzer of a fleet, or a machine of a water works, is out of service, and says so."""

    KIND = "unit_lost"

    unit: int = key(..., "Its number, from 1", ge=1)

    def verify(self, catalogue: Catalogue, scenario: Any) -> None:
        if self.unit > (parts := self.target(catalogue).parts):
            raise Conflict(f"there are only {parts}", "unit")


class OffGridPart(CompiledDevice):
    """A device whose Modbus units each have one setpoint. A restart of the PLC zeroes those."""

    def serve(self, parts: Iterable[ServedPart]) -> None:
        """Give each of these parts its Modbus unit."""
        self._parts = list(parts)
        self.units = [TableUnit(part.table, part, part.unit_id) for part in self._parts]
        self.optional_setpoints = [(part.unit_id, _setpoint_of(part).name) for part in self._parts]

    def catalogue(self, *kinds: type[Fault], parts: int = 0) -> Catalogue:
        """The faults of its wire and its sensors, and those further kinds."""
        sensors = [name for part in self._parts for name in part.table.sensors]
        return Catalogue((*UNIT_KINDS, *kinds), sensors, parts=parts)

    def controller_io(self) -> Sequence[ControllerIo]:
        """A setpoint may always be zero."""
        return [
            TableIo(part.unit_id, part.table, {_setpoint_of(part).name: (min(part.span[0], 0.0), part.span[1])})
            for part in self._parts
        ]

    def setpoint_playback(self, scale_kw: float | None = None) -> Playback:
        """Each setpoint is the signal of its name. The tolerances suit a plant of `scale_kw`."""
        places = {_setpoint_of(part).shows: (part.unit_id, _setpoint_of(part)) for part in self._parts}

        def wire(commanded: Mapping[str, Series], scenario: Any) -> list[WireCommand]:
            return [each for name, place in places.items() for each in writes(*place, commanded.get(name), scenario)]

        tolerances = {"kW": 0.015 * scale_kw, "kWh": 0.015 * scale_kw, "Nm³/h": 0.003 * scale_kw} if scale_kw else {}
        return Playback(
            commands={name: _MOST_KW if register.unit else _MOST_BITS for name, (_, register) in places.items()},
            wire=wire,
            tolerances=tolerances,
        )

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        if isinstance(begun, PlcRestart):
            self.make_safe()

    def make_safe(self) -> None:
        for part in self._parts:
            part.command(0.0)


def _setpoint_of(part: ServedPart) -> Point:
    [[setpoint]] = part.table.blocks("holding")
    return setpoint
