"""A price rule for both devices."""

import numpy as np

from mpc.devices.fuel_cell.device import FuelCell
from mpc.policies import Decision
from mpc.state import Command, SiteState
from mpc.studies.station.policies import Threshold

_SELLING_FACTOR = 3  # the round trip returns about a third of the energy
_LOAD_SHARE = 2 / 3


class PriceRule(Threshold):
    """The baseline, which runs the electrolyzer by the rule `threshold`.

    The fuel cell sells while the price is three times the mean.
    """

    def decide(self, period: int, start: SiteState) -> Decision:
        """Follow the threshold rule. While it leaves the electrolyzer idle, ramp the fuel cell up if selling pays."""
        setup = self.setup
        (cell,) = setup.site.of_kind(FuelCell)
        module = cell.module
        now = start.devices[cell.name]
        decision = super().decide(period, start)
        selling_price = _SELLING_FACTOR * abs(setup.briefing.objective["mean_price_eur_per_mwh"])
        pays = period and setup.forecast(period, 1).price_eur_per_mwh[0] > selling_price
        if decision.commands[setup.electrolyzer.name].power_kw or not (
            pays and start.tank_kwh > setup.goal.reserve_kwh
        ):
            return decision
        ramped_a = module.current_a(now.power_kw) + module.ramp_a_per_min * setup.model.step_s / 60
        current_a = min(ramped_a, _LOAD_SHARE * module.max_a) if now.on and not now.wait_s else 0.0
        return Decision(decision.commands | {cell.name: Command(float(module.power_kw(np.array(current_a))), on=True)})
