"""Synthetic prices, sun and cars. Each day is drawn from the seed and its date, so any start and length agree."""

import math
from collections.abc import Callable
from datetime import date, datetime, timedelta
from random import Random

import numpy as np

from bench.inputs.series import Series
from bench.plants.station.scenario import Synthetic

_DAY_S = 86400
_MINUTE_S = 60
_PRICE_INTERVAL_S = 900
_SCATTER = 0.15  # assumed
_SUNRISE_H, _SUNSET_H = 5.5, 21.25  # assumed: early June in Switzerland, on summer time
_CLOUD_MEMORY = 0.97  # assumed, from one minute to the next
_OPENS_S, _OPEN_FOR_S = 34200, 28800


class SyntheticDays:
    def __init__(self, settings: Synthetic, seed: int) -> None:
        self._settings, self._seed = settings, seed

    def price(self, start: datetime, duration_s: int) -> Series:
        """Independent quarter hours between the two bounds, skewed so as to have the stated mean.

        With hourly prices, the quarter hours scatter around those.
        """
        low, high = self._settings.price_low_eur_per_mwh, self._settings.price_high_eur_per_mwh
        skew = (high - low) / (self._settings.price_mean_eur_per_mwh - low) - 1

        def day(draw: Callable[[], float]) -> list[float]:
            if hourly := self._settings.hourly_prices_eur_per_mwh:
                return [round(price * (1 + _SCATTER * (2 * draw() - 1)), 2) for price in hourly for _ in range(4)]
            return [round(low + (high - low) * draw() ** skew, 2) for _ in range(_DAY_S // _PRICE_INTERVAL_S)]

        return self._sampled("price", day, _PRICE_INTERVAL_S, start, duration_s)

    def pv(self, start: datetime, duration_s: int) -> Series:
        """An arch from sunrise to sunset, dimmed by clouds that drift."""

        def day(draw: Callable[[], float]) -> list[float]:
            cloud, powers_kw = 0.0, []
            for minute in range(_DAY_S // _MINUTE_S):
                cloud = _CLOUD_MEMORY * cloud + (draw() - 0.5) * 0.15
                phase = (minute / 60 - _SUNRISE_H) / (_SUNSET_H - _SUNRISE_H)
                clear = math.sin(math.pi * phase) ** 2 if 0 < phase < 1 else 0.0
                powers_kw.append(round(self._settings.pv_peak_kw * clear * min(max(0.85 - cloud, 0.2), 1), 2))
            return powers_kw

        return self._sampled("pv", day, _MINUTE_S, start, duration_s)

    def demand(self, start: datetime, duration_s: int) -> Series:
        """A Poisson process with a given count: each car comes in a minute of its own choosing."""
        settings = self._settings
        changes = {-settings.car_fill: 0}
        earliest = start - timedelta(seconds=settings.car_fill)
        for midnight_s, day in _days(earliest, duration_s + settings.car_fill):
            draw = self._draws("demand", day)
            for _ in range(settings.cars_per_day):
                minute = int(draw() * _OPEN_FOR_S // _MINUTE_S)
                arrival_s = midnight_s - settings.car_fill + _OPENS_S + minute * _MINUTE_S
                for time_s, change in ((arrival_s, 1), (arrival_s + settings.car_fill, -1)):
                    changes[time_s] = changes.get(time_s, 0) + change
        times_s = sorted(changes)
        cars = np.cumsum([changes[time_s] for time_s in times_s])
        return Series(np.array(times_s), cars * settings.car_kwh * 3600 / settings.car_fill, duration_s, self._label)

    @property
    def _label(self) -> str:
        return f"synthetic, seed {self._seed}"

    def _draws(self, quantity: str, day: date) -> Callable[[], float]:
        return Random(f"{self._seed}/{quantity}/{day}").random  # the one method that Python keeps stable

    def _sampled(
        self,
        quantity: str,
        one_day: Callable[[Callable[[], float]], list[float]],
        interval_s: int,
        start: datetime,
        duration_s: int,
    ) -> Series:
        days = _days(start, duration_s)
        values = [value for _, day in days for value in one_day(self._draws(quantity, day))]
        return Series(days[0][0] + interval_s * np.arange(len(values)), np.array(values), duration_s, self._label)


def _days(start: datetime, duration_s: int) -> list[tuple[int, date]]:
    """Each local date that the span touches, with its midnight in seconds since `start`."""
    since_midnight_s = start.hour * 3600 + start.minute * 60 + start.second
    midnights_s = range(-since_midnight_s, duration_s, _DAY_S)
    return [(midnight_s, start.date() + timedelta(days=n)) for n, midnight_s in enumerate(midnights_s)]
