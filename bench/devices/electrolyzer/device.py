"""An electrolyzer as a device."""

import math
from collections.abc import Sequence
from typing import Any

from bench.core.compiled.steps import Number, Phase, Step, field, fields, record_of, store
from bench.core.compiled_device import CompiledDevice
from bench.core.controller_io import ControllerIo
from bench.core.faults import Catalogue, Fault
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal
from bench.core.playback import Playback
from bench.core.ports import HYDROGEN, POWER, Port
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.core.symbols import Symbol
from bench.devices.electrolyzer import cautions, display
from bench.devices.electrolyzer.briefing import electrolyzer_briefing
from bench.devices.electrolyzer.checks import declare_checks, declare_events
from bench.devices.electrolyzer.faults import (
    CoolingPumpFailure,
    MembraneThinned,
    StackAged,
    StackLost,
    apply_damage,
    catalogue,
)
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.electrolyzer.kpis import WearAccount, declare_kpis
from bench.devices.electrolyzer.playback import electrolyzer_playback
from bench.devices.electrolyzer.relaxation import electrolyzer_part
from bench.devices.electrolyzer.size import size_notes
from bench.devices.electrolyzer.validity import RangeWatch
from bench.devices.electrolyzer.vendor import VendorInterface
from bench.devices.tank.line import line_of
from bench.scenario.faults.modbus import Outage, PlcRestart
from bench.scenario.faults.parameters import WrongParameter, with_wrong_parameters
from bench.scenario.faults.sensors import SensorDropout, SensorOutOfRange, SensorStuck
from plc_emulator import tables
from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.devices.electrolyzer import produce, restart_plc, sense_tank, settle
from plc_emulator.logic.sequencer import write_setpoint
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.parameters import ValidRange
from plc_emulator.physics.curves import hydrogen_kw
from plc_emulator.profile.names import POWER_SETPOINT
from plc_emulator.served.electrolyzer import ServedElectrolyzer

_OF_EACH_STACK = ("power_kw", "current_a", "voltage_v", "temperature_c", "overload_ah", "cutoff", "tripped")
_OF_THE_WHOLE = (
    *("power_dc_kw", "power_ac_kw", "h2_kw", "h2_in_o2_percent", "tank_blocked"),
    *("mean_temperature_c", "highest_temperature_c", "highest_overload_ah"),
)


class Electrolyzer(CompiledDevice):
    """It draws AC power and feeds the hydrogen line. This one is emulated, behind our registers or a vendor's.

    Attributes:
        emulator: Its record, which for a real electrolyzer holds what was last read.
    """

    default_name = "electrolyzer"
    least_kpis = ("stack_life_h",)

    def __init__(self, setup: ElectrolyzerSetup) -> None:
        super().__init__()
        self.setup = setup
        self.notes = size_notes(setup)
        self.emulator = record_of(setup.new_emulator())
        self._hydrogen = Port.source(HYDROGEN, signal="h2_kw").carrying(self.emulator, "h2_kw")
        self.ports = (Port.sink(POWER, signal="power_ac_kw").carrying(self.emulator, "power_ac_kw"), self._hydrogen)
        self._records_stacks = True

        judge = self.judge
        declare_checks(judge, setup.parameters, setup.limit_c)
        declare_events(judge)
        parameters = setup.parameters
        self._cycling = cautions.CyclingWatch(judge, parameters.cycling, parameters.nominal_kw, parameters.stacks)
        declare_kpis(judge)
        self._wear = WearAccount(judge, self.emulator, setup.wear)
        self._range: RangeWatch | None = None
        self._vendor: VendorInterface | None = None
        if self.emulated:
            self._watch_emulator()

    def _watch_emulator(self) -> None:
        """The bench sees each write to an emulated electrolyzer, and knows where its model was shown to hold."""
        setup = self.setup
        cautions.declare_settings_restored(self.judge, self.emulator)
        registers = setup.served.registers if setup.served else {}
        most_resets = setup.parameters.cycling.most_resets_per_h
        self._write_rate = cautions.WriteRateWatch(self.judge, self.emulator, registers, most_resets)
        if setup.served:
            self._vendor = VendorInterface(setup, setup.served, self.judge, self._write_rate)
        if setup.parameters.valid != ValidRange():
            self._range = RangeWatch(setup.parameters.valid)
            self.judge.watchers.append(self._range.take)

    def signals(self) -> Sequence[Signal]:
        return display.signals(self.setup.parameters.stacks, self._records_stacks)

    def record_less(self) -> None:
        self._records_stacks = False

    def panels(self) -> Sequence[Panel]:
        of_stacks = display.stack_panels(self.setup) if self._records_stacks else ()
        return (display.power_panel(self.setup), *of_stacks, display.gas_panel(self.setup.parameters.gas))

    def symbols(self) -> Sequence[Symbol]:
        return (display.symbol(self.setup.parameters.stacks, self._records_stacks),)

    def faults(self) -> Catalogue:
        return catalogue(self.setup)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        return electrolyzer_briefing(self.setup)

    def playback(self) -> Playback:
        return electrolyzer_playback(self.setup)

    @property
    def line(self) -> HydrogenLine:
        """The record of its hydrogen line, once the ports are joined."""
        return line_of(self._hydrogen).record

    def connect(self, mode: RunMode) -> None:
        setup = self.setup
        sense_tank(self.emulator, self.line)
        own = ServedElectrolyzer(self.emulator, self.line, lambda first_s, count: self.history(first_s, count))
        own.on_reset = lambda: self._write_rate.written({"reset": 1})
        unit = TableUnit(
            tables.electrolyzer(setup.parameters.stacks, setup.parameters.overload.publish), own, setup.unit_id
        )
        due = POWER_SETPOINT
        if self._vendor:
            unit, due = self._vendor.serve(self.emulator, own, unit.table.sensors, mode)
        self.units = (unit,)
        self.setpoints = ((unit.unit_id, due),)

    def controller_io(self) -> Sequence[ControllerIo]:
        from bench.devices.electrolyzer.controller_io import electrolyzer_io  # its clients are slow to import

        return [electrolyzer_io(self.setup, on_a_site=bool(self.name))]

    def steps(self) -> Sequence[Step]:
        records = (self.emulator, self.line)
        return (Step(Phase.STEP, produce, *records), Step(Phase.SETTLE, settle, *records))

    def probes(self) -> dict[str, Number | list[Number]]:
        """A quantity of the stacks is there for each stack, and as a list for all."""
        emulator = self.emulator
        count = self.setup.parameters.stacks
        probes: dict[str, Number | list[Number]] = {
            **fields(emulator, *_OF_THE_WHOLE),
            **fields(emulator.sequencer, power_cmd_kw="setpoint_kw", plc_state="state"),
            **fields(emulator.cooling, cooling_on="pump_on", cooling_valve="valve"),
            "watchdog_alarm": field(emulator.sequencer.watchdog, "alarm"),
            "cutoffs_so_far": field(emulator.totals, "cutoffs"),
            "tank_kwh": field(self.line, "content_kwh"),
        }
        for quantity in _OF_EACH_STACK:
            probes[quantity] = each = [field(stack, quantity) for stack in emulator.stacks[:count]]
            probes.update(zip(tables.stack_names(quantity, count), each, strict=True))
        return probes

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        parameters = self.setup.parameters
        store(self.emulator.parameters, with_wrong_parameters(parameters, self.setup.table, active))
        apply_damage(self.emulator, parameters.distribution.join_order, active)
        self._cycling.faulted_s = self.judge.time_s
        line = line_of(self._hydrogen)
        made_kw = hydrogen_kw(parameters, parameters.nominal_kw, parameters.cooling.setpoint_c)
        line.barred_kw[self.name] = made_kw * min(sum(map(self._barred_share, active)), 1)
        if isinstance(begun, PlcRestart):
            line.restart_kwh += made_kw * parameters.sequence.startup_s / 3600
            self._cycling.excuse()
            if self._vendor:
                self._vendor.served.restart()
            else:
                restart_plc(self.emulator)

    def _barred_share(self, fault: Fault) -> float:
        """The share of its production that a careful controller may have to give up while that fault lasts."""
        match fault:
            case StackLost() | StackAged():
                return getattr(fault, "loss", 1) / self.setup.parameters.stacks
            case MembraneThinned():
                return fault.loss
            case WrongParameter():
                return abs(fault.factor - 1) * fault.parameter.startswith(f"{self.setup.table}.")
            case SensorStuck() | SensorDropout() | SensorOutOfRange():
                return "tank" in fault.sensor or fault.hits(self.qualified("stack1_temperature_c"))
        return isinstance(fault, CoolingPumpFailure | Outage)

    def make_safe(self) -> None:
        """The run is over, so it also says where the model was left."""
        if self._vendor:
            self._vendor.make_safe()
        write_setpoint(self.emulator.sequencer, 0.0)
        if self._range:
            self.notes += self._range.notes(self.name or self.setup.table)
            self._range = None

    def at_rest(self) -> bool:
        return self.emulator.power_dc_kw == 0 and self.emulator.sequencer.setpoint_kw == 0

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        return [electrolyzer_part(self.setup, scope, self._wear.worst_uv())]

    def later_cost_eur(self) -> float:
        """Wear that a real device hides is left out, and that device has a note on it."""
        cost_eur = self._wear.cost_eur()
        return 0.0 if math.isnan(cost_eur) else cost_eur
