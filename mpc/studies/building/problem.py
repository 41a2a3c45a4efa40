"""The problem of Sossan et al. (2014), equations 28 to 38, as a piecewise-affine MILP over blocks of any length.

The fuel cell counts as warm, and its heat as going to the room at once. Nothing forces the pieces to fill in order: a
wrong order only turns electricity into heat, as the radiators can.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpc.breakpoints import Pieces, fit_pieces
from mpc.solver.modelling import add_constraint, add_variable, before, series, total
from mpc.studies.building.model import Model

_EUR_PER_K_H = 20.0  # of discomfort: far above any price
_POINTS = 200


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
