"""The simple rules on the station."""

from dataclasses import dataclass

import numpy as np

from mpc.policies import Decision
from mpc.state import Command, SiteState
from mpc.studies.station.setup import Setup


def just_in_time(setup: Setup, period: int, start: SiteState) -> Decision:
    """Nominal power if waiting would let the forecast cars empty the tank, and otherwise none."""
    model = setup.model
    made_kw = model.hydrogen.at(model.limits.nominal_kw, setup.plant_state(start).temperature_c)
    drawn_kw = setup.forecast(period, setup.settings["horizon_steps"]).h2_demand_kw.copy()
    drawn_kw[1:] -= made_kw
    needed_kwh = np.cumsum(drawn_kw).max() * model.step_h + made_kw * model.step_h + setup.margins.tank_kwh
    return switched_on(setup, model.limits.nominal_kw if start.tank_kwh < needed_kwh else 0.0)


def switched_on(setup: Setup, power_kw: float) -> Decision:
    """That power. These controllers never shut the electrolyzer down."""
    return Decision({setup.electrolyzer.name: Command(power_kw, on=True)})


@dataclass(frozen=True)
class Threshold:
    """Nominal power while electricity is cheap or the tank would run dry."""

    setup: Setup

    def decide(self, period: int, start: SiteState) -> Decision:
        """Nothing in the first period. Then nominal power at or below the threshold, and else only just in time."""
        setup = self.setup
        given = setup.settings["threshold_eur_per_mwh"]
        threshold = setup.briefing.objective["mean_price_eur_per_mwh"] if given is None else given
        if not period or setup.forecast(period, 1).price_eur_per_mwh[0] <= threshold:
            return switched_on(setup, setup.model.limits.nominal_kw * bool(period))
        return just_in_time(setup, period, start)
