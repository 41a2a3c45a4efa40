"""Errors in the briefing's forecasts. What really happens stays as the scenario gives it."""

import math
from random import Random
from typing import Any

from bench.core.faults import Catalogue, Fault
from bench.core.keys import Conflict, Duration, key


class ForecastError(Fault):
    """The forecast for that time is multiplied by max(1 + bias + a seeded, drifting error, 0)."""

    KIND = "forecast_error"
    series: str = key(..., "Its name under `inputs`, such as `price`")
    deviation: float = key(0.2, "Standard deviation of the error", ge=0, le=10)
    bias: float = key(0.0, "Its mean", ge=-1, le=10)
    memory: Duration = key(1800, "Its correlation time")

    def verify(self, catalogue: Catalogue, scenario: Any) -> None:
        """Raises Conflict for an unknown series, or for keys that make no error."""
        if self.series not in catalogue.forecasts:
            raise Conflict(f"choose from {', '.join(catalogue.forecasts)}", "series")
        if not (self.deviation or self.bias):
            raise Conflict("with no deviation and no bias, there is no error", "deviation")

    def spoil(self, values: list[float], period_s: int, draw: Random) -> list[float]:
        """The forecast with this error. `values` has one value for each control period."""
        kept = math.exp(-period_s / self.memory)
        error = draw.gauss(0, 1)
        spoilt = []
        for step, value in enumerate(values):
            since_s = step * period_s - self.at
            inside = -period_s < since_s < (self.duration or math.inf)
            factor = max(1 + self.bias + self.deviation * error, 0)
            spoilt.append(round(value * factor, 7) + 0.0 if inside else value)  # adding 0.0 turns -0.0 into 0.0
            error = kept * error + math.sqrt(1 - kept**2) * draw.gauss(0, 1)
        return spoilt
