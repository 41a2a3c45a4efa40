"""Holeček's controllers for a house: their keys, and the house that they can work on."""

from bench.core.keys import Conflict, Duration, key
from bench.plants.scenario import SiteScenario
from bench.plants.studies import Study
from bench.plants.studies.off_grid import OffGridController, horizon_briefing
from plc_emulator.parameters import assumed


class HouseController(OffGridController):
    """The keys under `controller`."""

    horizon: Duration = assumed(86400, "How far `mpc` looks ahead, but never beyond the run", le=7 * 86400)
    tangents: int = key(12, "That stand for each of its two curves", ge=2, le=100)


def _verify(scenario: SiteScenario) -> None:
    battery = scenario.placed_devices("battery")[0]
    converters = scenario.placed_devices("house_converters")[0]
    if battery.keys.losses.peukert != 1:
        raise Conflict("the house's battery has no Peukert loss, so leave it at 1", battery.place.key("losses.peukert"))
    if converters.keys.electrolyzer.least_z:
        problem = "the house's electrolyzer runs from zero, so leave it at 0"
        raise Conflict(problem, converters.place.key("electrolyzer.least_z"))


STUDY = Study(HouseController, horizon_briefing, _verify)
