"""The forecasts of a run, as they are known at any time."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bench.core.series import UPDATE_S, Forecaster, Inputs

UPDATE_SPAN_S = 48 * 3600


class Forecasts:
    """What a controller may know. The briefing and every update come from here.

    A series with a forecaster is that forecaster's guess, and any other is exact. Forecast faults apply to both.
    """

    def __init__(
        self,
        inputs: Inputs,
        period_s: int,
        exact: Mapping[str, Sequence[float]],
        forecasters: Mapping[str, Forecaster],
        fault_factors: Mapping[str, Sequence[float]],
    ) -> None:
        """`exact` and `fault_factors` have a value for each control period from time 0, by the name of the series."""
        self._inputs = inputs
        self._period_s = period_s
        self._exact = {name: np.array(values) for name, values in exact.items()}
        self._forecasters = forecasters
        self._fault_factors = {name: np.array(factors) for name, factors in fault_factors.items()}

    def at(self, time_s: int) -> dict[str, Any]:
        """The last update at or before that time, with the mean of each control period for up to 48 h."""
        time_s -= time_s % UPDATE_S
        first = time_s // self._period_s
        last = first + max(UPDATE_SPAN_S // self._period_s, 1)
        forecast = {name: self._means(name, time_s, first, last) for name in self._exact}
        return {"time_s": time_s, "first_period": first, **self._status(time_s), "forecast": forecast}

    def initial(self) -> dict[str, list[float]]:
        """The forecasts at time 0, in their whole length."""
        return {name: self._means(name, 0, 0, len(values)) for name, values in self._exact.items()}

    def expected_inputs(self) -> Inputs:
        """The inputs as they are guessed at time 0, without faults. What is derived from these leaks nothing."""
        true = self._inputs.series
        guessed = {name: each.guess(0, 0, true[name].end_s) for name, each in self._forecasters.items()}
        return replace(self._inputs, series=true | guessed)

    def uncertainty(self) -> dict[str, float]:
        """The briefing's table of that name, but for the path of the updates."""
        described = {name: value for each in self._forecasters.values() for name, value in each.uncertainty().items()}
        return {"update_s": UPDATE_S, **self._status(0), **described}

    def _status(self, time_s: int) -> dict[str, int]:
        return {name: value for each in self._forecasters.values() for name, value in each.status(time_s).items()}

    def _means(self, name: str, time_s: int, first: int, last: int) -> list[float]:
        means = self._exact[name][first:last]
        if name in self._forecasters and len(means):
            end_s = min(last * self._period_s, self._inputs.series[name].end_s)
            guess = self._forecasters[name].guess(time_s, first * self._period_s, end_s)
            means = np.array(guess.means(self._period_s, first * self._period_s))
        if name in self._fault_factors:
            means = np.round(means * self._fault_factors[name][first:last], 7) + 0.0
        return list(means.tolist())
