"""The hydrogen balance: the tanks, the demand, and what a plant must make or use."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.bound.balances import Balances
from mpc.bound.steps import Held
from mpc.solver.linear import Linear


def close_hydrogen_balance(
    balances: Balances, tanks: Sequence[Mapping[str, Any]], served_kw: Linear, least_kwh: Floats
) -> Linear:
    """Require content⁺ = content + (made − used − served) × step, for all tanks together.

    Returns the content at each edge of the steps. `least_kwh` is its lower bound at each edge after the first.
    """
    program = balances.program
    steps = balances.steps
    if balances.spill_kwh:
        spilt_kw = program.variable("spilt_kw", steps.count)
        refill_kwh = sum(tank["restart_band_kwh"] for tank in tanks)
        fillings = (balances.made_kw * steps.hours).total() * (1 / refill_kwh) + 1.0
        program.require("spill", (spilt_kw * steps.hours).total() <= balances.spill_kwh * fillings)
        balances.made_kw -= spilt_kw

    capacity_kwh = sum(tank["capacity_kwh"] for tank in tanks) + balances.held_kwh
    content_kwh = program.state(
        "content_kwh", steps.count, sum(tank["initial_kwh"] for tank in tanks), least_kwh, capacity_kwh
    )
    gain_kw = balances.made_kw - balances.used_kw - served_kw
    program.require("hydrogen_balance", content_kwh[1:].equals(content_kwh[:-1] + gain_kw * steps.hours))
    balances.cost_eur -= max((tank["eur_per_kwh"] for tank in tanks), default=0.0) * content_kwh[-1:]
    return content_kwh


def dispensing_content_kwh(balances: Balances, demand_kw: Held, dispenser: Mapping[str, Any]) -> Floats:
    """The least content at each edge after the first, at which the seconds before and after it are served."""
    edges_s = balances.steps.edges_s[1:]

    def needed_kwh(flow_kw: Floats) -> Floats:
        return np.asarray(np.interp(flow_kw, dispenser["most_kw"], dispenser["tank_kwh"], right=math.inf))

    before_kw = demand_kw.at(edges_s - 1)
    after_kw = np.append(demand_kw.at(edges_s[:-1]), 0.0)
    left_kwh = needed_kwh(before_kw) - (before_kw + balances.most_used_kw) / 3600
    out_of_reach_kwh = 2 * dispenser["tank_kwh"][-1] + balances.held_kwh  # in place of infinity, for the solver
    return np.asarray(np.minimum(np.maximum(left_kwh, needed_kwh(after_kw)), out_of_reach_kwh))


def require_targets(balances: Balances, part: Mapping[str, float]) -> None:
    """So much is made and so much is used, each within the tolerance. What is owed at the end has a price."""
    program = balances.program
    made_kwh = (balances.made_kw * balances.steps.hours).total()
    used_kwh = (balances.used_kw * balances.steps.hours).total()
    tolerance = part["tolerance"]
    program.require("most_made", made_kwh <= part["make_kwh"] * (1 + tolerance) + balances.held_kwh)
    program.require("least_made", made_kwh >= part["make_kwh"] * (1 - tolerance))
    program.require("most_used", used_kwh <= part["use_kwh"] * (1 + tolerance))
    program.require("least_used", used_kwh >= part["use_kwh"] * (1 - tolerance))
    balances.cost_eur += part["eur_per_kwh"] * (used_kwh - made_kwh + (part["make_kwh"] - part["use_kwh"]))
