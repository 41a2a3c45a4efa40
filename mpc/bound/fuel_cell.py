"""A fuel cell's block: it spends each step at a mixture of currents, or off."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpc.bound.balances import Balances
from mpc.bound.envelope import Curve, enclose


def add_fuel_cells(balances: Balances, part: Mapping[str, Any], count: int) -> None:
    """Add `count` equal fuel cells to the bound. The variables are their means.

    With a share sᵢ of each step at current i:

        Σ sᵢ ≤ started ≤ 1, so that a fuel cell that runs at all pays for one start
        Σ sᵢ × least powerᵢ ≤ net power ≤ Σ sᵢ × most powerᵢ
        hydrogen = hydrogen per ampere × Σ sᵢ × currentᵢ
    """
    program = balances.program
    steps = balances.steps
    samples = part["samples"]
    currents_a = np.array(samples["current_a"])
    curves = [
        Curve(np.array(samples["most_kw"])[:, None], 1, 0.002),
        Curve(np.array(samples["least_kw"])[:, None], -1, 0.02),
    ]
    chosen, (most_kw, least_kw) = enclose(currents_a, curves)
    currents_a = currents_a[chosen]

    in_use = program.variable("in_use", steps.count, terms=len(chosen))
    started = program.variable("started", 1, upper=1.0)
    program.require("one_start", in_use <= started[np.zeros(steps.count, dtype=np.int64)])
    fed_kw = program.variable("fed_kw", steps.count)
    drawn_kw = program.variable("drawn_kw", steps.count)  # by its auxiliaries, beyond what it gives
    program.require("most_power", fed_kw - drawn_kw <= in_use.mix(most_kw.ravel()))
    program.require("least_power", in_use.mix(least_kw.ravel()) <= fed_kw - drawn_kw)
    program.require("auxiliaries", drawn_kw <= in_use * max(-least_kw.min(), 0.0))

    balances.cost_eur += count * part["start_cost_eur"] * started
    balances.fed_kw += count * fed_kw
    balances.drawn_kw += count * drawn_kw
    balances.pv_room_kw += count * drawn_kw
    balances.used_kw += count * part["h2_kw_per_a"] * in_use.mix(currents_a)
    balances.most_used_kw += count * part["h2_kw_per_a"] * currents_a[-1]
    balances.working += in_use.mix((currents_a > 0).astype(float))
    balances.fc_current_a += in_use.mix(currents_a)
