"""A fleet of electrolyzers, each behind the point table of an off-grid unit, and their compressor, as a device.

Its KPIs are declared over its probes. Those that begin with `unit_` have a row for each unit.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bench.core import ports
from bench.core.compiled.steps import Number, Phase, Step, field, fields, record_of
from bench.core.compiled_device import Probes
from bench.core.faults import Catalogue, Fault
from bench.core.judge import Judge, Seconds
from bench.core.labels import KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.ports import Port
from bench.core.series import Inputs
from bench.core.symbols import Flow, Symbol
from bench.devices.electrolyzer.display import GAS, gas_panel
from bench.devices.electrolyzer.faults import MembraneThinned
from bench.devices.fleet.keys import FleetKeys, FleetObjective, UnitSize, repeated, unit_parameters
from bench.devices.kinds import DeviceKind, Place
from bench.devices.off_grid_bus.kind import OffGridPart, UnitLost
from bench.devices.shared_checks import declare_gas_purity
from bench.devices.tank.line import line_of
from plc_emulator.constants import LHV_KWH_PER_KG, LHV_KWH_PER_NM3
from plc_emulator.devices import fleet
from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.devices.electrolyzer import new_electrolyzer, sense_tank
from plc_emulator.logic.distribution import set_working_stacks
from plc_emulator.parameters import STEP_H, ElectrolyzerParameters, ElectrolyzerStart, Gas, Tank, Wear
from plc_emulator.physics.gas import USUAL_MIN_LOAD, crossover_of, least_load
from plc_emulator.physics.serna import kwh_per_nm3, load_at_power, power_at_load_kw
from plc_emulator.served.off_grid import unit_part

_STEPS_PER_KW = 1000  # of the setpoint

_MOST_DRAWN = 6


class Unit:
    """One electrolyzer with one stack.

    Attributes:
        min_kw: The lowest setpoint that its PLC takes, and that keeps its oxygen pure. If none does, its rating.
    """

    def __init__(self, number: int, unit_id: int, size: UnitSize, parameters: ElectrolyzerParameters) -> None:
        """Unless the scenario has changed the gas, the crossover is cut so that the unit's least power is safe."""
        self.number = number
        self.parameters = parameters
        least_kw = size.least_z * size.rated_kw
        safe_load = load_at_power(parameters, least_kw or USUAL_MIN_LOAD * size.rated_kw)
        crossover = crossover_of(parameters.gas, safe_load if parameters.gas == Gas() else 0.0)
        start = ElectrolyzerStart(running=False)
        self.emulator = record_of(new_electrolyzer(parameters, start, Wear(feedback=False), crossover))
        self.part = unit_part(self.emulator, number, unit_id, least_kw)
        pure_kw = power_at_load_kw(parameters, min(least_load(crossover), 1.0))
        steps = math.ceil(round(max(least_kw, pure_kw) * _STEPS_PER_KW, 4))
        self.min_kw = min(steps / _STEPS_PER_KW, size.rated_kw)

    def signals(self, label: str) -> tuple[Signal, Signal]:
        """Its setpoint and its power."""
        return (
            Signal(f"unit{self.number}_cmd_kw", "kW", f"{label} setpoint"),
            Signal(f"unit{self.number}_power_kw", "kW", f"{label} power"),
        )

    def probes(self) -> dict[str, Number]:
        """Those of its signals."""
        return {
            f"unit{self.number}_cmd_kw": field(self.emulator.sequencer, "setpoint_kw"),
            f"unit{self.number}_power_kw": field(self.emulator, "power_ac_kw"),
        }

    def thin_membrane(self, faults: Sequence[Fault]) -> None:
        """Leave it the thickness that these faults do. Their `stack` is a unit's number."""
        own = (fault for fault in faults if isinstance(fault, MembraneThinned) and fault.stack == self.number)
        self.emulator.stacks[0].membrane = math.prod(1 - fault.loss for fault in own)


def column(values: Iterable[float]) -> Any:
    """A value for each unit, to compute with their rows."""
    return np.array(list(values))[:, None]


def over_units(rows: Any) -> Any:
    """The sum in each second. It adds one by one, since the rounding of `sum` depends on the length of the block."""
    return sum(rows)


class _Runs:
    """Counts each unit's starts, and its short runs. A unit runs while it is in service and has a setpoint."""

    def __init__(self, units: int, min_run_s: int) -> None:
        self.starts = [0] * units
        self.short_runs = 0
        self._min_run_s = min_run_s
        self._since_s = [0] * units
        self._was_on = np.zeros((units, 1), dtype=bool)

    def count(self, s: Seconds) -> None:
        is_on = (s.unit_cmd_kw > 0) & (s.unit_working > 0)
        for unit, index in np.argwhere(np.diff(is_on, prepend=self._was_on)).tolist():
            if is_on[unit, index]:
                self.starts[unit] += 1
                self._since_s[unit] = s.first_s + index
            else:
                self.short_runs += s.first_s + index - self._since_s[unit] < self._min_run_s
        self._was_on = is_on[:, -1:]


def declare_kpis(judge: Judge, objective: FleetObjective, units: int) -> None:
    """The thesis's cost, the hydrogen, the starts and the ripple."""
    lists = (objective.target_nm3_per_h, objective.hydrogen_weight, objective.on_weight)
    target, weight, on_weight = (column(repeated(values, units)) for values in lists)

    def cost_per_h(s: Seconds) -> Any:
        return over_units(weight * (s.unit_h2_kw / LHV_KWH_PER_NM3 - target) ** 2 + on_weight * (s.unit_power_kw == 0))

    def change_kw(s: Seconds) -> Any:
        before_kw = s.before.unit_power_kw
        return over_units(np.abs(s.unit_power_kw - before_kw) * ((s.unit_power_kw > 0) & (before_kw > 0)))

    def per_day(starts: int) -> float:
        return starts / max(judge.time_s, 1) * 86400

    runs = _Runs(units, objective.min_run)
    judge.watchers.append(runs.count)
    cost = judge.total(cost_per_h, STEP_H)
    made_nm3 = judge.integral("h2_nm3_per_h")
    meaning = "The thesis's cost, Σ w_H (H − H̄)² + w_δ (δ − 1)², over the hours"
    judge.kpi("objective", KpiLabel("Objective", "points"), meaning, cost)
    judge.kpi(
        "objective_with_starts",
        KpiLabel("Objective with start costs", "points"),
        "The objective, with a cost for each start",
        lambda: cost() + objective.start_cost * sum(runs.starts),
    )
    judge.kpi("h2_made_nm3", KpiLabel("Hydrogen made, by volume", "Nm³"), "Hydrogen made", made_nm3)
    judge.kpi(
        "h2_made_kg",
        KpiLabel("Hydrogen made, by mass", "kg"),
        "Hydrogen made",
        lambda: made_nm3() * LHV_KWH_PER_NM3 / LHV_KWH_PER_KG,
    )
    judge.kpi("starts", KpiLabel("Electrolyzer starts", "starts"), "Starts of all units", lambda: sum(runs.starts))
    judge.kpi(
        "least_cycles_per_day",
        KpiLabel("Fewest starts of a unit", "per day"),
        "Starts a day of the unit that has fewest",
        lambda: per_day(min(runs.starts)),
    )
    judge.kpi(
        "most_cycles_per_day",
        KpiLabel("Most starts of a unit", "per day"),
        "Starts a day of the unit that has most",
        lambda: per_day(max(runs.starts)),
    )
    meaning = "Runs that ended before `objective.min_run`"
    judge.kpi("short_runs", KpiLabel("Short runs", "runs"), meaning, lambda: runs.short_runs)
    meaning = "Sum of all changes in the power of running units"
    judge.kpi("ripple_kw", KpiLabel("Power ripple", "kW"), meaning, judge.total(change_kw))


class Fleet(OffGridPart):
    """Each electrolyzer is a Modbus unit. The hydrogen goes into the site's tanks, or leaves a site that has none."""

    def __init__(self, keys: FleetKeys, place: Place) -> None:
        super().__init__()
        cell = keys.pem if keys.physics == "pem" else None
        self._keys = keys
        self._fleet = record_of(fleet.Fleet(fleet.compression_kwh_per_nm3(keys.outlet_bar)))
        self._units = [
            Unit(index + 1, place.unit_id + index, size, unit_parameters(size, keys.gas, keys.start_up_s, cell))
            for index, size in enumerate(keys.sizes)
        ]
        self._numbers = range(1, keys.units + 1)
        self._rated_kw = column(unit.parameters.nominal_kw for unit in self._units)
        self._min_kw = column(unit.min_kw for unit in self._units)
        self.serve(unit.part for unit in self._units)
        self._power = Port.sink(ports.POWER).carrying(self._fleet, "drawn_kw")
        self._hydrogen = Port.source(ports.HYDROGEN).carrying(self._fleet, "h2_kw")
        self.ports = (self._power, self._hydrogen) if place.scenario.placed_devices("tank") else (self._power,)
        declare_kpis(self.judge, keys.objective, keys.units)
        declare_gas_purity(self.judge, keys.gas.limit_percent, lambda s: f"in unit {s.unit_gas_percent.argmax() + 1}")

    def room_kw(self, s: Seconds, spare_kw: Any) -> Any:
        """How much more power the running units, and the others that could start on `spare_kw`, can take.

        A unit that is starting counts too, or endless starts would excuse all waste.
        """
        could_start = (s.unit_working > 0) & (self._min_kw <= spare_kw)
        return over_units((self._rated_kw - s.unit_power_kw) * np.logical_or(s.unit_power_kw, could_start))

    def signals(self) -> Sequence[Signal]:
        return (
            Signal("compressor_kw", "kW", "Compressor power"),
            Signal("h2_nm3_per_h", "Nm³/h", "Hydrogen made"),
            Signal("units_running", "", "Number of units that run", whole=True),
            *(signal for unit in self._units for signal in unit.signals(f"Unit {unit.number}")),
            GAS,
        )

    def panels(self) -> Sequence[Panel]:
        drawn = tuple(Trace(f"unit{n}_power_kw") for n in self._numbers[:_MOST_DRAWN])
        return (
            Panel("Electrolyzers" if len(drawn) == len(self._units) else "The first electrolyzers", "kW", drawn),
            Panel("Running", "", (Trace("units_running"),)),
            Panel("Hydrogen", "Nm³/h", (Trace("h2_nm3_per_h"),)),
            gas_panel(self._keys.gas),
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
        return self.catalogue(UnitLost, MembraneThinned, parts=len(self._units))

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        keys = self._keys
        objective = keys.objective
        lowest = ((unit.parameters, max(unit.part.span[0], 1e-3 * unit.parameters.nominal_kw)) for unit in self._units)
        best_kwh_per_nm3 = min(
            kwh_per_nm3(parameters, load_at_power(parameters, power_kw)) for parameters, power_kw in lowest
        )
        weights = {name: repeated(values, keys.units) for name, values in objective if isinstance(values, tuple)}
        return {
            "limits": {"min_kw": [unit.min_kw for unit in self._units], "h2_in_o2_percent": keys.gas.limit_percent},
            "model": {
                **{name: repeated(getattr(keys, name), keys.units) for name in UnitSize.model_fields},
                "start_up_s": keys.start_up_s,
                "compressor_share": self._fleet.compression_kwh_per_nm3 / best_kwh_per_nm3,
            },
            "objective": weights | {"start_cost": objective.start_cost, "min_run_s": objective.min_run},
        }

    def playback(self) -> Playback:
        own = self.setpoint_playback(float(self._rated_kw.sum()))
        return replace(own, settle_s=lambda first, scenario: self._keys.start_up_s)

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        """Without tanks, the units see a line that never fills."""
        has_tanks = self._hydrogen in self.ports
        self._line = line_of(self._hydrogen).record if has_tanks else record_of(HydrogenLine(Tank(), 0.0))
        for unit in self._units:
            sense_tank(unit.emulator, self._line)

    def steps(self) -> Sequence[Step]:
        bus = self._power.bus.record
        shared = (self._fleet, self._line, bus)
        return (
            Step(Phase.STEP, fleet.clear_fleet, self._fleet),
            *(Step(Phase.STEP, fleet.run_in_fleet, unit.emulator, *shared) for unit in self._units),
            Step(Phase.SHED, fleet.shed_fleet, self._fleet, bus),
            *(Step(Phase.SETTLE, fleet.settle_in_fleet, unit.emulator, *shared) for unit in self._units),
        )

    def probes(self) -> Probes:
        emulators = [unit.emulator for unit in self._units]
        return {
            **fields(self._fleet, "compressor_kw", "h2_nm3_per_h", "units_running", GAS.name),
            **{name: probe for unit in self._units for name, probe in unit.probes().items()},
            "unit_cmd_kw": [field(each.sequencer, "setpoint_kw") for each in emulators],
            "unit_working": [field(each.distributor, "working") for each in emulators],
            "unit_power_kw": [field(each, "power_ac_kw") for each in emulators],
            "unit_h2_kw": [field(each, "h2_kw") for each in emulators],
            "unit_gas_percent": [field(each, GAS.name) for each in emulators],
        }

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        super().apply_faults(active, begun)
        lost = {fault.unit for fault in active if isinstance(fault, UnitLost)}
        for unit in self._units:
            set_working_stacks(unit.emulator.distributor, [] if unit.number in lost else [0])
            unit.thin_membrane(active)

    def at_rest(self) -> bool:
        return not self._fleet.drawn_kw


KIND = DeviceKind(FleetKeys, Fleet)
