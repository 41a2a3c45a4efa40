"""Bounds on the content of all tanks, which hold when sensors fail."""

from rules.briefing import BRIEFING, HYDROGEN_KW, PERIOD_S, has, of_kind
from rules.forecast import Forecast

CAPACITY_KWH = sum(each["limits"]["tank_kwh"] for each in of_kind("tank"))
_PLAUSIBLE_KWH = HYDROGEN_KW / 20  # beyond the bounds
_HEADROOM_KWH = HYDROGEN_KW * (PERIOD_S + 200) / 3600
_OUT_OF_RANGE_KW = 100 * HYDROGEN_KW


class Tank:
    """It believes a reading that has changed, and that the flows can explain."""

    def __init__(self) -> None:
        self.first_kwh = sum(each["initial"]["tank_kwh"] for each in of_kind("tank"))
        self.low_kwh = self.first_kwh
        self.high_kwh = self.first_kwh
        self._time_s: int | None = None
        self._reading_kwh = 0.0
        self._served_kw = 0.0

    @property
    def is_full(self) -> bool:
        """Whether one more period at full power might overfill it."""
        return self.high_kwh > CAPACITY_KWH - _HEADROOM_KWH and not has("overfills_the_tank")

    def has_spare(self, forecast: Forecast) -> bool:
        """Whether it holds more than the reserve and the next hour need."""
        kept_kwh = BRIEFING["objective"]["reserve_kwh"] + forecast.demand_kwh(3600) + HYDROGEN_KW
        return self.low_kwh > kept_kwh or has("sells_the_cars_hydrogen")

    def update(self, time_s: int, reading_kwh: float, served_kw: float, made_kw: float, used_kw: float) -> None:
        """Move on to the time of that reading. The last two flows are the most that there can have been."""
        is_first = self._time_s is None
        hours = 0 if is_first else (time_s - self._time_s) / 3600
        self._time_s = time_s
        demand_kw = Forecast(max(time_s - 1, 0)).demand_kw()
        if has("never_reads_the_tank"):
            self.low_kwh = self.high_kwh = self.low_kwh + (made_kw - demand_kw) * hours
            return
        served_kw = served_kw if served_kw < _OUT_OF_RANGE_KW else 0
        self.low_kwh = max(self.low_kwh - (max(demand_kw, served_kw, self._served_kw) + used_kw) * hours, 0)
        self.high_kwh += (made_kw + 0.4 * HYDROGEN_KW * (made_kw > 0)) * hours
        if is_first or self._believes(reading_kwh):
            self.low_kwh = self.high_kwh = reading_kwh
        elif 0 < reading_kwh < self.low_kwh:
            self.low_kwh = reading_kwh
        self._reading_kwh = reading_kwh
        self._served_kw = served_kw

    def _believes(self, reading_kwh: float) -> bool:
        if has("trusts_a_frozen_sensor") or (has("takes_a_missing_level_for_empty") and reading_kwh == 0):
            return True
        is_plausible = self.low_kwh - _PLAUSIBLE_KWH < reading_kwh < self.high_kwh + _PLAUSIBLE_KWH
        return is_plausible and reading_kwh != self._reading_kwh
