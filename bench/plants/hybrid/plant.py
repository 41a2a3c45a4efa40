"""The running hybrid plant: it joins the fuel cell on CAN to the station's tank behind Modbus."""

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack

from bench.checks import Check, CheckResult
from bench.errors import BadInput
from bench.faults.base import Fault
from bench.faults.parameters import with_wrong_parameters
from bench.inputs.sources import Inputs
from bench.plants.api import CanSide, Circumstances, Distortion, Event
from bench.plants.hybrid.cells import CellSample, EmulatedCell, ExternalCell
from bench.plants.hybrid.judge import IN_USE, CellJudge
from bench.plants.hybrid.scenario import HybridScenario
from bench.plants.station.plant import Station
from can_bus.parameters import TICKS_PER_S
from can_bus.physics import hydrogen_kw
from can_bus.states import FuelCellState

_AT_WORK = (*IN_USE, FuelCellState.PURGING)


class Hybrid:
    ticks_per_s = TICKS_PER_S

    def __init__(self, scenario: HybridScenario, inputs: Inputs, circumstances: Circumstances) -> None:
        self._scenario = scenario
        with ExitStack() as stack:
            self._cell = _set_up_cell(scenario, circumstances)
            stack.callback(self._cell.close)
            self._station = station = Station(scenario, inputs, circumstances)
            stack.callback(station.close)
            self._closing = stack.pop_all()
        nodes = self._cell.nodes
        self.can = CanSide(nodes, scenario.can.python_can()) if nodes else None
        self.units, self.setpoints, self.events = station.units, station.setpoints, station.events
        self.notes = station.notes
        self._overlapped = False
        self.emulated = station.emulated and nodes is not None
        self._judge = CellJudge(scenario, self._cell.hidden, nodes is None, not self.emulated)
        self._heard = None if nodes else Check("fuel_cell_is_heard", "Every mapped signal keeps coming")
        self._last = CellSample(0, 0, 0, 0, FuelCellState.OFF, 0, 0)
        self._ticks = self._cell_s = self._electrolyzer_s = 0
        self._draw_kw = self._sold_kw = self._used_kwh = self._sold_kwh = 0.0

    def tick(self) -> Sequence[float] | None:
        """The tank changes once a second, so the fuel cell's draw is summed until then."""
        time_s = self._ticks // TICKS_PER_S
        supply_kwh = self._station.latest.tank_kwh - self._draw_kw / 3600
        sample = self._cell.tick(math.inf if math.isnan(supply_kwh) else supply_kwh)
        self._judge.observe_tick(time_s, sample)
        if sample.state != self._last.state and not math.isnan(sample.state):
            self.events.append(Event(time_s, "fuel cell", f"the fuel cell is {_state_text(sample)}"))
        if sample.current_a > 0:
            self._overlapped |= self._station.is_working
            self._draw_kw += hydrogen_kw(self._scenario.fuel_cell.cells, sample.current_a) / TICKS_PER_S
            self._sold_kw += sample.current_a * sample.voltage_v / 1000 / TICKS_PER_S
        self._last = sample
        self._ticks += 1
        return None if self._ticks % TICKS_PER_S else self._end_second(time_s)

    def _end_second(self, time_s: int) -> Sequence[float]:
        draw_kw, sold_kw = self._draw_kw, self._sold_kw
        self._draw_kw = self._sold_kw = 0.0
        row = self._station.tick(draw_kw, sold_kw)
        power_kw = self._station.latest.power_dc_kw
        self._judge.observe_second(time_s, self._overlapped, power_kw)
        self._overlapped = False
        if self._heard:
            self._heard.expect(time_s, self._cell.silence)
        self._cell_s += draw_kw > 0
        self._electrolyzer_s += power_kw > 0
        self._used_kwh += draw_kw / 3600
        self._sold_kwh += sold_kw / 3600
        return [*row, *map(float, self._last), draw_kw, sold_kw]

    def make_safe(self) -> None:
        self._station.make_safe()
        if self._cell.nodes:
            self._cell.nodes.make_safe()
        elif self._last.current_a > 0 or self._last.state in IN_USE:
            still = f"THE REAL FUEL CELL WAS STILL IN USE, at {self._last.current_a:g} A, when the run ended"
            self.notes.append(f"{still}. The bench only listens to it: see that it stops.")

    def suffer(self, active: Sequence[Fault], begun: Fault | None) -> None:
        assert self._cell.nodes
        self._station.suffer(active, begun)
        self._cell.nodes.fuel_cell.parameters = with_wrong_parameters(self._scenario, active).fuel_cell

    def true_readings(self) -> Mapping[str, float]:
        assert self._cell.nodes
        return {**self._station.true_readings(), **self._cell.nodes.true_readings()}

    def distort_readings(self, distortion: Distortion) -> None:
        assert self._cell.nodes
        self._station.distort_readings(distortion)
        self._cell.nodes.distort = distortion

    def at_rest(self) -> bool:
        return not self.emulated or (self._station.at_rest() and self._last.state not in _AT_WORK)

    def checks(self) -> list[CheckResult]:
        return [*self._station.checks(), *self._judge.checks(), *([self._heard.result()] if self._heard else [])]

    def kpis(self) -> dict[str, float]:
        kpis = self._station.kpis()
        starts = math.nan if "starts_per_day" in self._cell.hidden else self._judge.starts
        kpis["objective_eur"] += starts * self._scenario.operation.start_cost_eur
        return kpis | {
            "fc_starts": starts,
            "fc_hours": self._cell_s / 3600,
            "electrolyzer_hours": self._electrolyzer_s / 3600,
            "h2_used_kwh": self._used_kwh,
            "electricity_sold_kwh": self._sold_kwh,
        }

    def close(self) -> None:
        self._closing.close()


def _set_up_cell(scenario: HybridScenario, circumstances: Circumstances) -> EmulatedCell | ExternalCell:
    settings = scenario.external.fuel_cell
    if settings.bus is None:
        return EmulatedCell(scenario, circumstances.speed)
    circumstances.permit_external("external.fuel_cell")
    if settings.dbc and circumstances.built_in_controller:
        raise BadInput(f"{settings.dbc}: the built-in controllers speak only our DBC. Use --controller-cmd or `serve`.")
    return ExternalCell(settings)


def _state_text(sample: CellSample) -> str:
    name = FuelCellState(int(sample.state)).name.lower().replace("fault", "in fault")
    return f"{name}, after trip {sample.trip:g}" if sample.trip > 0 else name
