"""The interface of a forecast that is not exact."""

from abc import ABC, abstractmethod

from bench.core.series import Series

UPDATE_S = 900  # forecasts change only at multiples of this time


class Forecaster(ABC):
    """What can be known of one input series in advance. An answer depends only on its arguments and the seed."""

    @abstractmethod
    def guess(self, time_s: int, start_s: int, end_s: int) -> Series:
        """The best guess for the span from `start_s` to `end_s`, as of the update at `time_s`."""

    def uncertainty(self) -> dict[str, float]:
        """Its part of the briefing's table `uncertainty` that never changes."""
        return {}

    def status(self, time_s: int) -> dict[str, int]:
        """Its part of the update at that time, beside the values."""
        return {}
