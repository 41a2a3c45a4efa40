"""Solves the planning problem for a state and a forecast: equipment limits first, demand second, cost last."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpc.arrays import Floats
from mpc.margins import Margins
from mpc.solver.highs import Highs, Solution, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import Numbers, add_parameters
from mpc.solver.search import Effort, Hint, Result, Search
from mpc.state import Command, Commands, SiteState
from mpc.studies.station.problem import add_problem
from mpc.studies.station.setup import Forecast, Goal, PlantState, Setup, Trajectory, least_powers_kw, simulate

# In units of the highest price of a kWh of electricity in the horizon. A kWh of hydrogen costs about two.
_MARGIN_PENALTY = 20
_RESERVE_PENALTY = 1000
_LEAST_PRICE_EUR_PER_KWH = 0.001
_SHORTFALL_GAP_KWH = 0.01  # this and the next are at the paper's size
_ALLOWANCE_KWH = 1e-4
_RETURN_STEPS = 10  # that a counter gets to leave its margin, so that a small overshoot forces no stop
_SLACK = 1e-6


@dataclass(frozen=True)
class Plan:
    """A planned trajectory, its objective, and the most by which a better plan could cost less."""

    trajectory: Trajectory
    objective_eur: float
    gap_eur: float

    @property
    def unmet_kwh(self) -> float:
        """The hydrogen demand that the plan leaves unmet."""
        return float(self.trajectory.unmet_kwh.sum())


class Planner:
    """Builds the problem once. Each `plan` only changes its parameters."""

    _COSTS: tuple[str, ...] = ("price", "hydrogen_value", "reserve_penalty", "margin_penalty")

    def __init__(self, setup: Setup, steps: int, margins: Margins, effort: Effort) -> None:
        self.model = setup.model
        self._setup = setup
        self._site = setup.site
        self._device = setup.electrolyzer
        self.steps = steps
        self._margins = margins
        self._effort = effort
        self._knots_kw = np.array(self.model.current.knots_kw)
        m = pyo.ConcreteModel()
        nothing = Forecast(*np.zeros((3, steps)))
        self._formulate(m, add_parameters(m, self._parameters(setup.site.as_briefed(), nothing, setup.goal)))
        self._highs = Highs(MatrixForm(m))
        self._search = Search(self._highs, self._nearest)
        self._integers = self._highs.form.integers
        self._hint: Hint | None = None
        self._falling_short = False  # in the last plan, so that the attempt to meet all demand can be skipped

    def _formulate(self, m: Any, given: Any) -> None:
        add_problem(m, given, self.model, self._margins.ramp_ah)

    def _power_kw(self, values: Floats) -> Floats:
        parts = [self._highs.form.columns[f"part{k}_kw"] for k in range(len(self._knots_kw) - 1)]
        return np.asarray(np.clip(values[parts].sum(axis=0), 0, self._knots_kw[-1]))

    def _nearest(self, values: Floats) -> Floats:
        """A value for each binary: 1 where the step's total power is beyond its knot."""
        return (self._power_kw(values)[:, None] > self._knots_kw[1:-1]).astype(float).ravel()

    def commands(self, plan: Plan, index: int) -> Commands:
        """What a plan asks for in one of its steps."""
        limits = self.model.limits
        pause_s = self._device.entry["cycling"]["least_rest_s"] + self._site.hold_s + self.model.plc.start_delay_s
        power_kw, *later_kw = plan.trajectory.power_kw[index:][: 1 + math.ceil(pause_s / self.model.step_s)].tolist()
        return {self._device.name: Command(power_kw, True, max(later_kw, default=0.0) >= limits.min_kw / 2)}

    def shift(self, steps: int) -> None:
        """Say that the next plan starts `steps` later than the last, so that it can start from its basis."""
        self._highs.shift(steps)
        self._hint = self._hint and self._hint.shifted(steps * len(self._integers) // self.steps)

    def plan(self, state: SiteState, forecast: Forecast, goal: Goal, limit_s: float = math.inf) -> Plan:
        """Find the cheapest plan that serves the demand, or else the cheapest with the least shortfall.

        A latched cutoff forbids overload until the counter can be back at zero. Raises SolverFailed if there is no plan
        within the limits of work and time.
        """
        self._highs.deadline = time.monotonic() + limit_s
        start = self._setup.plant_state(state)
        parameters = self._parameters(state, forecast, goal)
        result = None
        if not self._falling_short:
            self._highs.load(parameters, "cost")
            result = self._search.solve(self._effort, self._hint)
        self._hint = result.hint if result else None
        if result is None:
            least = self._least_shortfall(parameters, forecast)
            short_steps = np.flatnonzero(self._simulate(least, start, forecast).unmet_kwh > _SLACK)
            self._falling_short = bool(len(short_steps))
            result = self._cheapest_with(parameters, least, int(short_steps.max(initial=-1)) + 1)

        trajectory = self._simulate(result.solution, start, forecast)
        stored_eur = goal.hydrogen_eur_per_kwh * float(trajectory.tank_kwh[-1])
        objective_eur = self._cost_eur(trajectory, forecast) - stored_eur
        return Plan(trajectory, objective_eur, result.solution.objective - result.bound)

    def _simulate(self, solution: Solution, start: PlantState, forecast: Forecast) -> Trajectory:
        power_kw = self._power_kw(solution.values)
        return simulate(self.model, start, power_kw, forecast, self._site.rating.capacity_kwh)

    def _cost_eur(self, trajectory: Trajectory, forecast: Forecast) -> float:
        return float(forecast.price_eur_per_mwh @ trajectory.grid_kw) * self.model.step_h / 1000

    def _least_shortfall(self, parameters: Numbers, forecast: Forecast) -> Solution:
        changes = dict.fromkeys(self._COSTS, 0.0)
        changes["unmet_penalty"] = 1.0
        changes["unmet_allowance_kwh"] = float(forecast.h2_demand_kw.sum()) * self.model.step_h
        self._highs.load({**parameters, **changes}, "shortfall")
        effort = replace(self._effort, gap=_SHORTFALL_GAP_KWH * self._site.tank_scale)
        if result := self._search.solve(effort):
            return result.solution
        raise SolverFailed("found no plan that keeps the equipment's limits")

    def _cheapest_with(self, parameters: Numbers, least: Solution, short_until: int) -> Result:
        """Finding the same shortfall twice is hard, so the binaries stay as they are up to its last step."""
        pinned = short_until * len(self._integers) // self.steps
        allowance_kwh = least.objective + _ALLOWANCE_KWH * max(self._site.tank_scale, 1.0)
        self._highs.load({**parameters, "unmet_allowance_kwh": allowance_kwh}, "cost")
        self._highs.pin(self._integers[:pinned], self._nearest(least.values)[:pinned])
        if result := self._search.solve(self._effort, known=least):
            return result
        raise SolverFailed("found no plan that reaches the least shortfall")

    def _parameters(self, state: SiteState, forecast: Forecast, goal: Goal) -> Numbers:
        """The problem's parameters.

        A limit that even the least power would break is relaxed to what that power gives.
        """
        model = self.model
        limits = self.model.limits
        margins = self._margins
        start = self._setup.plant_state(state)
        latched = state.devices[self._device.name].latched
        tank_ceiling_kwh = max(self._site.rating.capacity_kwh - margins.tank_kwh, start.tank_kwh)
        least = simulate(
            model, start, least_powers_kw(model, start.temperature_c, self.steps), forecast, tank_ceiling_kwh
        )
        overload_before_ah = np.concatenate([[start.overload_ah], least.overload_ah[:-1]])
        returning_ah = start.overload_ah - margins.overload_ah * np.arange(1, self.steps + 1) / _RETURN_STEPS
        least_ah = np.maximum(least.overload_ah + margins.ramp_ah, returning_ah)
        tank_margin_kwh = margins.tank_kwh + margins.hydrogen_kw * model.step_h * np.arange(self.steps)
        if 0 < goal.steps_left <= self.steps:
            tank_margin_kwh[goal.steps_left - 1] += goal.reserve_kwh
        price = forecast.price_eur_per_mwh / 1000
        highest_price = max(float(np.abs(price).max()), abs(goal.hydrogen_eur_per_kwh), _LEAST_PRICE_EUR_PER_KWH)
        return {
            "start_temperature_c": start.temperature_c,
            "start_overload_ah": start.overload_ah,
            "start_tank_kwh": start.tank_kwh,
            "start_power_kw": min(start.power_kw, limits.nominal_kw),
            "price": price,
            "pv_kw": forecast.pv_kw,
            "demand_kw": forecast.h2_demand_kw,
            "overload_allowed": np.where(latched, overload_before_ah <= 0, 1.0),
            "temperature_ceiling_c": np.maximum(
                limits.temperature_c - margins.temperature_c, least.temperature_c + _SLACK
            ),
            "overload_ceiling_ah": np.maximum(limits.overload_ah - margins.overload_ah, least_ah + _SLACK),
            "tank_ceiling_kwh": tank_ceiling_kwh + _SLACK * bool(least.overflow_kwh.any()),
            "overflow_kwh": least.overflow_kwh,
            "tank_margin_kwh": tank_margin_kwh,
            "reserve_kwh": goal.reserve_kwh,
            "unmet_allowance_kwh": 0.0,
            "hydrogen_value": goal.hydrogen_eur_per_kwh,
            "unmet_penalty": 0.0,
            "reserve_penalty": _RESERVE_PENALTY * highest_price,
            "margin_penalty": _MARGIN_PENALTY * highest_price,
        }


MakePlanner = Callable[[Setup, int, Margins, Effort], Planner]
