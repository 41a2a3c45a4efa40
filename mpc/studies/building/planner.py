"""Solves the building's problem from one estimate of the state."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyomo.core as pyo

from mpc.arrays import Floats, Ints
from mpc.briefing import Briefing
from mpc.solver.highs import Highs, Solution, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import Numbers, add_parameters
from mpc.studies.building.model import DAY_S, Estimate, Model
from mpc.studies.building.problem import add_problem, curves
from mpc.studies.building.projection import TANK_MARGIN_KWH

_UNUSED_BLOCK_BAND_K = 1e3  # a comfort band that never binds, for the blocks beyond the horizon


@dataclass(frozen=True)
class Plan:
    """The planned commands and states. Block k lasts from step `edges[k]` to the next, and states are at its end."""

    edges: Ints
    objective_eur: float
    bound_eur: float
    on: Floats
    radiators_kw: Floats
    electrolyzer_a: Floats
    current_a: Floats
    room_c: Floats
    tank_kwh: Floats


class Planner:
    """Builds the building's MILP once, and solves it for each new estimate."""

    def __init__(self, briefing: Briefing, blocks: int, hydrogen: bool, margin_k: float | None) -> None:
        """With no `margin_k`, it keeps no margins at all."""
        self.model = Model.of(briefing)
        self._blocks = blocks
        self._uses_hydrogen = hydrogen
        self._margin_k = margin_k
        self._briefing = briefing
        self._curves = curves(self.model)
        m = pyo.ConcreteModel()
        given = add_parameters(m, self._parameters(Estimate.initial(briefing), np.array([0, 1]), ()))
        add_problem(m, given, self.model, self._curves, briefing.objective)
        self._highs = Highs(MatrixForm(m))
        self._on = self._highs.form.columns["on"]

    def follow(self, now: Estimate, edges: Ints, starts_s: Sequence[int], schedule: Plan | None) -> Plan | None:
        """The best plan that has the fuel cell on when the schedule has. None if there is none."""
        on = self._scheduled_on(schedule, edges)
        if on[0] and not now.allowed_a:
            return None
        self._highs.load(self._parameters(now, edges, starts_s))
        self._highs.pin(self._on, on * now.usable)
        solution = self._highs.relax()
        return self._read(solution, solution.objective, edges) if solution else None

    def search(
        self,
        now: Estimate,
        edges: Ints,
        starts_s: Sequence[int],
        schedule: Plan | None,
        gap_eur: float,
        nodes: int,
        limit_s: float = math.inf,
    ) -> Plan:
        """Solve the MILP by branch and cut, starting from the last `schedule`.

        Raises SolverFailed if it finds no plan.
        """
        highs = self._highs
        highs.deadline = time.monotonic() + limit_s
        highs.load(self._parameters(now, edges, starts_s))
        on = self._scheduled_on(schedule, edges) * self._may_draw(now, edges)
        incumbent = highs.solve_fixed(self._on, on) or highs.solve_fixed(self._on, 0 * on)
        best, bound = highs.branch(incumbent, gap_eur, nodes)
        if best is None:
            raise SolverFailed("no plan was found")
        return self._read(best, bound if math.isfinite(bound) else best.objective, edges)

    def _scheduled_on(self, schedule: Plan | None, edges: Ints) -> Floats:
        """Whether the schedule has the fuel cell on as each block begins. Beyond the schedule it is off."""
        if schedule is None:
            return np.zeros(self._blocks)
        return self._padded(np.append(schedule.on, 0)[np.searchsorted(schedule.edges, edges[:-1], "right") - 1])

    def _padded(self, values: Floats, filler: float = 0.0) -> Floats:
        return np.append(values, np.full(self._blocks - len(values), filler))

    def _may_draw(self, now: Estimate, edges: Ints) -> Floats:
        may = self._padded(np.full(len(edges) - 1, float(self._uses_hydrogen and now.usable)))
        may[0] *= now.allowed_a > 0
        return may

    def _parameters(self, now: Estimate, edges: Ints, starts_s: Sequence[int]) -> Numbers:
        model = self.model
        forecast = self._briefing.forecast
        setpoint_c = self._briefing.limits["setpoint_c"]
        padded = self._padded
        steps = np.diff(edges)
        seconds = padded(steps * float(model.period_s))
        horizon = slice(edges[0], edges[-1])
        first_steps = edges[:-1] - edges[0]

        def means(name: str) -> Floats:
            return np.asarray(np.add.reduceat(forecast[name][horizon], first_steps) / steps)

        sun = means("irradiance_w_per_m2")
        # How far a burst of sun can lift the room above the plan: within each block, and then beside each edge.
        surplus = np.cumsum(forecast["irradiance_w_per_m2"][horizon] - np.repeat(sun, steps))
        burst_k = np.maximum.reduceat(surplus, first_steps) * model.window_m2 * model.period_s / model.capacity_j_per_k
        burst_k = np.maximum(burst_k, np.append(burst_k[1:], 0))

        narrowest_k = np.minimum.reduceat(forecast["comfort_k"][horizon], first_steps)
        at_ends_k = forecast["comfort_k"].take(edges[1:], mode="clip")
        band_k = padded(np.minimum(narrowest_k, at_ends_k), _UNUSED_BLOCK_BAND_K) - (self._margin_k or 0)
        margin_kwh = 0 if self._margin_k is None else TANK_MARGIN_KWH

        begins_s = edges[0] * model.period_s + np.cumsum(seconds) - seconds
        window_s = DAY_S + 2 * model.period_s  # a start is asked for a period before it draws
        recent = (begins_s[:, None] - np.array(starts_s) < window_s).sum(axis=1)
        return {
            "start_room_c": now.room_c,
            "start_tank_kwh": now.tank_kwh,
            "start_current_a": now.last.current_a,
            "is_started": padded(np.ones(2)[: self._blocks]) * now.last.run,  # drawing in these is no new start
            "lowest_kwh": min(margin_kwh + model.cell.low_hydrogen_kwh, now.tank_kwh),
            "highest_kwh": max(model.tank_kwh - margin_kwh, now.tank_kwh),
            "may_electrolyse": self._uses_hydrogen,
            "hours": seconds / 3600,
            "eur_per_kwh": padded(means("price_eur_per_mwh")) / 1000,
            "decay": np.exp(-seconds / (model.capacity_j_per_k * model.resistance_k_per_w)),
            "unheated_c": padded(means("outdoor_c") + model.resistance_k_per_w * model.window_m2 * sun),
            "low_c": setpoint_c - band_k + self._warm_up_k(now) * (np.diff(band_k, prepend=0) < 0),
            "high_c": setpoint_c + band_k - padded(burst_k),
            "may_draw": self._may_draw(now, edges),
            "rise_a": np.maximum(model.cell.ramp_a_per_min * seconds / 60, model.cell.min_a),
            "starts_left": np.maximum(model.cell.starts_per_day - recent, 0.0),
            "same_day": (begins_s[:, None] - begins_s < window_s)[np.tril_indices(self._blocks)],
        }

    def _warm_up_k(self, now: Estimate) -> float:
        """The room temperature that is lost while a cold fuel cell warms itself. The plan counts on that heat."""
        cell = self.model.cell
        applies = self._uses_hydrogen and self._margin_k is not None
        return applies * max(cell.target_c - now.cell_c, 0) * cell.capacity_j_per_k / self.model.capacity_j_per_k

    def _read(self, solution: Solution, bound_eur: float, edges: Ints) -> Plan:
        """Turn a solution into a plan. Heat from pieces that were filled out of order is moved to the radiators."""
        columns = self._highs.form.columns

        def series(name: str) -> Floats:
            return solution.values[columns[name]][: len(edges) - 1]

        currents_a = []
        radiators_kw = series("radiators_kw")
        for name, curve, sign in zip(("making", "drawing"), self._curves, (1, -1), strict=True):
            pieces_a = np.array([series(f"{name}{n}_a") for n in range(len(curve.widths))]).clip(min=0)
            currents_a.append(pieces_a.sum(axis=0))
            radiators_kw = radiators_kw + sign * (curve.slopes @ pieces_a - curve(currents_a[-1]))
        on = series("on").round()
        commands = (radiators_kw.clip(0, self.model.radiators_kw), currents_a[0], currents_a[1] * on)
        return Plan(edges, solution.objective, bound_eur, on, *commands, series("room_c"), series("tank_kwh"))
