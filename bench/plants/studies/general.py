"""The controllers for any site."""

from bench.plants.studies import Study
from bench.plants.studies.mpc_settings import MpcSettings, mpc_briefing


class SiteController(MpcSettings):
    """The keys under `controller`."""

    commands_load_power = True


STUDY = Study(SiteController, mpc_briefing)
