"""A fleet as a device."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from bench.core import ports
from bench.core.faults import Catalogue, Fault
from bench.core.labels import KpiLabel
from bench.core.panels import Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.series import Inputs
from bench.core.symbols import Flow, Symbol
from bench.devices.fleet.keys import FleetObjective
from bench.devices.fleet.kpis import KPIS, FleetKpis
from bench.devices.off_grid_bus.loads import OffGridLoads, UnitLost, setpoint_playback
from plc_emulator import tables
from plc_emulator.off_grid import parameters
from plc_emulator.off_grid.fleet import RunningFleet
from plc_emulator.off_grid.parameters import UnitSize, repeated
from plc_emulator.off_grid.unit import compression_kwh_per_nm3, hydrogen_nm3_per_h
from plc_emulator.served.off_grid import electrolyzer_part

_MOST_DRAWN = 6


class Fleet(OffGridLoads):
    """Each electrolyzer is a Modbus unit, from 1."""

    emulator: RunningFleet
    kpi_labels: Mapping[str, KpiLabel] = {
        "objective": KpiLabel("Objective", "points"),
        "objective_with_starts": KpiLabel("Objective with start costs", "points"),
        "h2_made_nm3": KpiLabel("Hydrogen made, by volume", "Nm³"),
        "h2_made_kg": KpiLabel("Hydrogen made, by mass", "kg"),
        "starts": KpiLabel("Electrolyzer starts", "starts"),
        "least_cycles_per_day": KpiLabel("Fewest starts of a unit", "per day"),
        "most_cycles_per_day": KpiLabel("Most starts of a unit", "per day"),
        "short_runs": KpiLabel("Short runs", "runs"),
        "ripple_kw": KpiLabel("Power ripple", "kW"),
    }

    def __init__(self, fleet: parameters.Fleet, objective: FleetObjective) -> None:
        super().__init__()
        self.emulator = RunningFleet(fleet)
        self.serve(
            electrolyzer_part(index + 1, unit, partial(self.emulator.write, index), self.emulator.anodes)
            for index, unit in enumerate(self.emulator.units)
        )
        self._fleet = fleet
        self._objective = objective
        self._numbers = range(1, fleet.count + 1)
        self._kpis = FleetKpis(objective, self.emulator)
        self._changes_seen = -1
        self._values: dict[str, float] = {}

    def signals(self) -> Sequence[Signal]:
        signals = [
            Signal("compressor_kw", "kW", "Compressor power"),
            Signal("h2_nm3_per_h", "Nm³/h", "Hydrogen made"),
            Signal("units_running", "", "Number of units that run", whole=True),
        ]
        for n in self._numbers:
            signals.append(Signal(f"unit{n}_cmd_kw", "kW", f"Unit {n} setpoint"))
            signals.append(Signal(f"unit{n}_power_kw", "kW", f"Unit {n} power"))
        return signals

    def kpi_meanings(self) -> Mapping[str, str]:
        return KPIS

    def panels(self) -> Sequence[Panel]:
        drawn = tuple(Trace(f"unit{n}_power_kw") for n in self._numbers[:_MOST_DRAWN])
        return (
            Panel("Electrolyzers" if len(drawn) == self._fleet.count else "The first electrolyzers", "kW", drawn),
            Panel("Running", "", (Trace("units_running"),)),
            Panel("Hydrogen", "Nm³/h", (Trace("h2_nm3_per_h"),)),
        )

    def symbols(self) -> Sequence[Symbol]:
        units = [
            Symbol(
                f"Electrolyzer {n}",
                {f"unit{n}_cmd_kw": "Setpoint"},
                flows=(Flow(ports.POWER, False, (f"unit{n}_power_kw",)), Flow(ports.HYDROGEN, True)),
            )
            for n in self._numbers
        ]
        taken = (Flow(ports.POWER, False, ("compressor_kw",)), Flow(ports.HYDROGEN, False, ("h2_nm3_per_h",)))
        return [*units, Symbol("Compressor", flows=taken)]

    def faults(self) -> Catalogue:
        sensors = [name for unit in self.units for name in unit.table.sensors]
        return Catalogue((UnitLost,), sensors, parts=self._fleet.count)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        fleet = self._fleet
        objective = self._objective
        cell = fleet.pem if fleet.physics == "pem" else None
        lowest = [(size, max(size.least_z, 1e-3) * size.rated_kw) for size in fleet.sizes]
        best_nm3_per_kwh = max(hydrogen_nm3_per_h(size, power_kw, cell) / power_kw for size, power_kw in lowest)
        weights = {name: repeated(values, fleet.count) for name, values in objective if isinstance(values, tuple)}
        return {
            "limits": {"min_kw": self.emulator.min_kw, "h2_in_o2_percent": fleet.gas.limit_percent},
            "model": {
                **{name: repeated(getattr(fleet, name), fleet.count) for name in UnitSize.model_fields},
                "start_up_s": fleet.start_up_s,
                "compressor_share": compression_kwh_per_nm3(fleet.outlet_bar) * best_nm3_per_kwh,
            },
            "objective": weights | {"start_cost": objective.start_cost, "min_run_s": objective.min_run},
        }

    def playback(self) -> Playback:
        setpoints = {f"unit{n}_cmd_kw": (n, tables.load("off_grid_unit")["cmd_kw"]) for n in self._numbers}
        own = setpoint_playback(setpoints, sum(size.rated_kw for size in self._fleet.sizes))
        return replace(own, settle_s=lambda first, scenario: self._fleet.start_up_s)

    def end_second(self) -> None:
        super().end_second()
        fleet = self.emulator
        changed = fleet.changes != self._changes_seen
        self._kpis.observe(changed)
        if not changed:
            return
        self._changes_seen = fleet.changes
        self._values = {
            "compressor_kw": fleet.compressor_kw,
            "h2_nm3_per_h": fleet.h2_nm3_per_h,
            "units_running": sum(bool(unit.power_kw) for unit in fleet.units),
        }
        for n, unit in enumerate(fleet.units, start=1):
            self._values[f"unit{n}_cmd_kw"] = unit.setpoint_kw
            self._values[f"unit{n}_power_kw"] = unit.power_kw

    def room_kw(self, curtailed_kw: float) -> float:
        return self._kpis.room_kw(curtailed_kw)

    def observe(self, time_s: int) -> Mapping[str, float]:
        return self._values

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        self.emulator.lose({fault.unit - 1 for fault in active if isinstance(fault, UnitLost)})

    def kpis(self) -> Mapping[str, float]:
        return self._kpis.kpis()
