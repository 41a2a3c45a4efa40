"""The keys of a room."""

from collections.abc import Mapping
from typing import Self

from pydantic import model_validator

from bench.core.fields import Conflict, key
from bench.devices.kinds import ModbusDeviceKeys
from bench.devices.room.weather import Weather
from plc_emulator.devices.room import Comfort, Envelope
from plc_emulator.parameters import assumed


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
