"""The limits of the batteries, and their part in keeping the grid's, on a site with round numbers."""

import pytest

from mpc.devices.battery import Battery, BatteryState
from tests.support.round_grid import SLOPE, about, limited
from tests.support.round_site import HALF_FULL, proposal, round_site, site_state, unit


def battery_limited(soc, asked_kw, battery=None, share=(0,), late_s=0, time_s=0, **grid):
    site = round_site(batteries=[battery or {}], late_s=late_s, **grid)
    state = site_state(batteries=[soc if isinstance(soc, BatteryState) else BatteryState(soc)], time_s=time_s)
    result = limited(site, state, batteries_kw=[asked_kw], charge_share=share)
    return pytest.approx(result.kw[0], abs=0.01), result.reasons[0]


def test_a_battery_stays_a_thousandth_from_empty_and_from_full_until_the_next_command():
    assert battery_limited(0.011, 400) == (60, "charge limits")
    assert battery_limited(0.989, -400) == (-60, "charge limits")
    assert battery_limited(0.011, 400, late_s=60) == (30, "charge limits")


def test_a_battery_beyond_its_charge_limits_is_never_forced_back():
    for soc, asked_kw in [(0, 400), (1, -400)]:
        assert battery_limited(soc, asked_kw) == (0, "charge limits")
    assert battery_limited(0, 0, import_kw=0, load_kw=[50])[0] == 0
    assert battery_limited(1, 0, export_kw=0, load_kw=[-50])[0] == 0


def test_a_battery_stays_just_within_its_rating():
    site = round_site(batteries=[{}])
    for sign in (1, -1):
        (sent_kw,) = limited(site, site_state(batteries=[HALF_FULL]), batteries_kw=[sign * 900]).kw
        assert 499.999 < sign * sent_kw < 500


def test_what_is_asked_of_a_battery_must_be_safe_until_its_watchdog_but_what_the_grid_needs_only_for_a_period():
    battery = {"watchdog_s": 180}
    assert battery_limited(0.011, 400, battery)[0] == 20
    assert battery_limited(0.989, -400, battery)[0] == -20
    assert battery_limited(0.011, 0, battery, import_kw=0, load_kw=[90]) == (60, "import limit")
    assert battery_limited(0.989, 0, battery, export_kw=0, load_kw=[-90]) == (-60, "export limit")


def test_a_battery_allows_for_its_self_discharge():
    leaky = {"self_discharge_per_day": 72}  # 5 % in a minute
    site = round_site(batteries=[leaky])
    assert limited(site, site_state(batteries=[BatteryState(0.061)]), batteries_kw=[400]).kw == pytest.approx([60])


def test_a_battery_keeps_the_reserve_of_the_next_period_and_charges_to_reach_it():
    assert battery_limited(0.5, 400, share=[0, 0, 0.49, 0], time_s=90) == (60, "reserve")
    assert battery_limited(0.5, 0, share=[0.51]) == (-60, "reserve")
    assert battery_limited(0.5, 0, share=[0.51], import_kw=20) == (-20, "import limit")


def test_a_battery_at_its_reserve_gives_nothing_to_an_electrolyzer():
    site = round_site({}, batteries=[{}], import_kw=10 + SLOPE * 50)
    state = site_state(unit(), batteries=[HALF_FULL])
    assert limited(site, state, [200], [200], (), [0], charge_share=[0.5]).kw == about(50, 0)


def test_a_battery_that_does_not_answer_is_taken_to_hold_its_setpoint():
    assert battery_limited(BatteryState(0.5, setpoint_kw=7, answers=False), -100)[0] == 7


def test_a_battery_is_set_for_this_period_and_the_next_and_follows_the_forecast_where_the_two_conflict():
    assert battery_limited(0.5, 0, import_kw=50, load_kw=[0, 80, 200])[0] == 30
    assert battery_limited(0.5, 400, export_kw=50, load_kw=[80, 10, -200])[0] == 60
    island = {"import_kw": 0, "export_kw": 0, "time_s": 90}
    assert battery_limited(0.5, 0, load_kw=[0, 80, 20], **island)[0] == 80
    assert battery_limited(0.5, 400, load_kw=[0, 20, 80], **island)[0] == 20


def test_for_the_export_limit_batteries_stop_discharging_before_any_charges():
    site = round_site(batteries=[{}] * 2, export_kw=10)
    assert limited(site, site_state(batteries=[HALF_FULL] * 2), batteries_kw=[50, -5]).kw == about(15, -5)
    site = round_site(batteries=[{}] * 2, export_kw=0.5)
    assert limited(site, site_state(batteries=[HALF_FULL] * 2), batteries_kw=[50, 0]).kw == about(0.5, 0)


def test_for_the_import_limit_batteries_use_their_spare_charge_before_any_reserve():
    site = round_site(batteries=[{}] * 2, import_kw=0, load_kw=[40])
    state = site_state(batteries=[HALF_FULL, BatteryState(0.4)])
    assert limited(site, state, batteries_kw=[0, 0], charge_share=[0.49]).kw[0] > 35


def test_the_batteries_make_up_for_any_amount_and_pass_on_what_they_cannot():
    for missing_kw, sent_kw, left_kw in [(0.5, 0.5, 0), (700, 500, 200), (-700, -500, -200)]:
        batteries = proposal(Battery, round_site(batteries=[{}]), site_state(batteries=[HALF_FULL]), {})
        assert [batteries.make_up(missing_kw), *batteries.setpoints.kw] == about(left_kw, sent_kw)
