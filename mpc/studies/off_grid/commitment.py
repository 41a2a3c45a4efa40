"""The hourly problem: which units run. Tangent cuts turn the thesis's quadratic cost into a MILP."""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.solver.highs import Highs, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import add_constraint, add_parameters, add_variable
from mpc.solver.search import Effort, Search
from mpc.studies.off_grid.fleet import Flags, FleetModel

HOUR_S = 3600
_FIXED_CUTS = 12  # tangents that are spread evenly over each unit's range
_WHOLE = 1e-5  # within which a unit counts as on
_ROUNDS = 5  # of the outer approximation. Each but the last adds a tangent for each unit and hour


class Schedule(NamedTuple):
    """Each unit's power in each hour, with the schedule's cost and a lower bound on any schedule's."""

    powers_kw: Floats  # by hour and unit
    cost: float  # the true one, with its starts and short runs
    bound: float  # below which no schedule's cost lies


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
        self._on = self._highs.form.columns["on"]
        self._search = Search(self._highs, lambda values: np.floor(values[self._on] + _WHOLE))  # off fits any budget

    def solve(self, budgets_kw: Floats, was_on: Flags, owed_hours: Floats, usable: Flags) -> Schedule:
        """Schedule the units within each hour's budget. Raises SolverFailed if there is no solution.

        `owed_hours` is what each running unit lacks of its least run time.
        """
        model = self._model
        owed = (np.arange(self.hours)[:, None] < owed_hours * (was_on & usable)) * bool(self._run_hours)
        given = {"budget": budgets_kw / model.rated_kw.max(), "was_on": was_on, "owed": owed.ravel(), "usable": usable}
        points_kw = self._first_points_kw()
        offset = self.hours * float(model.off_cost.sum())
        floor = offset - self.hours * float(np.maximum(self._best_gain, 0) @ usable)

        def true_cost(powers_kw: Floats) -> float:
            return float(offset - model.gain(powers_kw).sum() + self._switching_cost(powers_kw > 0, was_on, owed))

        def allowed_gap() -> float:
            return float(self._settings["gap"] * (true_cost(best_kw) - floor) + 1e-6 * self._scale)

        best_kw = np.zeros(owed.shape)
        bound = -math.inf
        for turn in range(_ROUNDS):
            self._highs.load(given | self._tangents(points_kw))
            effort = Effort(allowed_gap() / 2 / self._scale, 0, self._settings["max_nodes"])
            if (found := self._search.solve(effort)) is None:
                raise SolverFailed("the hourly problem has no solution")
            hours = zip(found.solution.values[self._on].reshape(owed.shape) > 0, budgets_kw, strict=True)
            latest_kw = np.array([model.share(model.shed(on, budget_kw), budget_kw) for on, budget_kw in hours])
            best_kw = min(best_kw, latest_kw, key=true_cost)
            bound = max(bound, offset + self._scale * found.bound)
            is_out_of_nodes = found.solution.objective - found.bound > 2 * effort.gap  # so no tangent would help
            if is_out_of_nodes or true_cost(best_kw) - bound <= allowed_gap():
                break
            points_kw[-1 - turn] = np.maximum(latest_kw, model.least_kw)
        return Schedule(best_kw, true_cost(best_kw), min(bound, true_cost(best_kw)))

    def _switching_cost(self, on: Flags, was_on: Flags, owed: Flags) -> float:
        starts = on & ~np.vstack([was_on, on[:-1]])
        short = np.maximum(owed + self._recent(starts) - on, 0)
        return float(self._start_cost * starts.sum() + self._short_cost * short.sum())

    def _recent(self, starts: Any) -> Any:
        """How many of the starts lie within the least run time, by hour and unit."""
        return np.array([starts[max(t - self._run_hours + 1, 0) : t + 1].sum(axis=0) for t in range(self.hours)])

    def _first_points_kw(self) -> Floats:
        """Where the tangents touch, by tangent, hour and unit. The last ones hold the places of those to be added."""
        model = self._model
        points_kw = [*np.linspace(model.least_kw, model.top_kw, _FIXED_CUTS), *[model.top_kw] * (_ROUNDS - 1)]
        return np.stack([points_kw] * self.hours, axis=1)

    def _tangents(self, points_kw: Floats) -> dict[str, Floats]:
        """The slopes and intercepts of the scaled gain's tangents at those powers, over the capacity factor."""
        model = self._model
        slopes = model.slope(points_kw) / self._scale
        intercepts = model.gain(points_kw) / self._scale - slopes * points_kw
        return {"slope": (slopes * model.rated_kw).ravel(), "intercept": intercepts.ravel()}

    def _problem(self) -> Any:
        model = self._model
        hours = self.hours
        size = hours * model.count
        m = pyo.ConcreteModel()
        sizes = {"budget": hours, "was_on": model.count, "usable": model.count, "owed": size}
        like = {name: np.zeros(count) for name, count in sizes.items()}
        given = add_parameters(m, like | self._tangents(self._first_points_kw()))
        variable = partial(add_variable, m, size)  # each runs through the units, hour after hour
        constraint = partial(add_constraint, m)
        on = variable("on", upper=1, whole=size)
        gain = variable("gain", None)
        z, start, short = map(variable, ("z", "start", "short"))

        constraint("least", z >= np.tile(model.least_kw / model.rated_kw, hours) * on)
        constraint("most", z <= np.tile(model.top_kw / model.rated_kw, hours) * on)
        constraint("in_service", on <= np.tile(given.usable, hours))
        constraint("supply", z.reshape(hours, -1) @ (model.rated_kw / model.rated_kw.max()) <= given.budget)
        tangents = given.slope.reshape(-1, size) * z + given.intercept.reshape(-1, size) * on
        constraint("cuts", (gain <= tangents).ravel())
        constraint("starts", start >= on - np.append(given.was_on, on)[:size])
        constraint("runs", on + short >= given.owed + self._recent(start.reshape(hours, -1)).ravel())
        switching_cost = (self._start_cost * start + self._short_cost * short) / self._scale
        m.cost = pyo.Objective(expr=pyo.quicksum(switching_cost - gain))
        return m
