"""What the projection asks of all devices of one kind."""

from collections.abc import Mapping, Sequence
from enum import Enum, auto
from typing import Any

import numpy as np

from mpc.projection.setpoints import Setpoints
from mpc.site import Site
from mpc.state import Command, Commands, SiteState

IMPORT = "import limit"
EXPORT = "export limit"


class Relief(Enum):
    """The ways to keep the import limit, in the order in which they are used."""

    UNNEEDED_LOAD = auto()
    SPARE_ENERGY = auto()
    ANY_LOAD = auto()
    GENERATION = auto()
    AUXILIARIES = auto()


class Proposal:
    """The commands of one kind of device for one period. Making it brings them within the devices' own limits.

    The grid's limits then move them further, through the methods. A method that is given an amount of power moves the
    setpoints by as much of it as this kind can, and returns what is left. The defaults do nothing.

    Attributes:
        on: Whether each device is to be switched on.
        rated_kw: For each device, the size beside which a change counts as small.
        settling_s: The time that the slowest needs to follow a setpoint.
        doubt_kw: The widest range in which their power may lie at a steady setpoint, if a ramp must leave room for it.
        shut_down: The names of those that the import limit has switched off.
    """

    settling_s = 1.0
    doubt_kw = 0.0

    def __init__(self, site: Site, devices: Sequence[Any], state: SiteState, asked: Commands) -> None:
        self.site = site
        self.devices = devices
        self.state = state
        self.period = state.time_s // site.period_s
        self.states = [state.devices[device.name] for device in devices]
        self.asked = [asked.get(device.name, Command()) for device in devices]
        self.asked_kw = np.array([command.power_kw for command in self.asked])
        self.setpoints = Setpoints(self.asked_kw)
        self.on = [command.on for command in self.asked]
        self.rated_kw = [each.rating.most_fed_kw for each in devices]
        self.shut_down: list[str] = []

    def join(self, others: Mapping[str, "Share"]) -> None:
        """Apply a rule between devices. `others` has all of the site's, by name."""

    def is_busy(self, place: int) -> bool:
        """Whether a device works whatever it is asked for."""
        return False

    def rest(self, place: int, reason: str) -> None:
        """Keep a device at zero."""
        self.setpoints.move(self.setpoints.kw * (np.arange(len(self.devices)) != place), reason)

    def settled_kw(self) -> tuple[float, float]:
        """Once the setpoints are reached: the net power drawn, as the export limit and as the import limit count it."""
        return 0.0, 0.0

    def moving_kw(self) -> tuple[float, float]:
        """The least and the most net power that they draw in any second of the period."""
        return self.settled_kw()

    def spare_kw(self) -> float:
        """The further power that they can give at once, from above their reserves."""
        return 0.0

    def limit_swing(self, swing_kw: float) -> None:
        """Keep what changes in ramps within what the grid and the PV can follow."""

    def outlast(self, periods: int) -> None:
        """From here on, let loads count only on power that is still there for so many periods after this one."""

    def lower_feed(self, surplus_kw: float) -> float:
        """For the export limit."""
        return surplus_kw

    def relieve(self, way: Relief, excess_kw: float) -> float:
        """For the import limit."""
        return excess_kw

    def hold_back(self, excess_kw: float) -> float:
        """Put off a rise, until others have fallen."""
        return excess_kw

    def slow_feed(self, excess_kw: float) -> float:
        """Put off a rise in what they feed, if the net power would range wider in the period than the limits allow."""
        return excess_kw

    def make_up(self, missing_kw: float) -> float:
        """Give so much more at once, or less if it is negative."""
        return missing_kw


Share = tuple[Proposal, int]  # a device's place in its kind's proposal
