"""A site of one electrolyzer and its tank, in the terms of the paper's problem.

It has the forecasts, and what a sequence of powers leads to by the problem's nonlinear equations.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from mpc.arrays import Floats
from mpc.devices.electrolyzer.device import Electrolyzer
from mpc.devices.electrolyzer.model import Curve, ElectrolyzerModel
from mpc.devices.electrolyzer.response import clamped_sum
from mpc.site import Site
from mpc.state import SiteState


@dataclass(frozen=True)
class Forecast:
    """Means over each control period."""

    price_eur_per_mwh: Floats
    pv_kw: Floats
    h2_demand_kw: Floats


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


@dataclass(frozen=True)
class Trajectory:
    """Flows during each step, and states at its end."""

    power_kw: Floats
    grid_kw: Floats
    h2_kw: Floats
    current_a: Floats
    temperature_c: Floats
    overload_ah: Floats
    tank_kwh: Floats
    unmet_kwh: Floats
    overflow_kwh: Floats
    others: dict[str, Floats] = field(default_factory=dict)  # of a neighbour on the same tank


def least_powers_kw(model: ElectrolyzerModel, temperature_c: float, steps: int) -> Floats:
    """The powers that keep every state as low as the problem allows: the least at which neither fit is negative."""
    powers_kw = []
    for _ in range(steps):
        powers_kw.append(max(curve.reaches_kw(0, temperature_c) for curve in (model.current, model.hydrogen)))
        temperature_c = model.next_temperature_c(temperature_c, powers_kw[-1])
    return np.array(powers_kw)


def simulate(
    model: ElectrolyzerModel, start: PlantState, power_kw: Floats, forecast: Forecast, capacity_kwh: float
) -> Trajectory:
    """Apply one power in each step to the model. The tank is clamped, which gives the unmet demand and the overflow."""
    temperatures = [start.temperature_c]
    for step_kw in power_kw.tolist():
        temperatures.append(model.next_temperature_c(temperatures[-1], step_kw))
    temperature_c = np.array(temperatures)
    current_a = model.current(power_kw, temperature_c[:-1])
    h2_kw = model.hydrogen(power_kw, temperature_c[:-1])

    inflow_kwh = (h2_kw - forecast.h2_demand_kw) * model.step_h
    levels = [start.tank_kwh]
    excesses = []
    for step_kwh in inflow_kwh.tolist():
        wanted_kwh = levels[-1] + step_kwh
        levels.append(min(max(wanted_kwh, 0.0), capacity_kwh))
        excesses.append(wanted_kwh - levels[-1])
    excess_kwh = np.array(excesses)

    ac_kw = model.ac_kw(power_kw)
    counted_ah = (current_a - model.limits.nominal_a) * model.step_h
    return Trajectory(
        power_kw=power_kw,
        grid_kw=np.where(forecast.price_eur_per_mwh < 0, ac_kw, np.maximum(ac_kw - forecast.pv_kw, 0)),
        h2_kw=h2_kw,
        current_a=current_a,
        temperature_c=temperature_c[1:],
        overload_ah=clamped_sum(start.overload_ah, counted_ah) if model.plc.overload else np.zeros(len(power_kw)),
        tank_kwh=np.array(levels[1:]),
        unmet_kwh=np.maximum(-excess_kwh, 0),
        overflow_kwh=np.maximum(excess_kwh, 0),
    )
