"""Holeček's controllers for a house: their keys, and the sun, the load and the tank of the search."""

from random import Random

from bench.core.capabilities import Case
from bench.core.fields import Conflict, Duration, key
from bench.plants.scenario import SiteScenario
from bench.plants.studies import Study
from bench.plants.studies.off_grid import OffGridController, bus_battery, explorer, horizon_briefing, steps
from plc_emulator.parameters import assumed


class HouseController(OffGridController):
    """The keys under `controller`."""

    horizon: Duration = assumed(86400, "How far `mpc` looks ahead, but never beyond the run", le=7 * 86400)
    tangents: int = key(12, "That stand for each of its two curves", ge=2, le=100)


def _conditions(draw: Random, scenario: SiteScenario) -> Case:
    synthetic = scenario.keys_of("household")[0].synthetic
    peak_kw = synthetic.pv_peak_kw
    mean_kw = synthetic.load_mean_kw
    tank = scenario.placed_devices("tank")[0]
    return {
        "inputs.pv.steps": steps(scenario, draw.choices((0, peak_kw / 4, peak_kw), k=3)),
        "inputs.load.steps": steps(scenario, draw.choices((0, mean_kw, 4 * mean_kw), k=4)),
        tank.place.key("initial_kwh"): draw.choice((0, 0.03, 0.97)) * tank.keys.capacity_kwh,
    }


def _verify(scenario: SiteScenario) -> None:
    battery = bus_battery(scenario)
    converters = scenario.placed_devices("house_converters")[0]
    if battery.keys.losses.peukert != 1:
        raise Conflict("the house's battery has no Peukert loss, so leave it at 1", battery.place.key("losses.peukert"))
    if converters.keys.electrolyzer.least_z:
        problem = "the house's electrolyzer runs from zero, so leave it at 0"
        raise Conflict(problem, converters.place.key("electrolyzer.least_z"))


STUDY = Study(HouseController, explorer(_conditions, ("battery_soc", "tank_kwh"), "pv"), horizon_briefing, _verify)
