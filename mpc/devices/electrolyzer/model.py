"""The controller's model of an electrolyzer: the paper's fits, with the values that the briefing gives."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from mpc.arrays import Floats

CELL_V = 2.0  # at nominal load, by which wear is reckoned
_SAME_POWER = 1e-6  # the share by which two powers may differ through rounding


@dataclass(frozen=True)
class Limits:
    """The ratings and the limits of an electrolyzer. `nominal_a` and `overload_ah` are for one stack."""

    stacks: int
    nominal_kw: float
    max_kw: float
    nominal_a: float
    ramp_kw_per_s: float
    overload_ah: float
    temperature_c: float
    min_kw: float = 0.0  # the least setpoint above zero
    h2_in_o2_percent: float = math.inf


@dataclass(frozen=True)
class Fits:
    """The coefficients of the paper's fits for current, hydrogen, AC power and temperature."""

    current_offset_a: float
    current_a_per_c: float
    current_low_a_per_kw: float
    current_high_a_per_kw: float
    hydrogen_offset_kw: float
    hydrogen_kw_per_c: float
    hydrogen_low_slope: float
    hydrogen_high_slope: float
    hydrogen_max_efficiency: float
    ac_slope: float
    ac_auxiliary_kw: float
    thermal_decay: float  # the three thermal terms are for a step of one minute
    thermal_c_per_kw: float
    thermal_offset_c: float


@dataclass(frozen=True)
class PlcBehaviour:
    """How the PLC works, and the electrolyzer's size over the paper's. The defaults are the paper's electrolyzer."""

    wide_registers: bool = False
    overload: bool = True
    staged: bool = True
    power_scale: float = 1.0
    current_scale: float = 1.0
    start_delay_s: int = 0  # from a setpoint to the first power, for a device that is off at a setpoint of zero
    stops_at_zero: bool = False
    can_stop: bool = True
    startup_s: int = 300
    cooling_setpoint_c: float = 60.0
    leave_band: float = 0.05  # a staged stack leaves when the others would be this share below nominal current

    @property
    def lead_s(self) -> int:
        """The time from a start command until the device takes power.

        Zero for a device that is always left on.
        """
        if self.stops_at_zero:
            return self.start_delay_s
        return self.startup_s + 1 if self.can_stop else 0

    @classmethod
    def of(cls, briefed: Mapping[str, Any]) -> Self:
        """Read an electrolyzer's entry in a briefing."""
        table = briefed["plc"]
        return cls(**{name: table[name] for name in cls.__dataclass_fields__ if name in table})


class CurrentError(NamedTuple):
    """How the stack with the highest current departs from the model."""

    share: float = 1.0  # its power over the model's, as when another stack is lost
    extra_a: float = 0.0


@dataclass(frozen=True)
class Curve:
    """A piecewise-affine function of total power, plus a term in temperature."""

    knots_kw: tuple[float, ...]
    values: tuple[float, ...]  # at the knots and 0 °C
    per_c: float

    def __call__(self, power_kw: Floats | float, temperature_c: Floats | float) -> Floats:
        return np.asarray(np.interp(power_kw, self.knots_kw, self.values) + self.per_c * temperature_c)

    def at(self, power_kw: float, temperature_c: float) -> float:
        """The curve's value at one power and temperature."""
        return float(self(power_kw, temperature_c))

    def slopes(self, knots_kw: tuple[float, ...]) -> list[float]:
        """The curve's slope between each two of these knots."""
        return [(self.at(high, 0) - self.at(low, 0)) / (high - low) for low, high in pairwise(knots_kw)]

    @cached_property
    def _segments(self) -> list[tuple[tuple[float, float], tuple[float, float]]]:
        return list(pairwise(zip(self.knots_kw, self.values, strict=True)))

    def reaches_kw(self, value: float, temperature_c: float) -> float:
        """The least power at which the curve is at `value` or above; full power if it never is."""
        value -= self.per_c * temperature_c
        if self.values[0] >= value:
            return 0.0
        for (low_kw, low), (high_kw, high) in self._segments:
            if high >= value:
                return low_kw + (high_kw - low_kw) * (value - low) / (high - low)
        return self.knots_kw[-1]


@dataclass(frozen=True)
class ElectrolyzerModel:
    """The equations of the planning problem, for a step of `step_s`."""

    limits: Limits
    fits: Fits
    step_s: int
    current: Curve  # of stack 1, in A
    hydrogen: Curve  # in kW, unclamped
    decay: float
    heating_c_per_kw: float
    drift_c: float
    plc: PlcBehaviour
    health: float = 1.0  # the share of the curves' current that its stacks draw, with the wear that they start with

    @classmethod
    def build(cls, limits: Limits, fits: Fits, step_s: int, plc: PlcBehaviour) -> Self:
        """The curves have a knot for staged joining, and a piece for overload, only if the electrolyzer has those."""
        stack_kw = limits.nominal_kw / limits.stacks
        overload_kw = limits.max_kw - limits.nominal_kw
        current_a = fits.current_offset_a
        hydrogen_kw = fits.hydrogen_offset_kw
        currents_a = {0.0: current_a - fits.current_low_a_per_kw * stack_kw}
        if plc.staged:
            currents_a[stack_kw] = current_a
        currents_a[limits.nominal_kw] = current_a
        flows_kw = {0.0: hydrogen_kw - fits.hydrogen_low_slope * limits.nominal_kw, limits.nominal_kw: hydrogen_kw}
        if overload_kw > _SAME_POWER * limits.nominal_kw:
            currents_a[limits.max_kw] = current_a + fits.current_high_a_per_kw * overload_kw / limits.stacks
            flows_kw[limits.max_kw] = hydrogen_kw + fits.hydrogen_high_slope * overload_kw
        current = Curve(tuple(currents_a), tuple(currents_a.values()), fits.current_a_per_c)
        hydrogen = Curve(tuple(flows_kw), tuple(flows_kw.values()), fits.hydrogen_kw_per_c)
        decay = math.pow(fits.thermal_decay, step_s / 60)
        gain = (1 - decay) / (1 - fits.thermal_decay)
        heating_c_per_kw = gain * fits.thermal_c_per_kw
        return cls(limits, fits, step_s, current, hydrogen, decay, heating_c_per_kw, gain * fits.thermal_offset_c, plc)

    @property
    def exceeds_nominal(self) -> bool:
        """Whether the curves go on beyond nominal power."""
        return self.hydrogen.knots_kw[-1] > self.limits.nominal_kw

    @property
    def step_h(self) -> float:
        """The step, in hours."""
        return self.step_s / 3600

    def ac_kw(self, power_kw: Floats) -> Floats:
        """The AC power at those DC powers, with the auxiliaries."""
        return self.fits.ac_slope * power_kw + self.fits.ac_auxiliary_kw

    def worst_current_a(self, power_kw: Floats | float, temperature_c: float, error: CurrentError) -> Floats:
        """The current of the most loaded stack at that total power, with the observed error of the model."""
        shared_kw = np.where(
            np.asarray(power_kw) * error.share > self.limits.nominal_kw, power_kw * error.share, power_kw
        )
        return self.current(shared_kw, temperature_c) + error.extra_a

    def stack_kw(self, current_a: Floats | float, temperature_c: Floats | float) -> Floats:
        """The power at which one stack draws that current."""
        fits = self.fits
        above_a = np.asarray(current_a - fits.current_offset_a - fits.current_a_per_c * temperature_c)
        slope = np.where(above_a > 0, fits.current_high_a_per_kw, fits.current_low_a_per_kw)
        return np.asarray(self.limits.nominal_kw / self.limits.stacks + above_a / slope)

    def next_temperature_c(self, temperature_c: float, power_kw: float) -> float:
        """The temperature after one step: decay × temperature + heating × power + drift."""
        return self.decay * temperature_c + self.heating_c_per_kw * power_kw + self.drift_c
