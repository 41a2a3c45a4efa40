"""Ways to choose the commands of a control period, one period ahead."""

from dataclasses import dataclass, field
from typing import Protocol

from mpc.site import Site
from mpc.state import Commands, SiteState


@dataclass(frozen=True)
class Decision:
    """What a controller asks for in one period, before the projection, and what it says about that."""

    commands: Commands
    details: dict[str, object] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


class Policy(Protocol):
    """A controller, without the observing and the projection that all share."""

    def decide(self, period: int, start: SiteState) -> Decision:
        """The commands for a control period, which is predicted to begin in the state `start`."""


@dataclass(frozen=True)
class Baseline:
    """Each device follows the simple rule of its kind, whatever the price. The projection keeps the grid's limits."""

    site: Site

    def decide(self, period: int, start: SiteState) -> Decision:
        return Decision({device.name: device.baseline(period, start) for device in self.site.commanded})
