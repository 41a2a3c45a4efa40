"""What a plan assumes about prices, sun, load and cars: the forecast itself, or futures sampled around it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, Self

import numpy as np

from mpc.arrays import Floats
from mpc.forecast import window
from mpc.site import Site

_MOST_CARS = 200  # in one sampled future. Any later demand stays a rate
_PRICE_ERROR = 0.5  # assumed: of an unpublished price, over the standard deviation of the published ones
_SEED = 0


@dataclass(frozen=True)
class Future:
    """A value for each control period. Prices are in EUR/kWh."""

    price: Floats
    sell_price: Floats
    pv_kw: Floats
    load_kw: Floats
    demand_kw: Floats

    @classmethod
    def as_forecast(cls, site: Site, first: int, periods: int) -> Self:
        """So many periods from `first` on."""
        forecast = site.forecast
        price = window(forecast.price_eur_per_mwh, first, periods) / 1000
        fixed = site.grid.sell_eur_per_mwh
        sell_price = price if fixed is None else np.full(periods, fixed / 1000)
        return cls(
            price=price,
            sell_price=np.minimum(sell_price, price)
            if fixed is not None and site.grid.caps_selling_price
            else sell_price,
            pv_kw=window(forecast.pv_kw, first, periods),
            load_kw=window(forecast.load_kw, first, periods),
            demand_kw=window(forecast.h2_demand_kw, first, periods),
        )


class Sampler:
    """Futures that are equally likely, by the briefing's table `uncertainty`.

    Each random number is a Latin hypercube sample over the futures, so that a few of them cover its range. The numbers
    are drawn once and counted from the present, so that one plan guards against the same risks as the next.
    """

    def __init__(self, uncertainty: Mapping[str, Any], count: int, period_s: int) -> None:
        self._uncertainty = uncertainty
        self._period_s = period_s
        random = np.random.default_rng(_SEED)
        quantiles = np.array([(random.permutation(count) + 0.5) / count for _ in range(2 + _MOST_CARS)])
        self._pv_errors, self._price_errors = np.vectorize(NormalDist().inv_cdf)(quantiles[:2])
        self._arrivals = np.cumsum(-np.log(quantiles[2:]), axis=0).T  # in cars that the rate would have brought

    def around(self, forecast: Future, published_s: float) -> list[Future]:
        """Prices are known for the next `published_s`."""
        lead_s = np.arange(len(forecast.price)) * self._period_s
        pv_spread = self._uncertainty["pv_error"] * (1 - np.exp(-lead_s / self._uncertainty["pv_error_s"]))
        price_spread = _PRICE_ERROR * float(forecast.price.std()) * (lead_s >= published_s)
        follows_price = forecast.sell_price is forecast.price
        return [
            replace(
                forecast,
                price=forecast.price + price_error * price_spread,
                sell_price=forecast.sell_price + follows_price * price_error * price_spread,
                pv_kw=forecast.pv_kw * np.maximum(1 + pv_error * pv_spread, 0),
                demand_kw=self._cars_kw(forecast.demand_kw, arrivals),
            )
            for pv_error, price_error, arrivals in zip(self._pv_errors, self._price_errors, self._arrivals, strict=True)
        ]

    def _cars_kw(self, rate_kw: Floats, arrivals: Floats) -> Floats:
        """A Poisson stream of cars, each of which takes the mean amount at the briefed flow."""
        car_kwh = self._uncertainty["car_kwh"]
        if not car_kwh:
            return rate_kw
        period_h = self._period_s / 3600
        expected_cars = np.cumsum(rate_kw) * period_h / car_kwh
        demand_kw = np.where(expected_cars > arrivals[-1], rate_kw, 0.0)
        periods = max(round(car_kwh / self._uncertainty["car_kw"] / period_h), 1)
        for first in np.searchsorted(expected_cars, arrivals[arrivals < expected_cars[-1]]).tolist():
            demand_kw[first : first + periods] += car_kwh / (periods * period_h)
        return demand_kw
