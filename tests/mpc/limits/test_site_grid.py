"""The grid's limits and those of the batteries, on a site with round numbers."""

from dataclasses import astuple, replace
from types import SimpleNamespace

import pytest
from mpc.site.draft import Draft
from mpc.site.grid_headroom import forecast_headroom, worst_case_headroom
from mpc.site.grid_limits import GridLimits
from mpc.site.state import BatteryState

from tests.support.round_site import BATTERY, FUEL_CELL, WARM_CELL, kw, reserves, round_site, site_state, unit

SLOPE = 1.25 * 1.002  # with the error that the projection allows for
HALF_FULL = BatteryState(0.5)


def about(*values):
    return pytest.approx(list(values), abs=0.01)


def limited(site, state, units_kw=(), floor_kw=None, cells_kw=(), batteries_kw=(), **kept):
    """The setpoints of the electrolyzers, fuel cells and batteries in one list, their reasons, and the shutdowns."""
    drafts = units, cells, batteries = [Draft(kw(*each)) for each in (units_kw, cells_kw, batteries_kw)]
    floor = kw(*floor_kw or [0] * len(units_kw))
    most_kw = kw(*(cell.most_kw for cell in state.cells))
    stopped = GridLimits(site, reserves(**kept)).limit(state, units, floor, cells, most_kw, batteries)
    return SimpleNamespace(
        kw=[value for draft in drafts for value in draft.kw.tolist()],
        reasons=[reason for draft in drafts for reason in draft.reasons],
        stopped=stopped,
    )


def room(periods=2, meter=None, **series):
    site = round_site(import_kw=100, export_kw=50, **series)
    state = site_state(time_s=150, meter=meter and SimpleNamespace(**meter))
    return pytest.approx(astuple(worst_case_headroom(site, state, periods)), abs=0.01)


def test_the_mean_room_is_the_grids_limits_less_the_load_and_only_imports_count_on_pv():
    site = round_site(import_kw=100, export_kw=50, load_kw=[0, 30, 0], pv_kw=[0, 20, 0])
    assert astuple(forecast_headroom(site, 1)) == (-80, 90)


def test_the_sure_room_holds_for_the_worst_of_the_coming_periods():
    assert room(load_kw=[99, 99, 30, 10, 99], pv_kw=[0, 0, 5, 0, 0]) == (-60, 75)
    assert room(load_kw=[0, 0, 10, 30, 0], pv_kw=[99, 99, 0, 5, 99]) == (-60, 75)


def test_the_sure_room_holds_for_the_last_reading():
    assert room(load_kw=[0, 60, 30], meter={"load_kw": 60, "pv_kw": 5}) == (-80, 45)
    assert room(load_kw=[0, 10, 30], meter={"load_kw": 10, "pv_kw": 0}) == (-60, 70)


def test_an_error_in_the_forecast_is_taken_to_last_only_if_it_does_harm():
    assert room(load_kw=[0, 20, 30, 50], meter={"load_kw": 40, "pv_kw": 0}) == (-80, 40)
    assert room(load_kw=[0, 40, 30, 10], meter={"load_kw": 25, "pv_kw": 0}) == (-55, 70)
    assert room(load_kw=[0, 40, 30, 10], meter={"load_kw": 5, "pv_kw": 0}) == (-50, 70)


def test_the_sure_room_leaves_a_hundred_thousandth_of_every_flow_for_rounding():
    site = round_site(import_kw=1e5, export_kw=2e5, load_kw=[4e5], pv_kw=[8e5])
    assert astuple(worst_case_headroom(site, site_state(), 2)) == pytest.approx((-6e5 + 14, 5e5 - 13), abs=1e-6)


def test_the_electrolyzers_fall_together_to_the_import_limit():
    site = round_site({}, {}, import_kw=20 + 3 + SLOPE * 150)
    result = limited(site, site_state(unit(power_kw=200, extra_ac_kw=3), unit(power_kw=100)), [200, 100])
    assert (result.kw, result.reasons, result.stopped) == (about(100, 50), ["import limit"] * 2, set())


def test_an_electrolyzer_is_set_for_two_periods_beyond_its_ramp_and_the_lateness_of_a_command():
    def is_lowered(peak_period, late_s=0):
        load_kw = [0] * peak_period + [200, 0]
        site = round_site({"ramp_kw_per_s": 2}, {}, import_kw=250, late_s=late_s, load_kw=load_kw)  # 100 s of ramp
        return limited(site, site_state(unit(), unit()), [100, 0]).kw[0] < 100

    assert [is_lowered(3), is_lowered(4), is_lowered(4, late_s=30)] == [True, False, True]


def test_one_electrolyzer_rises_only_as_far_as_another_has_already_fallen():
    site = round_site({}, {}, import_kw=20 + SLOPE * 150)
    result = limited(site, site_state(unit(power_kw=100), unit(power_kw=20)), [0, 150])
    assert (result.kw, result.reasons) == (about(0, 50), ["range", "import limit"])


def test_an_electrolyzer_that_does_not_answer_is_taken_to_hold_its_power_and_is_never_shut_down():
    state = site_state(unit(), unit(answers=False, power_kw=100))
    assert limited(round_site({}, {}, import_kw=20 + SLOPE * 150), state, [200, 0]).kw == about(50, 0)
    assert limited(round_site({}, {}, import_kw=130), state, [200, 0]).stopped == {0}


def test_the_last_electrolyzers_are_shut_down_if_even_their_auxiliaries_are_too_much():
    for import_kw, stopped in [(30.5, set()), (29.5, {2}), (19.5, {1, 2}), (0, {0, 1, 2})]:
        site = round_site({}, {}, {}, import_kw=import_kw)
        assert limited(site, site_state(unit(), unit(), unit()), [50, 50, 50]).stopped == stopped


def test_the_import_limit_is_kept_in_the_documented_order():
    # The battery is asked to charge at 20 kW, and can give 60 kW above its reserve.
    def under_load(load_kw):
        site = round_site({}, batteries=[BATTERY], cells=[FUEL_CELL], import_kw=300, load_kw=[load_kw])
        state = site_state(unit(), batteries=[HALF_FULL], cells=[WARM_CELL])
        return limited(site, state, [200], [100], [0], [-20], battery_share=[0.49])

    assert under_load(270 - SLOPE * 200).kw == about(200, 0, -20)
    assert under_load(270 - SLOPE * 150).kw == about(150, 0, -20)
    assert under_load(290 + 30 - SLOPE * 100).kw == about(100, 0, 30)
    assert under_load(290 + 60 - SLOPE * 40).kw == about(40, 0, 60)
    assert under_load(290 + 60 + 0.99 * 5).kw[:2] == about(0, 5)
    assert under_load(290 + 60 + 0.99 * 5).stopped == set()
    assert (under_load(400).kw, under_load(400).stopped) == (about(0, 9.8, 100), {0})
    assert under_load(400).reasons == ["import limit"] * 3


def test_a_fuel_cell_counts_against_the_import_only_with_what_it_surely_gives():
    site = round_site({}, cells=[FUEL_CELL], import_kw=10 + SLOPE * 100 - 0.99 * 8)
    assert limited(site, site_state(unit(), cells=[replace(WARM_CELL, power_kw=8)]), [200], None, [8]).kw == about(
        100, 8
    )
    assert limited(site, site_state(unit(power_kw=200), cells=[WARM_CELL]), [200], None, [8]).kw == about(100, 8)
    result = limited(site, site_state(unit(), cells=[replace(WARM_CELL, power_kw=4)]), [200], None, [8])
    assert result.kw == about(100 - 0.99 * 4 / SLOPE, 8)


def test_a_fuel_cell_feeds_no_more_than_the_export_limit_the_load_and_a_charging_battery_take():
    site = round_site(cells=[FUEL_CELL], batteries=[BATTERY], export_kw=2.05, load_kw=[3])
    state = site_state(cells=[WARM_CELL], batteries=[HALF_FULL])
    result = limited(site, state, cells_kw=[9], batteries_kw=[0])
    assert (result.kw, result.reasons[0]) == (about(5, 0), "export limit")
    assert limited(site, state, cells_kw=[9], batteries_kw=[-2.02]).kw == about(7, -2.02)
    assert limited(site, state, cells_kw=[4], batteries_kw=[50]).kw == about(4, 1.01)
    assert limited(site, state, cells_kw=[9], batteries_kw=[50]).kw == about(5, 0)


def test_a_fuel_cell_is_set_for_the_lowest_load_of_three_periods():
    site = round_site(cells=[FUEL_CELL] * 2, export_kw=0, late_s=59, load_kw=[9, 9, 5.05, 0])
    assert limited(site, site_state(cells=[WARM_CELL] * 2), cells_kw=[9, 0]).kw == about(5, 0)


def test_a_battery_takes_what_a_falling_fuel_cell_still_feeds():
    site = round_site(cells=[FUEL_CELL], batteries=[BATTERY], export_kw=0)
    state = site_state(cells=[replace(WARM_CELL, power_kw=8)], batteries=[HALF_FULL])
    result = limited(site, state, cells_kw=[0], batteries_kw=[0])
    assert (result.kw, result.reasons[1]) == (about(0, -8.08), "export limit")


def test_an_electrolyzer_on_a_battery_takes_no_more_than_the_grid_can_make_up_for_in_a_ramp():
    site = round_site({}, {}, batteries=[BATTERY], import_kw=SLOPE * 30, export_kw=SLOPE * 20)
    result = limited(site, site_state(unit(), unit(), batteries=[HALF_FULL]), [200, 0], batteries_kw=[400])
    assert (result.kw[:2], result.reasons[0]) == (about(50, 0), "export limit")


def most_discharge_kw(state, asked_kw, **changes):
    site = round_site(changes, batteries=[BATTERY], export_kw=0)
    return pytest.approx(limited(site, site_state(state, batteries=[HALF_FULL]), [asked_kw], None, (), [400]).kw[1])


def test_a_battery_feeds_an_electrolyzer_only_what_that_draws_in_its_lowest_second():
    assert most_discharge_kw(unit(power_kw=100), 200, staged=False) == 10 + 1.25 * 100
    assert most_discharge_kw(unit(power_kw=200), 100, stacks=1) == 10 + 1.25 * 100
    assert most_discharge_kw(unit(power_kw=100), 100) == 10 + 1.25 * (100 - 0.7 * 25)  # while a stack joins
    assert most_discharge_kw(unit(power_kw=100), 100, stacks=2) == 10 + 1.25 * (100 - 0.7 * 50)
    assert most_discharge_kw(unit(power_kw=26), 26) == 10 + 1.25 * 13
    assert most_discharge_kw(unit(faulted=True), 0) == 0


def test_a_battery_carries_an_electrolyzer_that_is_shut_down_until_its_power_has_fallen():
    site = round_site({}, batteries=[BATTERY], import_kw=100, load_kw=[100])
    for power_kw, battery_kw in [(0, 0), (0.5, 10 + 2 + SLOPE * 0.5)]:
        state = site_state(unit(power_kw=power_kw, extra_ac_kw=2), batteries=[HALF_FULL])
        result = limited(site, state, [0], None, (), [0], battery_share=[0.5])
        assert (result.kw, result.stopped) == (about(0, battery_kw), {0})


def battery_limited(soc, asked_kw, battery=BATTERY, share=(0,), late_s=0, time_s=0, **grid):
    site = round_site(batteries=[battery], late_s=late_s, **grid)
    state = site_state(batteries=[soc if isinstance(soc, BatteryState) else BatteryState(soc)], time_s=time_s)
    result = limited(site, state, batteries_kw=[asked_kw], battery_share=share)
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
    site = round_site(batteries=[BATTERY])
    for sign in (1, -1):
        (sent_kw,) = limited(site, site_state(batteries=[HALF_FULL]), batteries_kw=[sign * 900]).kw
        assert 499.999 < sign * sent_kw < 500


def test_what_is_asked_of_a_battery_must_be_safe_until_its_watchdog_but_what_the_grid_needs_only_for_a_period():
    battery = replace(BATTERY, watchdog_s=180)
    assert battery_limited(0.011, 400, battery)[0] == 20
    assert battery_limited(0.989, -400, battery)[0] == -20
    assert battery_limited(0.011, 0, battery, import_kw=0, load_kw=[90]) == (60, "import limit")
    assert battery_limited(0.989, 0, battery, export_kw=0, load_kw=[-90]) == (-60, "export limit")


def test_a_battery_allows_for_its_self_discharge():
    leaky = replace(BATTERY, self_discharge_per_day=72)  # 5 % in a minute
    site = round_site(batteries=[leaky])
    assert limited(site, site_state(batteries=[BatteryState(0.061)]), batteries_kw=[400]).kw == pytest.approx([60])


def test_a_battery_keeps_the_reserve_of_the_next_period_and_charges_to_reach_it():
    assert battery_limited(0.5, 400, share=[0, 0, 0.49, 0], time_s=90) == (60, "reserve")
    assert battery_limited(0.5, 0, share=[0.51]) == (-60, "reserve")
    assert battery_limited(0.5, 0, share=[0.51], import_kw=20) == (-20, "import limit")


def test_a_battery_at_its_reserve_gives_nothing_to_an_electrolyzer():
    site = round_site({}, batteries=[BATTERY], import_kw=10 + SLOPE * 50)
    state = site_state(unit(), batteries=[HALF_FULL])
    assert limited(site, state, [200], [200], (), [0], battery_share=[0.5]).kw == about(50, 0)


def test_a_battery_that_does_not_answer_is_taken_to_hold_its_setpoint():
    assert battery_limited(BatteryState(0.5, setpoint_kw=7, answers=False), -100)[0] == 7


def test_a_battery_is_set_for_this_period_and_the_next_and_follows_the_forecast_where_the_two_conflict():
    assert battery_limited(0.5, 0, import_kw=50, load_kw=[0, 80, 200])[0] == 30
    assert battery_limited(0.5, 400, export_kw=50, load_kw=[80, 10, -200])[0] == 60
    island = {"import_kw": 0, "export_kw": 0, "time_s": 90}
    assert battery_limited(0.5, 0, load_kw=[0, 80, 20], **island)[0] == 80
    assert battery_limited(0.5, 400, load_kw=[0, 20, 80], **island)[0] == 20


def test_for_the_export_limit_batteries_stop_discharging_before_any_charges():
    site = round_site(batteries=[BATTERY] * 2, export_kw=10)
    assert limited(site, site_state(batteries=[HALF_FULL] * 2), batteries_kw=[50, -5]).kw == about(15, -5)
    site = replace(site, export_kw=0.5)
    assert limited(site, site_state(batteries=[HALF_FULL] * 2), batteries_kw=[50, 0]).kw == about(0.5, 0)


def test_for_the_import_limit_batteries_use_their_spare_charge_before_any_reserve():
    site = round_site(batteries=[BATTERY] * 2, import_kw=0, load_kw=[40])
    state = site_state(batteries=[HALF_FULL, BatteryState(0.4)])
    assert limited(site, state, batteries_kw=[0, 0], battery_share=[0.49]).kw[0] > 35


def test_an_electrolyzer_that_is_shut_down_leaves_its_auxiliaries_power_to_the_others():
    site = round_site({}, {}, import_kw=20 + SLOPE * 50)
    units = Draft(kw(0, 100))
    state = site_state(unit(), unit(power_kw=100))
    stopped = GridLimits(site, reserves()).limit(state, units, kw(0, 0), Draft(kw()), kw(), Draft(kw()), frozenset({0}))
    assert (units.kw.tolist(), stopped) == (about(0, 50 + 10 / SLOPE), {0})
