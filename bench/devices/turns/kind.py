"""The rule that an electrolyzer and a fuel cell take turns, as a device."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bench.core.compiled.steps import Phase, Step, fields, record_of
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.keys import key
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.devices.fuel_cell.sample import CellSample
from bench.devices.kinds import DeviceKeys, DeviceKind, Place
from bench.devices.shared_checks import ONE_AT_A_TIME
from plc_emulator.devices.electrolyzer import Electrolyzer as Emulator

_SKEW_S = 2  # for which the polls and frames of real devices may disagree
_ROLES = ("electrolyzer", "fuel_cell")


class PairKeys(DeviceKeys):
    """The table of a rule about one electrolyzer and one fuel cell. It stands below the tables of both."""

    electrolyzer: str | None = key(None, "The electrolyzer's name, if the site has several")
    fuel_cell: str | None = key(None, "The fuel cell's name, likewise")


@dataclass
class Overlap:
    """For how long both devices have worked at once."""

    is_polled: bool  # the electrolyzer is known only by the second, so it may have worked at any tick
    in_this_second: bool = False
    both_s: int = 0


def note_overlap(overlap: Overlap, electrolyzer: Emulator, cell: CellSample) -> None:
    """At each tick, so that a hand-over within one second is no overlap."""
    is_working = overlap.is_polled or electrolyzer.power_dc_kw > 0 or electrolyzer.sequencer.setpoint_kw > 0
    if is_working and cell.current_a > 0:
        overlap.in_this_second = True


def count_overlap(overlap: Overlap, electrolyzer: Emulator) -> None:
    """End a second. It counts only if the electrolyzer really took power in it."""
    overlap.both_s = overlap.both_s + 1 if overlap.in_this_second and electrolyzer.power_dc_kw > 0 else 0
    overlap.in_this_second = False


class TakingTurns(CompiledDevice):
    """It only watches, at each of the fuel cell's ticks, and so must come after the fuel cell."""

    def __init__(self, keys: PairKeys, place: Place) -> None:
        super().__init__()
        electrolyzer = place.one("electrolyzer", keys.electrolyzer)
        cell = place.one("fuel_cell", keys.fuel_cell)
        self._names = {role: name or next(iter(place.find(role))) for role, name in keys if role in _ROLES}
        self.ticks_per_s = cell.ticks_per_s
        self._electrolyzer = electrolyzer.emulator
        self._cell = cell.modules.sample
        self._overlap = record_of(Overlap(is_polled=not electrolyzer.emulated))
        allowed_s = 0 if electrolyzer.emulated and cell.emulated else _SKEW_S
        self.judge.check(
            "one_device_at_a_time",
            ONE_AT_A_TIME,
            "The electrolyzer and the fuel cell never work at once",
            (
                lambda s: s.both_s > allowed_s,
                lambda s: f"the load drew current while the electrolyzer took {s.power_dc_kw:.1f} kW",
            ),
        )

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        return dict(self._names)

    def short_briefing(self, inputs: Inputs) -> dict[str, Any]:
        return {}

    def steps(self) -> Sequence[Step]:
        return (
            Step(Phase.TICK, note_overlap, self._overlap, self._electrolyzer, self._cell),
            Step(Phase.SETTLE, count_overlap, self._overlap, self._electrolyzer),
        )

    def probes(self) -> Probes:
        return fields(self._overlap, "both_s") | fields(self._electrolyzer, "power_dc_kw")

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        return [{"kind": "turns"}] if scope.is_enforced("one_device_at_a_time") else []


KIND = DeviceKind(PairKeys, TakingTurns)
