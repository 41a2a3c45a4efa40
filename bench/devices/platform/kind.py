"""Platforms with a wind turbine and a wave converter each, as a device, and the weather that gives their power.

"Serna" marks a value from Serna's doctoral thesis.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import partial, reduce
from itertools import pairwise
from random import Random
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from bench.core.compiled.steps import Feed, Number, record_of
from bench.core.compiled_device import Probes
from bench.core.faults import Catalogue
from bench.core.keys import Amount, Duration, Share, key, listed
from bench.core.panels import Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.relaxation import BoundScope, NoBound, Part
from bench.core.series import Inputs, Series
from bench.devices.kinds import DeviceKeys, DeviceKind, Place
from bench.devices.supply.device import Supply
from bench.inputs.sources import Wanted
from bench.scenario.faults.forecasts import ForecastError
from plc_emulator.parameters import Parameters, assumed, serna

WEATHER = {"wind_m_per_s": "wind_speed", "wave_height_m": "wave_height", "wave_period_s": "wave_period"}  # and keys
_PERIODS_S = 100 * 3600 / 2.43 ** np.arange(12)  # down to 21 s
_VARIABILITY = (1, 0.6, 0.3)  # of each of the three, over the wind's
_FLUX_KW_PER_M3_S = 0.49  # density × g² / 64π, in deep water

_SUPPLY = Signal("supply_kw", "kW", "Available supply")
_USED = Signal("used_kw", "kW", "Supply used")
_WEATHER_SIGNALS = (
    Signal("wind_m_per_s", "m/s", "Wind speed"),
    Signal("wave_height_m", "m", "Wave height"),
    Signal("wave_period_s", "s", "Wave period"),
)
_FORECAST_MEMORY_S = 3 * 3600


class SyntheticWeather(Parameters):
    """The weather that no file gives."""

    step: Duration = assumed(600, "For which each value holds", le=86400)
    wind_m_per_s: float = assumed(5.0, "Median wind speed", ge=0, le=30)
    wave_height_m: float = assumed(2.2, "Median wave height", ge=0, le=15)
    wave_period_s: float = assumed(9.0, "Median wave period", ge=0, le=25)
    variability: float = assumed(0.35, "Deviation of the wind's logarithm. The waves' is less", ge=0, le=1)


class PlatformKeys(DeviceKeys):
    """The table of the platforms: their wind turbines and wave converters, with their power curves."""

    devices: int = key(1, "Platforms, each with a wind turbine and a wave converter", ge=1, le=200)
    wind_kw: float = serna(5000.0, "Rating of a turbine", ge=0, le=1e6)
    wave_kw: float = serna(1600.0, "Rating of a wave converter", ge=0, le=1e6)
    hub_factor: float = assumed(1.3, "Wind speed at the rotor, over the measured one", gt=0, le=10)
    wind_m_per_s: tuple[Amount, ...] = listed((3, 5, 7, 9, 11, 13, 25), "The turbine's curve; zero outside (assumed)")
    wind_share: tuple[Share, ...] = listed((0, 0.05, 0.15, 0.33, 0.6, 1, 1), "Of its rating, at those speeds")
    wave_kw_per_m: tuple[Amount, ...] = listed((2, 60, 600), "The converter's curve over 0.49 H² T, likewise (assumed)")
    wave_share: tuple[Share, ...] = listed((0, 1, 1), "Of its rating, at those fluxes")
    forecast_error: float = assumed(0.2, "Standard deviation of the briefing's forecast, as a share", ge=0, le=10)
    synthetic: SyntheticWeather = SyntheticWeather()

    @model_validator(mode="after")
    def _curves(self) -> Self:
        for x, y in (("wind_m_per_s", "wind_share"), ("wave_kw_per_m", "wave_share")):
            points = getattr(self, x)
            if len(points) < 2 or len(points) != len(getattr(self, y)) or any(a >= b for a, b in pairwise(points)):
                raise ValueError(f"{x} must rise through two or more points, and {y} have a value for each")
        if self.peak_kw > 2e6:
            raise ValueError("devices × (wind_kw + wave_kw) must be at most 2e6, to fit the registers")
        return self

    @property
    def peak_kw(self) -> float:
        """The rated power of all platforms together."""
        return self.devices * (self.wind_kw + self.wave_kw)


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


class Platform(Supply):
    """It offers the power that the weather gives, and the bus curtails that as it does PV.

    A log and a forecast fault reach only a platform with short names, whose series have the names of its signals.
    """

    def __init__(self, keys: PlatformKeys, place: Place) -> None:
        super().__init__(place.scenario.control_period, None, _SUPPLY, "supply", "Wind and waves")
        self.ports[0].signal = _USED.name
        self.rated_kw = keys.peak_kw
        self._keys = keys
        self._seed = place.scenario.seed
        self._weather = {name: record_of(Number()) for name in WEATHER}

    def series(self, inputs: Inputs) -> Series:
        return sea_supply(self._keys, inputs)

    def signals(self) -> Sequence[Signal]:
        return (_SUPPLY, _USED, *_WEATHER_SIGNALS)

    def panels(self) -> Sequence[Panel]:
        return (
            Panel("Wind and wave power", "kW", (Trace(_SUPPLY.name), Trace(_USED.name))),
            Panel("Wind", "m/s", (Trace("wind_m_per_s"),)),
            Panel("Waves", "m", (Trace("wave_height_m"),)),
        )

    def faults(self) -> Catalogue:
        return Catalogue() if self.name else super().faults()

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        """The forecast has an error that drifts over hours, as a weather forecast's does."""
        deviation = self._keys.forecast_error
        error = ForecastError.model_construct(series=_SUPPLY.name, deviation=deviation, memory=_FORECAST_MEMORY_S)
        exact_kw = self.series(inputs).means(self._period_s)
        return {
            "limits": {"supply_kw": self.rated_kw},
            "forecast": {_SUPPLY.name: error.spoil(exact_kw, self._period_s, Random(f"{self._seed}/forecast"))},
        }

    def playback(self) -> Playback:
        return Playback(conditions={} if self.name else WEATHER)

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        raise NoBound("none is known for wind and waves")

    def feeds(self, inputs: Inputs) -> Sequence[Feed]:
        return (*super().feeds(inputs), *(Feed(inputs.series[name], now) for name, now in self._weather.items()))

    def probes(self) -> Probes:
        own = super().probes()
        return {**own, _USED.name: own["granted_kw"], **self._weather}


KIND = DeviceKind(PlatformKeys, Platform, most=1, inputs=tuple(WEATHER.values()), wanted=wanted_weather)
