"""One of the two devices, from the briefing. Its power is on the grid's side, without the fixed auxiliaries."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from mpc.arrays import Floats
from mpc.breakpoints import fit_pieces


@dataclass(frozen=True)
class Knots:
    """A device's piecewise-affine model: its power, hydrogen and heat at each knot."""

    power_kw: Floats
    h2_kw: Floats
    heat_kw: Floats


@dataclass(frozen=True)
class Device:
    """The steady curves and the heat model of the electrolyzer, or of the fuel cell if it `sells`."""

    sells: bool
    target_kwh: float
    auxiliary_kw: float
    capacity_kj_per_k: float
    conductance_kw_per_k: float  # to the coolant and the air together
    rest_c: float  # where it settles with no heat
    initial_c: float
    limit_c: float
    power_kw: Floats  # this array and the next four are the steady curve at the design temperature
    h2_kw: Floats
    heat_kw: Floats
    setpoint_kw: Floats  # on the wire
    current_a: Floats
    least_kw: float = 0.0  # its minimum load

    @classmethod
    def of(cls, given: dict[str, Any]) -> Self:
        """Take a device from its table in the briefing."""
        values: dict[str, Any] = {k: np.array(v, dtype=float) if isinstance(v, list) else v for k, v in given.items()}
        return cls(**values)

    def with_minimum_load(self, setpoint_kw: float) -> Self:
        """The same device, which is off or has at least that setpoint."""
        on_the_wire_kw = math.ceil(round(setpoint_kw * 100, 6)) / 100
        least_kw = np.interp(on_the_wire_kw, self.setpoint_kw, self.power_kw, right=math.inf)
        return replace(self, least_kw=float(least_kw) if setpoint_kw else 0.0)

    @property
    def least_h2_kw(self) -> float:
        """The hydrogen at its minimum load."""
        return self.at(self.least_kw, self.h2_kw) if self.least_kw else 0.0

    def at(self, power_kw: float, values: Floats) -> float:
        """The value of one of the device's curves at that power."""
        return float(np.interp(power_kw, self.power_kw, values))

    def power_for(self, value: float, values: Floats) -> float:
        """The highest power at which one of the device's curves stays at or below `value`."""
        return float(np.interp(value, np.maximum.accumulate(values), self.power_kw)) if value > 0 else 0.0

    def rise_k(self, temperature_c: float, heat_kw: float, seconds: float) -> float:
        """The rise of temperature in that time, by C dT/dt = heat − conductance × (T − rest temperature)."""
        settled_c = self.rest_c + heat_kw / self.conductance_kw_per_k
        return float(
            (temperature_c - settled_c) * np.expm1(-seconds * self.conductance_kw_per_k / self.capacity_kj_per_k)
        )

    def knots(self, breakpoints: int, voltage_efficiency: float | None) -> Knots:
        """The fit is from what goes in to what comes out. The heat is the curve's, or that of a fixed efficiency."""
        inputs_kw, outputs_kw = (self.h2_kw, self.power_kw) if self.sells else (self.power_kw, self.h2_kw)
        fit = fit_pieces(inputs_kw, outputs_kw, breakpoints)
        power_kw, h2_kw = (fit.y, fit.x) if self.sells else (fit.x, fit.y)
        if (reach := np.interp(self.power_kw[-1], power_kw[-2:], h2_kw[-2:])) < h2_kw[-1]:
            power_kw = np.append(power_kw[:-1], self.power_kw[-1])
            h2_kw = np.append(h2_kw[:-1], reach)
        if voltage_efficiency is None:
            return Knots(power_kw, h2_kw, np.interp(power_kw, self.power_kw, self.heat_kw))
        return Knots(power_kw, h2_kw, power_kw * (1 - voltage_efficiency) / (voltage_efficiency if self.sells else 1))
