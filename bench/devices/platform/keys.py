"""The keys of the platforms. "Serna" marks a value from Serna's doctoral thesis."""

from itertools import pairwise
from typing import Self

from pydantic import model_validator

from bench.core.fields import Amount, Duration, Share, key, listed
from bench.devices.kinds import DeviceKeys
from plc_emulator.parameters import Parameters, assumed, serna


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
