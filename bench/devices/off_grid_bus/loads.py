"""What the loads of an off-grid bus have in common."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from bench.core.capabilities import Distortion
from bench.core.controller_io import ControllerIo, TableIo
from bench.core.device import Device
from bench.core.faults import Catalogue, Fault
from bench.core.fields import Conflict, key
from bench.core.playback import Playback, WireCommand, writes
from bench.core.series import Series
from plc_emulator.modbus.point import Point
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.off_grid.bus import Loads
from plc_emulator.served.off_grid import ServedPart

_MOST_KW = 2e6
_MOST_BITS = 65535


class UnitLost(Fault):
    """An off-grid plant's electrolyzer or machine is out of service, and says so."""

    KIND = "unit_lost"
    CHANGES_PLANT = True

    unit: int = key(..., "Its number, from 1", ge=1)

    def verify(self, catalogue: Catalogue, scenario: Any) -> None:
        if self.unit > catalogue.parts:
            raise Conflict(f"there are only {catalogue.parts}", "unit")


class OffGridPart(Device):
    """A device whose Modbus units each have one setpoint."""

    units: Sequence[TableUnit]
    time_s = 0  # the seconds that it has been stepped

    def serve(self, parts: Iterable[ServedPart]) -> None:
        """Give each of these parts its Modbus unit."""
        self._parts = [replace(part, time_s=lambda: self.time_s) for part in parts]
        self.units = [TableUnit(part.table, part, part.unit_id) for part in self._parts]

    def controller_io(self) -> Sequence[ControllerIo]:
        return [_io_of(part) for part in self._parts]

    def true_readings(self) -> Mapping[str, float]:
        return {name: value for unit in self.units for name, value in unit.true_readings().items()}

    def distort_readings(self, distortion: Distortion) -> None:
        for unit in self.units:
            unit.distort = distortion


def _io_of(part: ServedPart) -> ControllerIo:
    """Its setpoint may always be zero."""
    low, high = part.span
    [[setpoint]] = part.table.blocks("holding")
    return TableIo(part.unit_id, part.table, {setpoint.name: (min(low, 0.0), high)})


class OffGridLoads(OffGridPart):
    """The loads of a bus. Its PLC steps them, since it must be able to shed them within the second."""

    emulator: Loads

    def end_second(self) -> None:
        """The PLC has decided what runs. Set any ports."""
        self.time_s += 1

    def room_kw(self, curtailed_kw: float) -> float:
        """How much of the curtailed power these loads could have taken."""
        return 0.0


def setpoint_playback(setpoints: Mapping[str, tuple[int, Point]], scale_kw: float | None = None) -> Playback:
    """`setpoints` are signals, each with its unit id and register. The tolerances suit a plant of `scale_kw`."""

    def wire(commanded: Mapping[str, Series], scenario: Any) -> list[WireCommand]:
        return [each for name, place in setpoints.items() for each in writes(*place, commanded.get(name), scenario)]

    tolerances = {"kW": 0.015 * scale_kw, "kWh": 0.015 * scale_kw, "Nm³/h": 0.003 * scale_kw} if scale_kw else {}
    return Playback(
        commands={name: _MOST_KW if register.unit else _MOST_BITS for name, (_, register) in setpoints.items()},
        wire=wire,
        tolerances=tolerances,
    )
