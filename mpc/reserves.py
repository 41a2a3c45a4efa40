"""What the stores must hold at the start of each period, for all that the forecasts show after it."""

import math

import numpy as np

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.forecast import SiteForecast, window
from mpc.rating import Rating

_CAUTION = 1.1  # the factor on what a store must give, and the divisor of what it can be given
_FULLEST = 0.9  # the share of the tanks that a reserve may take


class Reserves:
    """A deficit is load, with the devices' auxiliaries, that PV and the grid together cannot carry.

    The stores of electricity and those of hydrogen each keep enough for all deficits, as if the others were not there.

    Attributes:
        charge_share: Of each store's usable charge.
        are_kept: Whether the projection holds the tanks to their reserve. Without an import limit, power never lacks.
        last_deficit: The last period that has one, or -1.
    """

    def __init__(self, rating: Rating, forecast: SiteForecast, import_kw: float, briefing: Briefing) -> None:
        """Reckoned backwards from the end of the forecasts."""
        self._rating = rating
        self._forecast = forecast
        self._import_kw = import_kw
        self._briefing = briefing
        self.are_kept = math.isfinite(import_kw)
        self._period_h = briefing.control_period_s / 3600
        self.deficit_kw, self.charge_share, self.tank_kwh = np.zeros((3, len(forecast.pv_kw)))
        self.update(slice(0, len(forecast.pv_kw)))

    def update(self, periods: slice) -> None:
        """Reckon those periods anew, after their forecasts have changed."""
        net_kw = self._forecast.highest_net_kw(periods.start, periods.stop - periods.start)
        room_kw = self._import_kw - net_kw - self._rating.auxiliary_kw
        self.deficit_kw[periods] = np.maximum(-room_kw, 0)
        self.last_deficit = int(np.flatnonzero(self.deficit_kw).max(initial=-1))
        if self._rating.usable_kwh:
            self._update_charge(periods, np.maximum(room_kw, 0))
        self._update_tanks(periods, np.maximum(room_kw, 0))

    def kept_kwh(self, first: int, periods: int) -> Floats:
        """What the tanks are held to in those periods."""
        return window(self.tank_kwh, first, periods) * self.are_kept

    def _update_charge(self, periods: slice, surplus_kw: Floats) -> None:
        rating = self._rating
        lost_kw = self.deficit_kw[periods] * rating.drained_kw / rating.storage_kw
        gained_kw = np.minimum(surplus_kw / rating.storage_kw, 1) * rating.charged_kw
        drawn = (_CAUTION * lost_kw - gained_kw / _CAUTION) * self._period_h / rating.usable_kwh
        _fill_backwards(self.charge_share, periods, drawn, np.zeros(len(drawn)), 1.0)

    def _update_tanks(self, periods: slice, surplus_kw: Floats) -> None:
        rating = self._rating
        deficit_kw = self.deficit_kw[periods]
        curve_kw = (rating.cold_h2_intercept_kw, rating.cold_h2_kw)
        made_kw = np.maximum(np.interp(surplus_kw, (0, rating.nominal_kw), curve_kw), 0)
        used_kw = np.interp(deficit_kw, (0, rating.firm_kw), (0, rating.firm_h2_kw))
        least_kwh = np.where(deficit_kw > 0, rating.kept_kwh, 0.0)
        least_kwh[max(self._briefing.steps - periods.start, 0) :] += rating.reserve_kwh
        drawn_kwh = (self._forecast.h2_demand_kw[periods] + used_kw - made_kw / _CAUTION) * self._period_h
        _fill_backwards(self.tank_kwh, periods, drawn_kwh, least_kwh, _FULLEST * rating.capacity_kwh)


def _fill_backwards(needed: Floats, periods: slice, drawn: Floats, least: Floats, most: float) -> None:
    """Enter the contents from which a store stays above `least` and has what is needed later, up to `most`."""
    contents = [float(needed[periods.stop : periods.stop + 1].sum())]
    for amount, floor in zip(drawn[::-1].tolist(), least[::-1].tolist(), strict=True):
        contents.append(min(max(contents[-1] + amount, floor), most))
    needed[periods] = contents[:0:-1]
