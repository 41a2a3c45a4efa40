"""The projection as a whole: which limit has the last word, and what it reports."""

import math
from dataclasses import astuple

import pytest

from mpc.devices.battery import BatteryState
from mpc.projection.project import Projected, project
from mpc.projection.proposal import Proposal
from mpc.state import Command
from tests.support.round_site import HALF_FULL, WARM_CELL, asking, keeping, round_site, site_state, unit


def projected(unit_kw, battery_kw, cell_kw, state=None, **grid):
    site = keeping(round_site({"min_kw": 20}, batteries=[{}], cells=[{}], **grid))
    battery = BatteryState(0.5, 0, answers="import_kw" not in grid)
    now = site_state(unit(), batteries=[battery], cells=[WARM_CELL], **state or {})
    sent = project(site, now, asking([unit_kw], [battery_kw], [Command(cell_kw, cell_kw > 0)]))
    return sent, [astuple(change) for change in sent.changes]


def test_admissible_commands_are_unchanged():
    assert projected(150, -30, 5)[0] == Projected(asking([150], [-30], [5]), [], [])


def test_a_device_that_is_asked_nothing_rests():
    site = round_site({}, batteries=[{}], cells=[{}])
    sent = project(site, site_state(unit(), batteries=[HALF_FULL], cells=[WARM_CELL]), {})
    assert sent == Projected(asking([Command()], [Command()], [Command()]))


def test_a_site_with_nothing_to_command_gets_no_commands():
    assert project(round_site(import_kw=5), site_state(), {}) == Projected()


def test_each_moved_setpoint_is_reported_with_its_device_and_its_limit():
    assert projected(15, -900, 12)[1] == [
        ("unit1", 15, 20, "minimum load"),
        ("battery1", -900, pytest.approx(-500, abs=0.01), "charge limits"),
        ("cell1", 12, 9.8, "allowed current"),
    ]


def test_a_change_of_up_to_a_thousandth_of_a_devices_rating_is_not_reported():
    assert projected(-0.1, 500.49, 9.814)[1] == []
    assert [change[0] for change in projected(-0.11, 500.51, 9.815)[1]] == ["unit1", "battery1", "cell1"]


def test_a_setpoint_that_is_no_number_is_reported():
    changes = projected(math.nan, math.nan, math.inf)[0].changes
    assert [(change.sent_kw, change.reason) for change in changes] == [(0, "range")] * 3


def test_the_import_limit_wins_over_the_demand_and_never_leaves_a_setpoint_in_the_gap():
    empty = {"tank_kwh": 0, "demand_kw": 600}
    sent, changes = projected(0, 0, 0, empty, import_kw=10 + 1.2525 * 50)
    assert changes == [("unit1", 0, pytest.approx(50, abs=0.01), "import limit")]
    sent, _ = projected(0, 0, 0, empty, import_kw=10 + 1.2525 * 19)
    assert (sent.commands["unit1"], sent.shut_down) == (Command(0, on=True), [])
    sent, _ = projected(0, 0, 0, empty, import_kw=5)
    assert (sent.commands["unit1"], sent.shut_down) == (Command(0, on=False), ["unit1"])


def test_an_export_limit_is_kept_where_there_is_no_import_limit():
    assert projected(Command(), 50, 0, export_kw=20)[1] == [
        ("battery1", 50, pytest.approx(20, abs=0.01), "export limit")
    ]


def test_an_electrolyzer_is_switched_off_as_asked_only_if_it_gets_no_power():
    for unit_kw, on in [(0, False), (0.5, True)]:
        sent = project(round_site({}), site_state(unit()), asking([Command(unit_kw, on=False)]))
        assert sent == Projected({"unit1": Command(unit_kw, on)})


def test_by_default_a_kind_gets_what_is_asked_and_takes_no_part_in_the_balances():
    site = round_site(batteries=[{}])
    plain = Proposal(site, site.commanded, site_state(batteries=[HALF_FULL]), asking(batteries=[7]))
    assert (plain.setpoints.kw.tolist(), plain.on, plain.is_busy(0)) == ([7], [True], False)
    assert (plain.settled_kw(), plain.moving_kw(), plain.spare_kw()) == ((0, 0), (0, 0), 0)
