"""A site's forecasts."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mpc.arrays import Floats
from mpc.briefing import Briefing


def window(series: Floats, first: int, periods: int) -> Floats:
    """So many values from `first` on. Beyond its ends, a series holds its first or its last value."""
    return series.take(np.arange(first, first + periods), mode="clip")


@dataclass(frozen=True)
class SiteForecast:
    """Means over each control period from time 0, and how far PV and the load stray from theirs within it.

    All series have the same length.
    """

    price_eur_per_mwh: Floats
    pv_kw: Floats
    load_kw: Floats
    h2_demand_kw: Floats
    pv_below_kw: Floats
    load_above_kw: Floats
    load_below_kw: Floats

    @classmethod
    def of(cls, briefing: Briefing) -> Self:
        """A series that the briefing lacks is zero. The means are the briefing's own, and so follow its updates."""
        periods = max(briefing.steps + 1, *map(len, briefing.forecast.values()))
        briefed = briefing.forecast | briefing.whole.get("forecast_spread", {})
        given = {name: np.asarray(briefed.get(name, [0.0])) for name in cls.__dataclass_fields__}
        short = {name: window(series, 0, periods) for name, series in given.items() if len(series) < periods}
        return cls(**given | short)

    def highest_net_kw(self, first: int, periods: int) -> Floats:
        """The most that the load exceeds the PV, in any second of each of those periods."""
        places = np.clip(np.arange(first, first + periods), 0, len(self.pv_kw) - 1)
        lowest_pv_kw = np.maximum(self.pv_kw[places] - self.pv_below_kw[places], 0)
        return np.asarray(self.load_kw[places] + self.load_above_kw[places] - lowest_pv_kw)

    def lowest_load_kw(self, first: int, periods: int) -> Floats:
        """In any second of each of those periods."""
        return window(self.load_kw, first, periods) - window(self.load_below_kw, first, periods)
