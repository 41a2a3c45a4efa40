"""The minimum load, raised when the oxygen holds more hydrogen than it should."""

from mpc.devices.electrolyzer.model import Limits

_ALARM_SHARE = 0.975  # of the limit. At the briefing's minimum load, a sound stack settles below this
_LOOK_AHEAD = 1.5  # periods
_BEYOND_RANGE_PERCENT = 100.0


class GasPurityMonitor:
    """Asks for a stop when the hydrogen in the oxygen nears its limit, and afterwards for at least nominal load.

    The stop vents the stacks. If the reading nears the limit at nominal load too, the electrolyzer stays off.
    """

    def __init__(self, limits: Limits) -> None:
        self._limits = limits
        self._previous_percent = 0.0
        self._load_is_raised = False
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
        if reading_percent + _LOOK_AHEAD * rise <= _ALARM_SHARE * self._limits.h2_in_o2_percent:
            return self._locked_out
        self._locked_out |= self._load_is_raised and rise > 0
        self._load_is_raised = True
        return True
