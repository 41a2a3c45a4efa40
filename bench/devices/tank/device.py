"""A hydrogen tank as a device."""

from collections.abc import Callable, Mapping, Sequence
from random import Random
from typing import Any

from bench.core.checks import Check, CheckResult
from bench.core.device import Case, Device
from bench.core.faults import Catalogue, Fault
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.ports import HYDROGEN
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.core.symbols import Flow, Level, Symbol
from bench.devices.tank.faults import TankLeak, leak_kw
from bench.devices.tank.line import Vessel
from bench.scenario.faults.sensors import SENSOR_KINDS
from plc_emulator.parameters import Tank as TankParameters

_USUAL_KWH = TankParameters().capacity_kwh
_LOG_TOLERANCE_KWH = 2.0  # assumed, for a tank of the usual size


class Tank(Device):
    """It has no port: a `HydrogenLine` is made of the tanks' vessels. Its check fails when a device runs against it."""

    summed_kpis = ("tank_end_kwh",)
    check_labels: Mapping[str, CheckLabel] = {
        "tank_limits": CheckLabel(
            "Tank level",
            "Command no more than the tank can take or give until the next command. Allow for the ramp down, "
            "and for a level sensor that sticks.",
        )
    }
    kpi_labels: Mapping[str, KpiLabel] = {"tank_end_kwh": KpiLabel("Tank content at the end", "kWh")}

    def __init__(
        self,
        parameters: TankParameters,
        initial_kwh: float,
        initial_key: str,
        guards_empty: bool = False,
        reserve_kwh: float = 0.0,
        has_sensor: bool = False,
    ) -> None:
        """With `guards_empty`, its check covers an empty tank as well as a full one.

        With `has_sensor`, it has a level sensor of its own, which the site's meter shows.
        """
        super().__init__()
        self.vessel = Vessel(parameters, initial_kwh)
        self.value_eur_per_kwh: Callable[[Inputs], float] | None = None  # of what is left in it at the end
        self._initial_kwh = initial_kwh
        self._initial_key = initial_key
        self._guards_empty = guards_empty
        self._reserve_kwh = reserve_kwh
        self._has_sensor = has_sensor
        self._capacity_kwh = parameters.capacity_kwh

    def signals(self) -> Sequence[Signal]:
        return (Signal("tank_kwh", "kWh", "Tank content"),)

    def kpi_meanings(self) -> Mapping[str, str]:
        return {"tank_end_kwh": "Tank content at the end"}

    def panels(self) -> Sequence[Panel]:
        level = Trace("tank_kwh", planned="tank_kwh", stored=True, predicted=True)
        limits = (LimitLine(0, "empty", below=True), LimitLine(self._capacity_kwh, "full", far=True))
        return (Panel("Tank", "kWh", (level,), limits, ("demand_met", "tank_limits", "reserve_kept")),)

    def symbols(self) -> Sequence[Symbol]:
        level = Level("tank_kwh", self._capacity_kwh)
        return (Symbol("Tank", level=level, flows=(Flow(HYDROGEN, feeds=False, balances=True),)),)

    def faults(self) -> Catalogue:
        return Catalogue((*SENSOR_KINDS, TankLeak), ("tank_kwh",)) if self._has_sensor else Catalogue((TankLeak,))

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        band = {"restart_band_kwh": self.vessel.parameters.restart_band_kwh} if self.name else {}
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

    def hard_cases(self, draw: Random) -> Sequence[Case]:
        nearly_full = {self._initial_key: round(self._capacity_kwh * draw.uniform(0.99, 0.998), 3)}
        stuck = {"kind": "sensor_stuck", "sensor": self.qualified("tank_kwh")}
        leak = {"kind": TankLeak.KIND, "device": self.name, "flow_kw": min(self._capacity_kwh / 100, 1e6)}
        return (nearly_full, nearly_full | {"faults.sensor_stuck": stuck}, {"faults.tank_leak": leak})

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self._line = self.vessel.line
        self._eur_per_kwh = self.value_eur_per_kwh(inputs) if self.value_eur_per_kwh else None
        rule = "No power is commanded into a full tank"
        if self._guards_empty:
            rule = "Neither device runs against a full or an empty tank"
        self._limits = Check("tank_limits", rule, "kWh", self._line.hidden)

    def observe(self, time_s: int) -> Mapping[str, float]:
        content_kwh = self.vessel.content_kwh
        room_kwh = self._capacity_kwh - content_kwh
        self._limits.observe(min(content_kwh, room_kwh) if self._guards_empty else room_kwh)
        if blocked := self._line.blocked:
            self._limits.violate(time_s, blocked)
        return {"tank_kwh": content_kwh}

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        self.vessel.leak_kw = leak_kw(active)

    def true_readings(self) -> Mapping[str, float]:
        return {"tank_kwh": self.vessel.content_kwh} if self._has_sensor else {}

    def checks(self) -> Sequence[CheckResult]:
        return (self._limits.result(),)

    def kpis(self) -> Mapping[str, float]:
        return {"tank_end_kwh": self.vessel.content_kwh}

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        scope.require("tank_limits")
        part = {
            "kind": "tank",
            "capacity_kwh": self._capacity_kwh,
            "initial_kwh": self._initial_kwh,
            "restart_band_kwh": self.vessel.parameters.restart_band_kwh,
            "eur_per_kwh": self._eur_per_kwh or 0.0,
        }
        return [part]

    def cost_eur(self) -> float | None:
        return None if self._eur_per_kwh is None else -self._eur_per_kwh * self.vessel.content_kwh
