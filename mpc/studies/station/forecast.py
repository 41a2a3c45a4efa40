"""The station's forecasts."""

from dataclasses import dataclass

import numpy as np

from mpc.arrays import Floats


@dataclass(frozen=True)
class Forecast:
    """Means over each control period."""

    price_eur_per_mwh: Floats
    pv_kw: Floats
    h2_demand_kw: Floats

    def window(self, first: int, steps: int, later_price_eur_per_mwh: float) -> "Forecast":
        """Where the forecast has ended, assume the given price, no sun and no cars."""

        def cut(series: Floats, later: float) -> Floats:
            known = series[first : first + steps]
            return np.concatenate([known, np.full(steps - len(known), later)])

        return Forecast(
            cut(self.price_eur_per_mwh, later_price_eur_per_mwh), cut(self.pv_kw, 0), cut(self.h2_demand_kw, 0)
        )
