"""What is known about a site at one moment, and what is commanded."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # the bound needs no client
    from plc_emulator.client import MeterMeasurement


@dataclass(frozen=True)
class SiteState:
    """The state of all devices and of the hydrogen line at one plant time."""

    time_s: int
    devices: dict[str, Any]  # by name, each in the form of its kind
    tank_kwh: float  # the least that the tanks hold together
    fullest_kwh: float  # and the most
    demand_kw: float = 0.0  # of hydrogen, in this period
    surprise_kw: float = 0.0  # the part of the demand that is in no forecast
    meter: "MeterMeasurement | None" = None  # of the second before, if there is a reading


@dataclass(frozen=True)
class Command:
    """A device's setpoint, and whether it is to be switched on. A store's power is positive when it feeds."""

    power_kw: float = 0.0
    on: bool = False
    needed_soon: bool = False  # the policy wants it to work again before a rest would be over


Commands = dict[str, Command]  # by the device's name. One that is left out rests
