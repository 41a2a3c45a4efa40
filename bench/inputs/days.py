"""Synthetic series. Each day is drawn from the seed and its date, so any start and length agree."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from random import Random

import numpy as np

from bench.core.series import Series

DAY_S = 86400
_LARGEST_CHANGE_S = 7200  # of any clock, to or from summer time
Draw = Callable[[], float]


class Days:
    """The random draws of each calendar day, for one seed."""

    def __init__(self, seed: int) -> None:
        self._seed, self.label = seed, f"synthetic, seed {seed}"

    def draws(self, quantity: str, day: date) -> Draw:
        return Random(f"{self._seed}/{quantity}/{day}").random  # the one method that Python keeps stable

    def sampled(
        self, quantity: str, one_day: Callable[[Draw], list[float]], start: datetime, duration_s: int
    ) -> Series:
        """`one_day` gives evenly spaced values from midnight on."""
        days = midnights(start, duration_s)
        values = [value for _, day in days for value in one_day(self.draws(quantity, day))]
        times_s = days[0][0] + DAY_S * len(days) // len(values) * np.arange(len(values))
        return Series(times_s, np.array(values), duration_s, self.label)

    def scattered_prices(
        self, hourly: Sequence[float], scatter: float, start: datetime, duration_s: int, per_hour: int = 1
    ) -> Series:
        """Each is within that share of its hour's. The hours are those of the clock, in the zone of `start`."""

        def day(draw: Draw) -> list[float]:
            return [round(price * (1 + scatter * (2 * draw() - 1)), 2) for price in hourly for _ in range(per_hour)]

        prices = self.sampled("price", day, start, duration_s + _LARGEST_CHANGE_S)
        return _following_the_clock(prices, start, duration_s)


def _following_the_clock(by_clock: Series, start: datetime, duration_s: int) -> Series:
    """An hour that the clock skips is left out, and one that it repeats comes twice."""
    times_s = by_clock.times_s[by_clock.times_s < duration_s]
    moments = (datetime.fromtimestamp(start.timestamp() + max(time_s, 0), start.tzinfo) for time_s in times_s.tolist())
    walls_s = [(moment - start).total_seconds() for moment in moments]  # within one zone, Python subtracts wall times
    values = by_clock.at(np.maximum(walls_s + np.minimum(times_s, 0), times_s[0]))
    return Series(times_s, values, duration_s, by_clock.source)


def second_of_day(moment: datetime) -> int:
    return moment.hour * 3600 + moment.minute * 60 + moment.second


def midnights(start: datetime, duration_s: int) -> list[tuple[int, date]]:
    """Each local date that the span touches, with its midnight in seconds since `start`."""
    times_s = range(-second_of_day(start), duration_s, DAY_S)
    return [(midnight_s, start.date() + timedelta(days=n)) for n, midnight_s in enumerate(times_s)]
