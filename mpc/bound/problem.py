"""The whole relaxation: its blocks joined and solved."""

import json
import time
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.bound.balances import Balances
from mpc.bound.battery import add_batteries
from mpc.bound.electrolyzer import add_electrolyzers
from mpc.bound.fuel_cell import add_fuel_cells
from mpc.bound.grid import close_power_balance
from mpc.bound.hydrogen import close_hydrogen_balance, dispensing_content_kwh, require_targets
from mpc.bound.linear import Infeasible
from mpc.bound.steps import Held, Steps

_BLOCKS = {"electrolyzer": add_electrolyzers, "fuel_cell": add_fuel_cells, "battery": add_batteries}
_WANTED_STEPS = (200, 1000)  # for a run of up to 4 h, and for one of 20 h or more. Several blocks share them
_SOLVER_SLACK = 1e-6  # of the money that changes hands, and also in EUR
_NOTHING = {"times_s": [0], "values": [0.0]}


class Relaxation:
    """The linear program for the parts that the plant's devices have described."""

    def __init__(self, description: Mapping[str, Any], may_fall_short: bool = False) -> None:
        """With `may_fall_short`, demand may go unmet, and no reserve is kept."""
        parts: dict[str, list[dict[str, Any]]] = defaultdict(list)
        for part in description["parts"]:
            parts[part["kind"]].append(part)
        (grid,) = parts["grid"]
        price = Held.parse(grid["series"])
        pv, load, demand = (_series(parts[kind]) for kind in ("pv", "load", "demand"))
        equal_devices = Counter(json.dumps(part) for kind in _BLOCKS for part in parts[kind])
        wanted = int(np.interp(description["duration_s"], (4 * 3600, 20 * 3600), _WANTED_STEPS)) // max(
            len(equal_devices), 1
        )
        steps = Steps.chosen(description["duration_s"], price, [demand], wanted, description["max_steps"])
        self.merges_prices = bool((steps.lowest(price) < steps.highest(price)).any())

        self.balances = balances = Balances(steps, steps.highest(pv))
        for text, count in equal_devices.items():
            part = json.loads(text)
            _BLOCKS[part["kind"]](balances, part, count)
        if parts["turns"]:
            balances.program.require("turns", balances.working <= 1.0)
        close_power_balance(balances, grid, price, steps.mean(pv), steps.mean(load))

        demand_kw = steps.mean(demand)
        unmet_kw = balances.program.variable("unmet_kw", steps.count, upper=demand_kw * may_fall_short)
        least_kwh = np.zeros(steps.count) if may_fall_short else _least_content_kwh(balances, parts, demand)
        self.unmet_kwh = (unmet_kw * steps.hours).total()
        self.content_kwh = close_hydrogen_balance(balances, parts["tank"], demand_kw - unmet_kw, least_kwh)
        for targets in parts["targets"]:
            require_targets(balances, targets)


def _series(parts: list[dict[str, Any]]) -> Held:
    """A plant has at most one part of each kind that is a series."""
    (series,) = [part["series"] for part in parts] or [_NOTHING]
    return Held.parse(series)


def _least_content_kwh(balances: Balances, parts: Mapping[str, list[dict[str, Any]]], demand: Held) -> Floats:
    least_kwh = np.zeros(balances.steps.count)
    for part in parts["demand"]:
        if part["dispenser"]:
            least_kwh = dispensing_content_kwh(balances, demand, part["dispenser"])
    for part in parts["reserve"]:
        least_kwh[-1] = max(least_kwh[-1], part["least_kwh"])
    return least_kwh


def solve_bound(description: Mapping[str, Any]) -> dict[str, Any]:
    """The bound and its schedule, in the form of a plan. Raises Infeasible if no run can keep the plant's limits."""
    began = time.perf_counter()
    notes = []
    limit_s = description["time_limit_s"]
    relaxation = Relaxation(description)
    try:
        solution = relaxation.balances.program.minimise(relaxation.balances.cost_eur, limit_s)
    except Infeasible:
        relaxation = Relaxation(description, may_fall_short=True)
        program = relaxation.balances.program
        least_unmet_kwh = relaxation.unmet_kwh.value(program.minimise(relaxation.unmet_kwh, limit_s))
        program.require("shortfall", relaxation.unmet_kwh <= least_unmet_kwh * (1 + _SOLVER_SLACK) + _SOLVER_SLACK)
        solution = program.minimise(relaxation.balances.cost_eur, limit_s)
        notes.append(f"No run can pass. The least shortfall of the demand is {least_unmet_kwh[0]:.2f} kWh or more.")
    if relaxation.merges_prices:
        notes.append("The price changes more often than plan.max_steps times, which makes the bound looser.")

    balances = relaxation.balances
    cost = balances.cost_eur
    turnover_eur = np.abs(cost.weights * solution[cost.columns]).sum()
    bound_eur = float(cost.value(solution)[0] - _SOLVER_SLACK * (1 + turnover_eur))
    return {
        "objective_eur": bound_eur,
        "bound_eur": bound_eur,
        "unmet_demand_kwh": round(float(relaxation.unmet_kwh.value(solution)[0]), 5) + 0.0,
        "solve_s": time.perf_counter() - began,
        "notes": notes,
        "time_s": balances.steps.edges_s[:-1].tolist(),
        "end_s": balances.steps.edges_s[1:].tolist(),
        "power_kw": _rounded(balances.power_kw.value(solution)),
        "fc_current_a": _rounded(balances.fc_current_a.value(solution)),
        "tank_kwh": _rounded(relaxation.content_kwh[1:].value(solution)),
    }


def _rounded(values: Floats) -> list[float]:
    return list((values.round(4) + 0.0).tolist())
