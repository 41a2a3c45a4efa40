"""A fuel cell and its load as a device."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from bench.core.capabilities import Distortion
from bench.core.compiled.steps import Phase, Step, field, fields, record_of, store
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.controller_io import ControllerIo
from bench.core.errors import BadInput
from bench.core.faults import Catalogue, Fault
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal
from bench.core.playback import Playback
from bench.core.ports import HEAT, HYDROGEN, Port
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.core.symbols import Symbol
from bench.devices.fuel_cell import display
from bench.devices.fuel_cell.checks import declare_checks, declare_events, new_watch, probes_of, watch_tick
from bench.devices.fuel_cell.keys import FuelCellSetup
from bench.devices.fuel_cell.kpis import declare_kpis
from bench.devices.fuel_cell.playback import cell_playback
from bench.devices.fuel_cell.relaxation import fuel_cell_part
from bench.devices.fuel_cell.sample import CellSample, Modules, add_flows, emulate_tick, release_claim, sense_room
from bench.devices.tank.line import line_of
from bench.scenario.faults.can import CAN_KINDS
from bench.scenario.faults.parameters import WrongParameter, with_wrong_parameters
from bench.scenario.faults.sensors import SENSOR_KINDS
from can_bus.frames import SENSORS, SENT_BY, FuelCellState
from can_bus.fuel_cell import new_fuel_cell
from can_bus.load import DcLoad
from can_bus.physics import capacity_j_per_k, hydrogen_kw
from plc_emulator.constants import J_PER_KWH
from plc_emulator.devices.buses import HydrogenLine

if TYPE_CHECKING:
    from can_bus.nodes import OwnNodes

_SAMPLED = ("current_a", "voltage_v", "temperature_c", "allowed_a", "state", "trip", "request", "cooling_cmd_kw")


class FuelCell(CompiledDevice):
    """It draws on the hydrogen line and feeds a power bus. This one is emulated, behind our DBC or the user's.

    Attributes:
        emulator: The record of one emulated module.
        load: That of its load.
        modules: The record of the last tick's sample, and of the flows of all modules in the last second.
    """

    default_name = "fuel cell"

    def __init__(self, setup: FuelCellSetup) -> None:
        super().__init__()
        self.setup = setup
        self.ticks_per_s = setup.can.steps_per_s
        self.emulator = record_of(new_fuel_cell(setup.cell, setup.seed, self.ticks_per_s))
        self.load = record_of(DcLoad(setup.load, self.ticks_per_s))
        sample = CellSample(temperature_c=setup.cell.initial_c)
        self.modules = record_of(
            Modules(setup.modules, setup.reserve_kwh, setup.keys.heats_room, self.ticks_per_s, sample)
        )
        self._hydrogen = Port.sink(HYDROGEN, signal="fc_h2_kw").carrying(self.modules, "granted_h2_kw")
        power = Port.source(setup.keys.bus, signal="load_power_kw").carrying(self.modules, "power_kw")
        self._heat = Port.source(HEAT, signal="fc_heat_kw" if setup.keys.heats_room else None)
        self.ports = (self._hydrogen, power, self._heat.carrying(self.modules, "heat_kw"))
        self._watch = record_of(new_watch(setup, is_real=not self.emulated))
        declare_checks(self.judge, setup, is_real=not self.emulated)
        declare_events(self.judge)
        declare_kpis(self.judge, setup.limit_c)

    def signals(self) -> Sequence[Signal]:
        return (*(display.HEAT_SIGNALS if self.setup.keys.heats_room else ()), *display.SIGNALS)

    def panels(self) -> Sequence[Panel]:
        return display.cell_panels(self.setup)

    def symbols(self) -> Sequence[Symbol]:
        return (display.SYMBOL,)

    def faults(self) -> Catalogue:
        physics = [f"{self.setup.table}.{table}" for table in ("polarisation", "heat", "detailed", "ratio")]
        catalogue = Catalogue((*SENSOR_KINDS, WrongParameter, *CAN_KINDS), SENSORS, tuple(SENT_BY), physics=physics)
        if self.setup.keys.can_map is None:
            return catalogue
        from bench.devices.fuel_cell.bus_side import served_fault_limits  # cantools is slow to import

        nodes, refused = served_fault_limits(self.setup)
        return replace(catalogue, can_nodes=nodes, refused=refused)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        setup = self.setup
        cell = setup.cell
        fit = cell.polarisation
        module = {
            "enabled": cell.enabled,
            "max_a": setup.keys.max_a,
            "hydrogen_kw_per_a": hydrogen_kw(cell.cells, 1),
            "low_hydrogen_kwh": cell.allowed.low_hydrogen_kwh,
            "hot_c": cell.allowed.hot_c,
            "start_s": cell.start_s,
            "purge_s": cell.purge_s,
            **(setup.operation.model_dump() if setup.operation else {}),
            "open_circuit_v": fit.open_circuit_v,  # the voltage's three terms, at the temperature that is held
            "sqrt_drop_v": fit.a * fit.hottest_c + fit.b,
            "linear_drop_v": fit.c * fit.hottest_c + fit.d,
        }
        return {
            "can_address": setup.address,
            "modules": setup.modules,
            "bus": setup.keys.bus,
            "load_mode": setup.built_in_load_mode.name.lower(),
            "limits": {
                "nominal_kw": setup.keys.nominal_kw or setup.modules * setup.keys.module_kw,
                "unusable_kwh": setup.reserve_kwh,
            },
            "module": module,
        }

    def short_briefing(self, inputs: Inputs) -> dict[str, Any]:
        setup = self.setup
        module = self.briefing(inputs)["module"]
        direct_bus = None if setup.real.map else setup.real.bus  # with a map, commands go through the bench
        bus = direct_bus or setup.can.python_can(setup.can.controller_channel)
        return {"can": bus, "fuel_cell": module | ({} if setup.modules == 1 else {"modules": setup.modules})}

    def playback(self) -> Playback:
        tolerances = dict.fromkeys(("fc_h2_kw", "load_power_kw"), 3.0 * self.setup.modules) if self.name else {}
        return replace(cell_playback(self.setup), tolerances=tolerances)

    def connect(self, mode: RunMode) -> None:
        from can_bus.nodes import Nodes  # cantools is slow to import

        setup = self.setup
        self._nodes = Nodes(self.emulator, self.load, setup.cycle_s(mode.speed), setup.keys.heats_room, setup.address)
        self._serve(self._nodes, mode)

    def _serve(self, nodes: "OwnNodes", mode: RunMode) -> None:
        """Put the nodes on the controller's bus."""
        from bench.devices.fuel_cell.bus_side import bus_side  # cantools and python-can are slow to import

        side = bus_side(nodes, self.setup, mode)
        self.can = side.can
        self.cyclic = nodes
        self.optional_setpoints = ((None, side.heartbeat),)
        self.notes += side.notes

    def controller_io(self) -> Sequence[ControllerIo]:
        from bench.devices.fuel_cell.controller_io import FuelCellIo  # its client is slow to import

        if self.setup.keys.can_map:
            raise BadInput(f"{self.setup.keys.can_map}: a function speaks only our DBC. Leave this map out.")
        return [FuelCellIo(self.setup)] if self.setup.cell.enabled else []

    def steps(self) -> Sequence[Step]:
        return (
            *self._sampling_steps(),
            Step(Phase.TICK, add_flows, self.modules, self._line),
            Step(Phase.TICK, watch_tick, self._watch, self.modules.sample),
            Step(Phase.SETTLE, release_claim, self.modules, self._line),
        )

    def _sampling_steps(self) -> Iterator[Step]:
        """Those that fill the sample at each tick."""
        if self.setup.keys.heats_room:
            yield Step(Phase.TICK, sense_room, self.emulator, field(self._heat.bus.record, "temperature_c"))
        yield Step(Phase.TICK, emulate_tick, self.modules, self.emulator, self.load, self._line)

    @property
    def _line(self) -> HydrogenLine:
        return line_of(self._hydrogen).record

    def probes(self) -> Probes:
        return {
            **fields(self.modules.sample, "load_watchdog_alarm", "load_cmd_a"),
            **{f"fc_{name}": field(self.modules.sample, name) for name in _SAMPLED},
            **fields(self.modules, fc_h2_kw="h2_kw", load_power_kw="power_kw", fc_heat_kw="heat_kw"),
            **probes_of(self._watch.found),
        }

    @property
    def stored_heat_kwh(self) -> float:
        """The heat in the emulated stacks, counted from 0 °C."""
        return self.setup.modules * capacity_j_per_k(self.setup.cell) * self.emulator.temperature_c / J_PER_KWH

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        store(self.emulator.parameters, with_wrong_parameters(self.setup.cell, self.setup.table, active))

    def true_readings(self) -> Mapping[str, float]:
        return self._nodes.true_readings()

    def distort_readings(self, distortion: Distortion) -> None:
        self._nodes.distort = distortion

    def make_safe(self) -> None:
        """Commanded cooling is left as it is, since it harms nothing."""
        self._nodes.make_safe()

    def at_rest(self) -> bool:
        return self.emulator.state in (FuelCellState.OFF, FuelCellState.FAULT)

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        return [fuel_cell_part(self.setup, scope) if self.setup.cell.enabled else {"kind": "idle"}]

    def cost_eur(self) -> float | None:
        operation = self.setup.operation
        return self.kpis()["fc_starts"] * operation.start_cost_eur * self.setup.modules if operation else None
