"""A controller's model of the house, and the projection of a command onto what the house allows."""

import math
from typing import Any, NamedTuple

import numpy as np

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.studies.off_grid.stores import StoreModel

UNSERVED_FACTOR = 100  # on the price of buying, for load that nothing can serve
_MARGIN_KWH = 0.003  # for the resolution of the tank's register
_MARGIN_KW = 0.003  # for the resolution of the power registers
_ROUNDING_KW = 1e-9


class Command(NamedTuple):
    """The setpoints for one period. Positive power flows into the bus."""

    battery_kw: float  # positive while it discharges
    hydrogen_kw: float  # electric power: positive out of the fuel cell, negative into the electrolyzer


class Estimate(NamedTuple):
    """The battery's state of charge, the tank's content, and the PV and the load at the start of a period."""

    soc: float
    tank_kwh: float
    pv_kw: float
    load_kw: float


class Tariff(NamedTuple):
    """The prices of buying and selling in EUR/kWh, for each control period of the run."""

    buy: Floats
    sell: Floats
    scale: float  # a high price of buying, by which penalties are measured

    @classmethod
    def of(cls, briefing: Briefing) -> "Tariff":
        """Selling never earns more than buying costs."""
        prices = briefing.objective
        buy = briefing.forecast["price_eur_per_mwh"][: briefing.steps] / 1000
        scale = max(prices["buy_eur_per_kwh"], float(np.abs(buy).max()))
        return cls(buy, np.minimum(prices["sell_eur_per_kwh"], buy), scale)


class HouseModel:
    """The house's battery, electrolyzer, fuel cell, tank and grid connection, from the briefing."""

    def __init__(self, briefing: Briefing) -> None:
        model = briefing.model
        self.prices = briefing.objective
        self.battery = StoreModel(**model["battery"])
        self.tank_kwh = float(model["tank_kwh"])
        self.electrolyzer = model["electrolyzer"]
        self.fuel_cell = model["fuel_cell"]
        self.grid = model["grid"]
        self._kwh_per_nm3 = model["kwh_per_nm3"]
        self.least_kw = float(briefing.limits["min_kw"][0])  # of the electrolyzer

    def made_kw(self, power_kw: Any) -> Any:
        """The hydrogen made at a power P: kWh per Nm³ × P / (a P / rated + b). P may be an array or a symbol."""
        unit = self.electrolyzer
        return self._kwh_per_nm3 * power_kw / (unit["a"] * power_kw / unit["rated_kw"] + unit["b"])

    def used_kw(self, power_kw: Any) -> Any:
        """The hydrogen used at a power P: P (a P / rated + b). P may be an array or a symbol."""
        cell = self.fuel_cell
        return power_kw * (cell["a"] * power_kw / cell["rated_kw"] + cell["b"])

    def hydrogen_span_kw(self, tank_kwh: float, seconds: float) -> tuple[float, float]:
        """The lowest and the highest `Command.hydrogen_kw` that the ratings and the tank allow for so long."""
        unit = self.electrolyzer
        cell = self.fuel_cell
        hours = seconds / 3600
        room_kw = min(max(self.tank_kwh - tank_kwh - _MARGIN_KWH, 0) / hours, self.made_kw(unit["rated_kw"]))
        stock_kw = min(max(tank_kwh - _MARGIN_KWH, 0) / hours, self.used_kw(cell["rated_kw"]))
        making_kw = unit["b"] * room_kw / (self._kwh_per_nm3 - unit["a"] * room_kw / unit["rated_kw"])
        root = math.sqrt(cell["b"] ** 2 + 4 * cell["a"] * stock_kw / cell["rated_kw"])
        giving_kw = 2 * stock_kw / (cell["b"] + root)  # the inverse of `used_kw`
        return -making_kw, giving_kw

    def project(self, now: Estimate, asked: Command, seconds: float) -> Command:
        """Bring a command within each store's limits, with the electrolyzer off or at its minimum load or above.

        Load that the grid cannot serve is served from the battery, and then from hydrogen.
        """
        battery = self.battery
        least_kw, most_kw = self.hydrogen_span_kw(now.tank_kwh, seconds)
        deficit_kw = now.load_kw - now.pv_kw - self.grid["import_kw"] + _MARGIN_KW
        hydrogen_kw = min(max(asked.hydrogen_kw, least_kw), most_kw)
        if self.is_below_minimum_load(hydrogen_kw):
            rounds_up = self.least_kw <= min(-2 * hydrogen_kw, -least_kw)
            hydrogen_kw = -self.least_kw if rounds_up else 0.0
        battery_kw = max(asked.battery_kw, deficit_kw - hydrogen_kw, -battery.most_in_kw(now.soc, seconds))
        battery_kw = min(battery_kw, max(battery.most_out_kw(now.soc, seconds), 0))
        hydrogen_kw = min(max(hydrogen_kw, deficit_kw - battery_kw), most_kw)
        return Command(battery_kw, 0.0 if self.is_below_minimum_load(hydrogen_kw) else hydrogen_kw)

    def self_consumption(self, now: Estimate, seconds: float) -> Command:
        """The baseline: balance PV and load with the battery, then with hydrogen, and then with the grid."""
        deficit_kw = now.load_kw - now.pv_kw
        most_kw = max(self.battery.most_out_kw(now.soc, seconds), 0)
        battery_kw = min(max(deficit_kw, -self.battery.most_in_kw(now.soc, seconds)), most_kw)
        least_kw, most_kw = self.hydrogen_span_kw(now.tank_kwh, seconds)
        hydrogen_kw = min(max(deficit_kw - battery_kw, least_kw), most_kw)
        return Command(battery_kw, 0.0 if self.is_below_minimum_load(hydrogen_kw) else hydrogen_kw)

    def is_below_minimum_load(self, hydrogen_kw: float) -> bool:
        """Whether that part of a command would run the electrolyzer too low."""
        return 0 < -hydrogen_kw < self.least_kw - _ROUNDING_KW
