"""The problem of Sossan et al. (2014), equations 28 to 38, as a piecewise-affine MILP over blocks of any length.

The fuel cell counts as warm, and its heat as going to the room at once. Nothing forces the pieces to fill in order: a
wrong order only turns electricity into heat, as the radiators can.
"""

from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpc.breakpoints import Pieces, fit_pieces
from mpc.solver.modelling import add_constraint, add_parameters, add_variable, before
from mpc.studies.building.model import Model

_SCALARS = ("start_tank_kwh", "start_current_a", "was_on", "lowest_kwh", "highest_kwh", "may_electrolyse")
_VALUES = ("heat_value", "hydrogen_value")  # of a stored kWh
_SERIES = (
    "hours",
    "cost_per_kw",
    "decay",
    "k_per_kw",
    "drift_c",
    "low_c",
    "high_c",
    "may_draw",
    "rise_a",
    "starts_left",
)
_EUR_PER_K_H = 20.0  # of discomfort: far above any price
_POINTS = 200


def curves(model: Model) -> tuple[Pieces, Pieces]:
    """Power over current, for the electrolyzer and the fuel cell."""
    making_a, drawing_a = (np.linspace(0, most_a, _POINTS) for most_a in (model.electrolyzer_a, model.cell.max_a))
    return (
        fit_pieces(making_a, np.array([model.electrolyzer_kw(a) for a in making_a]), 2, convex=True),
        fit_pieces(drawing_a, np.array([model.cell.warm_power_kw(a) for a in drawing_a]), 3),
    )


def build_problem(model: Model, blocks: int) -> Any:
    """Build the MILP as a Pyomo model, whose mutable parameters the planner sets. For each block of h hours:

        minimise Σ (price × h × net power + start cost × start + penalty × h × discomfort) − value of the stores
        net power = radiators + electrolyzer's power − fuel cell's power
        room⁺ = decay × room + k_per_kw × heat + drift
        tank⁺ = tank + h × (hydrogen made − hydrogen drawn)
        low − discomfort ≤ room ≤ high + discomfort
        minimum current × on ≤ fuel cell's current ≤ highest current × on

    The heat is that of the radiators, plus the losses of both stacks. The fuel cell's current rises by at most `rise_a`
    from block to block, and each start beyond the day's allowance costs extra.
    """
    m = pyo.ConcreteModel()
    cell = model.cell
    every = range(blocks)
    variable = partial(add_variable, m, blocks)
    constraint = partial(add_constraint, m)
    add_parameters(m, blocks, (*_SCALARS, *_VALUES), _SERIES)
    pairs = [(k, j) for k in every for j in range(k + 1)]
    m.same_day = pyo.Param(pairs, mutable=True, initialize=0.0)  # whether block j begins within 24 h before block k

    making, drawing = curves(model)
    on = variable("on", within=pyo.Binary)
    start = variable("start", bounds=(0, 1))
    radiators = variable("radiators_kw", bounds=(0, model.radiators_kw))
    made = [variable(f"making{n}_a", bounds=(0, width * m.may_electrolyse)) for n, width in enumerate(making.widths)]
    drawn = [variable(f"drawing{n}_a", bounds=(0, width)) for n, width in enumerate(drawing.widths)]
    room = variable("room_c")
    tank = variable("tank_kwh", bounds=(m.lowest_kwh, m.highest_kwh))
    discomfort = variable("discomfort_k", bounds=(0, None))
    m.extra_starts = pyo.Var(bounds=(0, None))

    making_a, drawing_a = ([sum(piece[k] for piece in pieces) for k in every] for pieces in (made, drawn))
    bought_kw = [sum(slope * piece[k] for slope, piece in zip(making.slopes, made, strict=True)) for k in every]
    sold_kw = [sum(slope * piece[k] for slope, piece in zip(drawing.slopes, drawn, strict=True)) for k in every]
    lossless_kw_per_a = model.electrolyzer_v / 1000 + model.compressors_kw_per_a
    heat_kw = [
        radiators[k]
        + bought_kw[k]
        - lossless_kw_per_a * making_a[k]
        + cell.open_circuit_v / 1000 * drawing_a[k]
        - sold_kw[k]
        for k in every
    ]
    hydrogen_kw = [model.hydrogen_kw_per_a * making_a[k] - cell.hydrogen_kw_per_a * drawing_a[k] for k in every]

    constraint(
        "room_follows",
        [room[k] == m.decay[k] * before(room, 0, k) + m.k_per_kw[k] * heat_kw[k] + m.drift_c[k] for k in every],
    )
    constraint(
        "tank_follows", [tank[k] == before(tank, m.start_tank_kwh, k) + m.hours[k] * hydrogen_kw[k] for k in every]
    )
    constraint("not_cold", [room[k] + discomfort[k] >= m.low_c[k] for k in every])
    constraint("not_warm", [room[k] - discomfort[k] <= m.high_c[k] for k in every])
    for n, (piece, width_a) in enumerate(zip(drawn, drawing.widths, strict=True)):
        constraint(f"piece{n}_needs_on", [piece[k] <= width_a * on[k] for k in every])
    constraint("may_be_on", [on[k] <= m.may_draw[k] for k in every])
    constraint("on_means_drawing", [drawing_a[k] >= cell.min_a * on[k] for k in every])
    constraint(
        "current_rises_slowly", [drawing_a[k] - before(drawing_a, m.start_current_a, k) <= m.rise_a[k] for k in every]
    )
    constraint("start_is_counted", [start[k] >= on[k] - before(on, 0, k) - m.was_on * int(k < 2) for k in every])
    constraint(
        "starts_are_few",
        [sum(m.same_day[k, j] * start[j] for j in range(k + 1)) <= m.starts_left[k] + m.extra_starts for k in every],
    )

    stored_eur = m.heat_value * model.capacity_j_per_k / 3.6e6 * room[blocks - 1] + m.hydrogen_value * tank[blocks - 1]
    each_block = (
        m.cost_per_kw[k] * (radiators[k] + bought_kw[k] - sold_kw[k])
        + cell.start_cost_eur * start[k]
        + _EUR_PER_K_H * m.hours[k] * discomfort[k]
        for k in every
    )
    m.cost = pyo.Objective(expr=pyo.quicksum(each_block) + cell.extra_start_cost_eur * m.extra_starts - stored_eur)
    return m
