"""The whole relaxation: the devices' blocks, joined by the balances and solved."""

import json
import math
import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.core as pyo

from mpc import devices
from mpc.arrays import Floats
from mpc.bound.balances import BoundBalances
from mpc.bound.steps import Held, Steps
from mpc.solver.highs import Solution, load_relaxation, new_highs, solve_lp
from mpc.solver.matrix_form import MatrixForm
from mpc.solver.modelling import add_constraint, add_parameters, add_variable, total

_SITE_PARTS = ("grid", "pv", "load", "demand", "reserve")  # any other part is a device
_WANTED_STEPS = (200, 1000)  # for a run of up to 4 h, and for one of 20 h or more. The blocks beside a tank share them
_SOLVER_SLACK = 1e-6  # of the money that changes hands, and also in EUR
_NOTHING = {"times_s": [0], "values": [0.0]}
_PASSING = {"cost_weight": 1.0, "may_fall_short": 0.0, "most_unmet_kwh": 0.0}


class NoBound(Exception):
    """The plant has no bound. The message says why."""


class Relaxation:
    """The linear program for the parts that the plant's devices have described.

    While the parameter `may_fall_short` is 1, demand may go unmet, and no reserve is kept.
    """

    def __init__(self, description: Mapping[str, Any]) -> None:
        """Raises NoBound if a device is of an unknown kind."""
        parts: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for part in description["parts"]:
            parts[part["kind"]].append(part)
        equal_devices = Counter(json.dumps(part) for part in description["parts"] if part["kind"] not in _SITE_PARTS)
        (grid,) = parts["grid"]
        price = Held.parse(grid["series"])
        pv, load, demand = (_series(parts[kind]) for kind in ("pv", "load", "demand"))
        duration_s = description["duration_s"]
        wanted = int(np.interp(duration_s, (4 * 3600, 20 * 3600), _WANTED_STEPS)) // max(len(equal_devices) - 1, 1)
        steps = Steps.chosen(duration_s, price, [demand], wanted, description["max_steps"])
        self.merges_prices = bool((steps.lowest(price) < steps.highest(price)).any())
        self.balances = balances = BoundBalances(steps, steps.highest(pv))
        self._model = model = pyo.ConcreteModel()
        self._given = add_parameters(model, _PASSING)
        model.devices = pyo.Block(range(len(equal_devices)))
        for block, (text, count) in zip(model.devices.values(), equal_devices.items(), strict=True):
            part = json.loads(text)
            if (add_bound := devices.member(part["kind"], "add_bound")) is None:
                raise NoBound(f"the bound does not know a device of the kind {part['kind']}.")
            add_bound(block, balances, part, count)
        self._close_power(grid, price, steps.mean(pv), steps.mean(load))
        self.tank_kwh, self.unmet_kwh = self._close_hydrogen(parts, demand)
        for add_rule in balances.rules:
            add_rule()
        cost_weight = self._given.cost_weight[0]
        model.goal = pyo.Objective(expr=cost_weight * balances.cost + (1 - cost_weight) * self.unmet_kwh[0])
        self.form = MatrixForm(model)

    def minimise(self, time_limit_s: float, **changes: float) -> Solution | None:
        """The optimum with those changes to the parameters, or None if there is none. Raises SolverFailed."""
        highs = new_highs(solver="ipm", run_crossover="choose")  # twice as fast as the simplex on long chains of states
        load_relaxation(highs, self.form.instance(_PASSING | changes))
        return solve_lp(highs, time.monotonic() + time_limit_s, [{}])

    def _close_power(self, part: Mapping[str, Any], price: Held, pv_kw: Floats, load_kw: Floats) -> None:
        """Within a step, power is bought at the lowest price and sold at the highest. Any PV may be curtailed."""
        balances = self.balances
        steps = balances.steps
        sell_price = steps.highest(price) if part["sell_eur_per_mwh"] is None else part["sell_eur_per_mwh"]
        given = SimpleNamespace(
            most_bought_kw=part["import_kw"],
            most_sold_kw=part["export_kw"],
            pv_kw=pv_kw,
            load_kw=load_kw,
            price=steps.lowest(price) / 1000,
            sell_price=sell_price / 1000,
        )
        _, sold_kw, used_pv_kw = balances.close_power(self._model, given)
        exported = float(part["exports_pv"])
        add_constraint(self._model, "sold", sold_kw <= balances.fed_kw + exported * used_pv_kw)
        add_constraint(self._model, "pv_room", used_pv_kw <= balances.pv_room_kw + load_kw + exported * sold_kw)

    def _close_hydrogen(self, parts: Mapping[str, list[dict[str, Any]]], demand: Held) -> tuple[Any, Any]:
        """Returns the tanks' content at the end of each step, and all unmet demand."""
        model = self._model
        balances = self.balances
        if balances.spill_kwh:
            spilt_kw = add_variable(model, balances.count, "spilt_kw")
            fillings = total(balances.made_kw * balances.hours) / balances.refill_kwh + 1.0
            add_constraint(model, "spill", total(spilt_kw * balances.hours) <= balances.spill_kwh * fillings)
            balances.made_kw -= spilt_kw
        least_kwh = np.zeros(balances.count)
        for part in parts["demand"]:
            if part["dispenser"]:
                least_kwh = _dispensing_content_kwh(balances, demand, part["dispenser"])
        for part in parts["reserve"]:
            least_kwh[-1] = max(least_kwh[-1], part["least_kwh"])
        demand_kwh = balances.steps.mean(demand) * balances.hours
        given = SimpleNamespace(
            start_kwh=balances.start_kwh,
            least_kwh=(1 - self._given.may_fall_short) * least_kwh,
            most_kwh=balances.capacity_kwh + balances.held_kwh,
            demand_kwh=demand_kwh,
            most_unmet_kwh=self._given.may_fall_short * demand_kwh,
        )
        tank_kwh, unmet_kwh = balances.close_hydrogen(model, given)
        add_constraint(model, "shortfall", total(unmet_kwh) <= self._given.most_unmet_kwh)
        balances.charge(-balances.stored_eur_per_kwh * tank_kwh[-1:])
        return tank_kwh, total(unmet_kwh)


def _series(parts: Sequence[Mapping[str, Any]]) -> Held:
    """A plant has at most one part of each kind that is a series."""
    (series,) = [part["series"] for part in parts] or [_NOTHING]
    return Held.parse(series)


def _dispensing_content_kwh(balances: BoundBalances, demand_kw: Held, dispenser: Mapping[str, Any]) -> Floats:
    """The least content at the end of each step, at which the seconds before and after it are served."""
    edges_s = balances.steps.edges_s[1:]

    def needed_kwh(flow_kw: Floats) -> Floats:
        return np.asarray(np.interp(flow_kw, dispenser["most_kw"], dispenser["tank_kwh"], right=math.inf))

    before_kw = demand_kw.at(edges_s - 1)
    after_kw = np.append(demand_kw.at(edges_s[:-1]), 0.0)
    left_kwh = needed_kwh(before_kw) - (before_kw + balances.most_used_kw) / 3600
    out_of_reach_kwh = 2 * dispenser["tank_kwh"][-1] + balances.held_kwh  # in place of infinity, for the solver
    return np.asarray(np.minimum(np.maximum(left_kwh, needed_kwh(after_kw)), out_of_reach_kwh))


def solve_bound(description: Mapping[str, Any]) -> dict[str, Any]:
    """The bound and its schedule, in the form of a plan. Raises NoBound."""
    began = time.perf_counter()
    notes = []
    limit_s = description["time_limit_s"]
    relaxation = Relaxation(description)
    solution = relaxation.minimise(limit_s)
    if solution is None and (
        least := relaxation.minimise(limit_s, cost_weight=0, may_fall_short=1, most_unmet_kwh=math.inf)
    ):
        most_unmet_kwh = least.objective * (1 + _SOLVER_SLACK) + _SOLVER_SLACK
        solution = relaxation.minimise(limit_s, may_fall_short=1, most_unmet_kwh=most_unmet_kwh)
        notes.append(f"No run can pass. The least shortfall of the demand is {least.objective:.2f} kWh or more.")
    if solution is None:
        raise NoBound("no controller can keep this plant's limits and meet its targets.")
    if relaxation.merges_prices:
        notes.append("The price changes more often than plan.max_steps times, which makes the bound looser.")
    form = relaxation.form
    edges_s = relaxation.balances.steps.edges_s
    turnover_eur = np.abs(form.instance(_PASSING).cost * solution.values).sum()
    bound_eur = float(solution.objective - _SOLVER_SLACK * (1 + turnover_eur))
    schedule = relaxation.balances.schedule | {"tank_kwh": relaxation.tank_kwh}
    return {
        "objective_eur": bound_eur,
        "bound_eur": bound_eur,
        "unmet_demand_kwh": round(float(form.value(relaxation.unmet_kwh, solution.values)[0]), 5) + 0.0,
        "solve_s": time.perf_counter() - began,
        "notes": notes,
        "time_s": edges_s[:-1].tolist(),
        "end_s": edges_s[1:].tolist(),
        **{name: (form.value(each, solution.values).round(4) + 0.0).tolist() for name, each in schedule.items()},
    }
