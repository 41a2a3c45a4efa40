"""A site of one electrolyzer and its tank, in the terms of the paper's problem."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mpc.arrays import Floats
from mpc.devices.electrolyzer.device import Electrolyzer
from mpc.devices.electrolyzer.model import Curve, ElectrolyzerModel
from mpc.site import Site
from mpc.state import SiteState
from mpc.studies.station.forecast import Forecast


class PlantState(NamedTuple):
    """The state from which a plan starts: the mean stack temperature, the highest counter, the tank and the power."""

    temperature_c: float
    overload_ah: float
    tank_kwh: float
    power_kw: float = 0.0


@dataclass(frozen=True)
class Goal:
    """What stored hydrogen is worth, and how much must be left."""

    hydrogen_eur_per_kwh: float
    reserve_kwh: float
    steps_left: int = 0  # until the run ends, when the reserve is due too. It is ignored beyond the horizon


class Setup:
    """The site, with the model, the goal and the margins of the variant that the briefing names."""

    def __init__(self, site: Site) -> None:
        """These controllers read the coarse registers, learn nothing, and hold back swings only in a strict run."""
        self.site = site
        self.briefing = site.briefing
        self.settings = site.settings
        self.electrolyzer: Electrolyzer = site.of_kind(Electrolyzer)[0]
        self.electrolyzer.interface = site.briefing.whole
        self.electrolyzer.learns = False
        self.electrolyzer.holds_swings = site.briefing.whole["strict"]
        self.model = _simplified(self.electrolyzer.model, site.settings["name"])
        self.margins = site.margins.for_counter(self.model.plc.current_scale * self.model.plc.overload)
        self.goal = Goal(site.briefing.objective["hydrogen_eur_per_kwh"], site.rating.reserve_kwh)

    def forecast(self, first: int, steps: int) -> Forecast:
        """The forecast for `steps` control periods from period `first`. Beyond its end, the price is the mean.

        There is then no sun, and there are no cars.
        """

        def window(name: str, later: float = 0.0) -> Floats:
            known = self.briefing.forecast[name][first : first + steps]
            return np.concatenate([known, np.full(steps - len(known), later)])

        later_price = self.briefing.objective["mean_price_eur_per_mwh"]
        return Forecast(window("price_eur_per_mwh", later_price), window("pv_kw"), window("h2_demand_kw"))

    def plant_state(self, state: SiteState) -> PlantState:
        """That state as the variant sees it. `mpc-t-50` assumes the typical temperature."""
        now = state.devices[self.electrolyzer.name]
        is_typical = self.settings["name"] == "mpc-t-50"
        temperature_c = self.briefing.objective["typical_temperature_c"] if is_typical else now.temperature_c
        return PlantState(temperature_c, now.overload_ah, state.tank_kwh, now.power_kw)


def _simplified(model: ElectrolyzerModel, variant: str) -> ElectrolyzerModel:
    if variant in ("mpc-t-measured", "mpc-t-50"):  # the temperature stays at its starting value
        return replace(model, decay=1.0, heating_c_per_kw=0.0, drift_c=0.0)
    if variant != "lp":
        return model
    # The paper gives no slopes for its convex current, so these are a least-squares fit on a uniform grid.
    knots_kw = model.hydrogen.knots_kw
    grid_kw = np.linspace(0, model.limits.max_kw, 2001)
    hats = np.column_stack([np.interp(grid_kw, knots_kw, unit) for unit in np.eye(len(knots_kw))])
    values = np.linalg.lstsq(hats, model.current(grid_kw, 0.0))[0]
    return replace(model, current=Curve(knots_kw, tuple(values.tolist()), model.current.per_c))
