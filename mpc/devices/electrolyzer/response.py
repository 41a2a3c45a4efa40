"""An electrolyzer's response to one command, second by second, with the ramp that a plan leaves out."""

import math
from dataclasses import replace

import numpy as np

from mpc.arrays import Floats
from mpc.devices.electrolyzer.model import ElectrolyzerModel
from mpc.devices.electrolyzer.staging import stacks_after
from mpc.devices.electrolyzer.state import ElectrolyzerState


def ramp_kw(model: ElectrolyzerModel, from_kw: float, to_kw: float, seconds: int) -> Floats:
    """The power in each second, while the plant ramps from one power to another and then holds it."""
    reach_kw = model.limits.ramp_kw_per_s * np.arange(1, seconds + 1)
    return np.asarray(np.clip(to_kw, from_kw - reach_kw, from_kw + reach_kw))


def held_and_stopped_kw(model: ElectrolyzerModel, from_kw: float, command_kw: float, seconds: int) -> Floats:
    """The power in each second, while a command is held for `seconds` and then while the plant ramps down."""
    held_kw = ramp_kw(model, from_kw, command_kw, seconds)
    down_s = math.ceil(held_kw[-1] / model.limits.ramp_kw_per_s)
    return np.concatenate([held_kw, ramp_kw(model, held_kw[-1], 0, down_s)])


def hydrogen_kw(model: ElectrolyzerModel, power_kw: Floats, temperature_c: float) -> Floats:
    """The hydrogen production at those powers: the fit, clamped between zero and the highest efficiency."""
    return np.clip(model.hydrogen(power_kw, temperature_c), 0, model.fits.hydrogen_max_efficiency * power_kw)


def clamped_sum(start: float, changes: Floats) -> Floats:
    """x ← max(x + change, 0), for each change in turn, as an overload counter does."""
    free = start + np.cumsum(changes)
    return free - np.minimum(np.minimum.accumulate(free), 0)


def predict(
    model: ElectrolyzerModel, now: ElectrolyzerState, command_kw: float, seconds: int
) -> tuple[ElectrolyzerState, float]:
    """The state after `seconds` of `command_kw`, and the hydrogen made. The hottest stack warms as the mean does."""
    power_kw = ramp_kw(model, now.power_kw, command_kw, seconds)
    current_a = np.maximum(model.worst_current_a(power_kw, now.temperature_c, now.current_error), 0)
    rise_k = model.next_temperature_c(now.temperature_c, command_kw) - now.temperature_c
    if now.estimate:
        rise_k = now.estimate.rise_k(model, now.temperature_c, float(power_kw.mean()), model.step_s)
    rise_k *= seconds / model.step_s
    counted_ah = clamped_sum(now.overload_ah, (current_a - model.limits.nominal_a) / 3600)
    later = replace(
        now,
        temperature_c=now.temperature_c + rise_k,
        hottest_c=now.hottest_c + rise_k,
        overload_ah=float(counted_ah[-1]) if model.plc.overload else 0.0,
        power_kw=float(power_kw[-1]),
        stacks_on=stacks_after(model, now, command_kw),
    )
    return later, float(hydrogen_kw(model, power_kw, now.temperature_c).sum()) / 3600
