"""Device profiles, read as a scenario reads them."""

from bench.plants.loading import load_scenario
from bench.plants.site import electrolyzer_datasheets
from bench.scenario.settings import typed_setting


def read_setup(profile, *settings):
    given = [typed_setting(each) for each in (f"electrolyzer.profile={profile}", *settings)]
    return electrolyzer_datasheets(load_scenario("station", given)[1])["electrolyzer"].setup


def read_interface(profile):
    return read_setup(profile).interface
