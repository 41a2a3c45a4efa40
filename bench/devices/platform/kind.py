"""Platforms with a wind turbine and a wave converter each, as a device."""

from collections.abc import Sequence
from random import Random
from typing import Any

from bench.core.compiled.records import Number, record_of
from bench.core.compiled.steps import Feed
from bench.core.compiled_device import Probes
from bench.core.faults import Catalogue
from bench.core.panels import Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.relaxation import BoundScope, NoBound, Part
from bench.core.series import Inputs, Series
from bench.devices.kinds import DeviceKind, Place
from bench.devices.platform.keys import PlatformKeys
from bench.devices.platform.weather import WEATHER, sea_supply, wanted_weather
from bench.devices.supply.device import Supply
from bench.scenario.faults.forecasts import ForecastError

_SUPPLY = Signal("supply_kw", "kW", "Available supply")
_USED = Signal("used_kw", "kW", "Supply used")
_WEATHER_SIGNALS = (
    Signal("wind_m_per_s", "m/s", "Wind speed"),
    Signal("wave_height_m", "m", "Wave height"),
    Signal("wave_period_s", "s", "Wave period"),
)
_FORECAST_MEMORY_S = 3 * 3600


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
