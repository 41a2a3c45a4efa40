"""What all blocks of a plan are given, and what each gives back."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.balances import Balances
from mpc.planning.future import Future
from mpc.planning.steps import Steps
from mpc.site import Site
from mpc.solver.modelling import Numbers, add_soft_limit
from mpc.state import Commands, SiteState

# Costs are in units of the dearest kWh in sight. These penalties, for each kWh, rank what a plan gives up last.
GRID_PENALTY = 100_000
UNMET_PENALTY = 10_000
RESERVE_PENALTY = 1000
MARGIN_PENALTY = 20  # in each step
_LEAST_PRICE_EUR_PER_KWH = 0.001
_KWH_PER_KWH = 2.0  # about the electricity that a kWh of hydrogen takes

Solved = Callable[[str], Floats]  # a block's planned values, by the name of their variable


@dataclass(frozen=True)
class Horizon:
    """One future of a site, from a state, in the steps of a plan."""

    site: Site
    state: SiteState
    steps: Steps
    forecast: Future
    future: Future
    tank_kwh: Floats  # at the start of each step, as the last plan expected it

    @cached_property
    def unit_eur(self) -> float:
        """The unit of the costs."""
        dearest_eur = float(np.abs([self.forecast.price, self.forecast.sell_price]).max())
        return float(max(dearest_eur, self.site.briefing.objective["hydrogen_eur_per_kwh"], _LEAST_PRICE_EUR_PER_KWH))

    @cached_property
    def hydrogen_value(self) -> float:
        """Of a kWh, in the unit of the costs, to weigh small losses by."""
        made_eur = max(_KWH_PER_KWH * float(np.abs(self.forecast.price).mean()), _LEAST_PRICE_EUR_PER_KWH)
        return float(max(self.site.briefing.objective["hydrogen_eur_per_kwh"], made_eur)) / self.unit_eur

    @cached_property
    def price(self) -> Floats:
        """The price of buying in each step, in the unit of the costs."""
        return self.steps.means(self.future.price) / self.unit_eur

    @cached_property
    def sell_price(self) -> Floats:
        """The price of selling in each step, in the unit of the costs."""
        return self.steps.means(self.future.sell_price) / self.unit_eur

    @cached_property
    def pv_kw(self) -> Floats:
        """The mean in each step."""
        return self.steps.means(self.future.pv_kw)

    @cached_property
    def load_kw(self) -> Floats:
        """The mean in each step."""
        return self.steps.means(self.future.load_kw)

    @cached_property
    def room_kw(self) -> Floats:
        """The most that the grid, the PV and the stores together can give to the devices."""
        return np.maximum(self.site.grid.import_kw + self.pv_kw - self.load_kw + self.site.rating.most_fed_kw, 0)


class PlanBalances(Balances):
    """The balances of a plan, with what only a plan needs to know of the devices."""

    def __init__(self, given: Any) -> None:
        """`given` has the parameters `hours`, and `counts`, which is 0 for a step of no length and else 1."""
        super().__init__(given.hours)
        self.counts = given.counts
        self.working_kw = self.zeros()  # the part of the drawn power that makes hydrogen, with its auxiliaries
        self.ramping_kw = self.zeros()  # the part of that which changes in ramps, and which no store can follow
        self.committed_kw = self.zeros()  # the part of that which cannot fall without a stop
        self.backup_kw = self.zeros()  # that can surely be fed in at once, which is all that those may count on
        self.committed_h2_kw = self.zeros()  # the hydrogen that cannot fall without a costly stop
        self.understated_kw = self.zeros()  # by which a plan that shuns hydrogen can understate what is made
        self.standby_kwh = self.zeros()  # that the tanks must hold to bridge the start-up of what is off
        self.makers_running = self.zeros()
        self.running: dict[str, Any] = {}  # by the device's name
        self.moves: list[Any] = []  # the decisions, which all futures share until the next plan
        self.starts: list[Any] = []  # the later steps on which the present starts depend
        self.schedule: list[Any] = []  # the whole numbers that the next plan tries first

    def prefer(self, block: Any, name: str, excess: Any, penalty: Any) -> None:
        """Add the constraint excess ≤ 0 for each step, which may be broken at that cost for each unit."""
        self.charge(self.counts * penalty * add_soft_limit(block, name, excess))


class Block(ABC):
    """A part of the plan. It is built once, and each plan only gives it new numbers."""

    def __init__(self, site: Site, devices: Sequence[Any] = ()) -> None:
        """`devices` is a group of equal ones."""
        self.site = site
        self.devices = devices

    @abstractmethod
    def numbers(self, horizon: Horizon) -> Numbers:
        """The value of each of its parameters. Their names and sizes never change."""

    @abstractmethod
    def build(self, block: Any, given: Any, balances: PlanBalances) -> None:
        """Add its variables and constraints to a Pyomo block, and its flows and costs to the balances.

        `given` has a series of mutable parameters for each of its `numbers`.
        """

    def commands(self, solved: Solved, steps: Steps, period: int, state: SiteState) -> Commands:
        """What a plan asks of its devices, in a period that begins in that state."""
        return {}

    def states(self, state: SiteState) -> list[Any]:
        """Those of its devices."""
        return [state.devices[device.name] for device in self.devices]
