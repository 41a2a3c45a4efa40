"""The hourly problem: which units run. Tangent cuts turn the thesis's quadratic cost into a MILP."""

import math
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.solver.highs import Highs, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import add_constraint, add_parameters, add_variable
from mpc.studies.off_grid.fleet import Flags, FleetModel

HOUR_S = 3600
_FIXED_CUTS = 12  # tangents that are spread evenly over each unit's range
_ROUNDS = 5  # of the outer approximation. Each but the last adds a tangent for each unit and hour


@dataclass(frozen=True)
class Schedule:
    """Each unit's power in each hour, with the schedule's cost and a lower bound on any schedule's."""

    powers_kw: Floats  # by hour and unit
    cost: float  # the true one, with its starts and short runs
    bound: float  # below which no schedule's cost lies


class _Candidate(NamedTuple):
    """A feasible schedule and its true cost."""

    cost: float
    powers_kw: Floats


class Commitment:
    """Hourly unit commitment by outer approximation. For each unit and hour, with the capacity factor z:

        minimise Σ (start cost × start + penalty × short − gain)
        least z × on ≤ z ≤ top z × on
        Σ over the units of rated power × z ≤ the hour's budget
        gain ≤ slope × z + intercept × on, for each tangent of `FleetModel.gain`
        start ≥ on − on before
        on + short ≥ the starts within the least run time

    Each round solves this MILP, shares the power exactly among the units that are on, and adds tangents at that point.
    """

    def __init__(self, briefing: Briefing, model: FleetModel, with_starts: bool) -> None:
        self._model = model
        self._settings = briefing.controller
        self.hours = -(-self._settings["horizon_s"] // HOUR_S)
        self._start_cost = briefing.objective["start_cost"] * with_starts
        self._run_hours = math.ceil(briefing.objective["min_run_s"] / HOUR_S) * with_starts
        self._best_gain = model.gain(model.top_kw)
        most_gain = max(float(np.abs(self._best_gain).max()), 1e-9)
        self._short_cost = self.hours * most_gain + self._start_cost  # more than a short run can gain
        self._scale = most_gain / 1000
        self._highs = Highs(MatrixForm(self._problem()))

    def solve(self, budgets_kw: Floats, was_on: Flags, owed_hours: Floats, usable: Flags) -> Schedule:
        """Schedule the units within each hour's budget. Raises SolverFailed if there is no solution.

        `owed_hours` is what each running unit lacks of its least run time.
        """
        model = self._model
        columns = self._highs.form.columns["on"]
        owed = (np.arange(self.hours)[:, None] < owed_hours * (was_on & usable)) * bool(self._run_hours)
        given = {"budget": budgets_kw / model.rated_kw.max(), "was_on": was_on, "owed": owed.ravel(), "usable": usable}
        points_kw = np.tile(model.top_kw, (_ROUNDS - 1, self.hours, 1))
        offset = self.hours * float(model.off_cost.sum())
        floor = offset - self.hours * float(np.maximum(self._best_gain, 0) @ usable)

        def evaluate(values: Floats) -> _Candidate:
            asked = values[columns].reshape(self.hours, -1) > 1 - 1e-5
            on = np.array([model.shed(*hour) for hour in zip(asked, budgets_kw, strict=True)])
            powers_kw = np.array([model.share(*hour) for hour in zip(on, budgets_kw, strict=True)])
            cost = offset - float(model.gain(powers_kw).sum()) + self._switching_cost(on, was_on, owed)
            return _Candidate(cost, powers_kw)

        def allowed_gap() -> float:
            return float(self._settings["gap"] * (best.cost - floor) + 1e-6 * self._scale)

        best = evaluate(np.zeros(len(self._highs.form.integral)))  # all units off
        bound = -math.inf
        for turn in range(_ROUNDS):
            slopes, intercepts = self._tangents(points_kw)
            self._highs.load(given | {"slope": slopes.ravel(), "intercept": intercepts.ravel()}, "hour")
            if (relaxed := self._highs.relax()) is None:
                raise SolverFailed("the hourly problem has no solution")
            latest = evaluate(relaxed.values)
            bound = max(bound, offset + self._scale * relaxed.objective)
            best = min(best, latest, key=lambda candidate: candidate.cost)
            if best.cost - bound > allowed_gap():
                start = self._highs.solve_fixed(columns, (best.powers_kw > 0).ravel().astype(float))
                found, proven = self._highs.branch(start, allowed_gap() / 2 / self._scale, self._settings["max_nodes"])
                if found:
                    latest = evaluate(found.values)
                bound = max(bound, offset + self._scale * proven)
                best = min(best, latest, key=lambda candidate: candidate.cost)
                if not found or self._scale * (found.objective - proven) > allowed_gap():
                    break  # the search ran out of nodes, and more tangents would not help
            if best.cost - bound <= allowed_gap() or turn == _ROUNDS - 1:
                break
            points_kw[turn] = np.maximum(latest.powers_kw, model.least_kw)
        return Schedule(best.powers_kw, best.cost, min(bound, best.cost))

    def _switching_cost(self, on: Flags, was_on: Flags, owed: Flags) -> float:
        starts = on & ~np.vstack([was_on, on[:-1]])
        due = owed + np.array([starts[max(t - self._run_hours + 1, 0) : t + 1].sum(0) for t in range(self.hours)])
        return float(self._start_cost * starts.sum() + (np.maximum(due - on, 0) * self._short_cost).sum())

    def _tangents(self, points_kw: Floats) -> tuple[Floats, Floats]:
        """The slopes and intercepts of the scaled gain's tangents at those powers, over the capacity factor."""
        slopes = self._model.slope(points_kw)
        intercepts = self._model.gain(points_kw) - slopes * points_kw
        return slopes * self._model.rated_kw / self._scale, intercepts / self._scale

    def _problem(self) -> Any:
        model = self._model
        m = pyo.ConcreteModel()
        count = self._model.count
        size = self.hours * count
        places = list(enumerate(product(range(self.hours), range(count))))
        add_parameters(m, self.hours, (), ["budget"])
        add_parameters(m, count, (), ["was_on", "usable"])
        add_parameters(m, size, (), ["owed"])
        add_parameters(m, size * (_ROUNDS - 1), (), ["slope", "intercept"])
        on = add_variable(m, size, "on", within=pyo.Binary)
        gain = add_variable(m, size, "gain")
        z, start, short = (add_variable(m, size, name, bounds=(0, None)) for name in ("z", "start", "short"))

        least_z = (model.least_kw / model.rated_kw).tolist()
        top_z = (model.top_kw / model.rated_kw).tolist()
        sizes = (model.rated_kw / model.rated_kw.max()).tolist()
        add_constraint(m, "least", [z[k] >= least_z[n] * on[k] for k, (_, n) in places])
        add_constraint(m, "most", [z[k] <= top_z[n] * on[k] for k, (_, n) in places])
        add_constraint(m, "in_service", [on[k] <= m.usable[n] for k, (_, n) in places])
        draws = [pyo.quicksum(sizes[n] * z[t * count + n] for n in range(count)) for t in range(self.hours)]
        add_constraint(m, "supply", [draw <= m.budget[t] for t, draw in enumerate(draws)])

        slopes, intercepts = self._tangents(np.linspace(model.least_kw, model.top_kw, _FIXED_CUTS))
        cuts = []
        for slope, intercept in zip(slopes.tolist(), intercepts.tolist(), strict=True):
            cuts += [gain[k] <= slope[n] * z[k] + intercept[n] * on[k] for k, (_, n) in places]
        cuts += (gain[j % size] <= m.slope[j] * z[j % size] + m.intercept[j] * on[j % size] for j in m.slope)
        add_constraint(m, "cuts", cuts)

        add_constraint(m, "starts", [start[k] >= on[k] - (on[k - count] if t else m.was_on[n]) for k, (t, n) in places])
        due = [sum(start[k - ago * count] for ago in range(min(self._run_hours, t + 1))) for k, (t, _) in places]
        add_constraint(m, "runs", [on[k] + short[k] >= m.owed[k] + due[k] for k in range(size)])
        start_cost = self._start_cost / self._scale
        short_cost = self._short_cost / self._scale
        m.cost = pyo.Objective(
            expr=pyo.quicksum(start_cost * start[k] + short_cost * short[k] - gain[k] for k in range(size))
        )
        return m


def hourly_forecast_kw(briefing: Briefing, time_s: int, hours: int) -> Floats:
    """The mean supply in the rest of this hour, and in those after it. The forecast's last value holds on."""
    values = briefing.forecast["supply_kw"]
    period_s = briefing.control_period_s
    edges = np.maximum((time_s // HOUR_S + np.arange(hours + 1)) * HOUR_S, time_s) // period_s
    spans = (values[min(first, len(values) - 1) : last] for first, last in pairwise(edges))
    return np.array([span.mean() for span in spans])
