"""The power balance, and what it costs."""

import math
from collections.abc import Mapping
from typing import Any

from mpc.arrays import Floats
from mpc.bound.balances import Balances
from mpc.bound.steps import Held


def close_power_balance(
    balances: Balances, part: Mapping[str, Any], price: Held, pv_kw: Floats, load_kw: Floats
) -> None:
    """Require bought + used PV + fed in by devices = drawn by devices + load + sold, and add the cost.

    Within a step, power is bought at the lowest price and sold at the highest. Any share of the PV may be curtailed.
    """
    program = balances.program
    steps = balances.steps
    bought_kw = program.variable(
        "bought_kw", steps.count, upper=math.inf if part["import_kw"] is None else part["import_kw"]
    )
    sold_kw = program.variable(
        "sold_kw", steps.count, upper=math.inf if part["export_kw"] is None else part["export_kw"]
    )
    used_pv_kw = program.variable("used_pv_kw", steps.count, upper=pv_kw)
    drawn_kw = balances.drawn_kw + load_kw
    program.require("power_balance", (bought_kw + used_pv_kw + balances.fed_kw).equals(drawn_kw + sold_kw))
    if part["exports_pv"]:
        program.require("sold", sold_kw <= balances.fed_kw + used_pv_kw)
        program.require("pv_room", used_pv_kw <= balances.pv_room_kw + load_kw + sold_kw)
    else:
        program.require("sold", sold_kw <= balances.fed_kw)
        program.require("pv_room", used_pv_kw <= balances.pv_room_kw + load_kw)

    sell_price = steps.highest(price) if part["sell_eur_per_mwh"] is None else part["sell_eur_per_mwh"]
    balances.cost_eur += ((bought_kw * steps.lowest(price) - sold_kw * sell_price) * (steps.hours / 1000)).total()
