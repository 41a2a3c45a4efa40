"""A house's electrolyzer and fuel cell as a device. Their PLC never lets both work at once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bench.core.compiled.steps import Phase, Step, field, fields, record_of
from bench.core.compiled_device import Probes
from bench.core.errors import BadInput
from bench.core.faults import Catalogue, Fault
from bench.core.judge import rises
from bench.core.labels import KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.ports import HYDROGEN, POWER, Port
from bench.core.series import Inputs
from bench.core.symbols import Flow, Symbol
from bench.devices.battery.device import bus_batteries
from bench.devices.electrolyzer.display import GAS, gas_panel
from bench.devices.electrolyzer.efficiency import require_losses
from bench.devices.electrolyzer.faults import MembraneThinned
from bench.devices.electrolyzer.kpis import declare_hydrogen_made
from bench.devices.fleet.keys import UnitSize, unit_parameters
from bench.devices.fleet.kind import Unit
from bench.devices.fuel_cell.kpis import declare_use
from bench.devices.house_converters import idle_stores
from bench.devices.house_converters.idle_stores import Converter
from bench.devices.kinds import DeviceKind, ModbusDeviceKeys, Place
from bench.devices.off_grid_bus.kind import OffGridPart
from bench.devices.shared_checks import ONE_AT_A_TIME, declare_gas_purity
from bench.devices.tank.line import line_of
from can_bus.parameters import Ratio
from can_bus.physics import ratio_hydrogen_kw
from plc_emulator import tables
from plc_emulator.constants import LHV_KWH_PER_KG, LHV_KWH_PER_NM3
from plc_emulator.devices.buses import Blocked, HydrogenLine, PowerBus
from plc_emulator.devices.electrolyzer import Electrolyzer, sense_tank, settle
from plc_emulator.devices.fleet import cut_unit, run_unit, shed_unit
from plc_emulator.devices.series_flow import next_kw
from plc_emulator.modbus.unit import Values
from plc_emulator.parameters import STEP_H, Gas, assumed
from plc_emulator.physics.gas import USUAL_MIN_LOAD
from plc_emulator.physics.serna import hydrogen_at_load_kw, load_at_power
from plc_emulator.served.off_grid import ServedPart

_TABLE = tables.load("house_converters")
_CELL_OFFSET = _TABLE.unit_id - 1  # from the electrolyzer's unit id to the fuel cell's
_SETPOINT = "fuel_cell_cmd_kw"


@dataclass
class Converters:
    """The fuel cell, which is commanded in kW, and the interlocks. Flows and flags are those during the last second."""

    fuel_cell: Ratio
    fuel_cell_cmd_kw: float = 0.0
    fuel_cell_kw: float = 0.0
    used_kw: float = 0.0  # of hydrogen
    both_asked: bool = False  # both have a setpoint, and so both are stopped
    starved: bool = False  # the tank holds too little for the fuel cell


def run_converters(pair: Converters, unit: Electrolyzer, line: HydrogenLine, bus: PowerBus) -> None:
    """Begin a second: each follows its setpoint, unless the other has one too, or the tank stops it."""
    if bus.stops_devices:
        pair.fuel_cell_cmd_kw = 0.0
    run_unit(unit, line, bus)
    pair.both_asked = unit.sequencer.setpoint_kw > 0 and pair.fuel_cell_cmd_kw > 0
    if pair.both_asked:
        cut_unit(unit)
    needed_kwh = ratio_hydrogen_kw(pair.fuel_cell, pair.fuel_cell_cmd_kw) * STEP_H
    pair.starved = not pair.both_asked and needed_kwh > line.content_kwh
    pair.fuel_cell_kw = 0.0 if pair.both_asked or pair.starved else pair.fuel_cell_cmd_kw
    pair.used_kw = ratio_hydrogen_kw(pair.fuel_cell, pair.fuel_cell_kw)


def shed_converters(pair: Converters, unit: Electrolyzer, bus: PowerBus) -> None:
    """Switch both off if power lacks."""
    shed_unit(unit, bus)
    if bus.lacks_power:
        pair.fuel_cell_cmd_kw = 0.0
        pair.used_kw = 0.0


def settle_converters(pair: Converters, unit: Electrolyzer, line: HydrogenLine) -> None:
    """End the second, and tell the line if either has run against it."""
    settle(unit, line)
    if pair.starved:
        line.blocked = Blocked.EMPTY


class ConverterKeys(ModbusDeviceKeys):
    """The table of a house's electrolyzer and fuel cell."""

    electrolyzer: UnitSize = UnitSize()
    gas: Gas = Gas()
    fuel_cell: Ratio = Ratio()
    most_idle: float = assumed(0.9, "Share of the usable energy that may pass while all stores rest", ge=0, lt=1)

    def require_losses(self) -> None:
        size = self.electrolyzer
        require_losses(unit_parameters(size, self.gas), "electrolyzer", least_load=size.least_z)

    @property
    def unit_offsets(self) -> Sequence[int]:
        """Those of the electrolyzer, and of the fuel cell."""
        return (0, _CELL_OFFSET)


class HouseConverters(OffGridPart):
    """The fuel cell's unit also shows the household's load and the tanks' content."""

    def __init__(self, keys: ConverterKeys, place: Place) -> None:
        super().__init__()
        batteries = bus_batteries(place)
        if not batteries:
            raise BadInput(f'{place.key()}: it needs an off_grid_bus, and a battery with control = "bus".')
        self._keys = keys
        self._household = place.one("household")
        self._grid = place.one("grid")
        self._battery = batteries[0].emulator
        self._tank_kwh = sum(tank.capacity_kwh for tank in place.scenario.keys_of("tank"))
        self._unit = Unit(1, place.unit_id, keys.electrolyzer, unit_parameters(keys.electrolyzer, keys.gas))
        self._pair = record_of(Converters(keys.fuel_cell))
        self._idle = record_of(self._idle_stores())
        span_kw = (0, keys.fuel_cell.rated_kw)
        cell = ServedPart(_TABLE, place.unit_id + _CELL_OFFSET, self._shown, self._command_cell, span_kw)
        self.serve([self._unit.part, cell])
        self.ports = (
            Port.source(HYDROGEN).carrying(self._unit.emulator, "h2_kw"),
            Port.sink(HYDROGEN).carrying(self._pair, "used_kw"),
            Port.sink(POWER).carrying(self._unit.emulator, "power_ac_kw"),
            Port.source(POWER).carrying(self._pair, "fuel_cell_kw"),
        )
        self.judge.check(
            "one_device_at_a_time",
            ONE_AT_A_TIME,
            "The electrolyzer and the fuel cell never both have a setpoint",
            (lambda s: s.both_asked > 0, "both had one, and the interlock stopped them"),
        )
        idle_stores.declare_not_idle(self.judge, keys.most_idle, place.scenario.control_period, place.scenario.duration)
        declare_gas_purity(self.judge, keys.gas.limit_percent)
        made_kwh = declare_hydrogen_made(self.judge)
        by_mass = KpiLabel("Hydrogen made, by mass", "kg")
        self.judge.kpi("h2_made_kg", by_mass, "Hydrogen made", lambda: made_kwh() / LHV_KWH_PER_KG)
        declare_use(self.judge, rises("fuel_cell_kw"))

    def _idle_stores(self) -> idle_stores.IdleStores:
        parameters = self._unit.parameters
        making_kw = self._unit.min_kw or USUAL_MIN_LOAD * parameters.nominal_kw
        making = Converter(making_kw, hydrogen_at_load_kw(parameters, load_at_power(parameters, making_kw)) / making_kw)
        cell_kw = USUAL_MIN_LOAD * self._keys.fuel_cell.rated_kw
        burning = Converter(cell_kw, cell_kw / ratio_hydrogen_kw(self._keys.fuel_cell, cell_kw))
        return idle_stores.IdleStores(self._battery.storage, making, burning, self._household.stored_eur_per_mwh)

    def signals(self) -> Sequence[Signal]:
        return (
            *self._unit.signals("Electrolyzer"),
            Signal(_SETPOINT, "kW", "Fuel cell setpoint"),
            Signal("fuel_cell_kw", "kW", "Fuel cell output"),
            GAS,
        )

    def panels(self) -> Sequence[Panel]:
        traces = (Trace("unit1_power_kw", planned="electrolyzer_kw"), Trace("fuel_cell_kw", planned="fuel_cell_kw"))
        return (Panel("Hydrogen devices", "kW", traces, checks=("one_device_at_a_time",)), gas_panel(self._keys.gas))

    def symbols(self) -> Sequence[Symbol]:
        making = (Flow(POWER, False, ("unit1_power_kw",)), Flow(HYDROGEN, True))
        using = (Flow(POWER, True, ("fuel_cell_kw",)), Flow(HYDROGEN, False))
        return (
            Symbol("Electrolyzer", {"unit1_cmd_kw": "Setpoint"}, flows=making),
            Symbol("Fuel cell", {_SETPOINT: "Setpoint"}, flows=using),
        )

    def faults(self) -> Catalogue:
        return self.catalogue(MembraneThinned, parts=1)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        model = self._keys.model_dump(include={"electrolyzer", "fuel_cell"})
        return {
            "limits": {"min_kw": [self._unit.min_kw], "h2_in_o2_percent": self._keys.gas.limit_percent},
            "model": model | {"tank_kwh": self._tank_kwh, "kwh_per_nm3": LHV_KWH_PER_NM3},
        }

    def playback(self) -> Playback:
        return self.setpoint_playback(self._battery.storage.max_kw + self._keys.electrolyzer.rated_kw)

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self._line = line_of(self.ports[0]).record
        sense_tank(self._unit.emulator, self._line)

    def steps(self) -> Sequence[Step]:
        unit = self._unit.emulator
        bus = self._grid.bus.record
        fuel_cell_kw = field(self._pair, "fuel_cell_kw")
        return (
            Step(Phase.STEP, run_converters, self._pair, unit, self._line, bus),
            Step(Phase.SHED, shed_converters, self._pair, unit, bus),
            Step(Phase.SETTLE, settle_converters, self._pair, unit, self._line),
            Step(Phase.STEP, idle_stores.read_stores, self._idle, self._battery, self._line),
            Step(Phase.SETTLE, idle_stores.read_flows, self._idle, self._battery, unit, fuel_cell_kw),
            Step(Phase.SETTLE, idle_stores.count_missed, self._idle, bus, self._grid.grid),
        )

    def probes(self) -> Probes:
        return {
            **self._unit.probes(),
            **fields(self._unit.emulator, GAS.name, "h2_kw", "power_dc_kw"),
            **fields(self._pair, _SETPOINT, "fuel_cell_kw", "both_asked", fc_h2_kw="used_kw"),
            **fields(self._idle, "moved_kwh", "missed_kwh"),
        }

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        super().apply_faults(active, begun)
        self._unit.thin_membrane(active)

    def _shown(self) -> Values:
        time_s = self._unit.emulator.time_s
        return {
            "time_s": time_s,
            _SETPOINT: self._pair.fuel_cell_cmd_kw,
            "household_kw": next_kw(self._household.flow, time_s),
            "fuel_cell_kw": self._pair.fuel_cell_kw,
            "tank_kwh": self._line.content_kwh,
        }

    def _command_cell(self, power_kw: float) -> None:
        self._pair.fuel_cell_cmd_kw = power_kw


KIND = DeviceKind(ConverterKeys, HouseConverters, most=1)
