"""Projects the commands for all devices onto admissible ones."""

from dataclasses import dataclass, field

from mpc.projection.grid import keep_grid_limits
from mpc.site import Site
from mpc.state import Command, Commands, SiteState

_NOTABLE = 1e-3  # of a device's rated power


@dataclass(frozen=True)
class Change:
    """A setpoint that the projection has moved, and the limit that moved it last."""

    device: str
    asked_kw: float
    sent_kw: float
    reason: str


@dataclass
class Projected:
    """Admissible commands, how they differ from those that were asked for, and the devices that were shut down."""

    commands: Commands = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)
    shut_down: list[str] = field(default_factory=list)


def project(site: Site, state: SiteState, asked: Commands) -> Projected:
    """Apply each kind's own limits and the demand, then the rules between devices, and last the grid's limits."""
    kinds = dict.fromkeys(type(device) for device in site.devices)
    proposals = [kind.PROPOSAL(site, site.of_kind(kind), state, asked) for kind in kinds if kind.PROPOSAL]
    shares = {device.name: (each, place) for each in proposals for place, device in enumerate(each.devices)}
    for each in proposals:
        each.join(shares)
    if proposals and min(site.grid.import_kw, site.grid.export_kw) < float("inf"):
        keep_grid_limits(site, state, proposals)
    projected = Projected(shut_down=[name for each in proposals for name in each.shut_down])
    for name in (device.name for device in site.commanded):
        each, place = shares[name]
        asked_kw = each.asked[place].power_kw
        sent_kw = float(each.setpoints.kw[place])
        projected.commands[name] = Command(sent_kw, each.on[place])
        if not abs(asked_kw - sent_kw) <= _NOTABLE * each.rated_kw[place]:
            projected.changes.append(Change(name, asked_kw, sent_kw, each.setpoints.reasons[place]))
    return projected
