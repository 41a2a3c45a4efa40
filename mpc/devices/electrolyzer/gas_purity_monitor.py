"""The minimum load, raised when the oxygen holds more hydrogen than it should."""

import math

from mpc.devices.electrolyzer.model import Limits

_ALARM_SHARE = 0.975  # of the limit. At the briefing's minimum load, a sound stack settles below this
_URGENT_SHARE = 0.99  # beyond which a higher load may come too late
_LOOK_AHEAD = 1.5  # periods of up to a minute
_SETTLING_S = 500  # assumed: the time constant of the gas at a low load, so a longer period has seen most of the rise
_BEYOND_RANGE_PERCENT = 100.0


class GasPurityMonitor:
    """Asks for at least nominal load once the hydrogen in the oxygen nears its limit.

    If it rises fast, or goes on rising, a stop vents the stacks. After a second such stop, it stays off.
    """

    def __init__(self, limits: Limits, period_s: int) -> None:
        self._limits = limits
        self._look_ahead = _LOOK_AHEAD * math.exp(-max(period_s - 60, 0) / _SETTLING_S)
        self._previous_percent = 0.0
        self._load_is_raised = False
        self._has_vented = False
        self._locked_out = False

    @property
    def least_kw(self) -> float:
        """The load that it asks for beyond the briefing's minimum, or zero."""
        return self._limits.nominal_kw if self._load_is_raised else 0.0

    def must_stop(self, reading_percent: float) -> bool:
        """Take one period's reading. One that is missing or out of range counts as unchanged."""
        if not 0 <= reading_percent <= _BEYOND_RANGE_PERCENT:
            return self._locked_out
        rise = max(reading_percent - self._previous_percent, 0.0)
        self._previous_percent = reading_percent
        expected_share = (reading_percent + self._look_ahead * rise) / self._limits.h2_in_o2_percent
        if expected_share <= _ALARM_SHARE or (self._load_is_raised and not rise):
            return self._locked_out
        must_vent = self._load_is_raised or expected_share > _URGENT_SHARE
        self._locked_out |= self._has_vented
        self._has_vented |= must_vent
        self._load_is_raised = True
        return must_vent
