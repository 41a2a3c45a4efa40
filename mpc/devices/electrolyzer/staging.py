"""Stacks that join one by one as the power rises, and stop one by one as it falls."""

import math

import numpy as np

from mpc.arrays import Floats
from mpc.devices.electrolyzer.model import ElectrolyzerModel
from mpc.devices.electrolyzer.state import ElectrolyzerState

_CURVE_ERROR = 0.02  # assumed: of the power at which a stack draws its nominal current
_MOST_LEAST_SHARE = 0.8  # of a stack's nominal power. A higher minimum load is a vendor's, for the whole unit
_COOLER_K = 3.0  # than the reading, which the hottest stack may get within a plan's first steps


def is_staged(model: ElectrolyzerModel) -> bool:
    """Whether single stacks start and stop."""
    return model.plc.staged and model.limits.stacks > 1


def rated_kw(model: ElectrolyzerModel, hottest_c: Floats | float, error: float = 0.0) -> Floats:
    """The power for each working stack above which a further one joins, if the curve errs by that share."""
    most_kw = model.limits.max_kw / model.limits.stacks * (1 + error / 10)  # this is known better than the curve
    return np.minimum((1 + error) * model.stack_kw(model.limits.nominal_a, hottest_c), most_kw)


def joining_kw(model: ElectrolyzerModel, hottest_c: Floats | float) -> Floats:
    """The power for each working stack up to which surely no further one joins."""
    return rated_kw(model, hottest_c, -_CURVE_ERROR)


def leaving_kw(model: ElectrolyzerModel, hottest_c: float) -> float:
    """The power for each working stack but one, above which surely none leaves."""
    return (1 - model.plc.leave_band) * float(rated_kw(model, hottest_c - _COOLER_K, _CURVE_ERROR / 2))


def least_stack_kw(model: ElectrolyzerModel) -> float:
    """The briefing's minimum load is that of one working stack, so each that shares the power needs as much."""
    return min(model.limits.min_kw, _MOST_LEAST_SHARE * model.limits.nominal_kw / model.limits.stacks)


def keeping_kw(model: ElectrolyzerModel, hottest_c: float, stacks: int) -> float:
    """The least power that surely keeps so many stacks at work, as far as the electrolyzer can take it."""
    limits = model.limits
    if not is_staged(model):
        return limits.min_kw * (stacks > 0)
    return min(max((stacks - 1) * leaving_kw(model, hottest_c), stacks * least_stack_kw(model)), limits.max_kw)


def within_stacks_kw(model: ElectrolyzerModel, now: ElectrolyzerState, stacks: int, power_kw: float) -> float:
    """The nearest power at which no more than so many stacks work, and no more stop than that needs."""
    if stacks < model.limits.stacks:
        power_kw = min(power_kw, stacks * float(joining_kw(model, now.hottest_c)))
    return max(power_kw, keeping_kw(model, now.hottest_c, min(stacks, now.stacks_on)))


def stacks_after(model: ElectrolyzerModel, now: ElectrolyzerState, power_kw: float) -> int:
    """How many stacks work once the power has gone there."""
    if power_kw <= 0 or not is_staged(model):
        return model.limits.stacks * (power_kw > 0)
    shares = power_kw / float(rated_kw(model, now.hottest_c))
    stay = math.ceil(shares / (1 - model.plc.leave_band))
    return min(max(min(now.stacks_on, stay), math.ceil(shares)), model.limits.stacks)
