"""The MPC of each second: Serna's equations 83–87, for a given choice of the units that are on.

It is a small, dense, strictly convex quadratic program with bounds, which a primal active-set method solves.

From the last solution it mostly needs one linear solve, where a general solver spends longer on setting up.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.studies.off_grid.fleet import Flags, FleetModel

_HORIZON_S = 15

_TOLERANCE = 1e-9


@dataclass(frozen=True)
class ShortTermInputs:
    """The measurements, references and limits from which one second's problem is solved."""

    supply_kw: float  # which is taken to hold over the horizon
    soc_errors: tuple[float, float]  # of the battery and the ultracapacitor, from their reference
    references_kw: Floats  # of each unit, and then the battery
    last_kw: Floats  # the powers in the last second, in the same order
    waits_s: tuple[int, ...]  # before each unit could draw
    battery_kw: tuple[float, float]  # least and most


class ShortTerm:
    """A quadratic program in the power of each unit and of the battery, for each second of the horizon.

    The ultracapacitor's power is what balances the bus. The cost is the weighted sum of the squares of:

        each unit's and the battery's power − its hourly reference
        each unit's and the battery's change of power from one second to the next
        the ultracapacitor's power
        each store's state of charge − its reference

    The only constraints are the bounds on each power.
    """

    def __init__(self, briefing: Briefing, model: FleetModel) -> None:
        self._model = model
        weights = briefing.controller["weights"]
        base_kw = float(model.rated_kw.sum())
        self.steps = steps = max(_HORIZON_S, briefing.model["start_up_s"]) + 1
        seconds = np.append(np.ones(steps - 1), weights["tail"])
        battery = np.eye(steps * (model.count + 1))[-steps:]
        draw = np.kron(np.append(np.full(model.count, model.overhead), -1), np.eye(steps))
        soc_per_kw = [
            np.tri(steps) / 3600 / briefing.model[name]["capacity_kwh"] for name in ("battery", "ultracapacitor")
        ]
        self._buffer_soc_per_kw = soc_per_kw[1].sum(axis=1)

        # Each row is a term: weight × (row · x − target)². The targets are in `solve`, in this order.
        self._rows = np.vstack([np.eye(draw.shape[1]), soc_per_kw[0] @ battery, draw, soc_per_kw[1] @ draw])
        each = (*(weights["unit"] / model.rated_kw**2), weights["battery"] / base_kw**2, weights["battery_soc"])
        self._weights = np.kron([*each, weights["ultracapacitor"] / base_kw**2, weights["ultracapacitor_soc"]], seconds)
        self._ripple = np.append(np.full(model.count, weights["unit_ripple"]), weights["battery_ripple"]) / base_kw**2
        self._hessian = lru_cache(256)(self._hessian_for)
        self._plan = np.zeros((model.count + 1, steps))

    def solve(self, now: ShortTermInputs, on: Flags) -> tuple[float, Floats]:
        """The cost, and the plan: a row for each unit and then the battery."""
        model = self._model
        steps = self.steps
        first_s = (*(wait_s if runs else steps for wait_s, runs in zip(now.waits_s, on, strict=True)), 0)
        draws = np.arange(steps) >= np.array(first_s)[:, None]
        lower = draws * np.append(model.least_kw, now.battery_kw[0])[:, None]
        upper = draws * np.append(model.rated_kw, now.battery_kw[1])[:, None]
        keeps_running = draws[:, 0] & np.append(now.last_kw[:-1] > 0, True)

        targets = np.repeat([*now.references_kw, now.soc_errors[0], now.supply_kw, now.soc_errors[1]], steps)
        targets[-steps:] += self._buffer_soc_per_kw * now.supply_kw
        linear = -(self._weights * targets) @ self._rows
        ripple_pull = keeps_running * self._ripple * now.last_kw
        linear[::steps] -= ripple_pull
        hessian = self._hessian(first_s, tuple(keeps_running.tolist()))
        x = minimise(hessian, linear, lower.ravel(), upper.ravel(), self._plan.ravel())
        cost = x @ hessian @ x + 2 * linear @ x + self._weights @ targets**2 + ripple_pull @ now.last_kw
        return float(cost), x.reshape(-1, steps)

    def keep(self, plan: Floats) -> None:
        """Keep a plan as the starting point of the next second's solves."""
        self._plan = plan

    def _hessian_for(self, first_s: tuple[int, ...], keeps_running: tuple[bool, ...]) -> Floats:
        """The cost's Hessian. The step of power at a start or a stop is not charged as ripple."""
        hessian = self._rows.T @ (self._weights[:, None] * self._rows)
        steps = self.steps
        for n, weight in enumerate(self._ripple):
            changes = (np.eye(steps) - np.eye(steps, k=-1))[0 if keeps_running[n] else first_s[n] + 1 :]
            hessian[n * steps : (n + 1) * steps, n * steps : (n + 1) * steps] += weight * changes.T @ changes
        return np.asarray(hessian)


def minimise(hessian: Floats, linear: Floats, lower: Floats, upper: Floats, start: Floats) -> Floats:
    """Minimise x'Hx / 2 + linear'x for lower ≤ x ≤ upper.

    Every iterate is within the bounds, and better than the last.
    """
    x = np.clip(start, lower, upper)
    fixed = lower >= upper
    active = fixed | (x <= lower) | (x >= upper)
    for _ in range(10 * len(x)):
        free = np.flatnonzero(~active)
        step = np.zeros(len(x))
        step[free] = np.linalg.solve(hessian[free][:, free], -(hessian @ x + linear)[free])
        room = np.where(step > 0, upper, lower) - x
        if len(beyond := np.flatnonzero(np.abs(step) > np.abs(room))):
            shares = room[beyond] / step[beyond]
            first = beyond[shares.argmin()]
            x = np.clip(x + shares.min() * step, lower, upper)
            x[first] = (upper if step[first] > 0 else lower)[first]
            active[first] = True
            continue
        x = np.clip(x + step, lower, upper)
        gradient = hessian @ x + linear
        multipliers = np.where(x >= upper, gradient, -gradient) * (active & ~fixed)
        if multipliers.max() <= _TOLERANCE * (1 + np.abs(linear).max()):
            break
        active[multipliers.argmax()] = False
    return x
