"""The kind `targets`: the hydrogen that a plant must make and use. Only the bound knows it."""

from collections.abc import Mapping
from typing import Any

from mpc.bound.balances import BoundBalances
from mpc.solver.modelling import add_constraint, total


def add_bound(block: Any, balances: BoundBalances, part: Mapping[str, float], count: int) -> None:
    """So much is made and so much is used, each within the tolerance. What is owed at the end has a price."""

    def require() -> None:
        made_kwh = total(balances.made_kw * balances.hours)
        used_kwh = total(balances.used_kw * balances.hours)
        tolerance = part["tolerance"]
        add_constraint(block, "most_made", made_kwh <= part["make_kwh"] * (1 + tolerance) + balances.held_kwh)
        add_constraint(block, "least_made", made_kwh >= part["make_kwh"] * (1 - tolerance))
        add_constraint(block, "most_used", used_kwh <= part["use_kwh"] * (1 + tolerance))
        add_constraint(block, "least_used", used_kwh >= part["use_kwh"] * (1 - tolerance))
        balances.charge(part["eur_per_kwh"] * (used_kwh - made_kwh + (part["make_kwh"] - part["use_kwh"])))

    balances.rules.append(require)
