"""A PV forecast whose error grows with the lead time.

Each quarter hour's forecast is the true power × max(1 + error, 0). The error is a sum of independent terms, one for
each update from now until that quarter hour, and each update takes its own term away. So the forecast closes in on
the truth, and earlier revisions say nothing about the error that is left. The terms are sized so that

    standard deviation = pv_error × (1 − exp(−lead / pv_error_time))
"""

import math
from functools import lru_cache
from random import Random

import numpy as np
from numpy.typing import NDArray

from bench.core.forecaster import UPDATE_S, Forecaster
from bench.core.keys import Duration
from bench.core.series import Series
from plc_emulator.parameters import Parameters, assumed

_REVISIONS = 192  # of each quarter hour: one in every update of the 48 h before it


class PvForecastKeys(Parameters):
    """The PV's keys under `forecasts`."""

    pv_error: float = assumed(0.25, "Relative standard deviation of the PV forecast at a long lead time", ge=0, le=1)
    pv_error_time: Duration = assumed(10800, "Time constant with which that error grows with the lead time")
    pv_error_memory: Duration = assumed(10800, "Time over which one revision of the PV forecast is correlated")


class PvForecast(Forecaster):
    """The true series with a seeded error, which shrinks from one update to the next."""

    def __init__(self, keys: PvForecastKeys, power_kw: Series, seed: int) -> None:
        self._keys = keys
        self._power_kw = power_kw
        self._seed = seed
        leads_s = (np.arange(_REVISIONS) + 0.5) * UPDATE_S
        variances = (keys.pv_error * np.expm1(-leads_s / keys.pv_error_time)) ** 2
        variances[-1] = keys.pv_error**2
        self._deviations = np.sqrt(np.maximum(np.diff(variances, prepend=0.0), 0.0))
        self._revision = lru_cache(maxsize=2 * _REVISIONS)(self._draw_revision)

    def guess(self, time_s: int, start_s: int, end_s: int) -> Series:
        """The forecast from `start_s` to `end_s`, as of the update at `time_s`."""
        true = self._power_kw.between(start_s, end_s)
        if not true.values.any():
            return true
        quarters_s = np.arange(time_s, end_s, UPDATE_S)
        errors = np.zeros(len(quarters_s) + _REVISIONS)
        for ahead in range(len(quarters_s)):
            errors[ahead : ahead + _REVISIONS] += self._revision(time_s // UPDATE_S + ahead)
        times_s = np.union1d(true.times_s, quarters_s)
        factors = np.maximum(1 + errors[np.maximum((times_s - time_s) // UPDATE_S, 0)], 0.0)
        return Series(times_s, true.at(times_s) * factors, end_s, true.source)

    def uncertainty(self) -> dict[str, float]:
        """Its part of the briefing's table `uncertainty`."""
        return {"pv_error": self._keys.pv_error, "pv_error_s": self._keys.pv_error_time}

    def _draw_revision(self, update: int) -> NDArray[np.float64]:
        """The terms that the update after this one takes away, for each quarter hour from this one on."""
        draw = Random(f"{self._seed}/pv_forecast/{update}")
        kept = math.exp(-UPDATE_S / self._keys.pv_error_memory)
        fresh = math.sqrt(1 - kept**2)
        terms = [draw.gauss(0, 1)]
        for _ in range(_REVISIONS - 1):
            terms.append(kept * terms[-1] + fresh * draw.gauss(0, 1))
        return np.asarray(self._deviations * terms)
