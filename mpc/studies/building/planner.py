"""Solves the building's problem from one estimate of the state.

It is that of Sossan et al. (2014), equations 28 to 38, as a piecewise-affine MILP over blocks of any length.

The fuel cell counts as warm, and its heat as going to the room at once. Nothing forces the pieces to fill in order: a
wrong order only turns electricity into heat, as the radiators can.
"""

import math
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpc.arrays import Floats, Ints
from mpc.breakpoints import Pieces, fit_pieces
from mpc.briefing import Briefing
from mpc.solver.highs import Highs, Solution, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import Numbers, add_constraint, add_parameters, add_variable, before, series, total
from mpc.studies.building.model import DAY_S, Estimate, Model
from mpc.studies.building.projection import TANK_MARGIN_KWH

_EUR_PER_K_H = 20.0  # of discomfort: far above any price
_POINTS = 200

_UNUSED_BLOCK_BAND_K = 1e3  # a comfort band that never binds, for the blocks beyond the horizon


def curves(model: Model) -> tuple[Pieces, Pieces]:
    """Power over current, for the electrolyzer and the fuel cell."""
    making_a, drawing_a = (np.linspace(0, most_a, _POINTS) for most_a in (model.electrolyzer_a, model.cell.max_a))
    return (
        fit_pieces(making_a, np.array([model.electrolyzer_kw(a) for a in making_a]), 2, convex=True),
        fit_pieces(drawing_a, np.array([model.cell.warm_power_kw(a) for a in drawing_a]), 3),
    )


def add_problem(m: Any, given: Any, model: Model, fits: tuple[Pieces, Pieces], values: Mapping[str, float]) -> None:
    """Add the MILP to a Pyomo model, with the parameters `given` that the planner sets. For each block of h hours:

        minimise Σ (price × h × net power + start cost × start + penalty × h × discomfort) − value gained by the stores
        net power = radiators + electrolyzer's power − fuel cell's power
        room⁺ = decay × room + (1 − decay) × (unheated temperature + resistance × heat)
        tank⁺ = tank + h × (hydrogen made − hydrogen drawn)
        low − discomfort ≤ room ≤ high + discomfort
        minimum current × on ≤ fuel cell's current ≤ highest current × on

    The heat is that of the radiators, plus the losses of both stacks. The fuel cell's current rises by at most `rise_a`
    from block to block, and each start beyond the day's allowance costs extra. `fits` are the `curves`.
    """
    cell = model.cell
    blocks = len(given.hours)
    variable = partial(add_variable, m, blocks)
    constraint = partial(add_constraint, m)

    making, drawing = fits
    on = variable("on", upper=1, whole=blocks)
    start = variable("start", upper=1)
    radiators = variable("radiators_kw", upper=model.radiators_kw)
    made = [variable(f"making{n}_a", upper=width * given.may_electrolyse) for n, width in enumerate(making.widths)]
    drawn = [variable(f"drawing{n}_a", upper=width) for n, width in enumerate(drawing.widths)]
    room = variable("room_c", None)
    tank = variable("tank_kwh", given.lowest_kwh, given.highest_kwh)
    discomfort = variable("discomfort_k")
    extra_starts = add_variable(m, 1, "extra_starts")

    making_a = sum(made)
    drawing_a = sum(drawn)
    net_kw = radiators + series(np.dot(making.slopes, made) - np.dot(drawing.slopes, drawn))
    heat_kw = net_kw - model.lossless_kw_per_a * making_a + cell.open_circuit_v / 1000 * drawing_a
    settled_c = given.unheated_c + 1000 * model.resistance_k_per_w * heat_kw
    hydrogen_kw = model.hydrogen_kw_per_a * making_a - cell.hydrogen_kw_per_a * drawing_a
    # For each block, whether each block up to it begins within the 24 h before it.
    same_day = np.split(given.same_day, np.cumsum(range(1, blocks)))
    starts_in_day = series(pyo.quicksum(counts * start[: len(counts)]) for counts in same_day)

    constraint("room_follows", room == given.decay * before(room, given.start_room_c) + (1 - given.decay) * settled_c)
    constraint("tank_follows", tank == before(tank, given.start_tank_kwh) + given.hours * hydrogen_kw)
    constraint("not_cold", room + discomfort >= given.low_c)
    constraint("not_warm", room - discomfort <= given.high_c)
    for n, width_a in enumerate(drawing.widths):
        constraint(f"piece{n}_needs_on", drawn[n] <= width_a * on)
    constraint("may_be_on", on <= given.may_draw)
    constraint("on_means_drawing", drawing_a >= cell.min_a * on)
    constraint("current_rises_slowly", drawing_a - before(drawing_a, given.start_current_a) <= given.rise_a)
    constraint("start_is_counted", start >= on - before(on, 0) - given.is_started)
    constraint("starts_are_few", starts_in_day <= given.starts_left + extra_starts)

    block_costs = given.hours * (given.eur_per_kwh * net_kw + _EUR_PER_K_H * discomfort) + cell.start_cost_eur * start
    heat_eur = values["stored_eur_per_kwh"] * model.capacity_j_per_k / 3.6e6 * (room[-1:] - given.start_room_c)
    hydrogen_eur = values["hydrogen_eur_per_kwh"] * (tank[-1:] - given.start_tank_kwh)
    cost = total(block_costs) + cell.extra_start_cost_eur * extra_starts - heat_eur - hydrogen_eur
    m.cost = pyo.Objective(expr=cost[0])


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
