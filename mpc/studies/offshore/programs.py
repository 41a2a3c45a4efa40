"""Controls an offshore fleet."""

import numpy as np

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.loop import Wire
from mpc.messages import say_projection
from mpc.studies.off_grid.fleet import HOUR_S, Flags
from mpc.studies.off_grid.fleet_controller import FleetController
from plc_emulator.client import BusMeasurement

_DEAD_BAND = 0.1  # of the state of charge: this far below the middle, the battery is not charged at the units' cost
_SPENDING_H = 4  # the time constant with which the charge above the middle is spent


class Offshore(FleetController):
    """The offshore controller: hourly unit commitment, and in each period the best sharing of the supply."""

    def __init__(self, briefing: Briefing, wire: Wire) -> None:
        super().__init__(briefing, wire)
        self._hour = -1
        self._on = np.zeros(self.model.count, dtype=bool)
        # A stored kWh is worth the mean marginal gain. Units that gain more may use it, and those that gain less yield.
        model = self.model
        marginal_gains = np.maximum(model.slope((model.least_kw + model.top_kw) / 2), 1e-9)
        stored_kwh_value = np.exp(np.log(marginal_gains).mean())  # the geometric mean
        factors = (1 / self.battery.discharge_efficiency, self.battery.charge_efficiency)
        self._break_even_kw = [model.break_even_kw(stored_kwh_value * factor) * model.overhead for factor in factors]

    def command_loads(self, now: BusMeasurement) -> float:
        """Command the electrolyzers for one period. Returns 0, since the battery balances the bus."""
        if self.settings["name"] != "baseline":
            powers_kw = self._predictive(now)
        else:
            powers_kw, asked_kw = self.staged(self.budget_kw(np.inf))
            say_projection(now.time_s, asked_kw, powers_kw.sum(), "the supply and the battery")
        self.send(powers_kw)
        return 0.0

    def _predictive(self, now: BusMeasurement) -> Floats:
        """It chooses the units each hour, and sooner if they would leave half of the supply unused."""
        model = self.model
        usable = ~self.lost
        wanted_kw = self._wanted_kw(now, usable) if self.settings["use_battery"] else now.supply_kw
        supply_kw = most_kw = self.budget_kw(wanted_kw) / model.overhead
        if self.with_starts:  # the battery may keep running units at their least power
            bridge_kw = min(self.running @ model.least_kw, self.budget_kw(np.inf) / model.overhead)
            most_kw = max(supply_kw, bridge_kw)
        on = model.shed(self._on & usable, most_kw, self.briefing.objective["start_cost"] * self.with_starts)
        could_start = (usable & ~on & (model.least_kw <= supply_kw)).any()
        if now.time_s // HOUR_S != self._hour or (could_start and on @ model.top_kw < supply_kw / 2):
            budgets_kw = self.hourly_forecast_kw() / model.overhead
            budgets_kw[0] = most_kw
            self._hour = now.time_s // HOUR_S
            on = self.commit(budgets_kw) > 0
        else:
            say_projection(now.time_s, (self._on & usable) @ model.least_kw, on @ model.least_kw, "the supply")
        self._on = on
        return model.share(on, supply_kw)

    def _wanted_kw(self, now: BusMeasurement, usable: Flags) -> float:
        """The upper half of the battery is spent gently, so that it has room for the next surplus."""
        wanted_kw = float(np.clip(now.supply_kw, usable @ self._break_even_kw[0], usable @ self._break_even_kw[1]))
        battery = self.battery
        above = now.battery_soc - (battery.min_soc + battery.max_soc) / 2
        if above > -_DEAD_BAND:
            return max(wanted_kw, now.supply_kw + max(above, 0) * battery.capacity_kwh / _SPENDING_H)
        return wanted_kw


controller = Offshore
