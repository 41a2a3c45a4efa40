"""Stacks that join one by one as the power rises, and stop one by one as it falls."""

import math

from mpc.arrays import Floats
from mpc.devices.electrolyzer.model import ElectrolyzerModel
from mpc.devices.electrolyzer.state import ElectrolyzerState

_SURE = 0.02  # the share by which a power keeps away from one at which a stack joins or leaves
_COOLER_K = 3.0  # than the reading, which the hottest stack may get within a plan's first steps


def is_staged(model: ElectrolyzerModel) -> bool:
    """Whether single stacks start and stop."""
    return model.plc.staged and model.limits.stacks > 1


def joining_kw(model: ElectrolyzerModel, hottest_c: Floats) -> Floats:
    """The power for each working stack up to which surely no further one joins."""
    return (1 - _SURE) * model.stack_kw(model.limits.nominal_a, hottest_c)


def leaving_kw(model: ElectrolyzerModel, hottest_c: float) -> float:
    """The power for each working stack but one, above which surely none leaves."""
    rated_kw = float(model.stack_kw(model.limits.nominal_a, hottest_c - _COOLER_K))
    return (1 + _SURE / 2) * (1 - model.plc.leave_band) * rated_kw


def keeping_kw(model: ElectrolyzerModel, hottest_c: float, stacks: int) -> float:
    """The least power that surely keeps so many stacks at work, as far as the electrolyzer can take it."""
    staged_kw = (stacks - 1) * leaving_kw(model, hottest_c) * is_staged(model)
    return min(max(staged_kw, model.limits.min_kw), model.limits.max_kw) * (stacks > 0)


def stacks_after(model: ElectrolyzerModel, now: ElectrolyzerState, power_kw: float) -> int:
    """How many stacks work once the power has gone there."""
    if power_kw <= 0 or not is_staged(model):
        return model.limits.stacks * (power_kw > 0)
    shares = power_kw / float(model.stack_kw(model.limits.nominal_a, now.hottest_c))
    stay = math.ceil(shares / (1 - model.plc.leave_band))
    return min(max(min(now.stacks_on, stay), math.ceil(shares)), model.limits.stacks)
