"""The suite `smoke`."""

import pytest

from bench.suites.conditions import Site
from bench.testing import StartRig

station = pytest.mark.plant("station", "hybrid")


@station
def test_it_commands_in_every_period(site: Site) -> None:
    """Five periods with nothing to do."""
    site.start({"duration": f"{5 * site.period_s}s"}).finish()


@station
def test_it_makes_hydrogen_for_a_car(site: Site) -> None:
    """The tank holds a third of what a car takes after 35 min."""
    site.start(site.cars(35), {"initial.tank_kwh": site.about(site.car_kwh / 3)}).advance("39min")


def test_it_runs_an_ordinary_hour(start_rig: StartRig) -> None:
    """The scenario's own conditions, on any plant."""
    duration_s = min(start_rig._choices.base().scenario.duration, 3600)
    start_rig().advance(duration_s)
