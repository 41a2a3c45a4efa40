"""The kind `turns`: the rule that an electrolyzer and a fuel cell never work at once."""

from collections.abc import Mapping
from typing import Any

from mpc.bound.balances import BoundBalances
from mpc.solver.modelling import add_constraint


def add_bound(block: Any, balances: BoundBalances, part: Mapping[str, Any], count: int) -> None:
    """The two share each step's time."""
    balances.rules.append(lambda: add_constraint(block, "take_turns", balances.working <= 1))
