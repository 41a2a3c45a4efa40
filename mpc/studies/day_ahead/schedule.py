"""The on/off MILP of one device: the paper's equations 13 and 14, and the device's minimum load if it has one."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pyomo.core as pyo

from mpc.arrays import Floats
from mpc.solver.highs import Highs, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import Numbers, add_constraint, add_parameters, add_variable, before, total
from mpc.solver.search import Effort, Search
from mpc.studies.day_ahead.device import Device, Knots

_MINUTE_S = 60
_MISSED_EUR_PER_KWH = 100.0  # far above any price
_SURPLUS_EUR_PER_KWH = 10.0  # which the minimum load can force into a plan. The projection stops at the target
_ZERO_KW = 1e-5  # a planned power below this is the solver's rounding


@dataclass(frozen=True)
class Schedule:
    """One device's power and hydrogen in each step, with the cost and the hydrogen by which it misses its target."""

    power_kw: Floats
    h2_kw: Floats
    cost_eur: float = 0.0  # negative for the fuel cell
    gap_eur: float = 0.0
    missed_kwh: float = 0.0


class Scheduler:
    """One device's MILP, which is built once for the whole day. For steps of h hours:

        minimise Σ price × h × (± power + auxiliaries × on) + penalties × (missed, surplus)
        power, hydrogen and heat = Σ pieceₙ × their rise along piece n
        on ≥ piece₀ ≥ passed₀ ≥ piece₁ ≥ passed₁ ≥ … ≥ 0, where on and each passedₙ are 0 or 1
        power ≥ minimum load × on
        T⁺ = T + (1 − decay) × (rest temperature + heat / conductance − T) ≤ temperature limit
        Σ h × hydrogen + missed − surplus = target

    The power counts as negative for the fuel cell. In steps that are past, the device is off and T stays as it is.
    """

    def __init__(
        self, device: Device, knots: Knots, seconds: Floats, prices: Floats, limit_c: float, effort: Effort
    ) -> None:
        """`seconds` and `prices` are the length of each step, and its price in EUR/MWh."""
        self._limit_c = limit_c
        self._effort = effort
        self._steps = steps = len(seconds)
        hours = seconds / 3600
        m = pyo.ConcreteModel()
        given = add_parameters(m, self._parameters(0, 0, 0))
        variable = partial(add_variable, m, steps)
        constraint = partial(add_constraint, m)

        on = variable("on", upper=given.is_ahead, whole=steps)
        temperature = variable("temperature_c", None, max(limit_c, device.rest_c))
        pieces = [variable(f"piece{n}", upper=1) for n in range(len(knots.power_kw) - 1)]  # how full each is
        missed = add_variable(m, 1, "missed_kwh")
        surplus = add_variable(m, 1, "surplus_kwh", upper=device.least_h2_kw * hours.max())
        power_kw, h2_kw, heat_kw = (
            sum(rise * piece for rise, piece in zip(np.diff(values), pieces, strict=True))
            for values in (knots.power_kw, knots.h2_kw, knots.heat_kw)
        )

        # Euler's steps of a minute, in closed form. Within a step the temperature only rises or only falls.
        decay_per_minute = max(1 - _MINUTE_S * device.conductance_kw_per_k / device.capacity_kj_per_k, 0)
        decay = decay_per_minute ** (seconds / _MINUTE_S)
        earlier_c = before(temperature, given.start_c)
        settled_c = device.rest_c + heat_kw / device.conductance_kw_per_k
        constraint("heats", temperature == earlier_c + given.is_ahead * (1 - decay) * (settled_c - earlier_c))
        constraint("needs_on", pieces[0] <= on)
        for n in range(len(pieces) - 1):
            passed = variable(f"passed{n}", upper=1, whole=steps)
            constraint(f"piece{n}_is_full", pieces[n] >= passed)
            constraint(f"piece{n + 1}_is_open", pieces[n + 1] <= passed)
        if device.least_kw:
            least_kw = min(device.least_kw, 2 * knots.power_kw[-1])  # beyond its curve, the device stays off
            constraint("keeps_minimum_load", power_kw >= least_kw * on)
        constraint("meets_target", total(hours * h2_kw) + missed - surplus == given.target_kwh)

        bought_kw = (-power_kw if device.sells else power_kw) + device.auxiliary_kw * on
        cost = total(prices / 1000 * hours * bought_kw)
        m.cost = pyo.Objective(expr=(cost + _MISSED_EUR_PER_KWH * missed + _SURPLUS_EUR_PER_KWH * surplus)[0])
        self._outputs = (power_kw, h2_kw, cost, missed)
        self._highs = Highs(MatrixForm(m))

    def solve(self, step: int, target_kwh: float, start_c: float) -> Schedule:
        """The schedule from `step` on, for what is left of the target. Raises SolverFailed if it finds none."""
        highs = self._highs
        highs.load(self._parameters(step, target_kwh, start_c))
        found = Search(highs).solve(self._effort)
        if found is None:
            raise SolverFailed("no schedule was found")
        best = found.solution
        power_kw, h2_kw, cost_eur, missed_kwh = (highs.form.value(output, best.values) for output in self._outputs)
        power_kw *= power_kw > _ZERO_KW
        return Schedule(power_kw[step:], h2_kw[step:], cost_eur[0], best.objective - found.bound, missed_kwh[0])

    def _parameters(self, step: int, target_kwh: float, start_c: float) -> Numbers:
        is_ahead = (np.arange(self._steps) >= step).astype(float)
        return {"is_ahead": is_ahead, "target_kwh": target_kwh, "start_c": min(start_c, self._limit_c)}
