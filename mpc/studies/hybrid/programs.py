"""The station with a fuel cell: its controllers, and one plan for both devices. The baseline is a price rule.

Every bound in the fuel cell's part of the problem scales with `on`, which keeps the relaxation tight.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mpc import cell_link
from mpc.arrays import Floats
from mpc.breakpoints import fit_pieces
from mpc.briefing import Briefing
from mpc.controller import SiteController
from mpc.devices.fuel_cell.device import FuelCell
from mpc.devices.fuel_cell.model import CellModel
from mpc.loop import Controller, Wire
from mpc.margins import Margins
from mpc.policies import Decision
from mpc.site import Site
from mpc.solver.highs import Solution
from mpc.solver.modelling import Numbers, add_constraint, add_soft_limit, add_variable, before, series, total
from mpc.solver.search import Effort
from mpc.state import Command, Commands, SiteState
from mpc.studies.station import programs as station
from mpc.studies.station.planner import Plan, Planner
from mpc.studies.station.policies import Predictive, Threshold
from mpc.studies.station.problem import Neighbour, add_problem
from mpc.studies.station.setup import Forecast, Goal, PlantState, Setup, Trajectory

PIECES = 4

_SELLING_FACTOR = 3  # the round trip returns about a third of the energy
_LOAD_SHARE = 2 / 3


def add_fuel_cell(m: Any, given: Any, cell: CellModel, step_s: int) -> Neighbour:
    """Add a fuel cell beside the station's electrolyzer, which sells all of its power.

    start ≥ on − on before, and no start follows a stop within the purge
    running = on − the starts within the start-up time
    0 ≤ pieceₖ ≤ widthₖ × running, current = Σ pieceₖ, and power = Σ slopeₖ × pieceₖ
    current − current before ≤ ramp × running, and it falls no faster unless it stops
    Σ start ≤ starts left + extra starts
    """
    steps = len(given.price)
    variable = partial(add_variable, m, steps)
    constraint = partial(add_constraint, m)
    currents_a = np.linspace(0, cell.max_a, 200)
    curve = fit_pieces(currents_a, cell.power_kw(currents_a), PIECES - 1)
    purging = cell.purging_steps(step_s)
    ramp_a = cell.ramp_a_per_min * step_s / 60

    on = variable("cell_on", upper=1, whole=steps)
    start = variable("cell_start", upper=given.cell_is_ready)
    pieces = [variable(f"cell_piece{k}_a", upper=a * given.cell_is_ready) for k, a in enumerate(curve.widths)]

    def starts_within(span: int) -> Any:
        return series(sum(start[max(t - span + 1, 0) : t + 1]) for t in range(steps))

    current = sum(pieces)
    sold_kw = sum(slope * piece for slope, piece in zip(curve.slopes, pieces, strict=True))
    rise = current - before(current, given.start_current_a)
    running = on - starts_within(cell.starting_steps(step_s))
    on_before_purge = series([*given.was_on.repeat(purging), *on][:steps])

    constraint("start_is_counted", start >= on - before(on, given.was_on))
    constraint("purge_ends_before_start", starts_within(purging) <= 1 - on_before_purge)
    for k, piece in enumerate(pieces):
        constraint(f"piece{k}_needs_running", piece <= curve.widths[k] * running)
    # With `on` in its place, a third of a start would buy a whole step of the ramp. Rounding would then put the start
    # off by a step, in every period anew.
    constraint("current_rises_slowly", rise <= ramp_a * running)
    constraint("current_falls_slowly", -rise <= ramp_a * on + cell.max_a * (1 - on))
    extra_starts = add_soft_limit(m, "starts_are_few", total(start) - given.starts_left)

    cost = total(given.start_cost * start - given.price * (step_s / 3600) * sold_kw)
    return Neighbour(on, cell.hydrogen_kw_per_a * current, cost + given.extra_start_cost * extra_starts)


class HybridPlanner(Planner):
    """The station's planner, with a fuel cell that draws on the same tank and sells its power."""

    _COSTS = (*Planner._COSTS, "start_cost", "extra_start_cost")

    def __init__(self, setup: Setup, steps: int, margins: Margins, effort: Effort) -> None:
        (self._fuel_cell,) = setup.site.of_kind(FuelCell)
        self._cell: CellModel = self._fuel_cell.module
        super().__init__(setup, steps, margins, effort)

    def commands(self, plan: Plan, index: int) -> Commands:
        others = plan.trajectory.others
        command = Command(float(self._cell.power_kw(others["fc_current_a"][index])), bool(others["fc_on"][index]))
        return super().commands(plan, index) | {self._fuel_cell.name: command}

    def _formulate(self, m: Any, given: Any) -> None:
        add_problem(m, given, self.model, self._margins.ramp_ah, add_fuel_cell(m, given, self._cell, self.model.step_s))

    def _on(self, values: Floats) -> Floats:
        return (values[self._highs.form.columns["cell_on"]] > 0.5).astype(float)

    def _nearest(self, values: Floats) -> Floats:
        """In each step the fuel cell's binary comes first. Where it is on, the electrolyzer's are zero."""
        on = self._on(values)[:, None]
        return np.column_stack([on, super()._nearest(values).reshape(len(on), -1) * (1 - on)]).ravel()

    def _parameters(self, state: SiteState, forecast: Forecast, goal: Goal) -> Numbers:
        cell = self._cell
        now = state.devices[self._fuel_cell.name]
        self._was_on = float(now.on)
        days = max(-(-self.steps * self.model.step_s // 86400), 1)
        return {
            **super()._parameters(state, forecast, goal),
            "was_on": self._was_on,
            "start_current_a": cell.current_a(now.power_kw),
            "cell_is_ready": 1.0 * now.usable * (np.arange(self.steps) * self.model.step_s >= now.wait_s),
            "starts_left": max(days * cell.starts_per_day - len(now.starts_ago_s), 0),
            "start_cost": cell.start_cost_eur,
            "extra_start_cost": cell.extra_start_cost_eur,
        }

    def _simulate(self, solution: Solution, start: PlantState, forecast: Forecast) -> Trajectory:
        pieces = [self._highs.form.columns[f"cell_piece{k}_a"] for k in range(PIECES)]
        on = self._on(solution.values)
        current_a = np.maximum(solution.values[pieces].sum(axis=0), 0) * on
        drawn = replace(forecast, h2_demand_kw=forecast.h2_demand_kw + self._cell.hydrogen_kw_per_a * current_a)
        others = {"fc_on": on, "fc_current_a": current_a}
        return replace(super()._simulate(solution, start, drawn), others=others)

    def _cost_eur(self, trajectory: Trajectory, forecast: Forecast) -> float:
        sold_kw = self._cell.power_kw(trajectory.others["fc_current_a"])
        starts = np.count_nonzero(np.diff(trajectory.others["fc_on"], prepend=self._was_on) > 0)
        revenue_eur = float(forecast.price_eur_per_mwh @ sold_kw) * self.model.step_h / 1000
        return super()._cost_eur(trajectory, forecast) - revenue_eur + float(starts) * self._cell.start_cost_eur


class PriceRule(Threshold):
    """The baseline, which runs the electrolyzer by the rule `threshold`.

    The fuel cell sells while the price is three times the mean.
    """

    def decide(self, period: int, start: SiteState) -> Decision:
        """Follow the threshold rule. While it leaves the electrolyzer idle, ramp the fuel cell up if selling pays."""
        setup = self.setup
        (cell,) = setup.site.of_kind(FuelCell)
        module = cell.module
        now = start.devices[cell.name]
        decision = super().decide(period, start)
        selling_price = _SELLING_FACTOR * abs(setup.briefing.objective["mean_price_eur_per_mwh"])
        pays = period and setup.forecast(period, 1).price_eur_per_mwh[0] > selling_price
        if decision.commands[setup.electrolyzer.name].power_kw or not (
            pays and start.tank_kwh > setup.goal.reserve_kwh
        ):
            return decision
        ramped_a = module.current_a(now.power_kw) + module.ramp_a_per_min * setup.model.step_s / 60
        current_a = min(ramped_a, _LOAD_SHARE * module.max_a) if now.on and not now.wait_s else 0.0
        return Decision(decision.commands | {cell.name: Command(float(module.power_kw(np.array(current_a))), on=True)})


class _LoadProfile(station.OpenLoop):
    """The fuel cell runs, and its load draws the profile's current. The electrolyzer rests."""

    def __init__(self, briefing: Briefing, wire: Wire) -> None:
        super().__init__(briefing, wire, briefing.controller["profile"])
        self._bus = wire.enter_context(cell_link.connected(briefing))

    def play(self, value: float) -> None:
        super().play(0.0)
        cell_link.command(self._bus, True, value)


def controller(briefing: Briefing, wire: Wire) -> Controller:
    """The one that the briefing names."""
    name = briefing.controller["name"]
    if name == "profile":
        return _LoadProfile(briefing, wire)
    setup = Setup(Site(briefing))
    return SiteController(
        setup.site, PriceRule(setup) if name == "baseline" else Predictive(setup, HybridPlanner), wire
    )


def plan(briefing: Briefing) -> dict[str, object]:
    """The paper's problem for the whole run, with the fuel cell."""
    return station.plan(briefing, HybridPlanner)
