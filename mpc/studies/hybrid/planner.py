"""Plans the electrolyzer and the fuel cell as one problem."""

from dataclasses import replace
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.devices.fuel_cell.device import FuelCell
from mpc.devices.fuel_cell.model import CellModel
from mpc.margins import Margins
from mpc.solver.highs import Solution
from mpc.solver.modelling import Numbers
from mpc.solver.search import Effort
from mpc.state import Command, Commands, SiteState
from mpc.studies.hybrid.problem import PIECES, add_fuel_cell
from mpc.studies.station.planner import Plan, Planner
from mpc.studies.station.problem import add_problem
from mpc.studies.station.setup import Forecast, Goal, PlantState, Setup, Trajectory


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
