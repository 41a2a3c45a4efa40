"""The sensors that a study's controller checks against its model."""

import math

from mpc.briefing import Briefing
from mpc.tracker import Tracker


class Sensor(Tracker):
    """A named tracker. It starts from the briefing's initial value, or from its first reading if that comes late."""

    def __init__(self, briefing: Briefing, name: str, initial: float, max_jump: float, freeze_tolerance: float) -> None:
        super().__init__(initial, max_jump, freeze_tolerance)
        self.name = name
        self._period_s = briefing.control_period_s
        self._time_s: int | None = None

    def follow(self, time_s: int, reading: float | None, change_per_s: float, floor: float = -math.inf) -> float:
        """Take a reading, and return the estimate. The model has moved at that rate, but not below `floor`."""
        if self._time_s is None:
            self._time_s = time_s
            if time_s >= self._period_s and reading is not None:
                self.value = reading
        change = max(change_per_s * (time_s - self._time_s), floor - self.value)
        self._time_s = time_s
        return self.update(reading, change)


def sensor_warnings(*sensors: Sensor) -> list[str]:
    """A warning for each of the sensors that has jumped or frozen."""
    return [f"distrusts the {sensor.name} readings" for sensor in sensors if sensor.distrusts_sensor]
