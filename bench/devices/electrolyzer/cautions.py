"""An electrolyzer's cautions: habits of a controller that the plant's owner would object to."""

import math
from collections.abc import Mapping
from functools import partial
from itertools import compress
from typing import Any

import numpy as np

from bench.core.checks import Check, CheckResult, Tally
from bench.core.durations import format_duration
from bench.core.judge import Judge, Seconds, rises
from bench.core.labels import CheckLabel, KpiLabel
from plc_emulator.devices.electrolyzer import Electrolyzer
from plc_emulator.logic.states import State
from plc_emulator.modbus.point import Point
from plc_emulator.parameters import Cycling

_CYCLING = CheckLabel(
    "Starts and load swings",
    "Add hysteresis, or a minimum time to run and to rest, and limit large changes of the setpoint. "
    "Where stacks join one by one, do not cross the power at which one joins or leaves again and again.",
)
_SETTINGS_RESTORED = CheckLabel(
    "Protective settings restored",
    "Read each protective setting before changing it, and write that value back before the controller ends.",
)
_WRITE_RATE = CheckLabel(
    "Rate of register writes",
    "Write that register only when its value changes, and no more often than the device's profile allows. "
    "Give a service command once, when it is needed.",
)
_SAME_SETTING = 0.051  # a register's step is 0.1
_GAPS_COUNTED = 9  # between writes in a row. It is assumed, as is the next
_FAR_MORE_OFTEN = 3


class CyclingWatch:
    """Counts the commanded starts and swings, the starts in vain, and the stops of single stacks.

    A stop that the PLC makes by itself, or that a fault causes, is excused.
    """

    def __init__(self, judge: Judge, limits: Cycling, nominal_kw: float, stacks: int) -> None:
        self._limits = limits
        self._swing_kw = limits.swing_share * nominal_kw
        swings = f"swings of {self._swing_kw:g} kW"
        rule = (
            f"At most {limits.most_starts} starts, {limits.most_idle_starts} starts with no power, "
            f"{limits.most_stack_stops} stops of a single stack and {limits.most_swings} {swings} in "
            f"{format_duration(limits.window_s)}; a run lasts {limits.least_run_s} s, a rest {limits.least_rest_s} s"
        )
        self._caution = judge.caution("cycling", _CYCLING, rule)
        tally = partial(Tally, self._caution, window_s=limits.window_s)
        self._starts = tally(limits.most_starts, what="starts")
        self._swings = tally(limits.most_swings, what=f"{swings} or more")
        self._idle_starts = tally(limits.most_idle_starts, what="starts and stops with no power")
        self._stack_stops = [tally(limits.most_stack_stops, what=f"stops of stack {n + 1}") for n in range(stacks)]
        self._commanded_kw = 0.0
        self._switched_s: float = -math.inf
        self._rising = False
        self._turn_kw = 0.0  # the farthest that the setpoint has gone in its present direction
        self._excused = False
        self._awaits_power = False  # since a start
        self._all_starts = 0
        self.faulted_s = -1  # when a fault last began or ended, which may take stacks out
        meaning = "Times that it was switched on, or that DC power rose from zero again"
        judge.kpi("starts", KpiLabel("Electrolyzer starts", "starts"), meaning, lambda: self._all_starts, summed=True)
        judge.watchers.append(self._take)

    def excuse(self) -> None:
        """The PLC restarts, so its next stop is not the controller's."""
        self._excused = self._commanded_kw > 0
        self._awaits_power = False

    def _take(self, s: Seconds) -> None:
        """Only the seconds in which something changes are looked at, in their order."""
        is_halted = _is_halted(s)
        commanded_kw = np.where(is_halted, 0.0, s.power_cmd_kw)
        is_switched = is_halted != _is_halted(s.before)
        takes_power = rises("power_dc_kw")(s)
        leaves = (s.before.power_kw > 0) & (s.power_kw == 0) & (commanded_kw * s.power_dc_kw > 0)
        is_moved = np.diff(commanded_kw, prepend=self._commanded_kw) != 0
        for index in (is_moved | is_switched | takes_power | leaves.any(axis=0)).nonzero()[0].tolist():
            time_s = s.first_s + index
            by_protection = s.watchdog_alarm[index] > 0 or s.plc_state[index] == State.FAULT.value
            self._follow(time_s, float(commanded_kw[index]), by_protection)
            if is_switched[index]:
                if self._awaits_power and not by_protection:
                    self._idle_starts.count(time_s)
                self._awaits_power = not is_halted[index]
                self._all_starts += self._awaits_power
            if takes_power[index]:
                self._all_starts += not self._awaits_power
                self._awaits_power = False
            for stops in compress(self._stack_stops, leaves[:, index] & (time_s != self.faulted_s)):
                stops.count(time_s)

    def _follow(self, time_s: int, commanded_kw: float, by_protection: bool) -> None:
        if commanded_kw == self._commanded_kw or math.isnan(commanded_kw):
            return
        if (commanded_kw > 0) != (self._commanded_kw > 0):
            self._switch(time_s, commanded_kw > 0, by_protection)
        self._commanded_kw = commanded_kw
        moved_on_kw = commanded_kw - self._turn_kw if self._rising else self._turn_kw - commanded_kw
        if moved_on_kw > 0:
            self._turn_kw = commanded_kw
        elif -moved_on_kw >= self._swing_kw:
            self._rising = not self._rising
            self._turn_kw = commanded_kw
            self._swings.count(time_s)

    def _switch(self, time_s: int, starts: bool, by_protection: bool) -> None:
        lasted_s = time_s - self._switched_s
        self._switched_s = time_s
        if starts:
            self._starts.count(time_s)
            if lasted_s < self._limits.least_rest_s:
                self._caution.violate(time_s, f"it was started after a rest of only {lasted_s:g} s")
        elif by_protection or self._excused:
            self._switched_s = -math.inf
        elif lasted_s < self._limits.least_run_s:
            self._caution.violate(time_s, f"it was stopped after a run of only {lasted_s:g} s")
        self._excused = False


def _is_halted(s: Seconds) -> Any:
    """An unknown state counts as on."""
    return (s.plc_state == State.OFF.value) | (s.plc_state >= State.STOPPING.value)


def protective_settings(device: Electrolyzer) -> dict[str, float]:
    """The settings that protect the device, by register name. For each, a higher value is a weaker one."""
    cooling = device.cooling
    return {
        "cooling_on_c": cooling.on_c,
        "cooling_off_c": cooling.off_c,
        "cooling_setpoint_c": cooling.setpoint_c,
        "standby_bar": device.stop_bar,
        "watchdog_s": device.sequencer.watchdog.timeout_s or math.inf,
    }


def declare_settings_restored(judge: Judge, device: Electrolyzer) -> None:
    """The caution on the settings that protect the device. For each, a higher value is a weaker one."""

    def result() -> CheckResult:
        caution = Check("settings_restored", "No protective setting is left weaker than it was found")
        weaker = [
            f"{name} was {found[name]:g}, and is left " + ("off" if math.isinf(left) else f"at {left:g}")
            for name, left in protective_settings(device).items()
            if left > found[name] + _SAME_SETTING
        ]
        caution.expect(max(judge.time_s - 1, 0), "; ".join(weaker))
        return caution.result()

    found = protective_settings(device)
    judge.ruling("settings_restored", _SETTINGS_RESTORED, result, is_caution=True)


class WriteRateWatch:
    """Watches the service commands, and the registers whose profile says how often they may be written."""

    def __init__(self, judge: Judge, device: Electrolyzer, registers: Mapping[str, Point], most_resets: int) -> None:
        self._device = device
        rule = f"No register is written {_FAR_MORE_OFTEN} times as often as it allows, and service commands are rare"
        caution = judge.caution("write_rate", _WRITE_RATE, rule)
        limits = dict.fromkeys(("reset", "reboot"), most_resets)
        self._writes = {}
        for name, register in registers.items():
            if register.most_per_h:
                limits[name] = register.most_per_h
            if interval_s := register.min_interval_s:
                what = f"writes of {name}, which allows one in {interval_s:g} s,"
                window_s = int(_GAPS_COUNTED * interval_s / _FAR_MORE_OFTEN) + 1
                self._writes[name] = Tally(caution, _GAPS_COUNTED, window_s, what)
        self._services = {name: Tally(caution, most, 3600, f"{name} commands") for name, most in limits.items()}

    def written(self, values: Mapping[str, float]) -> None:
        """Count one write, before it acts. A 0 is no command, and a reset may be repeated until the fault is gone."""
        device = self._device
        for name, value in values.items():
            if name in self._writes:
                self._writes[name].count(device.time_s)
            if name in self._services and value and not (name == "reset" and device.sequencer.state == State.FAULT):
                self._services[name].count(device.time_s)
