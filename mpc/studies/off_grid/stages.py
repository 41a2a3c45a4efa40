"""The rule of the baselines: stages that follow the battery's depth of discharge."""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass
class Stages:
    """A step controller: stage n starts at or below `start_dod[n]`, and stops at or above `stop_dod[n]`."""

    start_dod: Sequence[float]
    stop_dod: Sequence[float]
    count: int = 0

    def update(self, dod: float) -> int:
        """Take the battery's depth of discharge, and return how many stages are on."""
        while self.count < len(self.start_dod) and dod <= self.start_dod[self.count]:
            self.count += 1
        while self.count and dod >= self.stop_dod[self.count - 1]:
            self.count -= 1
        return self.count
