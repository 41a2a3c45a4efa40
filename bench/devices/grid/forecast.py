"""Day-ahead prices, as an exchange publishes them."""

from datetime import datetime

import numpy as np

from bench.core.series import Forecaster, Series
from bench.inputs.days import DAY_S, second_of_day
from plc_emulator.parameters import Parameters, assumed


class PriceForecastKeys(Parameters):
    """The price's keys under `forecasts`."""

    price_hour: float = assumed(13.0, "Local hour at which the next calendar day's prices appear", ge=0, le=24)


class DayAheadPrices(Forecaster):
    """A published price is exact. Any other is guessed to repeat the last published day."""

    def __init__(self, keys: PriceForecastKeys, prices: Series, start: datetime) -> None:
        self._prices = prices
        self._published_at_s = round(keys.price_hour * 3600)
        self._start_of_day_s = second_of_day(start)

    def known_until_s(self, time_s: int) -> int:
        """The local midnight up to which prices are published at that time."""
        day, second = divmod(self._start_of_day_s + time_s, DAY_S)
        known_days = day + (2 if second >= self._published_at_s else 1)
        return known_days * DAY_S - self._start_of_day_s

    def guess(self, time_s: int, start_s: int, end_s: int) -> Series:
        """The forecast from `start_s` to `end_s`, as of the update at `time_s`."""
        known_s = self.known_until_s(time_s)
        published = self._prices.between(start_s, known_s)
        if end_s <= known_s:
            return published.between(start_s, end_s)
        last_day = self._last_published_day(known_s)
        shifts_s = range(DAY_S, end_s - known_s + DAY_S, DAY_S)
        times_s = np.concatenate([published.times_s, *(last_day.times_s + shift_s for shift_s in shifts_s)])
        values = np.concatenate([published.values, *(last_day.values for _ in shifts_s)])
        return Series(times_s, values, end_s, published.source).between(start_s, end_s)

    def status(self, time_s: int) -> dict[str, int]:
        """Its part of the update at that time, beside the values."""
        return {"price_known_until_s": self.known_until_s(time_s)}

    def _last_published_day(self, known_s: int) -> Series:
        """The part of it that lies before the run has the mean of the published prices."""
        midnight_s = known_s - DAY_S
        day = self._prices.between(max(midnight_s, 0), known_s)
        if midnight_s >= 0:
            return day
        times_s = np.insert(day.times_s, 0, midnight_s)
        return Series(times_s, np.insert(day.values, 0, day.mean(known_s)), known_s, day.source)
