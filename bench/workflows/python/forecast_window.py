"""The forecasts from the present control period on."""

import numpy as np
from numpy.typing import NDArray

from bench.core.series import UPDATE_S
from bench.plants.experiment import Experiment


class ForecastWindow:
    """Gives what the briefing and its updates give a program, with the same errors and faults."""

    def __init__(self, experiment: Experiment) -> None:
        self._forecasts = experiment.forecasts()
        self._period_s = experiment.scenario.control_period
        self._update_number = -1
        self._first_period = 0
        self._series: dict[str, NDArray[np.float64]] = {}

    def at(self, time_s: int) -> dict[str, NDArray[np.float64]]:
        """For each series, a read-only array with the mean of each period. Item 0 is the period of `time_s`."""
        if time_s // UPDATE_S != self._update_number:
            self._update_number = time_s // UPDATE_S
            update = self._forecasts.at(time_s)
            self._first_period = update["first_period"]
            self._series = {name: np.array(values, float) for name, values in update["forecast"].items()}
            for values in self._series.values():
                values.flags.writeable = False
        passed = time_s // self._period_s - self._first_period
        return {name: values[passed:] for name, values in self._series.items()}
