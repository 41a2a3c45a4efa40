"""The two things that the bench asks of this study: a controller, or one plan."""

from mpc import cell_link
from mpc.briefing import Briefing
from mpc.controller import SiteController
from mpc.loop import Controller, Wire
from mpc.site import Site
from mpc.studies.hybrid.baseline import PriceRule
from mpc.studies.hybrid.planner import HybridPlanner
from mpc.studies.station import programs as station_programs
from mpc.studies.station.policies import Predictive
from mpc.studies.station.programs import OpenLoop
from mpc.studies.station.setup import Setup


class _LoadProfile(OpenLoop):
    """The fuel cell runs, and its load draws the profile's current. The electrolyzer rests."""

    def __init__(self, briefing: Briefing, wire: Wire) -> None:
        super().__init__(briefing, wire, briefing.controller["profile"])
        self._bus = wire.enter_context(cell_link.connected(briefing))

    def play(self, value: float) -> None:
        super().play(0.0)
        cell_link.command(self._bus, True, value)


def controller(briefing: Briefing, wire: Wire) -> Controller:
    """The one that the briefing names."""
    name = briefing.controller["name"]
    if name == "profile":
        return _LoadProfile(briefing, wire)
    setup = Setup(Site(briefing))
    return SiteController(
        setup.site, PriceRule(setup) if name == "baseline" else Predictive(setup, HybridPlanner), wire
    )


def plan(briefing: Briefing) -> dict[str, object]:
    """The paper's problem for the whole run, with the fuel cell."""
    return station_programs.plan(briefing, HybridPlanner)
