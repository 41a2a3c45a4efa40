"""The on/off MILP of one device: the paper's equations 13 and 14, and the device's minimum load if it has one."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpc.arrays import Floats
from mpc.solver.highs import Highs, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import add_constraint, add_variable, before
from mpc.studies.day_ahead.device import Device, Knots

_MINUTE_S = 60
_MISSED_EUR_PER_KWH = 100.0  # far above any price
_SURPLUS_EUR_PER_KWH = 10.0  # which the minimum load can force into a plan. The projection stops at the target
_ZERO_KW = 1e-5  # a planned power below this is the solver's rounding
_SHARE_TOLERANCE = 1e-3  # within which a piece counts as empty or as full


@dataclass(frozen=True)
class Task:
    """The prices, the hydrogen target and the temperatures for what is left of the day."""

    seconds: Floats  # of each step
    price_eur_per_mwh: Floats
    target_kwh: float
    start_c: float
    limit_c: float


@dataclass(frozen=True)
class Schedule:
    """One device's power and hydrogen in each step, with the cost and the hydrogen by which it misses its target."""

    power_kw: Floats
    h2_kw: Floats
    cost_eur: float  # negative for the fuel cell
    gap_eur: float
    missed_kwh: float


def schedule(device: Device, knots: Knots, task: Task, gap_eur: float, nodes: int) -> Schedule:
    """Solve one device's MILP. Raises SolverFailed if it finds no schedule. For steps of h hours:

        minimise Σ price × h × (± power + auxiliaries × on) + penalties × (missed, surplus)
        power, hydrogen and heat = Σ pieceₙ × their rise along piece n, with 0 ≤ pieceₙ ≤ on
        power ≥ minimum load × on
        T⁺ = decay × T + (1 − decay) × (rest temperature + heat / conductance) ≤ temperature limit
        Σ h × hydrogen + missed − surplus = target

    The power counts as negative for the fuel cell. The fit is concave, so its pieces fill in order unless wasting power
    pays. Only steps where they did not get binaries that force the order, and the MILP is then solved again.
    """
    widths_kw = np.diff(knots.power_kw)
    ordered: set[int] = set()
    while True:
        highs = Highs(MatrixForm(_problem(device, knots, task, ordered)))
        highs.load({}, "")
        best, bound = highs.branch(None, gap_eur, nodes)
        if best is None:
            raise SolverFailed("no schedule was found")
        columns = highs.form.columns
        shares = np.array([best.values[columns[f"piece{n}"]] for n in range(len(widths_kw))]).clip(0, 1)
        out_of_order = (shares[:-1] < 1 - _SHARE_TOLERANCE) & (shares[1:] > _SHARE_TOLERANCE)
        skipping = set(np.flatnonzero(out_of_order.any(axis=0)).tolist()) - ordered
        if not skipping:
            break
        ordered |= skipping
    power_kw = widths_kw @ shares
    missed_kwh = float(best.values[columns["missed_kwh"]][0])
    surplus_kwh = float(best.values[columns["surplus_kwh"]][0])
    cost_eur = best.objective - _MISSED_EUR_PER_KWH * missed_kwh - _SURPLUS_EUR_PER_KWH * surplus_kwh
    return Schedule(
        power_kw * (power_kw > _ZERO_KW), np.diff(knots.h2_kw) @ shares, cost_eur, best.objective - bound, missed_kwh
    )


def _problem(device: Device, knots: Knots, task: Task, ordered: set[int]) -> Any:
    m = pyo.ConcreteModel()
    every = range(len(task.seconds))
    variable = partial(add_variable, m, len(every))
    constraint = partial(add_constraint, m)
    on = variable("on", within=pyo.Binary)
    temperature = variable("temperature_c")
    pieces = [variable(f"piece{n}", bounds=(0, 1)) for n in range(len(knots.power_kw) - 1)]  # how full each is
    m.missed_kwh = pyo.Var(bounds=(0, None))
    m.surplus_kwh = pyo.Var(bounds=(0, device.least_h2_kw * task.seconds.max() / 3600))

    def piecewise(values: Floats) -> list[Any]:
        rises = np.diff(values).tolist()
        return [pyo.quicksum(rise * piece[t] for rise, piece in zip(rises, pieces, strict=True)) for t in every]

    power_kw = piecewise(knots.power_kw)
    h2_kw = piecewise(knots.h2_kw)
    heat_kw = piecewise(knots.heat_kw)
    hours = (task.seconds / 3600).tolist()
    # Euler's steps of a minute, in closed form. Within a step the temperature only rises or only falls.
    decay_per_minute = max(1 - _MINUTE_S * device.conductance_kw_per_k / device.capacity_kj_per_k, 0)
    decay = (decay_per_minute ** (task.seconds / _MINUTE_S)).tolist()
    settled_c = [device.rest_c + heat_kw[t] / device.conductance_kw_per_k for t in every]
    start_c = min(task.start_c, task.limit_c)
    constraint(
        "heats",
        [temperature[t] == decay[t] * before(temperature, start_c, t) + (1 - decay[t]) * settled_c[t] for t in every],
    )
    constraint("stays_cool", [temperature[t] <= max(task.limit_c, device.rest_c) for t in every])
    constraint("needs_on", [piece[t] <= on[t] for piece in pieces for t in every])
    if device.least_kw:
        least_kw = min(device.least_kw, 2 * float(knots.power_kw[-1]))  # beyond its curve, the device stays off
        constraint("keeps_minimum_load", [power_kw[t] >= least_kw * on[t] for t in every])
    m.meets_target = pyo.Constraint(
        expr=pyo.quicksum(hours[t] * h2_kw[t] for t in every) + m.missed_kwh - m.surplus_kwh == task.target_kwh
    )

    bends = [(n, t) for t in sorted(ordered) for n in range(len(pieces) - 1)]
    passed = add_variable(m, len(bends), "passed", within=pyo.Binary)
    constraint("fills_first", [pieces[n][t] >= passed[k] for k, (n, t) in enumerate(bends)])
    constraint("fills_later", [pieces[n + 1][t] <= passed[k] for k, (n, t) in enumerate(bends)])

    sign = -1 if device.sells else 1
    eur_per_kw = (task.price_eur_per_mwh / 1000 * hours).tolist()
    cost = pyo.quicksum(eur_per_kw[t] * (sign * power_kw[t] + device.auxiliary_kw * on[t]) for t in every)
    m.cost = pyo.Objective(expr=cost + _MISSED_EUR_PER_KWH * m.missed_kwh + _SURPLUS_EUR_PER_KWH * m.surplus_kwh)
    return m
