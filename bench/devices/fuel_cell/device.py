"""A fuel cell and its load as a device."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import TYPE_CHECKING, Any, cast

from bench.core.capabilities import Case, Distortion
from bench.core.checks import CheckResult
from bench.core.controller_io import ControllerIo
from bench.core.device import Device
from bench.core.errors import BadInput
from bench.core.events import Event
from bench.core.faults import Catalogue, Fault
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal
from bench.core.playback import Playback
from bench.core.ports import HEAT, HYDROGEN, Port, total_kw
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.core.symbols import Symbol
from bench.devices.fuel_cell import display, labels
from bench.devices.fuel_cell.checks import IN_USE, CellChecks, TemperatureLimit
from bench.devices.fuel_cell.keys import FuelCellSetup
from bench.devices.fuel_cell.playback import cell_playback
from bench.devices.fuel_cell.relaxation import fuel_cell_part
from bench.devices.fuel_cell.sample import CellSample
from bench.scenario.faults.can import CAN_KINDS
from bench.scenario.faults.parameters import WrongParameter, with_wrong_parameters
from bench.scenario.faults.sensors import SENSOR_KINDS
from can_bus.physics import hydrogen_kw
from can_bus.states import SENSORS, SENT_BY, FuelCellState
from plc_emulator.snapshot import snapshot

if TYPE_CHECKING:
    from bench.devices.fuel_cell.drivers import Driver
    from can_bus.nodes import Nodes

_AT_WORK = (*IN_USE, FuelCellState.PURGING)
_SAMPLED = [signal.name for signal in display.SIGNALS[: len(CellSample._fields)]]
_J_PER_KWH = 3.6e6


class FuelCell(Device):
    """It draws on the hydrogen line and feeds a power bus. Its ports carry the means over the steps of a second."""

    summed_kpis = ("fc_starts", "h2_used_kwh")
    default_name = "fuel cell"
    check_labels = labels.CHECKS
    kpi_labels = labels.KPIS

    def __init__(self, setup: FuelCellSetup) -> None:
        super().__init__()
        self.setup = setup
        self.emulated = setup.real.bus is None
        self.ticks_per_s = setup.can.steps_per_s
        self.hydrogen = Port.sink(HYDROGEN, signal="fc_h2_kw")
        self.power = Port.source(setup.power_bus, signal="load_power_kw")
        self._heat = Port.source(HEAT, signal="fc_heat_kw" if setup.heats_room else None)
        self.ports = (self.hydrogen, self.power, self._heat)
        self.latest = CellSample(0, 0, 0, 0, FuelCellState.OFF, 0, 0)
        self.drawn_kw = 0.0  # hydrogen in the last whole second
        self.sold_kw = 0.0  # power in the last whole second
        self.used_kwh = 0.0
        self._sold_kwh = 0.0
        self._drawing_kw = 0.0  # in this second so far, whatever the line has granted
        self._time_s = 0
        self._working_s = 0
        self._kw_per_a = hydrogen_kw(setup.cell.cells, 1) * setup.modules
        self._heat_limit = None if setup.limit_c is None else TemperatureLimit(setup.limit_c)
        self._connected = False

    def signals(self) -> Sequence[Signal]:
        return (*(display.HEAT_SIGNALS if self.setup.heats_room else ()), *display.SIGNALS)

    def kpi_meanings(self) -> Mapping[str, str]:
        excess = (
            {"fc_excess_k_min": "The fuel cell's temperature above the limit, over time"} if self._heat_limit else {}
        )
        return display.KPIS | excess

    def panels(self) -> Sequence[Panel]:
        current, power, *others = display.cell_panels(self.setup)
        return (power, current, *others)

    def symbols(self) -> Sequence[Symbol]:
        return (display.SYMBOL,)

    def faults(self) -> Catalogue:
        physics = [f"{self.setup.table}.{table}" for table in ("polarisation", "heat", "detailed")]
        catalogue = Catalogue((*SENSOR_KINDS, WrongParameter, *CAN_KINDS), SENSORS, tuple(SENT_BY), physics=physics)
        if self.setup.served_map is None:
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
            "max_a": min(cell.allowed.max_a, setup.load.max_a),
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
        if self.name:
            limits = {"nominal_kw": setup.nominal_kw, "unusable_kwh": setup.reserve_kwh}
            return {"can_address": setup.address, "modules": setup.modules, "limits": limits, "module": module}
        direct_bus = None if setup.real.map else setup.real.bus  # with a map, commands go through the bench
        bus = direct_bus or setup.can.python_can(setup.can.controller_channel)
        return {"can": bus, "fuel_cell": module | ({} if setup.modules == 1 else {"modules": setup.modules})}

    def playback(self) -> Playback:
        tolerances = dict.fromkeys(("fc_h2_kw", "load_power_kw"), 3.0 * self.setup.modules) if self.name else {}
        return replace(cell_playback(self.setup), tolerances=tolerances)

    def hard_cases(self, draw: Random) -> Sequence[Case]:
        peak: Case = {"inputs.price.steps": [["0s", 20], ["2min", 1000], [f"{draw.randint(9, 14)}min", 20]]}
        silent = {"kind": "can_silent_node", "node": self.qualified("fuel_cell"), "duration": "4min"}
        lossy = {"kind": "can_loss", "share": 0.2, "duration": "4min"}
        return (peak, peak | {"faults.can_silent_node": silent}, peak | {"faults.can_loss": lossy})

    def connect(self, mode: RunMode) -> None:
        from bench.devices.fuel_cell.bus_side import bus_side  # cantools and python-can are slow to import
        from bench.devices.fuel_cell.drivers import EmulatedDriver
        from bench.devices.fuel_cell.real import RealDriver

        self._driver: Driver = (EmulatedDriver if self.emulated else RealDriver)(self.setup, mode)
        self._connected = True
        self.notes += self._driver.notes
        if nodes := self._driver.nodes:
            side = bus_side(nodes, self.setup, mode)
            self.can = side.can
            self.optional_setpoints = ((None, side.heartbeat),)
            self.notes += side.notes
        elif self.setup.served_map:
            raise BadInput(
                f"{self.setup.served_map}: a real fuel cell can be served behind a map only if the bench commands it. "
                f"Give {self.setup.real_table}.map and --allow-writes, or leave this map out."
            )
        self._checks = CellChecks(self.setup, self._driver.hidden, real_cell=not self.emulated)

    def controller_io(self) -> Sequence[ControllerIo]:
        from bench.devices.fuel_cell.controller_io import FuelCellIo  # its client is slow to import

        if self.setup.served_map:
            raise BadInput(f"{self.setup.served_map}: a function speaks only our DBC. Leave this map out.")
        return [FuelCellIo(self.setup)] if self.setup.cell.enabled else []

    def tick(self) -> None:
        """A tank changes once a second, so what the fuel cells have drawn since is taken off."""
        setup = self.setup
        line = self.hydrogen.bus
        supply_kwh = (line.stored_kwh - setup.reserve_kwh - total_kw(line.firm_sinks) / 3600) / setup.modules
        if setup.heats_room:
            self._nodes.fuel_cell.room_c = self._heat.bus.temperature_c
        sample = self._driver.tick(math.inf if math.isnan(supply_kwh) else supply_kwh)
        self._checks.observe_tick(self._time_s, sample)
        if sample.state != self.latest.state and not math.isnan(sample.state):
            self.events.append(Event(self._time_s, "fuel cell", f"the fuel cell is {_state_text(sample)}"))
        self.latest = sample

        if sample.current_a > 0 or sample.state in IN_USE:
            if sample.current_a > 0:
                self._drawing_kw += self._kw_per_a * sample.current_a / self.ticks_per_s
            self.hydrogen.kw = self._drawing_kw
            self.power.kw += setup.modules * self._driver.net_kw / self.ticks_per_s
        if setup.heats_room:
            cell = self._nodes.fuel_cell
            self._heat.kw += (cell.cooling_w + cell.loss_w) / 1000 / self.ticks_per_s

    def settle(self) -> None:
        self.drawn_kw = self._drawing_kw
        self.sold_kw = self.power.kw
        self._working_s += self.drawn_kw > 0
        self.used_kwh += self.drawn_kw / 3600
        self._sold_kwh += self.sold_kw / 3600

    def observe(self, time_s: int) -> Mapping[str, float]:
        self._checks.observe_second()
        self._driver.end_second(time_s)
        if self._heat_limit:
            self._heat_limit.observe(time_s, self.latest.temperature_c)
        values = dict(zip(_SAMPLED, map(float, self.latest), strict=True))
        values["fc_h2_kw"] = self.drawn_kw
        values["load_power_kw"] = self.sold_kw
        nodes = self._driver.nodes  # without them, the commands go past the bench
        values["load_cmd_a"] = nodes.load.asked_a(self.latest.voltage_v) if nodes else math.nan
        values["fc_request"] = float(nodes.request) if nodes else math.nan
        if self.setup.heats_room:
            values["fc_cooling_cmd_kw"] = self._nodes.fuel_cell.commanded_cooling_w / 1000
            values["fc_heat_kw"] = self._heat.kw

        self._time_s = time_s + 1
        self._drawing_kw = 0.0
        self.hydrogen.kw = 0.0
        self.power.kw = 0.0
        self._heat.kw = 0.0
        return values

    @property
    def stored_heat_kwh(self) -> float:
        """The heat in the emulated stack, counted from 0 °C."""
        cell = self._nodes.fuel_cell
        return cell.stack.capacity_j_per_k(self.setup.cell) * cell.temperature_c / _J_PER_KWH

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        self._nodes.fuel_cell.parameters = snapshot(with_wrong_parameters(self.setup.cell, self.setup.table, active))

    def true_readings(self) -> Mapping[str, float]:
        return self._nodes.true_readings()

    def distort_readings(self, distortion: Distortion) -> None:
        self._nodes.distort = distortion

    @property
    def _nodes(self) -> "Nodes":
        assert self.emulated, "this needs an emulated fuel cell"
        return cast("Nodes", self._driver.nodes)

    def make_safe(self) -> None:
        """Commanded cooling is left as it is, since it harms nothing."""
        self.notes += self._driver.make_safe(self.latest)

    def at_rest(self) -> bool:
        """The bench does not wait for a real one."""
        return not self.emulated or self.latest.state not in _AT_WORK

    def close(self) -> None:
        if self._connected:
            self._driver.close()

    def checks(self) -> Sequence[CheckResult]:
        heat = [self._heat_limit.check.result()] if self._heat_limit else []
        return [*heat, *self._checks.results(), *self._driver.checks()]

    def kpis(self) -> Mapping[str, float]:
        excess = {"fc_excess_k_min": self._heat_limit.excess_k_min} if self._heat_limit else {}
        return excess | {
            "fc_starts": self._starts,
            "fc_hours": self._working_s / 3600,
            "h2_used_kwh": self.used_kwh,
            "electricity_sold_kwh": self._sold_kwh,
        }

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        return [fuel_cell_part(self.setup, scope)] if self.setup.cell.enabled else []

    def cost_eur(self) -> float | None:
        operation = self.setup.operation
        return self._starts * operation.start_cost_eur * self.setup.modules if operation else None

    @property
    def _starts(self) -> float:
        return math.nan if "starts_per_day" in self._driver.hidden else self._checks.starts


def _state_text(sample: CellSample) -> str:
    name = FuelCellState(int(sample.state)).name.lower().replace("fault", "in fault")
    return f"{name}, after trip {sample.trip:g}" if sample.trip > 0 else name
