"""A desalination plant's machines and tanks as a device."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from plc_emulator.physics.tank import STEP_H

from bench.core.checks import Check, CheckResult
from bench.core.faults import Catalogue, Fault
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.playback import Playback, starts_from
from bench.core.ports import POWER
from bench.core.series import Inputs
from bench.core.symbols import Flow, Level, Symbol
from bench.devices.off_grid_bus.loads import OffGridLoads, UnitLost, setpoint_playback
from plc_emulator import tables
from plc_emulator.off_grid import water as emulation
from plc_emulator.off_grid.names import TANKS
from plc_emulator.off_grid.parameters import Water
from plc_emulator.served.off_grid import water_part

WATER = tables.load("water")
RUN = WATER["run_cmd"]
LEVELS = WATER.sensors
_STAGES = ("pump", "first_stage", "second_stage")
_WATER = "water"  # a bus only in the schematic
_FLOWS = tuple(f"{tank}_m3_per_h" for tank in TANKS)
AMPLE_LEVEL = 0.3  # assumed: of its inlet tank, above which nobody would doubt that a machine can start
_ROOMY_LEVEL = 0.7  # the same, of its outlet tank and below


class WaterWorks(OffGridLoads):
    """One Modbus unit switches all machines, by the bits of one register."""

    default_name = "water"
    emulator: emulation.WaterWorks
    check_labels: Mapping[str, CheckLabel] = {
        "tank_limits": CheckLabel(
            "Water tank levels", "Stop each machine before its inlet tank is empty or its outlet tank is full."
        )
    }
    kpi_labels: Mapping[str, KpiLabel] = {
        "fresh_made_m3": KpiLabel("Fresh water made", "m³"),
        "demineralised_made_m3": KpiLabel("Demineralised water made", "m³"),
        "delivered_m3": KpiLabel("Water delivered", "m³"),
        "starts": KpiLabel("Machine starts", "starts"),
        "pump_starts_per_day": KpiLabel("Pump starts", "per day"),
        "first_stage_starts_per_day": KpiLabel("First-stage starts", "per day"),
        "second_stage_starts_per_day": KpiLabel("Second-stage starts", "per day"),
    }

    def __init__(self, water: Water, levels: tuple[float, ...]) -> None:
        super().__init__()
        self.emulator = emulation.WaterWorks(water, levels)
        self.serve([water_part(self.emulator)])
        self._water = water
        self._tanks = Check("tank_limits", "No machine runs against an empty or a full tank", "p.u.")
        self._running = 0
        self._starts = [0] * len(_STAGES)
        self._made_m3 = [0.0] * len(TANKS)

    def signals(self) -> Sequence[Signal]:
        return (
            Signal(RUN.name, "", "Machines asked to run, as bits", whole=True),
            Signal("running", "", "Machines that run, as bits", whole=True),
            *(
                Signal(name, "m³/h", f"{tank.capitalize()} tank inflow")
                for name, tank in zip(_FLOWS, TANKS, strict=True)
            ),
            *(
                Signal(name, "p.u.", f"{tank.capitalize()} tank level")
                for name, tank in zip(LEVELS, TANKS, strict=True)
            ),
        )

    def kpi_meanings(self) -> Mapping[str, str]:
        return {
            "fresh_made_m3": "Water made by the first stage",
            "demineralised_made_m3": "Water made by the second stage",
            "delivered_m3": "Water taken from the tanks",
            "starts": "Starts of all machines",
            **{f"{stage}_starts_per_day": "Starts of all machines of that stage" for stage in _STAGES},
        }

    def panels(self) -> Sequence[Panel]:
        limits = (LimitLine(self._water.min_level, "empty", below=True), LimitLine(self._water.max_level, "full"))
        return (
            Panel("Tank levels", "p.u.", tuple(map(Trace, LEVELS)), limits, ("tank_limits", "water_served")),
            Panel("Into the tanks", "m³/h", tuple(map(Trace, _FLOWS))),
        )

    def symbols(self) -> Sequence[Symbol]:
        machines = Symbol("Pumps and osmosis", flows=(Flow(POWER, False, ("load_kw",)), Flow(_WATER, True)))
        tanks = [
            Symbol(f"{tank.capitalize()} tank", level=Level(level, full=1.0), flows=(Flow(_WATER, False, (inflow,)),))
            for tank, level, inflow in zip(TANKS, LEVELS, _FLOWS, strict=True)
        ]
        return [machines, *tanks]

    def faults(self) -> Catalogue:
        return Catalogue((UnitLost,), LEVELS, parts=len(self._water.stage))

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        return {"model": self._water.model_dump()}

    def playback(self) -> Playback:
        own = setpoint_playback({RUN.name: (WATER.unit_id, RUN)}, sum(self._water.power_kw))
        return replace(own, initial=starts_from({name: f"initial.{name}" for name in LEVELS}))

    def room_kw(self, curtailed_kw: float) -> float:
        works = self.emulator
        idle = ~(works.running | works.lost)
        levels = [1.0, *works.levels]  # the sea is always full
        return sum(
            power_kw
            for n, (stage, power_kw) in enumerate(zip(self._water.stage, self._water.power_kw, strict=True))
            if idle >> n & 1
            and power_kw <= curtailed_kw
            and levels[stage] > AMPLE_LEVEL
            and levels[stage + 1] < _ROOMY_LEVEL
        )

    def observe(self, time_s: int) -> Mapping[str, float]:
        works = self.emulator
        water = self._water
        self._tanks.observe(min(min(works.levels) - water.min_level, water.max_level - max(works.levels)))
        if works.blocked:
            self._tanks.violate(time_s, f"a level switch had to stop machine {works.blocked.bit_length()}")
        if started := works.running & ~self._running:
            for n, stage in enumerate(water.stage):
                self._starts[stage] += started >> n & 1
        self._running = works.running

        values: dict[str, float] = {RUN.name: works.run_cmd, "running": works.running}
        for tank, flow_m3_per_h in enumerate(works.flows(works.running).into_m3_per_h):
            self._made_m3[tank] += flow_m3_per_h * STEP_H
            values[_FLOWS[tank]] = flow_m3_per_h
            values[LEVELS[tank]] = works.levels[tank]
        return values

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        self.emulator.lost = sum({1 << fault.unit - 1 for fault in active if isinstance(fault, UnitLost)})

    def checks(self) -> Sequence[CheckResult]:
        return (self._tanks.result(),)

    def kpis(self) -> Mapping[str, float]:
        days = max(self.time_s, 1) / 86400
        return {
            "fresh_made_m3": self._made_m3[1],
            "demineralised_made_m3": self._made_m3[2],
            "delivered_m3": sum(self.emulator.delivered_m3),
            "starts": sum(self._starts),
            **{f"{stage}_starts_per_day": count / days for stage, count in zip(_STAGES, self._starts, strict=True)},
        }
