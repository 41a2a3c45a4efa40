"""Solves the building's problem from one situation."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpc.arrays import Floats, Ints
from mpc.briefing import Briefing
from mpc.solver.highs import Highs, Solution, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.studies.building.model import Model, Situation
from mpc.studies.building.problem import build_problem, curves
from mpc.studies.building.projection import TANK_MARGIN_KWH

_DAY_S = 86400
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

    def on_at(self, steps: Ints) -> Floats:
        """Whether the fuel cell is planned to be on in each of those control periods. Beyond the plan it is off."""
        return np.append(self.on, 0)[np.searchsorted(self.edges, steps, "right") - 1]


class Planner:
    """Builds the building's MILP once, and solves it for each new situation."""

    def __init__(self, briefing: Briefing, blocks: int, hydrogen: bool, margin_k: float | None) -> None:
        """With no `margin_k`, it keeps no margins at all."""
        self.model = Model.of(briefing)
        self._blocks = blocks
        self._uses_hydrogen = hydrogen
        self._margin_k = margin_k
        self._briefing = briefing
        self._curves = curves(self.model)
        self._highs = Highs(MatrixForm(build_problem(self.model, blocks)))
        self._on = self._highs.form.columns["on"]

    def follow(self, now: Situation, edges: Ints, starts_s: Sequence[int], schedule: Plan | None) -> Plan | None:
        """The best plan that has the fuel cell on when the schedule has. None if there is none."""
        on = self._padded(schedule.on_at(edges[:-1]) if schedule else np.zeros(1))
        if on[0] and not now.allowed_a:
            return None
        self._highs.load(self._parameters(now, edges, starts_s), "")
        self._highs.pin(self._on, on * now.usable)
        solution = self._highs.relax()
        return self._read(solution, solution.objective, now, edges) if solution else None

    def search(
        self,
        now: Situation,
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
        highs.load(self._parameters(now, edges, starts_s), "")
        incumbent = None
        if schedule:
            scheduled_on = self._padded(schedule.on_at(edges[:-1])) * self._may_draw(now, edges)
            incumbent = highs.solve_fixed(self._on, scheduled_on)
        if incumbent is None:
            incumbent = highs.solve_fixed(self._on, np.zeros(self._blocks))
        best, bound = highs.branch(incumbent, gap_eur, nodes)
        if best is None:
            raise SolverFailed("no plan was found")
        return self._read(best, bound, now, edges)

    def _padded(self, values: Floats, filler: float = 0.0) -> Floats:
        return np.append(values, np.full(self._blocks - len(values), filler))

    def _may_draw(self, now: Situation, edges: Ints) -> Floats:
        may = self._padded(np.full(len(edges) - 1, float(self._uses_hydrogen and now.usable)))
        may[0] *= now.allowed_a > 0
        return may

    def _parameters(self, now: Situation, edges: Ints, starts_s: Sequence[int]) -> dict[str, Floats | float]:
        model = self.model
        briefing = self._briefing
        padded = self._padded
        steps = np.diff(edges)
        first_steps = edges[:-1] - edges[0]

        def means(name: str) -> Floats:
            return padded(np.add.reduceat(briefing.forecast[name][edges[0] : edges[-1]], first_steps) / steps)

        seconds = padded(steps * float(model.period_s))
        decay = np.exp(-seconds / model.time_constant_s)
        hours = seconds / 3600
        settled_c = means("outdoor_c") + model.resistance_k_per_w * model.window_m2 * means("irradiance_w_per_m2")
        drift_c = (1 - decay) * settled_c
        drift_c[0] += decay[0] * now.room_c

        comfort_k = briefing.forecast["comfort_k"]
        at_ends_k = comfort_k[np.minimum(edges[1:], len(comfort_k) - 1)]
        narrowest_k = np.minimum.reduceat(comfort_k[edges[0] : edges[-1]], first_steps)
        band_k = padded(np.minimum(narrowest_k, at_ends_k), _UNUSED_BLOCK_BAND_K)
        band_k -= self._margin_k or 0
        margin_kwh = 0 if self._margin_k is None else TANK_MARGIN_KWH

        begins_s = edges[0] * model.period_s + np.cumsum(seconds) - seconds
        window_s = _DAY_S + 2 * model.period_s  # a start is asked for a period before it draws
        recent = (begins_s[:, None] - np.array(starts_s) < window_s).sum(axis=1)
        return {
            "start_tank_kwh": now.tank_kwh,
            "start_current_a": now.last.current_a,
            "was_on": float(now.last.run),
            "lowest_kwh": min(margin_kwh + model.cell.low_hydrogen_kwh, now.tank_kwh),
            "highest_kwh": max(model.tank_kwh - margin_kwh, now.tank_kwh),
            "may_electrolyse": float(self._uses_hydrogen),
            "heat_value": briefing.objective["stored_eur_per_kwh"],
            "hydrogen_value": briefing.objective["hydrogen_eur_per_kwh"],
            "hours": hours,
            "cost_per_kw": means("price_eur_per_mwh") / 1000 * hours,
            "decay": decay,
            "k_per_kw": (1 - decay) * 1000 * model.resistance_k_per_w,
            "drift_c": drift_c,
            "low_c": briefing.limits["setpoint_c"] - band_k + self._warm_up_k(now) * (np.diff(band_k, prepend=0) < 0),
            "high_c": briefing.limits["setpoint_c"] + band_k - padded(self._sun_bursts_k(edges)),
            "may_draw": self._may_draw(now, edges),
            "rise_a": np.maximum(model.cell.ramp_a_per_min * seconds / 60, model.cell.min_a),
            "starts_left": np.maximum(model.cell.starts_per_day - recent, 0.0),
            "same_day": (begins_s[:, None] - begins_s < window_s)[np.tril_indices(self._blocks)].astype(float),
        }

    def _warm_up_k(self, now: Situation) -> float:
        """The room temperature that is lost while a cold fuel cell warms itself. The plan counts on that heat."""
        cell = self.model.cell
        applies = self._uses_hydrogen and self._margin_k is not None
        return applies * max(cell.target_c - now.cell_c, 0) * cell.capacity_j_per_k / self.model.capacity_j_per_k

    def _sun_bursts_k(self, edges: Ints) -> Floats:
        """How far a burst of sun can lift the room above the plan, in the blocks beside each edge."""
        model = self.model
        steps = np.diff(edges)
        first_steps = edges[:-1] - edges[0]
        sun = self._briefing.forecast["irradiance_w_per_m2"][edges[0] : edges[-1]]
        surplus = np.cumsum(sun - np.repeat(np.add.reduceat(sun, first_steps) / steps, steps))
        within_k = np.maximum.reduceat(surplus, first_steps) * model.window_m2 * model.period_s / model.capacity_j_per_k
        return np.asarray(np.maximum(within_k, np.append(within_k[1:], 0)))

    def _read(self, solution: Solution, bound: float, now: Situation, edges: Ints) -> Plan:
        """Turn a solution into a plan. Heat from pieces that were filled out of order is moved to the radiators."""
        model = self.model
        columns = self._highs.form.columns

        def series(name: str) -> Floats:
            return solution.values[columns[name]][: len(edges) - 1]

        currents_a = []
        radiators_kw = series("radiators_kw")
        for name, curve, sign in zip(("making", "drawing"), self._curves, (1, -1), strict=True):
            pieces_a = np.array([series(f"{name}{n}_a") for n in range(len(curve.widths))]).clip(min=0)
            currents_a.append(pieces_a.sum(axis=0))
            radiators_kw = radiators_kw + sign * (curve.slopes @ pieces_a - curve(currents_a[-1]))
        values = self._briefing.objective
        heat_kwh = model.capacity_j_per_k / 3.6e6 * now.room_c
        stored_eur = values["stored_eur_per_kwh"] * heat_kwh + values["hydrogen_eur_per_kwh"] * now.tank_kwh
        objective = solution.objective + stored_eur
        on = series("on").round()
        bound = bound + stored_eur if math.isfinite(bound) else objective
        radiators_kw = radiators_kw.clip(0, model.radiators_kw)
        return Plan(
            edges,
            objective,
            bound,
            on,
            radiators_kw,
            currents_a[0],
            currents_a[1] * on,
            series("room_c"),
            series("tank_kwh"),
        )
