"""The whole relaxation: the devices' blocks, joined by the balances and solved."""

import gc
import json
import math
import time
from collections import defaultdict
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
from mpc.solver.modelling import add_constraint, add_parameters, add_soft_limit, add_variable, total

_SITE_PARTS = ("grid", "pv", "load", "demand", "reserve", "idle")  # any other part is a device
_WANTED_STEPS = (100, 1000)  # for a run of up to 4 h, and for one of 20 h or more. The blocks beside a tank share them
_SOLVER_SLACK = 1e-6  # of the money that changes hands, and also in EUR
_MERGED_PRICES = "The price changes more often than plan.max_steps times, which makes the bound looser."
_PASSING = {"cost_weight": 1.0, "may_fall_short": 0.0, "most_unmet_kwh": 0.0}


class NoBound(Exception):
    """The plant has no bound. The message says why."""


class Relaxation:
    """The Pyomo model for the parts that the plant's devices have described.

    While the parameter `may_fall_short` is 1, demand may go unmet, and no reserve is kept.
    """

    def __init__(self, description: Mapping[str, Any]) -> None:
        """Raises NoBound if a device is of an unknown kind."""
        parts: dict[str, list[dict[str, Any]]] = defaultdict(list)
        equal_devices: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for part in description["parts"]:
            if part.get("kind") in _SITE_PARTS:
                parts[part["kind"]].append(part)
            else:
                equal_devices[json.dumps(part | {"device": None})].append(part)
        (grid,) = parts["grid"]
        price = Held.parse(grid["series"])
        pv, load, demand = (_series(parts[kind]) for kind in ("pv", "load", "demand"))
        duration_s = description["duration_s"]
        wanted = int(np.interp(duration_s, (4 * 3600, 20 * 3600), _WANTED_STEPS)) // max(len(equal_devices) - 1, 1)
        steps = Steps.chosen(duration_s, price, [demand], wanted, description["max_steps"])
        self.merges_prices = bool((steps.lowest(price) < steps.highest(price)).any())
        self.balances = balances = BoundBalances(steps, steps.highest(pv))
        self.model = model = pyo.ConcreteModel()
        self._given = add_parameters(model, _PASSING)
        model.devices = pyo.Block(range(len(equal_devices)))
        for block, (part, *others) in zip(model.devices.values(), equal_devices.values(), strict=True):
            if (add_bound := devices.member(part.get("kind", ""), "add_bound")) is None:
                raise NoBound(f"the bound does not know {part['device']}, a device of the kind {part.get('kind')}.")
            add_bound(block, balances, part, 1 + len(others))
        self._close_power(grid, price, steps.mean(pv), steps.mean(load))
        unmet_kwh = self._close_hydrogen(parts, demand)
        for add_rule in balances.rules:
            add_rule()
        cost_weight = self._given.cost_weight[0]
        model.goal = pyo.Objective(expr=cost_weight * balances.cost + (1 - cost_weight) * unmet_kwh[0])
        for name, planned in balances.schedule.items():
            add_constraint(model, f"schedules_{name}", add_variable(model, steps.count, name, None) == planned)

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
        _, sold_kw, used_pv_kw = balances.close_power(self.model, given)
        exported = float(part["exports_pv"])
        add_constraint(self.model, "sold", sold_kw <= balances.fed_kw + exported * used_pv_kw)
        add_constraint(self.model, "pv_room", used_pv_kw <= balances.pv_room_kw + load_kw + exported * sold_kw)

    def _close_hydrogen(self, parts: Mapping[str, list[dict[str, Any]]], demand: Held) -> Any:
        """Returns all unmet demand. What is missing of the reserve at the end has a price."""
        model = self.model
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
        for part in parts["reserve"]:
            missing_kwh = add_soft_limit(model, "reserve_kept", part["reserve_kwh"] - tank_kwh[-1:])
            balances.charge(part["eur_per_kwh"] * missing_kwh)
        balances.charge(-balances.stored_eur_per_kwh * tank_kwh[-1:])
        return total(unmet_kwh)


def _series(parts: Sequence[Mapping[str, Any]]) -> Held:
    """A plant has at most one part of each kind that is a series."""
    (series,) = [Held.parse(part["series"]) for part in parts] or [Held(np.zeros(1, np.int64), np.zeros(1))]
    return series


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


def _minimise(form: MatrixForm, time_limit_s: float, **changes: float) -> Solution | None:
    """The optimum with those changes to the parameters, or None if there is none. Raises SolverFailed."""
    highs = new_highs(solver="ipm", run_crossover="choose")  # twice as fast as the simplex on long chains of states
    load_relaxation(highs, form.instance(_PASSING | changes))
    return solve_lp(highs, time.monotonic() + time_limit_s, [{}])


def solve_bound(description: Mapping[str, Any]) -> dict[str, Any]:
    """The bound on the total cost and its schedule, in the form of a plan. Raises NoBound."""
    began = time.perf_counter()
    relaxation = Relaxation(description)
    notes = [_MERGED_PRICES] if relaxation.merges_prices else []
    edges_s = relaxation.balances.steps.edges_s
    schedule = (*relaxation.balances.schedule, "tank_kwh")
    form = MatrixForm(relaxation.model)
    form.forget_model()
    del relaxation
    gc.collect()  # the model has cycles, and the solver needs its memory

    limit_s = description["time_limit_s"]
    solution = _minimise(form, limit_s)
    if solution is None and (
        least := _minimise(form, limit_s, cost_weight=0, may_fall_short=1, most_unmet_kwh=math.inf)
    ):
        most_unmet_kwh = least.objective * (1 + _SOLVER_SLACK) + _SOLVER_SLACK
        solution = _minimise(form, limit_s, may_fall_short=1, most_unmet_kwh=most_unmet_kwh)
        notes.append(f"No run can pass. The least shortfall of the demand is {least.objective:.2f} kWh or more.")
    if solution is None:
        raise NoBound("no controller can keep this plant's limits and meet its targets.")
    turnover_eur = np.abs(form.instance(_PASSING).cost * solution.values).sum()
    bound_eur = float(solution.objective - _SOLVER_SLACK * (1 + turnover_eur))
    return {
        "objective_eur": bound_eur,
        "bound_eur": bound_eur,
        "unmet_demand_kwh": round(float(solution.values[form.columns["unmet_kwh"]].sum()), 5) + 0.0,
        "solve_s": time.perf_counter() - began,
        "notes": notes,
        "time_s": edges_s[:-1].tolist(),
        "end_s": edges_s[1:].tolist(),
        **{name: (solution.values[form.columns[name]].round(4) + 0.0).tolist() for name in schedule},
    }
