"""A fleet of electrolyzers, and their compressor, as a device."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bench.core import ports
from bench.core.compiled.records import field, fields, record_of
from bench.core.compiled.steps import Phase, Step
from bench.core.compiled_device import Probes
from bench.core.faults import Catalogue, Fault
from bench.core.judge import Seconds
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.ports import Port
from bench.core.series import Inputs
from bench.core.symbols import Flow, Symbol
from bench.devices.electrolyzer.display import GAS, gas_panel
from bench.devices.electrolyzer.faults import MembraneThinned
from bench.devices.fleet.keys import FleetKeys, UnitSize, repeated, unit_parameters
from bench.devices.fleet.kpis import column, declare_kpis, over_units
from bench.devices.fleet.unit import Unit
from bench.devices.kinds import DeviceKind, Place
from bench.devices.off_grid_bus.loads import OffGridPart, UnitLost
from bench.devices.shared_checks import declare_gas_purity
from bench.devices.tank.line import line_of
from plc_emulator.devices import fleet
from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.devices.electrolyzer import sense_tank
from plc_emulator.logic.distribution import set_working_stacks
from plc_emulator.parameters import Tank
from plc_emulator.physics.serna import kwh_per_nm3, load_at_power

_MOST_DRAWN = 6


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
