"""Makes a microgrid's command one that its stores can carry."""

import numpy as np

from mpc.arrays import Floats
from mpc.studies.off_grid.fleet import FleetModel


def project(
    model: FleetModel, powers_kw: Floats, battery_kw: float, given_kw: float, battery_span_kw: tuple[float, float]
) -> tuple[Floats, float]:
    """Return the units' and the battery's powers, changed so that the bus has no deficit.

    `given_kw` is the power of the supply and the ultracapacitor. In a deficit, first the battery gives more, then the
    units are lowered toward their minimum loads, and last some of them are stopped.
    """
    least_kw, most_kw = battery_span_kw
    battery_kw = min(max(battery_kw, powers_kw.sum() * model.overhead - given_kw, least_kw), most_kw)
    budget_kw = (given_kw + battery_kw) / model.overhead
    if powers_kw.sum() > budget_kw + 1e-9:
        on = model.shed(powers_kw > 0, budget_kw)
        above_kw = on * np.maximum(powers_kw - model.least_kw, 0)
        kept_share = min((budget_kw - on @ model.least_kw) / max(above_kw.sum(), 1e-9), 1)
        powers_kw = on * model.least_kw + max(kept_share, 0) * above_kw
    return powers_kw, battery_kw
