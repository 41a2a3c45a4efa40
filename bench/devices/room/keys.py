"""The keys of a room, and the series that follow from them: the weather, and the comfort band."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Self

import numpy as np
from pydantic import model_validator

from bench.core.keys import Conflict, key
from bench.core.series import Inputs, Series
from bench.devices.kinds import ModbusDeviceKeys
from bench.inputs.days import DAY_S, Days, Draw, second_of_day
from bench.inputs.sources import Wanted
from plc_emulator.devices.room import Comfort, Envelope
from plc_emulator.parameters import SECONDS_PER_HOUR, Parameters, assumed, paper

OUTDOOR = "outdoor_c"
SUN = "irradiance_w_per_m2"
INPUT_KEYS = {OUTDOOR: "temperature", SUN: "irradiance"}
_THIRDS = 72  # of an hour, in a day
_THROUGH_CLOUDS = 0.4  # assumed


class Weather(Parameters):
    """The synthetic weather, where no file gives it."""

    coldest_c: float = paper(2.0, "Outdoors, at 03:00", ge=-60, le=60)
    warmest_c: float = paper(6.0, "Outdoors, at 15:00", ge=-60, le=60)
    sun_w_per_m2: float = paper(500.0, "Irradiance at noon, between the clouds", ge=0, le=1500)


def wanted_weather(weather: Weather, seed: int) -> list[Wanted]:
    """The outdoor temperature and the sun."""
    days = Days(seed)

    def outdoor(draw: Draw) -> list[float]:
        shares = (math.sin(math.pi * ((n + 0.5) / _THIRDS - 1 / 8)) ** 2 for n in range(_THIRDS))
        return [round(weather.coldest_c + (weather.warmest_c - weather.coldest_c) * share, 2) for share in shares]

    def sun(draw: Draw) -> list[float]:
        """An arch from 06:00 to 18:00, and clear for a drawn third of each hour.

        Without clouds it would overheat the room, whatever a controller did.
        """
        clear = [3 * hour + int(3 * draw()) for hour in range(24)]
        arch = (max(-math.cos(2 * math.pi * (n + 0.5) / _THIRDS), 0) for n in range(_THIRDS))
        peak = weather.sun_w_per_m2
        return [round(peak * share * (1 if n in clear else _THROUGH_CLOUDS), 1) for n, share in enumerate(arch)]

    return [
        Wanted(INPUT_KEYS[OUTDOOR], OUTDOOR, True, partial(days.sampled, "outdoor", outdoor)),
        Wanted(INPUT_KEYS[SUN], SUN, False, partial(days.sampled, "sun", sun)),
    ]


def comfort_band(comfort: Comfort, inputs: Inputs) -> Series:
    """The band's half-width in K, for a day longer than any of the inputs last."""
    end_s = max(series.end_s for series in inputs.series.values()) + DAY_S
    start_s = second_of_day(inputs.start)
    hours = np.arange(start_s // SECONDS_PER_HOUR, (start_s + end_s) // SECONDS_PER_HOUR + 1)
    is_day = (comfort.day_from_h <= hours % 24) & (hours % 24 < comfort.day_until_h)
    times_s = np.maximum(hours * SECONDS_PER_HOUR - start_s, 0)
    return Series(times_s, np.where(is_day, comfort.day_k, comfort.night_k), end_s, "the comfort band")


class RoomKeys(ModbusDeviceKeys):
    """The table of a room. "Paper" is Sossan et al. (2014)."""

    radiators_kw: float = assumed(10.0, "Of the electric radiators", gt=0, le=65)
    watchdog_s: int = assumed(600, "Time with no write before the PLC zeroes its setpoints", gt=0)
    thermostat: bool = key(
        True, "It heats itself until a controller writes `radiators_cmd_kw`. If false, one must do so in each period"
    )
    initial_c: float = assumed(20.0, "Room temperature at time 0", ge=-40, le=60)
    envelope: Envelope = Envelope()
    comfort: Comfort = Comfort()
    weather: Weather = Weather()

    @model_validator(mode="after")
    def _day_in_order(self) -> Self:
        if self.comfort.day_from_h > self.comfort.day_until_h:
            raise Conflict("the day must begin before it ends", "comfort.day_from_h", "comfort.day_until_h")
        return self

    def watchdogs_s(self) -> Mapping[str, float]:
        return {"watchdog_s": self.watchdog_s}
