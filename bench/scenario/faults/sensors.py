"""Faults of what is reported to a controller. The device's own protections keep the true values."""

from fnmatch import fnmatchcase
from random import Random
from typing import Any

from bench.core.faults import Catalogue, Fault
from bench.core.keys import Conflict, did_you_mean, key

_BEYOND_ANY_RANGE = 1e9


class SensorFault(Fault):
    """A fault of each sensor whose name fits a pattern."""

    sensor: str = key(..., "A sensor's name. `*` stands for any text")

    def hits(self, name: str) -> bool:
        """Whether the sensor of that name has this fault."""
        return fnmatchcase(name, self.sensor)

    def verify(self, catalogue: Catalogue, scenario: Any) -> None:
        """Raises Conflict if the pattern fits no sensor."""
        if not any(map(self.hits, catalogue.sensors)):
            hint = did_you_mean(self.sensor, catalogue.sensors) or f"Choose from {', '.join(catalogue.sensors)}"
            raise Conflict(f"there is no such sensor. {hint}", "sensor")

    def reading(self, true: float, at_onset: float, draw: str) -> float:
        """What the sensor shows, given its true value now and when the fault began.

        `draw` seeds whatever is random, so that reading a second twice gives the same.
        """
        raise NotImplementedError


class SensorStuck(SensorFault):
    """A sensor keeps the value that it had."""

    KIND = "sensor_stuck"
    value: float | None = key(None, "Another value to keep")

    def reading(self, true: float, at_onset: float, draw: str) -> float:
        """The given value, or else the one from when the fault began."""
        return at_onset if self.value is None else self.value


class SensorOffset(SensorFault):
    """A sensor reads too high or too low."""

    KIND = "sensor_offset"
    offset: float = key(..., "In the sensor's unit")

    def reading(self, true: float, at_onset: float, draw: str) -> float:
        """The true value plus the offset."""
        return true + self.offset


class SensorNoise(SensorFault):
    """A sensor has Gaussian noise, which is new each second."""

    KIND = "sensor_noise"
    deviation: float = key(..., "Standard deviation, in the sensor's unit", gt=0)

    def reading(self, true: float, at_onset: float, draw: str) -> float:
        """The true value plus this second's noise."""
        return Random(draw).gauss(true, self.deviation)


class SensorDropout(SensorFault):
    """A sensor reads zero."""

    KIND = "sensor_dropout"

    def reading(self, true: float, at_onset: float, draw: str) -> float:
        """Zero."""
        return 0.0


class SensorOutOfRange(SensorFault):
    """A sensor reads the highest value that its register or signal can hold."""

    KIND = "sensor_out_of_range"

    def reading(self, true: float, at_onset: float, draw: str) -> float:
        """A huge value, which the wire cuts down to its range."""
        return _BEYOND_ANY_RANGE


SENSOR_KINDS = (SensorStuck, SensorOffset, SensorNoise, SensorDropout, SensorOutOfRange)
