"""Chooses one device's power through the day, and projects it onto what is admissible.

The schedule is an on/off MILP: the paper's equations 13 and 14, and the device's minimum load if it has one.
"""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyomo.core as pyo

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.solver.highs import Highs, SolverFailed
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import Numbers, add_constraint, add_parameters, add_variable, before, total
from mpc.solver.search import Effort, Search
from mpc.studies.day_ahead.device import Device, Knots

_MINUTE_S = 60
_MISSED_EUR_PER_KWH = 100.0  # far above any price
_SURPLUS_EUR_PER_KWH = 10.0  # which the minimum load can force into a plan. The projection stops at the target
_ZERO_KW = 1e-5  # a planned power below this is the solver's rounding

_PLAN_MARGIN_K = 2.0  # that the schedule keeps below the temperature limit
_MARGIN_K = 1.0  # that the projection keeps, since the electrolyzer's sensors round to 1 K
_HEAT_SAFETY = 1.05  # a factor on the modelled heat
_REPLAN_SHARE = 0.007  # of the target: a larger deviation from the schedule triggers a new plan
_ROUNDING_KW = 1e-6
_DIVES = 4  # which mostly close the gap, so that no branching is needed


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


def project(device: Device, asked_kw: float, ceilings_kw: dict[str, float]) -> tuple[float, str | None]:
    """Returns the nearest power that is zero, or from the minimum load up to every ceiling, and what moved it."""
    ceilings_kw = {"range": float(device.power_kw[-1]), **ceilings_kw}
    tightest = min(ceilings_kw, key=ceilings_kw.__getitem__)
    if not 0 <= asked_kw < math.inf:
        return 0.0, "range"
    if asked_kw > ceilings_kw[tightest] + _ROUNDING_KW:
        return (ceilings_kw[tightest] if ceilings_kw[tightest] >= device.least_kw else 0.0), tightest
    if 0 < asked_kw < device.least_kw - _ROUNDING_KW:
        rounds_up = device.least_kw <= min(2 * asked_kw, ceilings_kw[tightest])
        return (device.least_kw if rounds_up else 0.0), "minimum load"
    return asked_kw, None


def finishing_kw(device: Device, asked_kw: float, left_kwh: float, hold_s: float) -> float:
    """The asked power, unless it would leave less of the target than a period at the minimum load makes.

    What is left is then made in this period, or in two equal ones.
    """
    left_kw = left_kwh * 3600 / hold_s
    if not asked_kw or not 0 < left_kw - device.at(asked_kw, device.h2_kw) < device.least_h2_kw:
        return asked_kw
    return device.power_for(left_kw / 2 if left_kw >= 2 * device.least_h2_kw else left_kw, device.h2_kw)


def safe_ceilings(device: Device, temperature_c: float, spare_kwh: float, hold_s: float) -> dict[str, float]:
    """The highest powers that the temperature limit and the hydrogen allow for `hold_s`, by the limit's name.

    `spare_kwh` is the hydrogen that the device may still make or use.
    """
    idle_k = device.rise_k(temperature_c, 0, hold_s)
    heat_kw = (device.limit_c - _MARGIN_K - temperature_c - idle_k) / (device.rise_k(temperature_c, 1, hold_s) - idle_k)
    return {
        "temperature": device.power_for(heat_kw / _HEAT_SAFETY, device.heat_kw),
        "hydrogen": device.power_for(spare_kwh * 3600 / hold_s, device.h2_kw),
    }


class Dispatch:
    """One device's schedule for the day, which is planned anew when the device deviates from it."""

    def __init__(self, briefing: Briefing, name: str, margins: bool = True) -> None:
        """Without `margins` it solves the paper's problem, which has no minimum load either."""
        settings = briefing.controller
        self.uses_feedback = settings["name"] != "paper"
        device = Device.of(briefing.model[name])
        if self.uses_feedback and margins and not device.sells:
            device = device.with_minimum_load(briefing.limits["min_kw"])
        self.device = device
        period_s = briefing.control_period_s
        first_periods = np.arange(0, briefing.steps, max(settings["step_s"] // period_s, 1))
        self.edges_s = np.append(first_periods * period_s, briefing.duration_s)
        self._seconds = np.diff(self.edges_s).astype(float)
        self.power_kw = np.zeros(len(first_periods))
        self.h2_kw = np.zeros(len(first_periods))
        self._scheduler = None
        if settings["name"] != "baseline":
            prices = briefing.forecast["price_eur_per_mwh"][: briefing.steps]
            prices = np.add.reduceat(prices, first_periods) / np.diff(first_periods, append=briefing.steps)
            voltage_efficiency = None if self.uses_feedback else settings["voltage_efficiency"]
            knots = device.knots(settings["breakpoints"], voltage_efficiency)
            limit_c = device.limit_c - _PLAN_MARGIN_K * (self.uses_feedback and margins)
            effort = Effort(settings["gap_eur"], _DIVES, settings["max_nodes"])
            self._scheduler = Scheduler(device, knots, self._seconds, prices, limit_c, effort)
        self._checked_step = 0
        self._planned_kwh = device.target_kwh
        self.first = self._plan(0, device.target_kwh, device.initial_c)

    def asked_kw(self, time_s: float) -> float:
        """The scheduled power at that time. It is zero after the schedule's end."""
        return float(np.append(self.power_kw, 0)[np.searchsorted(self.edges_s, time_s, "right") - 1])

    def correct(self, time_s: int, done_kwh: float, temperature_c: float) -> None:
        """At each step, the rest of the day is planned anew if it would no longer meet the target."""
        step = int(np.searchsorted(self.edges_s, time_s, "right")) - 1
        target_kwh = self.device.target_kwh
        if self.uses_feedback and self._checked_step < step < len(self.power_kw):
            self._checked_step = step
            to_come_kwh = float(self.h2_kw[step:] @ self._seconds[step:]) / 3600
            if abs(done_kwh + to_come_kwh - self._planned_kwh) > _REPLAN_SHARE * target_kwh:
                replanned = self._plan(step, max(target_kwh - done_kwh, 0), temperature_c)
                self._planned_kwh = target_kwh - replanned.missed_kwh

    def _plan(self, step: int, target_kwh: float, temperature_c: float) -> Schedule:
        if self._scheduler and target_kwh:
            found = self._scheduler.solve(step, target_kwh, temperature_c)
        else:
            device = self.device
            begins_s = self.edges_s[step:] - self.edges_s[step]
            steady_kw = max(target_kwh * 3600 / begins_s[-1], device.least_h2_kw)
            h2_kw = np.where(steady_kw * begins_s[:-1] / 3600 < target_kwh, steady_kw, 0.0)
            found = Schedule(np.interp(h2_kw, device.h2_kw, device.power_kw), h2_kw)
        self.power_kw[step:] = found.power_kw
        self.h2_kw[step:] = found.h2_kw
        return found
