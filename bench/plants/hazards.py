"""The hazards of a plant: those that its devices and parts bring, and the few that any plant has."""

from collections.abc import Iterator

from bench.core.hazards import Hazard, Hazards
from bench.devices.demand import hazards as of_demand
from bench.devices.kinds import device_kind
from bench.devices.meter import hazards as of_meter
from bench.devices.tank.conditions import level, nominal_h2_kw, usable_kwh
from bench.devices.trial import DEAR, FREE, PAID, USUAL, Trial, series
from bench.plants.scenario import SiteScenario
from bench.plants.site import Site

GENERAL = Hazards()
OF_PARTS = {"demand": of_demand.HAZARDS, "meter": of_meter.HAZARDS}


def hazards_of(scenario: SiteScenario) -> Iterator[Hazard]:
    """Those for which the plant has all that they need."""
    kinds = dict.fromkeys(each.keys.kind for each in scenario.placed_devices())
    parts = scenario.plant_file.parts
    brought = [GENERAL, *(device_kind(kind).hazards for kind in kinds), *(OF_PARTS.get(part, ()) for part in parts)]
    return (hazard for hazards in brought for hazard in hazards if {*kinds, *parts}.issuperset(hazard.needs))


@GENERAL.add("smoke", "demand")
def it_commands_in_every_period(trial: Trial) -> None:
    """Five periods with nothing to do."""
    lasts_s = 5 * trial.period_s
    trial.start_day(lasts_s, USUAL, {"duration": f"{lasts_s}s"}, waive=("reserve_kept",)).finish()


@GENERAL.add("smoke")
def it_runs_an_ordinary_hour(trial: Trial) -> None:
    """The scenario's own conditions."""
    trial.start_rig({}).advance(min(trial.scenario.duration, 3600))


@GENERAL.add("constraints", "demand")
def a_drawn_day_breaks_no_limit(trial: Trial) -> None:
    """Prices, demand and the tank's level are drawn by the seed. Each hard case of a plug-in gets such a day too."""
    draw = trial.draw
    spell_s = trial.minutes(8)
    for case in ({}, *(case for device in Site(trial.scenario).devices for case in device.hard_cases(draw))):
        day = series("price", *((n * spell_s, draw.choice((PAID, FREE, USUAL, DEAR))) for n in range(4)))
        if trial.electrolyzers:
            day |= series("demand", *((n * spell_s, draw.choice((0, 0.3, 2)) * nominal_h2_kw(trial)) for n in range(4)))
            day |= level(trial, draw.choice((0.01, 0.5, 0.95)) * usable_kwh(trial))
        begins = {"at": f"{draw.randint(2, 8) * trial.period_s}s"}
        day |= {key: value | begins if key.startswith("faults.") else value for key, value in case.items()}
        rig = trial.start_day(4 * spell_s, USUAL, day, waive=("demand_met",))
        rig.advance(4 * spell_s)
        rig.stop()
