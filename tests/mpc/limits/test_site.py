"""The site's projection as a whole: which limit has the last word, and what it reports."""

from dataclasses import astuple

import pytest
from mpc.site.projection import SiteProjection
from mpc.site.state import BatteryState, Commands

from tests.support.round_site import BATTERY, FUEL_CELL, WARM_CELL, kw, reserves, round_site, site_state, unit


def projected(unit_kw, battery_kw, cell_kw, state=None, **grid):
    site = round_site({"min_kw": 20}, batteries=[BATTERY], cells=[FUEL_CELL], **grid)
    now = site_state(
        unit(), batteries=[BatteryState(0.5, 0, answers="import_kw" not in grid)], cells=[WARM_CELL], **state or {}
    )
    asked = Commands(kw(unit_kw), kw(battery_kw), kw(cell_kw), [cell_kw > 0])
    sent, changes = SiteProjection(site, reserves())(now, asked)
    return sent, [astuple(change) for change in changes]


def test_admissible_commands_are_unchanged():
    sent, changes = projected(150, -30, 5)
    assert (*sent.electrolyzers_kw, *sent.batteries_kw, *sent.cells_kw) == (150, -30, 5)
    assert (sent.cells_on, sent.stopped, changes) == ([True], set(), [])


def test_each_moved_setpoint_is_reported_with_its_device_and_its_limit():
    assert projected(15, -900, 12)[1] == [
        ("unit1", 15, 20, "minimum load"),
        ("battery", -900, pytest.approx(-500, abs=0.01), "charge limits"),
        ("cell", 12, 9.8, "allowed current"),
    ]


def test_a_change_of_up_to_a_thousandth_of_a_devices_rating_is_not_reported():
    assert projected(-0.1, 500.49, 9.814)[1] == []
    assert [change[0] for change in projected(-0.11, 500.51, 9.815)[1]] == ["unit1", "battery", "cell"]


def test_the_import_limit_wins_over_the_demand_and_never_leaves_a_setpoint_in_the_gap():
    empty = {"tank_kwh": 0, "demand_kw": 600}
    sent, changes = projected(0, 0, 0, empty, import_kw=10 + 1.2525 * 50)
    assert changes == [("unit1", 0, pytest.approx(50, abs=0.01), "import limit")]
    sent, _ = projected(0, 0, 0, empty, import_kw=10 + 1.2525 * 19)
    assert (*sent.electrolyzers_kw, sent.stopped) == (0, set())
    assert projected(0, 0, 0, empty, import_kw=5)[0].stopped == {0}


def test_an_electrolyzer_is_shut_down_as_asked_only_if_it_gets_no_power():
    project = SiteProjection(round_site({"min_kw": 0}), reserves())
    for unit_kw, stopped in [(0, {0}), (0.5, set())]:
        sent, _ = project(site_state(unit()), Commands(kw(unit_kw), kw(), kw(), [], frozenset({0})))
        assert sent.stopped == stopped
