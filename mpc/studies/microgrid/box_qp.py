"""A small, dense, strictly convex quadratic program with bounds, by a primal active-set method.

From the last solution it mostly needs one linear solve, where a general solver spends longer on setting up.
"""

import numpy as np

from mpc.arrays import Floats

_TOLERANCE = 1e-9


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
