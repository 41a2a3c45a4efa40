"""The check that a real fuel cell and its load do what the bench has passed on to them."""

import math
from dataclasses import replace

from bench.core.checks import Check, CheckResult
from bench.devices.fuel_cell.sample import NOISE_A, CellSample
from can_bus.load import LoadSetting
from can_bus.states import FuelCellState, LoadMode, Request, is_in_use

_TOLERANCE = 0.1  # of the setpoint, on top of the sensor's noise


class FollowingCheck:
    """A device that ignores its commands, say for a wrong checksum in the map, would otherwise pass every check."""

    def __init__(self, allowed_s: float, table: str) -> None:
        """`allowed_s` is the plant time for which the device may differ from its commands."""
        self.check = Check("fuel_cell_follows", "The real fuel cell and load get every command, follow it, and stop")
        self._allowed_s = allowed_s
        self._table = table
        self._differing_s: dict[str, int] = {}
        self._asked: set[str] = set()  # the parts that were told to work
        self._followed: set[str] = set()  # and those that were seen to do so

    def observe(self, time_s: int, request: Request, setting: LoadSetting, sample: CellSample) -> None:
        """Once a second."""
        self.check.observe()
        self._compare(time_s, "fuel cell", self._state_problem(request, sample))
        self._compare(time_s, "load", self._current_problem(setting, sample))

    def result(self) -> CheckResult:
        """It cannot pass unless the device was seen to act on a command."""
        result = self.check.result()
        if self.check.violated:
            return result
        if not self._asked:
            return replace(result, passed=None, detail="the fuel cell was never told to run")
        if unproven := sorted(self._asked - self._followed):
            return replace(result, passed=None, detail=f"the {unproven[0]} was never seen to follow a command")
        return result

    def _compare(self, time_s: int, part: str, problem: str | None) -> None:
        self._differing_s[part] = self._differing_s.get(part, 0) + 1 if problem else 0
        if self._differing_s[part] > self._allowed_s:
            self.check.violate(time_s, f"{problem}, for longer than {self._table}.follow_s")

    def _state_problem(self, request: Request, sample: CellSample) -> str | None:
        if request is not Request.RUN:
            return "the fuel cell stayed in use after a stop" if is_in_use(sample.state) else None
        self._asked.add("fuel cell")
        if is_in_use(sample.state):
            self._followed.add("fuel cell")
        return "the fuel cell stayed off after a run request" if sample.state == FuelCellState.OFF else None

    def _current_problem(self, setting: LoadSetting, sample: CellSample) -> str | None:
        """A load may hold the current down to the allowed one."""
        wanted_a = _wanted_a(setting, sample)
        if wanted_a > NOISE_A or math.isnan(wanted_a):
            self._asked.add("load")
        lowest_a = min(wanted_a, sample.allowed_a) * (1 - _TOLERANCE) - NOISE_A
        highest_a = wanted_a * (1 + _TOLERANCE) + NOISE_A
        if sample.current_a < lowest_a or sample.current_a > highest_a:
            return f"the load drew {sample.current_a:g} A, and not {wanted_a:.4g} A"
        if wanted_a > NOISE_A and sample.current_a > NOISE_A:
            self._followed.add("load")
        return None


def _wanted_a(setting: LoadSetting, sample: CellSample) -> float:
    """NaN for a power, if the voltage is not known."""
    if not setting.input_on:
        return 0.0
    if sample.state != FuelCellState.RUNNING:
        return sample.current_a
    if setting.mode is LoadMode.CURRENT:
        return setting.current_a
    return 1000 * setting.power_kw / sample.voltage_v if sample.voltage_v > 0 else math.nan
