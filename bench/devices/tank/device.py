"""A hydrogen tank as a device."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bench.core.compiled.steps import Phase, Step, field, fields, record_of
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.faults import Catalogue, Fault
from bench.core.judge import Seconds
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.ports import HYDROGEN
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.core.symbols import Flow, Level, Symbol
from bench.devices.kinds import Place
from bench.devices.tank.faults import TankLeak, leak_kw
from bench.devices.tank.keys import TankKeys
from bench.devices.tank.line import HydrogenBus
from bench.scenario.faults.sensors import SENSOR_KINDS
from plc_emulator.devices.buses import Blocked
from plc_emulator.devices.tank import Vessel, follow_line, leak_into
from plc_emulator.parameters import Tank as TankParameters

_USUAL_KWH = TankParameters().capacity_kwh
_LOG_TOLERANCE_KWH = 2.0  # assumed, for a tank of the usual size
_LIMITS = CheckLabel(
    "Tank level",
    "Command no more than the tank can take or give until the next command. Allow for the ramp down, "
    "and for a level sensor that sticks.",
)


class Tank(CompiledDevice):
    """It has no port, since the tanks together are the hydrogen bus. Its check fails when a device runs against it."""

    line: HydrogenBus  # which `join_tanks` sets

    def __init__(self, keys: TankKeys, place: Place) -> None:
        """The site's meter shows its level, and what it holds at the end is worth something to the site's demand."""
        super().__init__()
        scenario = place.scenario
        self.parameters = keys
        self.vessel = record_of(Vessel(keys.capacity_kwh, keys.initial_kwh))
        self.value_eur_per_kwh = scenario.hydrogen_eur_per_kwh if scenario.has("demand") else None
        self._initial_kwh = keys.initial_kwh
        self._place = place
        self._initial_key = place.key("initial_kwh")
        self._capacity_kwh = keys.capacity_kwh
        self._reserve_kwh = keys.reserve_kwh
        if scenario.site.reserve_kwh is not None:  # which the tanks share by their capacities
            all_kwh = sum(each.capacity_kwh for each in scenario.keys_of("tank"))
            self._reserve_kwh = scenario.site.reserve_kwh * keys.capacity_kwh / all_kwh
        self._has_sensor = scenario.has("meter")
        self._declare_limits(guards_empty=bool(scenario.placed_devices("house_converters")))
        at_end = KpiLabel("Tank content at the end", "kWh")
        self.judge.kpi("tank_end_kwh", at_end, at_end.text, lambda: self.vessel.content_kwh, summed=True)

    def _declare_limits(self, guards_empty: bool) -> None:
        """With `guards_empty`, a PLC stops at an empty tank, so the check covers that as well as a full one."""

        def margin_kwh(s: Seconds) -> Any:
            room_kwh = self._capacity_kwh - s.tank_kwh
            return np.minimum(s.tank_kwh, room_kwh) if guards_empty else room_kwh

        rule = "Neither device runs against a full or an empty tank"
        self.judge.check(
            "tank_limits",
            _LIMITS,
            rule if guards_empty else "No power is commanded into a full tank",
            (lambda s: s.blocked == Blocked.FULL, "the tank was full, and the PLC had to stop production"),
            (lambda s: s.blocked == Blocked.EMPTY, "the tank was empty, and the PLC had to stop a device"),
            margin=margin_kwh,
            unit="kWh",
        )

    def signals(self) -> Sequence[Signal]:
        """With short names, `h2_kw` is an electrolyzer's."""
        flow = [Signal("h2_kw", "kW", "Net inflow")] if self.name else []
        return (Signal("tank_kwh", "kWh", "Tank content"), *flow)

    def panels(self) -> Sequence[Panel]:
        level = Trace("tank_kwh", planned="tank_kwh", stored=True, predicted=True)
        limits = (LimitLine(0, "empty", below=True), LimitLine(self._capacity_kwh, "full", far=True))
        return (Panel("Tank", "kWh", (level,), limits, ("demand_met", "tank_limits", "reserve_kept")),)

    def symbols(self) -> Sequence[Symbol]:
        flow = Flow(HYDROGEN, False, ("h2_kw",)) if self.name else Flow(HYDROGEN, False, balances=True)
        return (Symbol("Tank", level=Level("tank_kwh", self._capacity_kwh), flows=(flow,)),)

    def faults(self) -> Catalogue:
        return Catalogue((*SENSOR_KINDS, TankLeak), ("tank_kwh",)) if self._has_sensor else Catalogue((TankLeak,))

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        band = {"restart_band_kwh": self.parameters.restart_band_kwh} if self.name else {}
        return {
            "limits": {"tank_kwh": self._capacity_kwh, **band},
            "initial": {"tank_kwh": self._initial_kwh},
            "objective": {"reserve_kwh": self._reserve_kwh},
        }

    def playback(self) -> Playback:
        return Playback(
            initial=lambda first: {self._initial_key: max(first["tank_kwh"], 0.0)} if "tank_kwh" in first else {},
            tolerances={"kWh": _LOG_TOLERANCE_KWH * max(self._capacity_kwh / _USUAL_KWH, 1)} if self.name else {},
        )

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self._eur_per_kwh = self.value_eur_per_kwh(inputs) if self.value_eur_per_kwh else None
        self.judge.hidden.update(self.line.hidden)
        if self.line.record.is_real:
            self.vessel.content_kwh = self.line.record.content_kwh

    def steps(self) -> Sequence[Step]:
        records = (self.vessel, self.line.record)
        return (Step(Phase.STEP, leak_into, *records), Step(Phase.SETTLE, follow_line, *records))

    def probes(self) -> Probes:
        return fields(self.vessel, "h2_kw", tank_kwh="content_kwh") | {"blocked": field(self.line.record, "blocked")}

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        self.vessel.leak_kw = leak_kw(active)

    def true_readings(self) -> Mapping[str, float]:
        return {"tank_kwh": self.vessel.content_kwh} if self._has_sensor else {}

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        scope.require("tank_limits")
        part = {
            "kind": "tank",
            "capacity_kwh": self._capacity_kwh,
            "initial_kwh": self._initial_kwh,
            "restart_band_kwh": self.parameters.restart_band_kwh,
            "eur_per_kwh": self._eur_per_kwh or 0.0,
        }
        return [part]

    def cost_eur(self) -> float | None:
        return None if self._eur_per_kwh is None else -self._eur_per_kwh * self.vessel.content_kwh


def join_tanks(tanks: Sequence[Tank]) -> HydrogenBus:
    """Put these tanks on one line, and return it."""
    line = HydrogenBus([tank.parameters for tank in tanks], sum(tank.vessel.content_kwh for tank in tanks))
    for tank in tanks:
        tank.line = line
    return line
