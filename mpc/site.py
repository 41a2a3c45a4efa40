"""A briefing, read as a site: devices of any kind, between a grid connection and a hydrogen line."""

import json
import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from mpc import devices
from mpc.briefing import Briefing
from mpc.device import Device
from mpc.forecast import SiteForecast
from mpc.margins import Margins, tank_scale
from mpc.rating import Rating, summed
from mpc.reserves import Reserves
from mpc.state import SiteState

_PAPER_TANK_KWH = 4200.0
_OWN_KEYS = ("unit_id", "initial")  # in which the entries of equal devices may differ


@dataclass(frozen=True)
class Grid:
    """The briefing's table `grid`. A limit that it leaves out is infinite."""

    import_kw: float = math.inf
    export_kw: float = math.inf
    exports_pv: bool = True
    curtails_pv: bool = True  # while the price is negative
    sell_eur_per_mwh: float | None = None  # None for the price of buying
    caps_selling_price: bool = False  # at the price of buying


class Site:
    """The devices, the grid and the forecasts.

    Attributes:
        devices: In the order of the briefing.
        unknown: The kind of each device that the controllers leave alone, by its name.
        late_s: The plant time by which a command may be late. In lock-step it never is.
        hold_s: The longest time for which a command is in force, unless the wire fails.
    """

    def __init__(self, briefing: Briefing) -> None:
        self.briefing = briefing
        self.settings = briefing.controller
        self.period_s = briefing.control_period_s
        self.late_s = math.ceil(self.settings["latency_s"] * (briefing.speed or 0))
        self.hold_s = self.period_s + self.late_s
        self.grid = Grid(**briefing.whole["grid"])
        self.forecast = SiteForecast.of(briefing)
        self.devices: list[Device] = []
        self.unknown: dict[str, str] = {}
        entries = briefing.whole.get("short_named_devices", {}) | briefing.whole.get("devices", {})
        for name, entry in entries.items():
            if kind := devices.member(entry["kind"], "KIND"):
                self.devices.append(kind(self, name, entry))
            else:
                self.unknown[name] = entry["kind"]

    def of_kind(self, kind: type[Any]) -> list[Any]:
        """The devices of one class."""
        return [device for device in self.devices if isinstance(device, kind)]

    def device_states(self) -> dict[str, Any]:
        """The last of each, by its name."""
        return {device.name: device.state for device in self.devices}

    def as_briefed(self) -> SiteState:
        """The state at time 0, for use before the first reading."""
        return SiteState(0, self.device_states(), self.rating.initial_kwh, self.rating.initial_kwh)

    @cached_property
    def commanded(self) -> list[Device]:
        """The devices that take a setpoint."""
        return [device for device in self.devices if device.state is not None]

    @cached_property
    def groups(self) -> list[list[Device]]:
        """The devices, with equal ones together. One that the entry of another names stands alone."""
        named = [value for device in self.devices for key, value in device.entry.items() if key != "kind"]
        groups: dict[str, list[Device]] = {}
        for device in self.devices:
            shared = json.dumps({key: value for key, value in device.entry.items() if key not in _OWN_KEYS})
            groups.setdefault(device.name if device.name in named else shared, []).append(device)
        return list(groups.values())

    @cached_property
    def rating(self) -> Rating:
        """Of all devices together."""
        return summed(device.rating for device in self.devices)

    @cached_property
    def reserves(self) -> Reserves:
        """What the stores must hold."""
        return Reserves(self.rating, self.forecast, self.grid.import_kw, self.briefing)

    @cached_property
    def power_scale(self) -> float:
        """The size of the hydrogen side over the paper's: by what makes hydrogen, or else by the tanks."""
        return self.rating.power_scale or self.rating.capacity_kwh / _PAPER_TANK_KWH

    @cached_property
    def tank_scale(self) -> float:
        """The factor on the tanks' margins and tolerances."""
        return tank_scale(self.power_scale, self.rating.capacity_kwh)

    @cached_property
    def margins(self) -> Margins:
        """The margins, of which those for the tanks are scaled to the site."""
        given = Margins(**self.settings["margins"])
        scale = self.tank_scale
        return replace(given, tank_kwh=given.tank_kwh * scale, hydrogen_kw=given.hydrogen_kw * scale)
