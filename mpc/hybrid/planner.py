"""Plans the electrolyzer and the fuel cell as one problem."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.hybrid.model import CellModel, CellState
from mpc.hybrid.problem import PIECES, add_fuel_cell
from mpc.solver.highs import Solution
from mpc.solver.search import Effort
from mpc.station.aims import Goal, Margins
from mpc.station.forecast import Forecast
from mpc.station.model import PlantState, StationModel
from mpc.station.planner import Planner
from mpc.station.problem import add_problem
from mpc.station.trajectory import Trajectory


class HybridPlanner(Planner):
    """The station's planner, with a fuel cell that draws on the same tank and sells its power."""

    _COSTS = (*Planner._COSTS, "start_cost", "extra_start_cost")

    def __init__(
        self,
        cell: CellModel,
        cell_state: Callable[[], CellState],
        model: StationModel,
        steps: int,
        margins: Margins,
        effort: Effort,
    ) -> None:
        """`cell_state` says how the fuel cell enters the plan that is being made."""
        self._cell = cell
        self._cell_state = cell_state
        super().__init__(model, steps, margins, effort)

    def _formulate(self, m: Any, given: Any) -> None:
        add_problem(m, given, self.model, self._margins.ramp_ah, add_fuel_cell(m, given, self._cell, self.model.step_s))

    def _on(self, values: Floats) -> Floats:
        return (values[self._highs.form.columns["cell_on"]] > 0.5).astype(float)

    def _nearest(self, values: Floats) -> Floats:
        """In each step the fuel cell's binary comes first. Where it is on, the electrolyzer's are zero."""
        on = self._on(values)[:, None]
        return np.column_stack([on, super()._nearest(values).reshape(len(on), -1) * (1 - on)]).ravel()

    def _parameters(
        self, start: PlantState, forecast: Forecast, goal: Goal, latched: bool
    ) -> dict[str, Floats | float]:
        cell = self._cell
        state = self._cell_state()
        waited = (np.arange(self.steps) >= state.wait_steps).astype(float)
        usable = cell.enabled and not state.faulted
        days = max(-(-self.steps * self.model.step_s // 86400), 1)
        return super()._parameters(start, forecast, goal, latched) | {
            "was_on": float(state.on),
            "start_current_a": state.current_a,
            "cell_is_ready": waited * usable,
            "starts_left": max(days * cell.starts_per_day - state.recent_starts, 0),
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
        starts = np.count_nonzero(np.diff(trajectory.others["fc_on"], prepend=float(self._cell_state().on)) > 0)
        revenue_eur = float(forecast.price_eur_per_mwh @ sold_kw) * self.model.step_h / 1000
        return super()._cost_eur(trajectory, forecast) - revenue_eur + float(starts) * self._cell.start_cost_eur
