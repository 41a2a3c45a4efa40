"""The grid's limits, on a site with round numbers."""

from dataclasses import replace

import pytest

from mpc.devices.battery import BatteryState
from mpc.devices.electrolyzer.device import Electrolyzer
from mpc.devices.electrolyzer.starting import Readiness
from mpc.state import Command
from tests.support.round_grid import SLOPE, about, limited
from tests.support.round_site import HALF_FULL, WARM_CELL, asking, proposal, round_site, site_state, unit

OFF = unit(can_run=False, readiness=Readiness(switched_on=False))
PRICED = {"stack_eur_per_kw": 400}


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
    assert limited(round_site({}, {}, import_kw=130), state, [200, 0]).stopped == {"unit1"}


def test_a_battery_carries_the_auxiliaries_of_an_electrolyzer_that_cannot_be_told_to_stop():
    site = round_site({}, batteries=[{}], import_kw=4)
    state = site_state(unit(answers=False), batteries=[HALF_FULL])
    assert limited(site, state, [Command()], None, (), [0]).kw == about(0, 6)


def test_the_last_electrolyzers_are_shut_down_if_even_their_auxiliaries_are_too_much():
    for import_kw, stopped in [
        (30.5, set()),
        (29.5, {"unit3"}),
        (19.5, {"unit2", "unit3"}),
        (0, {"unit1", "unit2", "unit3"}),
    ]:
        site = round_site({}, {}, {}, import_kw=import_kw)
        assert limited(site, site_state(unit(), unit(), unit()), [50, 50, 50]).stopped == stopped


def test_the_import_limit_is_kept_in_the_documented_order():
    # The battery is asked to charge at 20 kW, and can give 60 kW above its reserve.
    def under_load(load_kw):
        site = round_site({}, batteries=[{}], cells=[{}], import_kw=300, load_kw=[load_kw])
        state = site_state(unit(), batteries=[HALF_FULL], cells=[WARM_CELL])
        return limited(site, state, [200], [100], [0], [-20], charge_share=[0.49])

    assert under_load(270 - SLOPE * 200).kw == about(200, 0, -20)
    assert under_load(270 - SLOPE * 150).kw == about(150, 0, -20)
    assert under_load(290 + 30 - SLOPE * 100).kw == about(100, 0, 30)
    assert under_load(290 + 60 - SLOPE * 40).kw == about(40, 0, 60)
    assert under_load(290 + 60 + 0.99 * 5).kw[:2] == about(0, 5)
    assert under_load(290 + 60 + 0.99 * 5).stopped == set()
    assert (under_load(400).kw, under_load(400).stopped) == (about(0, 9.8, 100), {"unit1"})
    assert under_load(400).reasons == ["import limit"] * 3


def test_no_electrolyzer_counts_on_a_fuel_cell_whose_power_can_end_at_once():
    site = round_site({}, cells=[{}], import_kw=10 + SLOPE * 100)
    state = site_state(unit(power_kw=100), cells=[replace(WARM_CELL, power_kw=8)])
    assert limited(site, state, [200], None, [8]).kw == about(100, 8)


def test_a_fuel_cell_counts_against_the_import_only_with_what_it_surely_gives():
    site = round_site({}, {}, cells=[{}], import_kw=20 + SLOPE * 100)
    for from_kw, asked_kw, sure_kw in [(8, 8, 8), (4, 8, 4), (8, 4, 4), (0, 8, 0)]:
        state = site_state(unit(power_kw=100), unit(), cells=[replace(WARM_CELL, power_kw=from_kw)])
        assert limited(site, state, [0, 50], None, [asked_kw]).kw == about(0, 0.99 * sure_kw / SLOPE, asked_kw)


def test_the_import_limit_first_takes_what_the_fuel_cells_were_asked_for_anyway():
    def under_load(load_kw):
        site = round_site(cells=[{}] * 2, import_kw=0, load_kw=[0.99 * load_kw])
        return limited(site, site_state(cells=[WARM_CELL] * 2), cells_kw=[0, 5])

    assert (under_load(4).kw, under_load(4).reasons) == (about(0, 5), ["range"] * 2)
    assert (under_load(12.3).kw, under_load(12.3).reasons) == (about(4.9, 7.4), ["import limit"] * 2)


def test_a_fuel_cell_carries_the_auxiliaries_of_an_electrolyzer_that_is_on_but_allows_no_start():
    site = round_site({}, cells=[{}], import_kw=10 - 0.99 * 5)
    for now, cell_kw, stopped in [(unit(), 5, set()), (OFF, 0, {"unit1"})]:
        result = limited(site, site_state(now, cells=[WARM_CELL]), [0], None, [0])
        assert (result.kw, result.stopped) == (about(0, cell_kw), stopped)


def test_a_fuel_cell_rises_no_faster_than_the_grid_can_follow_beside_a_battery_unless_the_load_needs_it():
    def rise(from_kw, load_kw=0, asked_kw=9):
        site = round_site(cells=[{}], batteries=[{}], import_kw=1, export_kw=2, load_kw=[load_kw])
        state = site_state(cells=[replace(WARM_CELL, power_kw=from_kw)], batteries=[HALF_FULL])
        result = limited(site, state, cells_kw=[asked_kw], batteries_kw=[-50], charge_share=[1])
        return pytest.approx(result.kw[0], abs=0.01), result.reasons[0]

    assert rise(0) == (3 / 1.01, "export limit")
    assert rise(4) == ((3 + 0.99 * 4) / 1.01, "export limit")
    assert rise(9, asked_kw=2) == (2, "range")
    assert rise(0, load_kw=1 + 0.99 * 6) == (6, "export limit")


def test_a_fuel_cell_feeds_no_more_than_the_export_limit_the_load_and_a_charging_battery_take():
    site = round_site(cells=[{}], batteries=[{}], export_kw=2.05, load_kw=[3])
    state = site_state(cells=[WARM_CELL], batteries=[HALF_FULL])
    result = limited(site, state, cells_kw=[9], batteries_kw=[0])
    assert (result.kw, result.reasons[0]) == (about(5, 0), "export limit")
    assert limited(site, state, cells_kw=[9], batteries_kw=[-2.02]).kw == about(7, -2.02)
    assert limited(site, state, cells_kw=[4], batteries_kw=[50]).kw == about(4, 1.01)
    assert limited(site, state, cells_kw=[9], batteries_kw=[50]).kw == about(5, 0)
    assert limited(
        round_site(cells=[{}], export_kw=0), site_state(cells=[replace(WARM_CELL, power_kw=5)]), cells_kw=[0.5]
    ).kw == [0]


def test_a_fuel_cell_is_set_for_the_lowest_load_of_three_periods():
    site = round_site(cells=[{}] * 2, export_kw=0, late_s=59, load_kw=[9, 9, 5.05, 0])
    assert limited(site, site_state(cells=[WARM_CELL] * 2), cells_kw=[9, 0]).kw == about(5, 0)


def test_a_battery_takes_what_a_falling_fuel_cell_still_feeds():
    site = round_site(cells=[{}], batteries=[{}], export_kw=0)
    state = site_state(cells=[replace(WARM_CELL, power_kw=8)], batteries=[HALF_FULL])
    result = limited(site, state, cells_kw=[0], batteries_kw=[0])
    assert (result.kw, result.reasons[1]) == (about(0, -8.08), "export limit")


def test_an_electrolyzer_on_a_battery_takes_no_more_than_the_grid_can_make_up_for_in_a_ramp():
    site = round_site({}, {}, batteries=[{}], import_kw=SLOPE * 30, export_kw=SLOPE * 20)
    result = limited(site, site_state(unit(), unit(), batteries=[HALF_FULL]), [200, 0], batteries_kw=[400])
    assert (result.kw[:2], result.reasons[0]) == (about(50, 0), "export limit")


def test_the_ramp_of_an_electrolyzer_on_a_battery_leaves_room_for_the_error_of_a_fuel_cell():
    # The fuel cell gives up to 15 kW, and may be off by a hundredth either way.
    site = round_site({}, batteries=[{}], cells=[{}], import_kw=SLOPE * 50, export_kw=0.3)
    state = site_state(unit(), batteries=[HALF_FULL], cells=[WARM_CELL])
    assert limited(site, state, [200], None, [0], [400]).kw[:1] == about(50)


def most_discharge_kw(state, asked_kw, **changes):
    site = round_site(changes, batteries=[{}], export_kw=0)
    return pytest.approx(limited(site, site_state(state, batteries=[HALF_FULL]), [asked_kw], None, (), [400]).kw[1])


def test_a_battery_feeds_an_electrolyzer_only_what_that_draws_in_its_lowest_second():
    assert most_discharge_kw(unit(power_kw=100), 200, staged=False) == 10 + 1.25 * 100
    assert most_discharge_kw(unit(power_kw=200), 100, stacks=1) == 10 + 1.25 * 100
    assert most_discharge_kw(unit(power_kw=100), 100) == 10 + 1.25 * (100 - 0.7 * 25)  # while a stack joins
    assert most_discharge_kw(unit(power_kw=100), 100, stacks=2) == 10 + 1.25 * (100 - 0.7 * 50)
    assert most_discharge_kw(unit(power_kw=26), 26) == 10 + 1.25 * 13
    assert most_discharge_kw(unit(faulted=True), 0) == 0


def test_a_battery_carries_an_electrolyzer_that_is_shut_down_until_its_power_has_fallen():
    site = round_site({}, batteries=[{}], import_kw=100, load_kw=[100])
    for power_kw, battery_kw in [(0, 0), (0.5, 10 + 2 + SLOPE * 0.5)]:
        state = site_state(unit(power_kw=power_kw, extra_ac_kw=2), batteries=[HALF_FULL])
        result = limited(site, state, [0], None, (), [0], charge_share=[0.5])
        assert (result.kw, result.stopped) == (about(0, battery_kw), {"unit1"})


def test_an_electrolyzer_that_is_switched_off_leaves_its_auxiliaries_power_to_the_others():
    site = round_site({}, {}, import_kw=20 + SLOPE * 50)
    result = limited(site, site_state(unit(), unit(power_kw=100)), [Command(), 100])
    assert (result.kw, result.on, result.stopped) == (about(0, 50 + 10 / SLOPE), [False, True], set())


def test_where_wear_has_a_price_a_battery_helps_before_a_stack_stops():
    # Three stacks stay at work from 2 × 0.95 × 1.01 × 26.375 kW on. The battery can give 20 kW above its reserve.
    def under_load(load_kw, changes, needed_kw=0):
        site = round_site(changes, batteries=[{}], import_kw=10 + SLOPE * 100, load_kw=[load_kw])
        state = site_state(unit(power_kw=40, stacks_on=3), batteries=[HALF_FULL])
        return limited(site, state, [100], [needed_kw], (), [0], charge_share=[0.5 - 1 / 300]).kw

    keeping_kw = 2 * 0.95 * 1.01 * 26.375
    assert under_load(SLOPE * 30, PRICED) == about(70, 0)
    assert under_load(SLOPE * 60, {}) == about(40, 0)
    assert under_load(SLOPE * 60, PRICED) == about(keeping_kw, SLOPE * (keeping_kw - 40))
    assert under_load(SLOPE * 55 + 20, PRICED) == about(45, 20)
    assert under_load(SLOPE * 50, PRICED, needed_kw=60) == about(60, SLOPE * 10)


def test_where_wear_has_a_price_a_battery_helps_before_the_last_stack_stops():
    for changes, now in [({"min_kw": 19.995}, {}), ({"min_kw": 10}, {"least_kw": 20})]:
        site = round_site(PRICED | changes, batteries=[{}], import_kw=10 + SLOPE * 15)
        state = site_state(unit(power_kw=20, stacks_on=1, **now), batteries=[HALF_FULL])
        assert limited(site, state, [100], None, (), [0]).kw == about(20, SLOPE * 5)


def test_stacks_are_given_up_before_the_power_that_the_demand_needs():
    site = round_site(PRICED, PRICED, import_kw=20 + SLOPE * 70)
    working = unit(power_kw=100, stacks_on=4)
    result = limited(site, site_state(working, working), [100, 100], [60, 10])
    assert (result.kw, result.reasons) == (about(60, 10), ["import limit"] * 2)


def test_a_start_waits_while_another_electrolyzer_still_falls():
    def on(import_kw):
        site = round_site({}, {}, {}, import_kw=import_kw + SLOPE * 100)
        result = limited(site, site_state(unit(power_kw=100), OFF, OFF), [20, 0, 0])
        assert (result.kw, result.stopped) == (about(20, 0, 0), set())
        return result.on

    assert on(30.5) == [True, True, True]
    assert on(29.5) == on(20.5) == [True, False, True]
    assert on(19.5) == on(5) == [True, False, False]


def test_a_stop_waits_until_the_power_is_zero_where_the_auxiliaries_would_make_the_fall_too_deep():
    def on(swing_kw, power_kw=40):
        site = round_site({}, {}, batteries=[{}], import_kw=swing_kw - 30, export_kw=30)
        state = site_state(unit(power_kw=power_kw), unit(), batteries=[HALF_FULL])
        return limited(site, state, [Command(), Command()], None, (), [0]).on[:2]

    assert on(20.05 + SLOPE * 40) == [False, False]
    assert on(19.95 + SLOPE * 40) == [True, False]
    assert on(15, power_kw=0.5) == [True, False]
    assert on(15, power_kw=0) == [False, False]


def test_a_fuel_cell_that_sells_beside_the_meter_is_left_alone_and_does_not_count():
    cells = [{"bus": "sales"}, {}]
    state = site_state(cells=[WARM_CELL] * 2)
    assert limited(round_site(cells=cells, export_kw=5.05), state, cells_kw=[9, 9]).kw == about(9, 5)
    site = round_site(cells=cells, import_kw=0, load_kw=[0.99 * 5])
    assert limited(site, state, cells_kw=[2, 0]).kw == about(2, 5)


def test_an_electrolyzer_counts_on_a_battery_only_as_far_as_the_charge_lasts_until_it_has_ramped_down():
    # The battery has the charge for one period at 120 kW.
    def carried_kw(asked_kw=0, last_kw=0, changes=None, battery=None, soc=0.021, answers=True, late_s=0):
        site = round_site(changes or {}, batteries=[battery or {}], import_kw=10, late_s=late_s)
        state = site_state(unit(), batteries=[BatteryState(soc, last_kw, answers)])
        return pytest.approx(SLOPE * limited(site, state, [200], [200], (), [asked_kw]).kw[0], abs=0.01)

    assert carried_kw() == 60
    assert carried_kw(asked_kw=100) == 20
    assert carried_kw(last_kw=100) == 20
    assert carried_kw(last_kw=500) == 0
    assert carried_kw(changes={"ramp_kw_per_s": 2}) == 40  # its ramp takes two periods
    assert carried_kw(late_s=30) == 40
    assert carried_kw(battery={"discharge_efficiency": 0.5}) == 30
    assert carried_kw(last_kw=100, answers=False) == 100


def test_an_empty_battery_takes_no_power_from_an_electrolyzer():
    site = round_site({}, batteries=[{}], import_kw=10 + SLOPE * 50)
    state = site_state(unit(), batteries=[BatteryState(0.001, setpoint_kw=30)])
    assert limited(site, state, [200], None, (), [0]).kw == about(50, 0)


def test_a_site_with_no_room_for_a_ramp_keeps_its_electrolyzers_at_zero():
    site = round_site({}, batteries=[{}], import_kw=0, export_kw=0)
    assert limited(site, site_state(unit(), batteries=[HALF_FULL]), [50], None, (), [400]).kw == about(0, 10)


def test_a_fuel_cell_does_not_count_on_an_electrolyzer_to_take_its_power():
    site = round_site({}, cells=[{}], export_kw=5.05)
    assert limited(site, site_state(unit(power_kw=50), cells=[WARM_CELL]), [50], None, [9]).kw == about(50, 5)


def test_an_electrolyzer_with_no_stack_at_work_gives_way_before_a_battery_helps():
    site = round_site(PRICED | {"min_kw": 20}, batteries=[{}], import_kw=10 + SLOPE * 15)
    assert limited(site, site_state(unit(), batteries=[HALF_FULL]), [100], None, (), [0]).kw == about(0, 0)


def test_neither_a_start_nor_a_stop_waits_if_the_room_is_exactly_enough():
    units = proposal(Electrolyzer, round_site({}, {}), site_state(unit(power_kw=64), OFF), asking([Command(), 0]))
    units.limit_swing(SLOPE * 64 + 20)
    assert (units.hold_back(0), units.on) == (0, [False, True])
