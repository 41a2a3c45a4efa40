"""The controller's model of the fuel cell, from the briefing."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpc.arrays import Floats

DAY_S = 86400
_CURVE_POINTS = 200


@dataclass(frozen=True)
class CellModel:
    """A warm fuel cell's voltage curve, with its limits, its timing and the cost of its starts."""

    enabled: bool
    max_a: float
    open_circuit_v: float
    sqrt_drop_v: float  # v = open_circuit_v − sqrt_drop_v √i − linear_drop_v i, when warm
    linear_drop_v: float
    hydrogen_kw_per_a: float
    low_hydrogen_kwh: float
    hot_c: float
    start_s: int
    purge_s: int
    ramp_a_per_min: float
    start_cost_eur: float
    starts_per_day: int
    extra_start_cost_eur: float

    def power_kw(self, current_a: Floats) -> Floats:
        """The electric power of a warm fuel cell at those currents."""
        voltage_v = self.open_circuit_v - self.sqrt_drop_v * np.sqrt(current_a) - self.linear_drop_v * current_a
        return np.asarray(voltage_v * current_a / 1000)

    def current_a(self, power_kw: float) -> float:
        """The current at which a warm fuel cell gives that power."""
        return float(np.interp(power_kw, *self._curve))

    @cached_property
    def _curve(self) -> tuple[Floats, Floats]:
        currents_a = self.max_a * np.linspace(0, 1, _CURVE_POINTS) ** 2
        return self.power_kw(currents_a), currents_a

    def starting_steps(self, step_s: int) -> int:
        """The number of steps from a start command until the fuel cell surely delivers."""
        return self.start_s // step_s + 1

    def purging_steps(self, step_s: int) -> int:
        """The number of steps that the purge after a stop takes, rounded up."""
        return -(-self.purge_s // step_s)


@dataclass(frozen=True)
class CellState:
    """What a fuel cell is doing and can do. A fuel cell that does not answer counts as stopped and unusable."""

    on: bool = False  # starting or running
    answers: bool = True
    usable: bool = True
    may_start: bool = True  # it is off, and has a start left
    may_still_draw: bool = False  # it does not answer, and its load has not timed out yet
    starts_ago_s: tuple[int, ...] = ()  # of those in the last 24 h
    wait_s: float = 0.0  # until it delivers, if it is on, and else until it can start
    temperature_c: float = 20.0
    power_kw: float = 0.0
    most_kw: float = 0.0  # that it can give now
    continuous_a: float = math.inf  # the highest current of a module whose heat the cooling can remove
