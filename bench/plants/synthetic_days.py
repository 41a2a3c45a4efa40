"""Synthetic prices, sun and cars."""

import math
from datetime import datetime, timedelta
from typing import Self

import numpy as np
from pydantic import model_validator

from bench.core.keys import Conflict, Duration, key
from bench.core.series import Series
from bench.inputs.days import DAY_S, Days, Draw, midnights
from plc_emulator.parameters import Parameters, assumed, paper

_MINUTE_S = 60
_PRICE_INTERVAL_S = 900
_SUNRISE_H = 5.5
_SUNSET_H = 21.25  # assumed: early June in Switzerland, on summer time
_CLOUD_MEMORY = 0.97  # assumed, from one minute to the next
_OPENS_S = 34200
_OPEN_FOR_S = 28800


class Synthetic(Parameters):
    """The keys of the series that no file gives."""

    price_low_eur_per_mwh: float = paper(10.0, "Lowest price")
    price_mean_eur_per_mwh: float = paper(19.3, "Expected price")
    price_high_eur_per_mwh: float = paper(45.7, "Highest price")
    hourly_prices_eur_per_mwh: tuple[float, ...] | None = key(
        None, "A price for each hour of the day, in place of those three", min_length=24, max_length=24, strict=False
    )
    scatter: float = assumed(0.15, "Share by which a price may be drawn above or below its hour's", ge=0, le=1)
    price_step: Duration = key(900, "For which each price that is so drawn holds")
    sine_period: Duration | None = key(None, "A sine wave with this period, in place of all those prices")
    sine_mean_eur_per_mwh: float = assumed(60.0, "Its mean", ge=-1e5, le=1e5)
    sine_amplitude_eur_per_mwh: float = assumed(40.0, "Its amplitude", ge=0, le=1e5)
    pv_peak_kw: float = assumed(0.0, "PV power at noon under a clear sky", ge=0, le=1e6)
    cars_per_day: int = assumed(0, "Cars, which come at random between 09:30 and 17:30", ge=0, le=10000)
    car_kwh: float = paper(30.0, "Hydrogen that one car takes", ge=0, le=1e4)
    car_fill: Duration = paper(180, "Time that one car takes to fill")

    @model_validator(mode="after")
    def _prices_in_order(self) -> Self:
        if not -1e6 <= self.price_low_eur_per_mwh < self.price_mean_eur_per_mwh < self.price_high_eur_per_mwh <= 1e6:
            names = [f"price_{name}_eur_per_mwh" for name in ("low", "mean", "high")]
            raise Conflict(f"keep {' < '.join(names)}, within a million either way", *names)
        if 3600 % self.price_step:
            raise Conflict("an hour must be a whole number of steps", "price_step")
        return self


class SyntheticDays:
    """Draws each series from the seed."""

    def __init__(self, settings: Synthetic, seed: int) -> None:
        self._settings = settings
        self._days = Days(seed)

    def price(self, start: datetime, duration_s: int) -> Series:
        """Independent quarter hours between the two bounds, skewed so as to have the stated mean.

        With hourly prices, it scatters around those, and a sine wave takes the place of both.
        """
        settings = self._settings
        if settings.sine_period:
            times_s = np.arange(0, duration_s, _MINUTE_S)
            wave = np.sin(2 * np.pi * (times_s + _MINUTE_S / 2) / settings.sine_period)
            prices = np.round(settings.sine_mean_eur_per_mwh + settings.sine_amplitude_eur_per_mwh * wave, 2)
            return Series(times_s, prices, duration_s, "synthetic, a sine wave")
        if hourly := settings.hourly_prices_eur_per_mwh:
            per_hour = 3600 // settings.price_step
            return self._days.scattered_prices(hourly, settings.scatter, start, duration_s, per_hour)
        low = self._settings.price_low_eur_per_mwh
        high = self._settings.price_high_eur_per_mwh
        skew = (high - low) / (self._settings.price_mean_eur_per_mwh - low) - 1

        def day(draw: Draw) -> list[float]:
            return [round(low + (high - low) * draw() ** skew, 2) for _ in range(DAY_S // _PRICE_INTERVAL_S)]

        return self._days.sampled("price", day, start, duration_s)

    def pv(self, start: datetime, duration_s: int) -> Series:
        """An arch from sunrise to sunset, dimmed by clouds that drift."""

        def day(draw: Draw) -> list[float]:
            cloud = 0.0
            powers_kw = []
            for minute in range(DAY_S // _MINUTE_S):
                cloud = _CLOUD_MEMORY * cloud + (draw() - 0.5) * 0.15
                phase = (minute / 60 - _SUNRISE_H) / (_SUNSET_H - _SUNRISE_H)
                clear = math.sin(math.pi * phase) ** 2 if 0 < phase < 1 else 0.0
                powers_kw.append(round(self._settings.pv_peak_kw * clear * min(max(0.85 - cloud, 0.2), 1), 2))
            return powers_kw

        return self._days.sampled("pv", day, start, duration_s)

    def mean_demand(self, start: datetime, duration_s: int) -> Series:
        """What `demand` comes to on average: a steady flow during the opening hours."""
        flow_kw = self._settings.cars_per_day * self._settings.car_kwh * 3600 / _OPEN_FOR_S
        days = midnights(start, duration_s)
        times_s = [midnight_s + second for midnight_s, _ in days for second in (0, _OPENS_S, _OPENS_S + _OPEN_FOR_S)]
        return Series(np.array(times_s), np.tile([0.0, flow_kw, 0.0], len(days)), duration_s, self._days.label)

    def demand(self, start: datetime, duration_s: int) -> Series:
        """A Poisson process with a given count: each car comes in a minute of its own choosing."""
        settings = self._settings
        changes = {-settings.car_fill: 0}
        earliest = start - timedelta(seconds=settings.car_fill)
        for midnight_s, day in midnights(earliest, duration_s + settings.car_fill):
            draw = self._days.draws("demand", day)
            for _ in range(settings.cars_per_day):
                minute = int(draw() * _OPEN_FOR_S // _MINUTE_S)
                arrival_s = midnight_s - settings.car_fill + _OPENS_S + minute * _MINUTE_S
                for time_s, change in ((arrival_s, 1), (arrival_s + settings.car_fill, -1)):
                    changes[time_s] = changes.get(time_s, 0) + change
        times_s = sorted(changes)
        cars = np.cumsum([changes[time_s] for time_s in times_s])
        return Series(
            np.array(times_s), cars * settings.car_kwh * 3600 / settings.car_fill, duration_s, self._days.label
        )
