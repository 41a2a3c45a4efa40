"""A controller's model of a fleet, with the thesis's cost and the best sharing of a budget."""

import numpy as np
from numpy.typing import NDArray

from mpc.arrays import Floats
from mpc.briefing import Briefing

Flags = NDArray[np.bool_]
_STEP_KW = 0.001  # of a setpoint
_POINTS = 200  # on each unit's curve of marginal gain


class FleetModel:
    """The electrolyzers' hydrogen curves and the thesis's cost. For one unit at the power P:

        H = P / (a P / rated power + b)
        cost = hydrogen weight × (H − target)², plus the on-weight if it is off
        gain = the cost of being off − cost

    The gain is concave up to `top_kw`, where H meets its target or the unit its rating.
    """

    def __init__(self, briefing: Briefing) -> None:
        model = briefing.model
        objective = briefing.objective
        self.rated_kw, self._a, self._b = (np.array(model[name]) for name in ("rated_kw", "a", "b"))
        self._target, self._weight, self._on_weight = (
            np.array(objective[name]) for name in ("target_nm3_per_h", "hydrogen_weight", "on_weight")
        )
        self.count = len(self.rated_kw)
        self.overhead = 1 + float(model["compressor_share"])
        self.least_kw = np.maximum(np.array(briefing.limits["min_kw"]), _STEP_KW)
        target_z = self._b * self._target / np.maximum(self.rated_kw - self._a * self._target, 1e-9)
        self.top_kw = np.maximum(np.minimum(target_z, 1) * self.rated_kw, self.least_kw)
        self.off_cost = self._weight * self._target**2 + self._on_weight
        self._shedding_order = np.argsort(self.gain(self.least_kw) / self.least_kw, kind="stable").tolist()

        grid_kw = np.linspace(self.top_kw, self.least_kw, _POINTS)
        slopes = self.slope(grid_kw)
        self._slopes = common = np.unique(slopes)[::-1]
        self._shares_kw = np.array([np.interp(common, slopes[:, n], grid_kw[:, n]) for n in range(self.count)])

    def _hydrogen(self, power_kw: Floats) -> Floats:
        return np.asarray(power_kw / (self._a * power_kw / self.rated_kw + self._b))

    def gain(self, power_kw: Floats) -> Floats:
        """Each unit's gain at that power. It is zero for a unit that is off."""
        return np.asarray(
            (self.off_cost - self._weight * (self._hydrogen(power_kw) - self._target) ** 2) * (power_kw > 0)
        )

    def slope(self, power_kw: Floats) -> Floats:
        """Each unit's marginal gain: the derivative of its gain by its power."""
        rise = self._b / (self._a * power_kw / self.rated_kw + self._b) ** 2
        return np.asarray(2 * self._weight * (self._target - self._hydrogen(power_kw)) * rise)

    def break_even_kw(self, slope: float) -> Floats:
        """The power up to which each unit gains more than `slope` from each kW."""
        powers_kw = self._shares_kw[:, np.abs(self._slopes - slope).argmin()]
        return np.asarray(powers_kw * (self.gain(powers_kw) > slope * powers_kw))

    def share(self, on: Flags, budget_kw: float) -> Floats:
        """Share a budget among the units that are on, at equal marginal gains. None goes below its minimum load."""
        totals_kw = on @ self._shares_kw
        upper = min(int(np.searchsorted(totals_kw, budget_kw)), len(totals_kw) - 1)
        lower = max(upper - 1, 0)
        span_kw = totals_kw[upper] - totals_kw[lower]
        part = min((budget_kw - totals_kw[lower]) / span_kw, 1) if span_kw > 0 else 0.0
        return np.asarray(on * ((1 - part) * self._shares_kw[:, lower] + part * self._shares_kw[:, upper]))

    def shed(self, on: Flags, budget_kw: float, for_gain: float = np.inf) -> Flags:
        """Stop units, from the lowest gain per kW up, and return those that stay on.

        Units stop until the minimum loads fit the budget, and then for as long as a stop gains more than `for_gain`.
        """
        for unit in (unit for unit in self._shedding_order if on[unit]):
            fewer = on & (np.arange(self.count) != unit)
            if on @ self.least_kw <= budget_kw + 1e-9:
                gains = [self.gain(self.share(each, budget_kw)).sum() for each in (on, fewer)]
                if gains[1] - gains[0] <= for_gain:
                    break
            on = fewer
        return on
