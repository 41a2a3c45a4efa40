"""The suite `smoke`."""

import pytest

from bench.suites.conditions import StationConditions, scenario_of
from bench.testing import StartRig

with_cars = pytest.mark.like("constraints")


@with_cars
def test_it_commands_in_every_period(station: StationConditions) -> None:
    """Five periods with nothing to do."""
    station.start({"duration": f"{5 * station.period_s}s"}).finish()


@with_cars
def test_it_makes_hydrogen_for_a_car(station: StationConditions) -> None:
    """The tank holds a third of what a car takes after 35 min."""
    rig = station.start(station.cars(35), {"initial.tank_kwh": station.about(station.car_kwh / 3)})
    rig.advance(station.minutes(39))


def test_it_runs_an_ordinary_hour(start_rig: StartRig) -> None:
    """The scenario's own conditions, on any plant."""
    duration_s = min(scenario_of(start_rig).duration, 3600)
    start_rig().advance(duration_s)
