"""The controllers of any site."""

from mpc.briefing import Briefing
from mpc.controller import SiteController
from mpc.loop import Controller, Wire
from mpc.planning.receding import RecedingHorizon
from mpc.policies import Baseline
from mpc.site import Site


def controller(briefing: Briefing, wire: Wire) -> Controller:
    """The one that the briefing names: `baseline`, `mpc` or `mpc-stochastic`."""
    site = Site(briefing)
    return SiteController(site, Baseline(site) if site.settings["name"] == "baseline" else RecedingHorizon(site), wire)
