"""The two things that the bench asks of this study: a controller, or one plan."""

from mpc.briefing import Briefing
from mpc.controller import SiteController
from mpc.loop import Controller, Wire
from mpc.site import Site
from mpc.studies.station.one_shot import plan
from mpc.studies.station.open_loop import OpenLoop
from mpc.studies.station.policies import Threshold
from mpc.studies.station.predictive import Predictive
from mpc.studies.station.setup import Setup

__all__ = ["controller", "plan"]


def controller(briefing: Briefing, wire: Wire) -> Controller:
    """The one that the briefing names."""
    name = briefing.controller["name"]
    if name == "baseline":
        return OpenLoop(briefing, wire, [(briefing.control_period_s, briefing.limits["nominal_kw"])])
    if name == "profile":
        return OpenLoop(briefing, wire, briefing.controller["profile"])
    setup = Setup(Site(briefing))
    return SiteController(setup.site, Threshold(setup) if name == "threshold" else Predictive(setup), wire)
