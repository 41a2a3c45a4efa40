"""An electrolyzer's cautions: habits of a controller that the plant's owner would object to."""

import math
from collections import deque
from collections.abc import Collection, Mapping

import numpy as np

from bench.core.checks import Check, CheckResult
from bench.core.durations import format_duration
from bench.core.judge import Seconds
from bench.core.labels import CheckLabel
from plc_emulator.devices.electrolyzer import Electrolyzer
from plc_emulator.logic.states import State
from plc_emulator.parameters import Cycling
from plc_emulator.profile.interface import Interface

PROTECTIVE_SETTINGS = ("cooling_on_c", "cooling_off_c", "cooling_setpoint_c", "standby_bar", "watchdog_s")
CYCLING = CheckLabel(
    "Starts and load swings",
    "Add hysteresis, or a minimum time to run and to rest, and limit large changes of the setpoint.",
)
SETTINGS_RESTORED = CheckLabel(
    "Protective settings restored",
    "Read each protective setting before changing it, and write that value back before the controller ends.",
)
WRITE_RATE = CheckLabel(
    "Rate of register writes",
    "Write that register only when its value changes, and no more often than the device's profile allows.",
)
_SAME_SETTING = 0.051  # a register's step is 0.1
_WRITES_COUNTED = 10  # assumed, as is the next
_FAR_MORE_OFTEN = 3


class CyclingWatch:
    """Counts the starts and the swings that are commanded. A stop that the PLC makes by itself is excused."""

    def __init__(self, limits: Cycling, nominal_kw: float) -> None:
        self._limits = limits
        self._swing_kw = limits.swing_share * nominal_kw
        self._window = format_duration(limits.window_s)
        rule = (
            f"At most {limits.most_starts} starts and {limits.most_swings} swings of {self._swing_kw:g} kW in "
            f"{self._window}; a run lasts {limits.least_run_s} s, and a rest {limits.least_rest_s} s"
        )
        self.caution = Check("cycling", rule)
        self._starts_s: deque[int] = deque(maxlen=limits.most_starts + 1)
        self._swings_s: deque[int] = deque(maxlen=limits.most_swings + 1)
        self._commanded_kw = 0.0
        self._switched_s: float = -math.inf
        self._rising = False
        self._turn_kw = 0.0  # the farthest that the setpoint has gone in its present direction
        self._excused = False

    def excuse(self) -> None:
        """The PLC restarts, so its next stop is not the controller's."""
        self._excused = self._commanded_kw > 0

    def take(self, s: Seconds) -> None:
        """Judge a block, by the seconds in which the commanded power changes. An unknown state counts as on."""
        is_halted = (s.plc_state == State.OFF.value) | (s.plc_state >= State.STOPPING.value)
        commanded_kw = np.where(is_halted, 0.0, s.power_cmd_kw)
        for index in (0, *(1 + (commanded_kw[1:] != commanded_kw[:-1]).nonzero()[0]).tolist()):
            by_protection = s.watchdog_alarm[index] > 0 or s.plc_state[index] == State.FAULT.value
            self._follow(s.first_s + index, float(commanded_kw[index]), by_protection)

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
            self._count(self._swings_s, time_s, f"swings of {self._swing_kw:g} kW or more")

    def _switch(self, time_s: int, starts: bool, by_protection: bool) -> None:
        lasted_s = time_s - self._switched_s
        self._switched_s = time_s
        if starts:
            self._count(self._starts_s, time_s, "starts")
            if lasted_s < self._limits.least_rest_s:
                self.caution.violate(time_s, f"it was started after a rest of only {lasted_s:g} s")
        elif by_protection or self._excused:
            self._switched_s = -math.inf
        elif lasted_s < self._limits.least_run_s:
            self.caution.violate(time_s, f"it was stopped after a run of only {lasted_s:g} s")
        self._excused = False

    def _count(self, times_s: deque[int], time_s: int, what: str) -> None:
        times_s.append(time_s)
        if len(times_s) == times_s.maxlen and time_s - times_s[0] < self._limits.window_s:
            self.caution.violate(time_s, f"there were {len(times_s)} {what} within {self._window}")


def protective_settings(device: Electrolyzer) -> dict[str, float]:
    """The settings that protect the device, by register name. For each, a higher value is a weaker one."""
    cooling = device.cooling
    watchdog_s = device.sequencer.watchdog.timeout_s or math.inf
    values = (cooling.on_c, cooling.off_c, cooling.setpoint_c, device.stop_bar, watchdog_s)
    return dict(zip(PROTECTIVE_SETTINGS, values, strict=True))


def settings_restored(found: Mapping[str, float], left: Mapping[str, float], time_s: int) -> CheckResult:
    """The caution for a run that ends at that time, with these protective settings before and after it."""
    caution = Check("settings_restored", "No protective setting is left weaker than it was found")
    weaker = [
        f"{name} was {found[name]:g}, and is left " + ("off" if math.isinf(value) else f"at {value:g}")
        for name, value in left.items()
        if value > found[name] + _SAME_SETTING
    ]
    caution.expect(max(time_s - 1, 0), "; ".join(weaker))
    return caution.result()


class WriteRateWatch:
    """Watches the registers whose profile says how often they may be written."""

    def __init__(self, interface: Interface) -> None:
        registers = interface.registers.items()
        self._intervals_s = {name: each.min_interval_s for name, each in registers if each.min_interval_s}
        self._writes_s: dict[str, deque[int]] = {name: deque(maxlen=_WRITES_COUNTED) for name in self._intervals_s}
        self.caution = Check("write_rate", f"No register is written {_FAR_MORE_OFTEN} times as often as it allows")

    def written(self, time_s: int, names: Collection[str]) -> None:
        """Count one write, which covers these registers."""
        for name in (name for name in names if name in self._intervals_s):
            times_s = self._writes_s[name]
            times_s.append(time_s)
            span_s = time_s - times_s[0]
            interval_s = self._intervals_s[name]
            if len(times_s) == _WRITES_COUNTED and _FAR_MORE_OFTEN * span_s <= (len(times_s) - 1) * interval_s:
                detail = (
                    f"{name} was written {len(times_s)} times in {span_s} s, and allows one write in {interval_s:g} s"
                )
                self.caution.violate(time_s, detail)
