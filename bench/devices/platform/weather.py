"""Wind and waves, and the power that they give."""

from datetime import datetime
from functools import partial, reduce
from random import Random

import numpy as np

from bench.core.series import Inputs, Series
from bench.devices.kinds import Place
from bench.devices.platform.keys import PlatformKeys, SyntheticWeather
from bench.inputs.sources import Wanted

WEATHER = {"wind_m_per_s": "wind_speed", "wave_height_m": "wave_height", "wave_period_s": "wave_period"}  # and keys
_PERIODS_S = 100 * 3600 / 2.43 ** np.arange(12)  # down to 21 s
_VARIABILITY = (1, 0.6, 0.3)  # of each of the three, over the wind's
_FLUX_KW_PER_M3_S = 0.49  # density × g² / 64π, in deep water


def wanted_weather(keys: PlatformKeys, place: Place) -> list[Wanted]:
    """The wind and the waves. One table of all series may lack the weather of a machine that is left out."""
    ratings_kw = (keys.wind_kw, keys.wave_kw, keys.wave_kw)
    synthetic = partial(_synthetic, keys.synthetic, place.scenario.seed)
    return [
        Wanted(key, column, False, partial(synthetic, column, share), optional=not rated_kw)
        for (column, key), share, rated_kw in zip(WEATHER.items(), _VARIABILITY, ratings_kw, strict=True)
    ]


def _synthetic(
    settings: SyntheticWeather, seed: int, column: str, share: float, start: datetime, duration_s: int
) -> Series:
    """Its logarithm is a sum of sines of the date and time, so that any start and length agree."""
    draw = Random(f"{seed}/{column}").random
    zero_s = int(start.timestamp())
    weights = _PERIODS_S ** (1 / 3)
    times_s = np.arange(-(zero_s % settings.step), duration_s, settings.step)
    total = np.zeros(len(times_s))
    for period_s, weight in zip(_PERIODS_S, weights / np.sqrt(np.sum(weights**2) / 2), strict=True):
        total += weight * np.sin(2 * np.pi * ((zero_s + times_s) / period_s + draw())) * (period_s > 2 * settings.step)
    values = getattr(settings, column) * np.exp(share * settings.variability * total)
    return Series(times_s, np.round(values, 3), duration_s, f"synthetic, seed {seed}")


def sea_supply(keys: PlatformKeys, inputs: Inputs) -> Series:
    """The power of all platforms, by their curves over the wind speed at the rotor and the wave flux 0.49 H² T."""
    weather = [inputs.series[column] for column in WEATHER]
    times_s = reduce(np.union1d, (each.times_s for each in weather))
    wind_m_per_s, height_m, period_s = (each.at(times_s) for each in weather)
    wind = np.interp(keys.hub_factor * wind_m_per_s, keys.wind_m_per_s, keys.wind_share, 0, 0)
    wave = np.interp(_FLUX_KW_PER_M3_S * height_m**2 * period_s, keys.wave_kw_per_m, keys.wave_share, 0, 0)
    power_kw = np.round(keys.devices * (keys.wind_kw * wind + keys.wave_kw * wave), 3)
    end_s = min(each.end_s for each in weather)
    return Series(times_s, power_kw, end_s, "from the weather").clipped(end_s)
