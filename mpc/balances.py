"""The balances of power and of hydrogen, which are the same in a plan and in the bound."""

from typing import Any, NamedTuple

import pyomo.core as pyo

from mpc.solver.modelling import add_constraint, add_variable, before, series


class GridFlows(NamedTuple):
    """The variables of the power balance, in kW."""

    bought_kw: Any
    sold_kw: Any
    used_pv_kw: Any


class Balances:
    """Each device's block adds its flows and costs here, as means over each step. The balances then close them."""

    def __init__(self, hours: Any) -> None:
        """`hours` has the length of each step."""
        self.hours = hours
        self.count = len(hours)
        self.drawn_kw = self.zeros()  # from the power bus
        self.fed_kw = self.zeros()  # into it, by other than PV
        self.made_kw = self.zeros()  # hydrogen
        self.used_kw = self.zeros()  # hydrogen, by other than the demand
        self._costs: list[Any] = []

    def zeros(self) -> Any:
        """A series to which terms can be added."""
        return series([0] * self.count)

    def charge(self, costs: Any) -> None:
        """Add all entries of a series to what is minimised."""
        self._costs.extend(costs)

    @property
    def cost(self) -> Any:
        """The sum of all that was charged."""
        return pyo.quicksum(self._costs)

    def close_power(self, block: Any, given: Any) -> GridFlows:
        """Add the power balance and its cost. `given` has a series or a number for each name that is used here.

        bought + used PV + fed in = drawn + load + sold
        cost = (price × bought − selling price × sold) × step
        """
        bought_kw = add_variable(block, self.count, "bought_kw", upper=given.most_bought_kw)
        sold_kw = add_variable(block, self.count, "sold_kw", upper=given.most_sold_kw)
        used_pv_kw = add_variable(block, self.count, "used_pv_kw", upper=given.pv_kw)
        taken_kw = self.drawn_kw + given.load_kw + sold_kw
        add_constraint(block, "power_balance", bought_kw + used_pv_kw + self.fed_kw == taken_kw)
        self.charge(self.hours * given.price * bought_kw - self.hours * given.sell_price * sold_kw)
        return GridFlows(bought_kw, sold_kw, used_pv_kw)

    def close_hydrogen(self, block: Any, given: Any) -> tuple[Any, Any]:
        """Add the tanks, as one store. Returns their content at the end of each step, and the unmet demand.

        content⁺ = content + (made − used) × step − demand + unmet
        """
        tank_kwh = add_variable(block, self.count, "tank_kwh", given.least_kwh, given.most_kwh)
        unmet_kwh = add_variable(block, self.count, "unmet_kwh", upper=given.most_unmet_kwh)
        gain_kwh = self.hours * (self.made_kw - self.used_kw) - given.demand_kwh + unmet_kwh
        add_constraint(block, "tank_balance", tank_kwh == before(tank_kwh, given.start_kwh) + gain_kwh)
        return tank_kwh, unmet_kwh
