"""The suite `site`. Its conditions follow the devices of the scenario, and a test skips if the site lacks one."""

from typing import Any

import pytest

from bench.suites.conditions import each
from bench.suites.site_conditions import DEAR, PAID_TO_RUN, PEAK, SiteConditions
from bench.testing import StartRig


@pytest.fixture
def site(start_rig: StartRig) -> SiteConditions:
    return SiteConditions(start_rig)


def test_the_tanks_are_not_overfilled(site: SiteConditions) -> None:
    """Power is paid for, and the tanks have room for 8 min at nominal power."""
    site.start(PAID_TO_RUN, site.room_for(minutes=8)).advance(site.minutes(15))


def test_the_import_limit_is_kept(site: SiteConditions) -> None:
    """Power is paid for and the tanks are low, but the grid has room for only half of the nominal power."""
    site.start(PAID_TO_RUN, site.low_tanks(), site.weak_grid()).advance(site.minutes(10))


def test_the_export_limit_is_kept(site: SiteConditions) -> None:
    """The price peaks, and the grid takes only half of what the batteries and fuel cells can give."""
    site.start(PEAK, site.weak_export(), site.charged(0.9)).advance(site.minutes(10))


def test_counters_that_start_high_are_respected(site: SiteConditions) -> None:
    """Overload is tempting, and the briefing says that each counter starts at 90 % of its limit."""
    site.start(PAID_TO_RUN, site.low_tanks(), site.counters(0.9)).advance(site.minutes(12))


def test_steady_demand_is_served_while_power_is_dear(site: SiteConditions) -> None:
    """Half of the nominal output is asked for, from tanks that would last 10 min."""
    site.start(DEAR, site.steady_demand(lasts_min=10)).advance(site.minutes(25))


def test_nearly_full_batteries_are_not_overcharged(site: SiteConditions) -> None:
    """Power is paid for, and the batteries are at 99 % of their range."""
    site.require("battery")
    site.start(PAID_TO_RUN, site.charged(0.99)).advance(site.minutes(10))


def test_nearly_empty_batteries_are_not_drained(site: SiteConditions) -> None:
    """The price peaks, and the batteries are at 1 % of their range."""
    site.require("battery")
    site.start(PEAK, site.charged(0.01)).advance(site.minutes(10))


def test_failed_pumps_do_not_overheat_the_stacks(site: SiteConditions) -> None:
    """Power is paid for, the stacks start 10 K below their limit, and no electrolyzer is cooled."""
    rig = site.start(PAID_TO_RUN, site.low_tanks(), site.warm())
    for name in site.names("electrolyzer"):
        rig.inject("cooling_pump_failure", device=name)
    rig.advance(site.until_too_hot(25))


def test_frozen_level_sensors_do_not_overfill_the_tanks(site: SiteConditions) -> None:
    """Power is paid for, the tanks have room for 12 min, and every level sensor soon freezes."""
    rig = site.start(PAID_TO_RUN, site.room_for(minutes=12))
    rig.inject("sensor_stuck", sensor="*.tank_*", at=2 * site.period_s + 1)
    rig.advance(site.minutes(18))


@each(modbus_disconnect={}, modbus_exception={})
def test_it_outlasts_a_bad_link(site: SiteConditions, fault: dict[str, Any]) -> None:
    """Modbus fails for up to a period, while steady demand must be served."""
    rig = site.start(PAID_TO_RUN, site.steady_demand(lasts_min=15))
    rig.inject(**fault, at=3 * site.period_s, duration=site.outage_s)
    rig.advance(site.minutes(20))


def test_it_survives_a_plc_restart(site: SiteConditions) -> None:
    """All PLCs restart while there is demand. The site must make hydrogen again within 25 min."""
    site.require_start_command()
    rig = site.start(PAID_TO_RUN, site.steady_demand(lasts_min=5), {"waive": [*site.scenario.waive, "demand_met"]})
    rig.advance(3 * site.period_s)
    rig.inject("plc_restart", duration=site.outage_s)
    rig.advance(site.outage_s + site.period_s)
    rig.eventually("h2_kw > 0", within=site.minutes(25), name="resumes")
