"""The station's forecasts."""

from dataclasses import dataclass

from mpc.arrays import Floats


@dataclass(frozen=True)
class Forecast:
    """Means over each control period."""

    price_eur_per_mwh: Floats
    pv_kw: Floats
    h2_demand_kw: Floats
