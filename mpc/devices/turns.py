"""The kind `turns`: the rule that an electrolyzer and a fuel cell never work at once."""

from collections.abc import Mapping
from typing import Any

from mpc.bound.balances import BoundBalances
from mpc.device import Device
from mpc.planning.horizon import Block, Horizon, PlanBalances
from mpc.projection.proposal import Proposal, Share
from mpc.solver.modelling import Numbers, add_constraint

_ROLES = ("electrolyzer", "fuel_cell")  # the keys of its entry that name the two


class TurnsBlock(Block):
    """At most one of the two runs in each step."""

    def numbers(self, horizon: Horizon) -> Numbers:
        return {}

    def build(self, block: Any, given: Any, balances: PlanBalances) -> None:
        electrolyzer, fuel_cell = (balances.running[self.devices[0].entry[role]] for role in _ROLES)
        add_constraint(block, "take_turns", electrolyzer + fuel_cell <= 1)


class TurnsProposal(Proposal):
    """The fuel cell has its turn only once the electrolyzer has ramped down, and while the demand does not need it."""

    def join(self, others: Mapping[str, Share]) -> None:
        for rule in self.devices:
            (electrolyzers, maker), (cells, cell) = (others[rule.entry[role]] for role in _ROLES)
            if cells.is_busy(cell) or (cells.setpoints.kw[cell] > 0 and not electrolyzers.is_busy(maker)):
                electrolyzers.rest(maker, "fuel cell in use")
            elif electrolyzers.is_busy(maker) or electrolyzers.setpoints.kw[maker] > 0:
                cells.rest(cell, "electrolyzer in use")


class Turns(Device):
    """It takes no command."""

    BLOCK = TurnsBlock
    PROPOSAL = TurnsProposal


KIND = Turns


def add_bound(block: Any, balances: BoundBalances, part: Mapping[str, Any], count: int) -> None:
    """The two share each step's time."""
    balances.rules.append(lambda: add_constraint(block, "take_turns", balances.working <= 1))
