"""The overload counters, which the PLC keeps to itself, rebuilt from its log of currents."""

import numpy as np

from mpc.station.model import Limits
from mpc.station.trajectory import clamped_sum
from plc_emulator.client import LOG_S, ElectrolyzerClient, Measurement

_ROUNDING_A = 0.5


class OverloadEstimator:
    """Errs upwards: each current counts at the top of its rounding interval, and an unseen past as the worst."""

    def __init__(self, plc: ElectrolyzerClient, limits: Limits, initial_ah: float | None) -> None:
        self._plc, self._limits = plc, limits
        self._time_s = 0
        self._counters_ah = [limits.overload_ah if initial_ah is None else initial_ah] * limits.stacks

    def update(self, measured: Measurement) -> float:
        """Catch up with `measured`, and return the highest counter."""
        limits = self._limits
        start_s = self._time_s if measured.time_s - self._time_s <= LOG_S else measured.time_s - LOG_S // 2
        try:
            currents_a = np.array(self._plc.read_current_log(start_s, measured.time_s)).reshape(-1, limits.stacks)
        except LookupError:
            start_s, currents_a = -1, np.empty((0, limits.stacks))
        if start_s != self._time_s:
            self._counters_ah = [limits.overload_ah] * limits.stacks
        if len(currents_a):
            changes_ah = (currents_a + _ROUNDING_A - limits.nominal_a) / 3600
            self._counters_ah = [
                min(float(clamped_sum(counter_ah, changes_ah[:, stack])[-1]), limits.overload_ah)
                for stack, counter_ah in enumerate(self._counters_ah)
            ]
        self._time_s = measured.time_s
        return max(self._counters_ah)
