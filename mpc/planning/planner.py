"""The plan's Pyomo model: the devices' blocks, joined by a hydrogen balance and a power balance, and its solution."""

import math
import time
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpc.arrays import Floats
from mpc.planning.future import Future, Sampler
from mpc.planning.horizon import Horizon, PlanBalances
from mpc.planning.hydrogen_balance import HydrogenBalance
from mpc.planning.power_balance import PowerBalance
from mpc.planning.steps import REPLAN_S, Steps, most_steps, next_edge
from mpc.site import Site
from mpc.solver.highs import Highs, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import Numbers, add_constraint, add_parameters
from mpc.solver.search import Effort, Hint, Search
from mpc.state import Commands, SiteState

_SURPRISE_S = 120  # assumed: for which a demand that is in no forecast goes on
_HYDROGEN_BALANCE, _POWER_BALANCE = -2, -1  # their places, after the devices' blocks
# The search accepts a gap that costs as much as all devices at full power for this many hours, at the dearest price.
_GAP_H = 0.002
_HINT_SLACK = 3  # the last schedule is rounded anew once its gap has grown by so many accepted gaps
_BRANCH_SLACK = 25  # the solver branches again if rounding leaves the gap wider by so many accepted gaps
_NODES = 1  # the first node's heuristics find nearly all that further nodes would, in a fraction of the time
_QUICK_BRANCHING = {
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_pscost_minreliable": 0,
}
_MOST_BRANCHED_SCHEDULES = 16  # with more, the first node alone takes many seconds


@dataclass(frozen=True)
class Plan:
    """A solution. With several futures, the tanks' content is that of the first, and the unmet demand is the median."""

    steps: Steps
    until: int  # the period from which a new plan is due
    tank_kwh: Floats  # at each edge of the steps
    unmet_kwh: float
    excess_kw: float  # the most by which it exceeds the import limit
    gap_eur: float
    values: Floats
    hint_gap_eur: float

    def expected_tank_kwh(self, periods: Floats | int) -> Floats:
        """The planned content of the tanks at the start of those periods."""
        return np.asarray(np.interp(periods, self.steps.edges, self.tank_kwh))


class Planner:
    """Plans a site over `controller.horizon_h`, or to the end of the run if that comes first."""

    def __init__(self, site: Site) -> None:
        """Builds the model, once for the whole run."""
        self._site = site
        self._uncertainty = site.briefing.whole.get("uncertainty")
        self._sampler = None
        if self._uncertainty and site.settings["name"] == "mpc-stochastic":
            self._sampler = Sampler(self._uncertainty, site.settings["futures"], site.period_s)
        changes = np.flatnonzero(np.diff(site.forecast.price_eur_per_mwh))
        self._phase = int(changes[0]) + 1 if len(changes) else 0
        self._periods = min(math.ceil(3600 * site.settings["horizon_h"] / site.period_s), site.briefing.steps)
        self._blocks = [group[0].BLOCK(site, group) for group in site.groups if group[0].BLOCK]
        self._blocks += [HydrogenBalance(site), PowerBalance(site)]
        self._last: Plan | None = None
        self._formulate(self._horizons(0, site.as_briefed()))

    def plan(self, period: int, state: SiteState, limit_s: float = math.inf) -> Plan:
        """Plan from the start of that period. Raises SolverFailed if there is no plan within that wall time."""
        site = self._site
        horizons = self._horizons(period, state)
        steps = horizons[0].steps
        unit_eur = horizons[0].unit_eur
        numbers = dict(self._step_numbers(steps))
        for future, horizon in enumerate(horizons):
            for place, block in enumerate(self._blocks):
                numbers |= {_name(future, place, name): values for name, values in block.numbers(horizon).items()}
        self._highs.deadline = time.monotonic() + limit_s
        self._highs.load(numbers)
        self._search.lengths = steps.hours
        gap = _GAP_H * (site.rating.most_drawn_kw + site.rating.most_fed_kw)
        falls_short = self._last is not None and self._last.unmet_kwh > site.margins.tank_kwh  # no gap closes then
        nodes = _NODES * (len(self._schedules) <= _MOST_BRANCHED_SCHEDULES and not falls_short)
        effort = Effort(gap, 0, nodes, _HINT_SLACK, _BRANCH_SLACK if self._last else None)
        result = self._search.solve(effort, self._hint(steps, unit_eur))
        if result is None:
            raise SolverFailed("found no plan that keeps the equipment's limits")
        values = result.solution.values

        def of_futures(place: int, name: str) -> Floats:
            return np.array([self._solved(values, place, name, future) for future in range(len(horizons))])

        self._last = Plan(
            steps=steps,
            until=self._until(period),
            tank_kwh=np.concatenate([[state.tank_kwh], of_futures(_HYDROGEN_BALANCE, "tank_kwh")[0]]),
            unmet_kwh=float(np.median(of_futures(_HYDROGEN_BALANCE, "unmet_kwh").sum(axis=1))),
            excess_kw=float(of_futures(_POWER_BALANCE, "excess_kw")[:, steps.hours > 0].max()),
            gap_eur=(result.solution.objective - result.bound) * unit_eur,
            values=values,
            hint_gap_eur=result.hint.gap * unit_eur,
        )
        return self._last

    def commands(self, plan: Plan, period: int, state: SiteState) -> Commands:
        """What a plan asks for in a period that begins in that state."""
        commands: Commands = {}
        for place, block in enumerate(self._blocks):
            commands |= block.commands(partial(self._solved, plan.values, place), plan.steps, period, state)
        return commands

    def _formulate(self, horizons: list[Horizon]) -> None:
        """Each future has its own blocks and balances. All share the moves up to the next plan, and their starts."""
        model = pyo.ConcreteModel()
        given = add_parameters(model, self._step_numbers(horizons[0].steps))
        model.blocks = pyo.Block(range(len(horizons)), range(len(self._blocks)))
        futures = [PlanBalances(given) for _ in horizons]
        for (future, place), block in model.blocks.items():
            part = self._blocks[place]
            part.build(block, add_parameters(block, part.numbers(horizons[future])), futures[future])
        first, *others = futures
        near = slice(most_steps(REPLAN_S, self._site.period_s))
        shared: list[Any] = []
        for other in others:
            for ours, theirs in zip(first.moves, other.moves, strict=True):
                shared.extend((given.is_shared * (ours - theirs))[near] == 0)
            for ours, theirs in zip(first.starts, other.starts, strict=True):
                shared.extend(ours == theirs)
        add_constraint(model, "futures_share_the_present", shared)
        model.cost = pyo.Objective(expr=sum(each.cost for each in futures) / len(futures))
        form = MatrixForm(model)
        self._highs = Highs(form, **_QUICK_BRANCHING)
        self._schedules = [
            np.flatnonzero(np.isin(form.integers, form.columns[each[0].parent_component().name])).astype(np.int32)
            for future in futures
            for each in future.schedule
        ]
        self._search = Search(self._highs, schedules=self._schedules)

    def _step_numbers(self, steps: Steps) -> Numbers:
        is_shared = steps.edges[:-1] < self._until(int(steps.edges[0]))
        return {"hours": steps.hours, "counts": np.sign(steps.hours), "is_shared": is_shared.astype(float)}

    def _until(self, period: int) -> int:
        return next_edge(period, REPLAN_S, self._site.period_s, self._phase)

    def _solved(self, values: Floats, place: int, name: str, future: int = 0) -> Floats:
        return values[self._highs.form.columns[_name(future, place % len(self._blocks), name)]]

    def _hint(self, steps: Steps, unit_eur: float) -> Hint | None:
        """The last plan's schedule in the new steps, where it had whole numbers. Its gap shrinks with the horizon."""
        last = self._last
        if last is None:
            return None
        form = self._highs.form
        places = np.concatenate([np.empty(0, int), *self._schedules])
        columns = form.integers[places]
        indices = form.indices[columns]
        middles = (steps.edges[:-1] + steps.edges[1:] - 1) // 2
        values = last.values[columns - indices + last.steps.index(middles)[indices]]
        is_whole = values == values.round()
        fixed = dict(zip(places[is_whole].tolist(), values[is_whole].tolist(), strict=True))
        return Hint(fixed, last.hint_gap_eur / unit_eur * min(steps.end_s[-1] / last.steps.end_s[-1], 1.0))

    def _horizons(self, period: int, state: SiteState) -> list[Horizon]:
        """One for each future, from the start of that period."""
        site = self._site
        end = max(min(period + self._periods, site.briefing.steps), period + 1)
        count = most_steps(self._periods * site.period_s, site.period_s)
        steps = Steps.between(period, end, site.period_s, self._phase, count)
        forecast = Future.as_forecast(site, period, end - period)
        futures = [forecast]
        if self._sampler and self._uncertainty:
            futures = self._sampler.around(forecast, self._uncertainty["price_known_until_s"] - period * site.period_s)
        surprise_kw = state.surprise_kw * (np.arange(end - period) < _SURPRISE_S / site.period_s)
        starts = steps.edges[:-1].astype(float)
        tank_kwh = self._last.expected_tank_kwh(starts) if self._last else np.full(count, state.tank_kwh)
        return [
            Horizon(site, state, steps, forecast, replace(each, demand_kw=each.demand_kw + surprise_kw), tank_kwh)
            for each in futures
        ]


def _name(future: int, place: int, name: str) -> str:
    """Pyomo's name for a component of a block."""
    return f"blocks[{future},{place}].{name}"
