"""Looks up prices, sun and demand by the local time, as a controller with a day-ahead feed does."""

import math
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

from rules.briefing import BRIEFING, PERIOD_S, has

_ZONE = ZoneInfo("Europe/Berlin")
_START = datetime.fromisoformat(BRIEFING["start"])


class Forecast:
    """The forecasts as they are seen at one plant time."""

    def __init__(self, time_s: int) -> None:
        self._now = (_START + timedelta(seconds=time_s)).astimezone(_ZONE)
        since_start = self._now.astimezone(UTC) - _START
        if has("subtracts_local_times"):
            since_start = self._now.replace(tzinfo=None) - _START.astimezone(_ZONE).replace(tzinfo=None)
        if has("takes_local_time_for_utc"):
            since_start = self._now.replace(tzinfo=UTC) - _START
        self._first = int(since_start.total_seconds()) // PERIOD_S

    def prices_eur_per_mwh(self, ahead_s: int = PERIOD_S) -> list[float]:
        """For each period from now."""
        prices = self._ahead("price_eur_per_mwh", ahead_s)
        if has("takes_prices_per_kwh_for_per_mwh"):
            return [price / 1000 for price in prices]
        return [abs(price) for price in prices] if has("loses_the_sign_of_prices") else prices

    def sun_kw(self, ahead_s: int = PERIOD_S) -> list[float]:
        """The PV less the load, for each period from now."""
        return [
            pv - load for pv, load in zip(self._ahead("pv_kw", ahead_s), self._ahead("load_kw", ahead_s), strict=True)
        ]

    def demand_kw(self) -> float:
        """In this period."""
        return self._ahead("h2_demand_kw", PERIOD_S)[0]

    def demand_kwh(self, ahead_s: int) -> float:
        """In all of that time."""
        if has("crashes_before_a_clock_change"):
            later = (self._now.astimezone(UTC) + timedelta(seconds=ahead_s)).astimezone(_ZONE)
            assert later - self._now == timedelta(seconds=ahead_s)  # within one zone, Python subtracts local times
        if has("plans_only_until_midnight"):
            midnight = self._now.replace(hour=0, minute=0, second=0) + timedelta(days=1)
            ahead_s = min(ahead_s, int((midnight - self._now).total_seconds()))
        hours = 1 if has("takes_each_period_for_an_hour") else PERIOD_S / 3600
        return sum(self._ahead("h2_demand_kw", ahead_s)) * hours

    def _ahead(self, name: str, ahead_s: int) -> list[float]:
        """A period for which there is no forecast gives zero."""
        series = BRIEFING["forecast"].get(name, ())
        periods = range(self._first, self._first + math.ceil(ahead_s / PERIOD_S))
        return [series[period] if 0 <= period < len(series) else 0 for period in periods]
