"""A fuel cell's block: it spends each step at a mixture of currents, or off."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpc.bound.balances import BoundBalances
from mpc.bound.envelope import Curve, enclose
from mpc.bound.mixture import mixture
from mpc.solver.modelling import add_constraint, add_variable


def add_bound(block: Any, balances: BoundBalances, part: Mapping[str, Any], count: int) -> None:
    """Add `count` equal fuel cells to the bound. The variables are their means.

    With a share sᵢ of each step at current i:

        Σ sᵢ ≤ started ≤ 1, so that a fuel cell that runs at all pays for one start
        Σ sᵢ × least powerᵢ ≤ net power ≤ Σ sᵢ × most powerᵢ
        hydrogen = hydrogen per ampere × Σ sᵢ × currentᵢ
    """
    steps = balances.steps
    samples = part["samples"]
    currents_a = np.array(samples["current_a"])
    curves = [
        Curve(np.array(samples["most_kw"])[:, None], 1, 0.002),
        Curve(np.array(samples["least_kw"])[:, None], -1, 0.02),
    ]
    chosen, (most_kw, least_kw) = enclose(currents_a, curves)
    currents_a = currents_a[chosen]

    shares = add_variable(block, steps.count * len(chosen), "shares").reshape(steps.count, -1)
    in_use = mixture(shares, 1.0)
    started = add_variable(block, 1, "started", upper=1.0)
    add_constraint(block, "one_start", in_use <= started)
    fed_kw = add_variable(block, steps.count, "fed_kw")
    drawn_kw = add_variable(block, steps.count, "drawn_kw")  # by its auxiliaries, beyond what it gives
    add_constraint(block, "most_power", fed_kw - drawn_kw <= mixture(shares, most_kw.T))
    add_constraint(block, "least_power", mixture(shares, least_kw.T) <= fed_kw - drawn_kw)
    add_constraint(block, "auxiliaries", drawn_kw <= in_use * max(-least_kw.min(), 0.0))

    balances.charge(count * part["start_cost_eur"] * started)
    balances.fed_kw += count * fed_kw
    balances.drawn_kw += count * drawn_kw
    balances.pv_room_kw += count * drawn_kw
    balances.used_kw += count * part["h2_kw_per_a"] * mixture(shares, currents_a)
    balances.most_used_kw += count * part["h2_kw_per_a"] * currents_a[-1]
    balances.working += mixture(shares, currents_a > 0)
    balances.schedule["fc_current_a"] += mixture(shares, currents_a)
