"""The option `forecasts.realistic`."""

from collections.abc import Callable
from typing import Any

from bench.core.forecaster import Forecaster
from bench.core.keys import key
from bench.core.series import Inputs
from bench.devices.demand.forecast import CarForecastKeys, DemandForecast
from bench.devices.demand.hydrogen import DEMAND
from bench.devices.grid.forecast import DayAheadPrices, PriceForecastKeys
from bench.devices.grid.market import PRICE
from bench.devices.supply.device import PV
from bench.devices.supply.forecast import PvForecast, PvForecastKeys
from bench.plants.synthetic_days import Synthetic, SyntheticDays


class ForecastKeys(CarForecastKeys, PvForecastKeys, PriceForecastKeys):
    """The table `forecasts`."""

    realistic: bool = key(False, "Tell the controller only what [can be known](forecasts.md), and update that")


def forecasters(scenario: Any, inputs: Inputs) -> dict[str, Forecaster]:
    """By the name of their series. There are none unless the forecasts are realistic."""
    keys = scenario.forecasts
    if not keys.realistic:
        return {}
    series = inputs.series
    makers: dict[str, Callable[[], Forecaster]] = {
        PRICE: lambda: DayAheadPrices(keys, series[PRICE], inputs.start),
        PV: lambda: PvForecast(keys, series[PV], scenario.seed),
        DEMAND: lambda: _demand(keys, scenario.synthetic, scenario.seed, inputs).overridden(keys),
    }
    return {name: make() for name, make in makers.items() if name in series}


def _demand(keys: ForecastKeys, synthetic: Synthetic, seed: int, inputs: Inputs) -> DemandForecast:
    """The rate of synthetic cars follows from their keys, and not from the cars that were drawn."""
    demand_kw = inputs.series[DEMAND]
    if keys.car_kwh == 0 or not demand_kw.source.startswith("synthetic, seed "):
        return DemandForecast.of_series(keys, demand_kw)
    rate_kw = SyntheticDays(synthetic, seed).mean_demand(inputs.start, demand_kw.end_s)
    car_kwh = synthetic.car_kwh if synthetic.cars_per_day else 0.0
    return DemandForecast(rate_kw, car_kwh, car_kwh * 3600 / synthetic.car_fill)
