"""The overload counters, which the PLC keeps to itself, rebuilt from its log of currents."""

import numpy as np

from mpc.arrays import Floats
from mpc.devices.electrolyzer.interval import Interval
from mpc.devices.electrolyzer.model import CurrentError, ElectrolyzerModel
from mpc.devices.electrolyzer.response import clamped_sum
from plc_emulator.client import LOG_S, ElectrolyzerClient

# Currents and powers are those of the paper's stack.
_ROUNDING_A = 0.5
_WARMING_K = 3.0  # by which the stacks can differ from the reading, within a period
_UNSEEN_KW = 2.5  # that a cold stack takes before its current shows
_SURE_OVERLOAD_A = 5.0  # above the nominal current, from which a stack is surely in overload


class OverloadEstimator:
    """Estimates an upper bound on each stack's overload counter.

    Each current counts at the top of its rounding interval, and a gap in the log counts as a full counter. A logged
    second is in doubt if its currents are too low for its power, or its power for the command. The current that the
    command can have caused then counts instead.
    """

    def __init__(self, plc: ElectrolyzerClient, model: ElectrolyzerModel, initial_ah: float | None) -> None:
        self._plc = plc
        self._model = model
        self._time_s = 0
        self._rounding_a = _ROUNDING_A * model.plc.current_scale
        self._counters_ah = [model.limits.overload_ah if initial_ah is None else initial_ah] * model.limits.stacks
        self.error = CurrentError()
        self.distrusts_sensor = False

    def update(self, time_s: int, interval: Interval | None, coldest_c: float, hottest_c: float) -> float:
        """Catch up over `interval`, which is None for the time before the first command. Returns the highest counter.

        If a request fails, nothing has changed.
        """
        if not self._model.plc.overload:
            return 0.0
        limits = self._model.limits
        start_s = self._time_s if time_s - self._time_s <= LOG_S else time_s - LOG_S // 2
        try:
            currents_a, power_kw = self._read_log(start_s, time_s)
        except LookupError:
            start_s = -1
            currents_a = np.empty((0, limits.stacks))
            power_kw = np.empty(0)
        if start_s != self._time_s:
            self._counters_ah = [limits.overload_ah] * limits.stacks
        if len(currents_a):
            if interval and interval.seconds == len(currents_a):
                currents_a = self._cross_check(currents_a, power_kw, interval, coldest_c, hottest_c)
            changes_ah = (currents_a + self._rounding_a - limits.nominal_a) / 3600
            self._counters_ah = [
                min(float(clamped_sum(counter_ah, changes_ah[:, stack])[-1]), limits.overload_ah)
                for stack, counter_ah in enumerate(self._counters_ah)
            ]
        self._time_s = time_s
        return max(self._counters_ah)

    def _read_log(self, start_s: int, end_s: int) -> tuple[Floats, Floats]:
        """Each second's currents, with a column for each stack, and its power.

        The wide log has only a summary. All stacks that are on then count with the highest current, except the last
        to join, which gets what is left of the total.
        """
        stacks = self._model.limits.stacks
        if not self._model.plc.wide_registers:
            currents_a = np.array(self._plc.read_current_log(start_s, end_s)).reshape(-1, stacks)
            return currents_a, np.array(self._plc.read_power_log(start_s, end_s))
        log = np.nan_to_num(np.array(self._plc.read_wide_log(start_s, end_s)).reshape(-1, 4))
        power_kw, highest_a, total_a, stacks_on = np.hsplit(log, 4)
        last_a = np.minimum(np.maximum(total_a - (stacks_on - 1) * highest_a, self._rounding_a), highest_a)
        number = np.arange(1, stacks + 1)
        return np.where(number < stacks_on, highest_a, last_a * (number == stacks_on)), power_kw.ravel()

    def _cross_check(
        self, currents_a: Floats, power_kw: Floats, interval: Interval, coldest_c: float, hottest_c: float
    ) -> Floats:
        model = self._model
        limits = self._model.limits
        cold_c = coldest_c - _WARMING_K
        hot_c = hottest_c + _WARMING_K
        possible = currents_a <= 1.5 * model.current.at(limits.max_kw, hot_c)
        currents_a = np.where(possible, currents_a, 0)
        on = currents_a > 0
        explained_kw = (model.stack_kw((currents_a + self._rounding_a) / model.health, cold_c) * on).sum(axis=1)
        unseen_stacks = ~on.all(axis=1) if model.plc.staged else (~on).sum(axis=1)
        doubt = explained_kw + _UNSEEN_KW * model.plc.current_scale**2 * unseen_stacks < power_kw
        doubt |= (power_kw < interval.least_kw(model)) | ~possible.all(axis=1)
        doubt |= interval.command_kw is None and interval.ceiling_kw > 0 and not on.all()  # a restart wipes the log
        self.distrusts_sensor = bool(doubt.any()) and interval.command_kw is not None

        sure_overload_a = limits.nominal_a + _SURE_OVERLOAD_A * model.plc.current_scale
        overloaded = np.flatnonzero(~doubt & (currents_a.max(axis=1) > sure_overload_a))
        if len(overloaded):
            self._learn(currents_a[overloaded[-1]], float(power_kw[overloaded[-1]]), hot_c)
        most_kw = interval.most_kw(model)
        caused_a = model.worst_current_a(most_kw, hot_c, self.error)
        caused_a = np.where(
            most_kw > model.stack_kw(limits.nominal_a, hot_c), np.maximum(caused_a, limits.nominal_a), caused_a
        )
        least_a = np.where(
            power_kw > limits.nominal_kw, model.current(np.minimum(power_kw, interval.ceiling_kw), cold_c), 0
        )
        floor_a = np.where(doubt, caused_a * (most_kw > 0), least_a)
        return np.asarray(np.maximum(currents_a, floor_a[:, None]))

    def _learn(self, currents_a: Floats, power_kw: float, hot_c: float) -> None:
        """In overload, every stack that works carries its share."""
        share = len(currents_a) / np.count_nonzero(currents_a > currents_a.max() / 2)
        expected_a = self._model.worst_current_a(np.array([power_kw]), hot_c, CurrentError(share))[0]
        extra_a = float(currents_a.max() - self._rounding_a - expected_a)
        self.error = CurrentError(share, extra_a + self._model.current.per_c * _WARMING_K if extra_a > 0 else 0.0)
