"""Bounds on the tanks' content, from their sensors as far as those agree with what went in and out."""

import math

import numpy as np

from mpc.device import Gauge
from mpc.forecast import window
from mpc.margins import tank_scale
from mpc.site import Site
from plc_emulator.client import MeterMeasurement

_FLOW_STEP_KW = 0.1  # of the coarsest register that shows the demand, at the paper's size
_FLOW_ROUNDING = 1e-6
_TOLERANCE_KWH = 0.15  # at the paper's size
_FLOAT32_ROUNDING = 2e-7  # of the capacity


class TankLevelMonitor:
    """Keeps bounds on the tank's content by a mass balance, and checks the level sensor against them.

    A reading that has changed and lies within the bounds replaces them. Otherwise they go on widening. A sensor that
    drifts slowly is therefore not detected.
    """

    def __init__(self, capacity_kwh: float, initial_kwh: float | None, power_scale: float = 1.0) -> None:
        """`power_scale` is the size of all that fills the tank, over that of the paper's electrolyzer."""
        rounding_kwh = _FLOAT32_ROUNDING * capacity_kwh
        self._tolerance_kwh = max(_TOLERANCE_KWH * power_scale, rounding_kwh)
        self._slack_kwh = max(_TOLERANCE_KWH * tank_scale(power_scale, capacity_kwh), rounding_kwh)
        self._capacity_kwh = capacity_kwh
        self._bounds = (0.0, capacity_kwh) if initial_kwh is None else (initial_kwh, initial_kwh)
        self._reading_kwh: float | None = None
        self.distrusts_sensor = False

    def update(
        self, reading_kwh: float | None, least_gain_kwh: float, most_gain_kwh: float, frozen: bool = False
    ) -> tuple[float, float]:
        """Returns the lowest and the highest content to reckon with. A `frozen` reading counts as unchanged."""
        low, high = (
            min(max(bound + gain, 0), self._capacity_kwh)
            for bound, gain in zip(self._bounds, (least_gain_kwh, most_gain_kwh), strict=True)
        )
        if reading_kwh is None:
            self._bounds = (low, high)
            return low, high
        moved = reading_kwh != self._reading_kwh and not frozen
        self._reading_kwh = reading_kwh
        self.distrusts_sensor = not low - self._tolerance_kwh <= reading_kwh <= high + self._tolerance_kwh
        self._bounds = (reading_kwh, reading_kwh) if moved and not self.distrusts_sensor else (low, high)
        low, high = self._bounds
        if reading_kwh > self._capacity_kwh + self._slack_kwh or (self.distrusts_sensor and not moved):
            return low, high
        return min(reading_kwh, low + self._slack_kwh), max(reading_kwh, high - self._slack_kwh)


class HydrogenMonitor:
    """Follows the hydrogen line by the site's meter, or else by the gauge of a device."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self.capacities_kwh = [device.rating.capacity_kwh for device in site.devices if device.rating.capacity_kwh]
        self._tanks = TankLevelMonitor(site.rating.capacity_kwh, None, site.power_scale)
        self._last: Gauge | None = None
        self._time_s = 0
        self._surprise_kw = 0.0

    @property
    def distrusts_sensor(self) -> bool:
        """Whether the last reading did not fit what went in and out."""
        return self._tanks.distrusts_sensor

    def update(self, time_s: int, meter: MeterMeasurement | None) -> tuple[float, float, float, float]:
        """After all devices were read. Returns the least and the most content, the demand, and its unforecast part."""
        site = self._site
        gauge = meter and Gauge(meter.tanks_kwh, meter.h2_served_kw)
        gauge = gauge or next((device.gauge for device in site.devices if device.gauge), None)
        if not time_s and self._last is None and site.settings["trust_initial_overload"]:
            self._tanks = TankLevelMonitor(site.rating.capacity_kwh, site.rating.initial_kwh, site.power_scale)
        served_kw = gauge.served_kw if gauge else math.nan
        reading_kwh = sum(gauge.tanks_kwh) if gauge else None
        tank_kwh, fullest_kwh = self._tanks.update(reading_kwh, *self._gains_kwh(time_s, served_kw), self._froze(gauge))
        before_kw, demand_kw = window(site.forecast.h2_demand_kw, time_s // site.period_s - 1, 2).tolist()
        if not math.isnan(served_kw):
            surprise_kw = served_kw * (1 - _FLOW_ROUNDING) - max(before_kw, demand_kw)
            self._surprise_kw = surprise_kw if surprise_kw > _FLOW_STEP_KW * site.tank_scale else 0.0
        elif reading_kwh is not None:  # with no flow meter, a demand that was not forecast can explain any low reading
            self._surprise_kw = 0.0
            tank_kwh = min(tank_kwh, max(reading_kwh, 0.0))
        self._last = gauge or self._last
        self._time_s = time_s
        return tank_kwh, fullest_kwh, demand_kw + self._surprise_kw, self._surprise_kw

    def _froze(self, gauge: Gauge | None) -> bool:
        """One sensor that stands still between empty and full makes their sum count as frozen."""
        if gauge is None or self._last is None:
            return False
        tanks = zip(gauge.tanks_kwh, self._last.tanks_kwh, self.capacities_kwh, strict=False)
        return any(now == before and 0 < now < capacity * (1 - _FLOW_ROUNDING) for now, before, capacity in tanks)

    def _gains_kwh(self, time_s: int, served_kw: float) -> tuple[float, float]:
        """The least and the most by which the tanks' content can have risen since the last reading."""
        site = self._site
        seconds = max(time_s - self._time_s, 0)
        periods = np.arange(self._time_s, self._time_s + max(seconds, 1)) // site.period_s
        expected_kw = float(site.forecast.h2_demand_kw.take(periods, mode="clip").mean())
        drawn_kw = np.array([np.fmax(expected_kw + self._surprise_kw, served_kw), np.fmin(expected_kw, served_kw)])
        added_kwh = np.sum([(0.0, 0.0), *(device.gains_kwh(seconds) for device in site.devices)], axis=0)
        least_kwh, most_kwh = (added_kwh - drawn_kw * seconds / 3600).tolist()
        return least_kwh, most_kwh
