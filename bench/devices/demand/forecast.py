"""Cars that are known only as a rate."""

from dataclasses import dataclass, replace

import numpy as np

from bench.core.forecaster import Forecaster
from bench.core.keys import Duration, key
from bench.core.series import Series
from plc_emulator.parameters import Parameters, assumed


class CarForecastKeys(Parameters):
    """The hydrogen demand's keys under `forecasts`."""

    demand_kw: float | None = key(None, "Mean rate of the demand. If unset, it follows from the cars", ge=0, le=1e6)
    car_kwh: float | None = key(None, "Mean size of a car, likewise. With 0, the demand is no cars", ge=0, le=1e6)
    car_kw: float | None = key(None, "Flow while a car fills, likewise", gt=0, le=1e6)
    longest_fill: Duration = assumed(1800, "A demand counts as cars if its median burst is no longer than this")


@dataclass(frozen=True)
class DemandForecast(Forecaster):
    """The mean rate of the cars. A demand that is not made of cars is a schedule, which is known."""

    expected_kw: Series
    car_kwh: float = 0.0
    car_kw: float = 0.0

    @classmethod
    def of_series(cls, keys: CarForecastKeys, demand_kw: Series) -> "DemandForecast":
        """The statistics of a series that does not say how it came about. Each burst of flow is taken for a car."""
        lengths_s = np.diff(demand_kw.times_s, append=demand_kw.end_s)
        flowing = demand_kw.values > 0
        if keys.car_kwh == 0 or not flowing.any():
            return cls(demand_kw)
        begins = flowing & ~np.insert(flowing[:-1], 0, False)
        bursts_s = np.bincount(np.cumsum(begins)[flowing] - 1, lengths_s[flowing])
        if keys.car_kwh is None and (flowing.all() or np.median(bursts_s) > keys.longest_fill):
            return cls(demand_kw)
        total_kws = float(demand_kw.values @ lengths_s)
        rate = _steady(total_kws / demand_kw.end_s, demand_kw)
        return cls(rate, total_kws / 3600 / len(bursts_s), total_kws / float(bursts_s.sum()))

    def overridden(self, keys: CarForecastKeys) -> "DemandForecast":
        """With the values that the user has set."""
        car_kwh = self.car_kwh if keys.car_kwh is None else keys.car_kwh
        car_kw = keys.car_kw or self.car_kw
        expected_kw = self.expected_kw if keys.demand_kw is None else _steady(keys.demand_kw, self.expected_kw)
        if not (car_kwh and car_kw):
            return DemandForecast(expected_kw)
        return DemandForecast(expected_kw, car_kwh, car_kw)

    def guess(self, time_s: int, start_s: int, end_s: int) -> Series:
        """The forecast from `start_s` to `end_s`, as of the update at `time_s`."""
        return self.expected_kw.between(start_s, end_s)

    def uncertainty(self) -> dict[str, float]:
        """Its part of the briefing's table `uncertainty`."""
        return {"car_kwh": round(self.car_kwh, 6), "car_kw": round(self.car_kw, 6)}


def _steady(value: float, like: Series) -> Series:
    return replace(like, times_s=np.zeros(1, dtype=np.int64), values=np.array([value]))
