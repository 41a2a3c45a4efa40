"""A controller's model of a fleet, with the thesis's cost, the best sharing of a budget, and the hourly problem.

The hourly problem says which units run. Tangent cuts turn the thesis's quadratic cost into a MILP.
"""

import math
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from numpy.typing import NDArray

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.solver.highs import Highs, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import add_constraint, add_parameters, add_variable
from mpc.solver.search import Effort, Search

Flags = NDArray[np.bool_]
_STEP_KW = 0.001  # of a setpoint
_POINTS = 200  # on each unit's curve of marginal gain

HOUR_S = 3600
_FIXED_CUTS = 12  # tangents that are spread evenly over each unit's range
_WHOLE = 1e-5  # within which a unit counts as on
_ROUNDS = 5  # of the outer approximation. Each but the last adds a tangent for each unit and hour


class FleetModel:
    """The electrolyzers' hydrogen curves and the thesis's cost. For one unit at the power P:

        H = P / (a P / rated power + b)
        cost = hydrogen weight × (H − target)², plus the on-weight if it is off
        gain = the cost of being off − cost

    The gain is concave up to `top_kw`, where H meets its target or the unit its rating.
    """

    def __init__(self, briefing: Briefing) -> None:
        model = briefing.model
        objective = briefing.objective
        self.rated_kw, self._a, self._b = (np.array(model[name]) for name in ("rated_kw", "a", "b"))
        self._target, self._weight, self._on_weight = (
            np.array(objective[name]) for name in ("target_nm3_per_h", "hydrogen_weight", "on_weight")
        )
        self.count = len(self.rated_kw)
        self.overhead = 1 + float(model["compressor_share"])
        self.least_kw = np.maximum(np.array(briefing.limits["min_kw"]), _STEP_KW)
        target_z = self._b * self._target / np.maximum(self.rated_kw - self._a * self._target, 1e-9)
        self.top_kw = np.maximum(np.minimum(target_z, 1) * self.rated_kw, self.least_kw)
        self.off_cost = self._weight * self._target**2 + self._on_weight
        self._shedding_order = np.argsort(self.gain(self.least_kw) / self.least_kw, kind="stable").tolist()

        grid_kw = np.linspace(self.top_kw, self.least_kw, _POINTS)
        slopes = self.slope(grid_kw)
        self._slopes = common = np.unique(slopes)[::-1]
        self._shares_kw = np.array([np.interp(common, slopes[:, n], grid_kw[:, n]) for n in range(self.count)])

    def _hydrogen(self, power_kw: Floats) -> Floats:
        return np.asarray(power_kw / (self._a * power_kw / self.rated_kw + self._b))

    def gain(self, power_kw: Floats) -> Floats:
        """Each unit's gain at that power. It is zero for a unit that is off."""
        return np.asarray(
            (self.off_cost - self._weight * (self._hydrogen(power_kw) - self._target) ** 2) * (power_kw > 0)
        )

    def slope(self, power_kw: Floats) -> Floats:
        """Each unit's marginal gain: the derivative of its gain by its power."""
        rise = self._b / (self._a * power_kw / self.rated_kw + self._b) ** 2
        return np.asarray(2 * self._weight * (self._target - self._hydrogen(power_kw)) * rise)

    def break_even_kw(self, slope: float) -> Floats:
        """The power up to which each unit gains more than `slope` from each kW."""
        powers_kw = self._shares_kw[:, np.abs(self._slopes - slope).argmin()]
        return np.asarray(powers_kw * (self.gain(powers_kw) > slope * powers_kw))

    def share(self, on: Flags, budget_kw: float) -> Floats:
        """Share a budget among the units that are on, at equal marginal gains. None goes below its minimum load."""
        totals_kw = on @ self._shares_kw
        upper = min(int(np.searchsorted(totals_kw, budget_kw)), len(totals_kw) - 1)
        lower = max(upper - 1, 0)
        span_kw = totals_kw[upper] - totals_kw[lower]
        part = min((budget_kw - totals_kw[lower]) / span_kw, 1) if span_kw > 0 else 0.0
        return np.asarray(on * ((1 - part) * self._shares_kw[:, lower] + part * self._shares_kw[:, upper]))

    def shed(self, on: Flags, budget_kw: float, for_gain: float = np.inf) -> Flags:
        """Stop units, from the lowest gain per kW up, and return those that stay on.

        Units stop until the minimum loads fit the budget, and then for as long as a stop gains more than `for_gain`.
        """
        for unit in (unit for unit in self._shedding_order if on[unit]):
            fewer = on & (np.arange(self.count) != unit)
            if on @ self.least_kw <= budget_kw + 1e-9:
                gains = [self.gain(self.share(each, budget_kw)).sum() for each in (on, fewer)]
                if gains[1] - gains[0] <= for_gain:
                    break
            on = fewer
        return on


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
