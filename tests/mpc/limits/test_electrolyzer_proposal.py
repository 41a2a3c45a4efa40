"""The limits of a site's electrolyzers and tanks, and the demand, on a site with round numbers."""

import math
from dataclasses import replace

import pytest

from mpc.devices.electrolyzer.device import Electrolyzer
from mpc.devices.electrolyzer.pacing import Pace
from mpc.state import Command
from tests.support.round_site import asking, keeping, named, proposal, round_site, site_state, unit

ONE = round_site({})
TWO = round_site({"min_kw": 20}, {"min_kw": 20})
SMALL, LARGE = {"nominal_kw": 50, "overload": False}, {"nominal_kw": 150}


def about(*values):
    return pytest.approx(list(values), abs=0.03)


def limited(site, state, *asked_kw, **kept):
    """The setpoints, their reasons, and what the demand needs of each."""
    units = proposal(Electrolyzer, keeping(site, **kept), state, asking(asked_kw))
    return units.setpoints.kw.tolist(), units.setpoints.reasons, units.needed_kw.tolist()


def alone(asked_kw, now=None, changes=None, **state):
    """The setpoint of a single electrolyzer, and its reason."""
    (sent_kw,), (reason,), _ = limited(round_site(changes or {}), site_state(now or unit(), **state), asked_kw)
    return pytest.approx(sent_kw, abs=0.015), reason


def test_a_command_outside_the_range_is_moved_for_that_reason():
    for asked_kw, sent_kw in [(-5, 0), (-1e308, 0), (math.nan, 0), (math.inf, 0), (250, 200), (1e308, 200)]:
        assert alone(asked_kw) == (sent_kw, "range")


def test_the_tank_keeps_half_its_margin_free_even_if_no_car_comes():
    assert alone(200, tank_kwh=98, demand_kw=600) == (160 / 3, "tank full")
    assert alone(200, tank_kwh=90, fullest_kwh=98) == (160 / 3, "tank full")
    assert alone(200, tank_kwh=99) == (0, "tank full")


def test_room_for_less_than_the_minimum_load_leaves_only_zero():
    room_for_16_kw = {"tank_kwh": 98.7 - 1e-9}
    assert alone(100, changes={"min_kw": 16}, **room_for_16_kw) == (16, "tank full")
    assert alone(100, changes={"min_kw": 16.01}, **room_for_16_kw) == (0, "tank full")
    assert alone(10, changes={"min_kw": 16.01}, **room_for_16_kw) == (0, "tank full")


def test_where_wear_has_a_price_filling_tanks_first_take_the_power_that_keeps_no_stack_on():
    # There is room for 80 kW. Three stacks stay at work from 50.6 kW on, and one from any power.
    state = site_state(unit(stacks_on=3), unit(stacks_on=1), tank_kwh=97.5)
    priced = round_site(*[{"stack_eur_per_kw": 400}] * 2)
    assert limited(round_site({}, {}), state, 50, 150)[0] == about(20, 60)
    assert limited(priced, state, 50, 150)[:2] == (about(50, 30), ["range", "tank full"])
    assert limited(priced, replace(state, fullest_kwh=98.25), 50, 150)[0] == about(40, 0)
    assert limited(priced, replace(state, fullest_kwh=99), 50, 150)[0] == [0, 0]


def test_a_tank_within_its_margin_is_filled_up_to_it():
    assert alone(0, tank_kwh=0.5) == (60, "demand")
    assert alone(0, tank_kwh=0.5, demand_kw=15) == (90, "demand")


def test_a_small_demand_runs_the_electrolyzer_at_its_minimum_load():
    assert alone(0, changes={"min_kw": 20}, tank_kwh=1, demand_kw=1) == (20, "demand")


def test_a_demand_that_cannot_be_served_gets_the_most_that_the_limits_allow():
    empty = {"tank_kwh": 0, "demand_kw": 600}
    assert alone(0, **empty) == (200, "demand")
    assert alone(0, changes={"hydrogen_max_efficiency": 0.25}, **empty) == (200, "demand")
    assert alone(200, **empty) == (200, "range")
    assert alone(0, unit(latched=True), **empty) == (100, "demand")
    assert alone(100, unit(latched=True), **empty) == (100, "range")
    assert alone(0, unit(can_run=False), **empty) == (0, "range")


def test_a_demand_never_starts_an_electrolyzer_whose_limits_end_below_its_minimum_load():
    hot = unit(temperature_c=68.75)  # 0.25 K are left, for 16 kW
    assert alone(0, hot, {"min_kw": 16}, tank_kwh=0, demand_kw=600) == (16, "demand")
    assert alone(0, hot, {"min_kw": 20}, tank_kwh=0, demand_kw=600) == (0, "range")


def test_a_demand_never_raises_the_command_beyond_a_limit_even_if_more_power_makes_less_hydrogen():
    changes = {"max_kw": 300, "hydrogen_high_slope": -0.1}
    assert alone(0, unit(latched=True), changes, tank_kwh=0, demand_kw=600) == (100, "demand")


def test_each_electrolyzer_keeps_its_own_limits_and_one_that_does_not_answer_gets_zero():
    state = site_state(unit(latched=True), unit(answers=False))
    assert limited(TWO, state, 200, 200) == ([100, 0], ["cutoff", "no answer"], [0, 0])


def test_a_command_that_may_be_late_must_be_safe_for_longer():
    assert limited(round_site({}, late_s=60), site_state(unit(overload_ah=74)), 200)[0] == [107.5]


def test_the_tanks_keep_room_for_a_period_and_an_outage_of_a_period_and_a_quarter():
    # 135 s at 160 kW make 3 kWh. The level counts with its upper bound, and no demand is counted on.
    state = site_state(unit(), tank_kwh=50, fullest_kwh=96, demand_kw=600)
    assert limited(ONE, state, 160)[0] == [160]
    assert limited(ONE, state, 200)[:2] == (about(160), ["tank full"])
    assert limited(TWO, replace(state, devices=named([unit(), unit()])), 200, 120)[0] == about(97.14, 62.86)


def test_the_room_allows_for_hotter_stacks_and_for_the_ramp_down():
    warming = round_site({"hydrogen_kw_per_c": 0.25})  # 13.125 kW more at 52.5 °C
    assert limited(warming, site_state(unit(), tank_kwh=96), 200)[0] == about(133.75)
    for ramp_kw_per_s, down_s in [(1e6, 0), (0.5, 399)]:
        site = round_site({"ramp_kw_per_s": ramp_kw_per_s, "hydrogen_max_efficiency": 0.5})
        made_kwh = 0.5 * (200 * 135 + 100 * down_s) / 3600
        assert limited(site, site_state(unit(power_kw=200), tank_kwh=98.9995 - made_kwh), 200)[0] == [200]
        assert limited(site, site_state(unit(power_kw=200), tank_kwh=99.0005 - made_kwh), 200)[0][0] < 200


def test_an_electrolyzer_that_does_not_answer_is_taken_to_go_on_filling_the_tanks_but_not_to_serve_the_demand():
    silent = unit(answers=False, power_kw=60)
    assert limited(TWO, site_state(unit(), silent, tank_kwh=96), 200, 0)[0] == about(100, 0)
    slow = round_site({}, {"ramp_kw_per_s": 1})
    assert limited(slow, site_state(unit(), silent, tank_kwh=1, demand_kw=30), 0, 0)[0] == about(60, 0)


def test_the_demand_raises_the_setpoints_until_half_the_margin_is_left():
    state = site_state(unit(), tank_kwh=2, demand_kw=90)
    assert limited(ONE, state, 0) == (about(60), ["demand"], about(60))
    assert limited(ONE, state, 60) == ([60], ["range"], [60])
    assert limited(ONE, state, 150) == ([150], ["range"], about(60))
    assert limited(ONE, replace(state, demand_kw=60), 0) == ([0], ["range"], [0])


def test_the_demand_first_takes_what_was_asked_anyway():
    state = site_state(unit(), unit(), tank_kwh=1, demand_kw=30)
    assert limited(TWO, state, 0, 100) == ([0, 100], ["range"] * 2, about(0, 60))


def test_a_small_demand_starts_one_electrolyzer_at_its_minimum_load():
    assert limited(TWO, site_state(unit(), unit(), tank_kwh=2, demand_kw=60.001), 0, 0)[0] == about(20, 0)


def test_the_reserve_of_the_next_period_is_worth_nominal_power_but_only_the_demand_is_worth_overload():
    state = site_state(unit(), tank_kwh=10, time_s=150)
    assert limited(ONE, state, 0, tank_kwh=[0, 0, 0, 9.5, 0])[0] == about(60)
    assert limited(ONE, state, 0, tank_kwh=[30])[0] == [100]
    assert limited(ONE, site_state(unit(), tank_kwh=1, demand_kw=75), 0)[0] == about(150)


def test_the_tanks_must_not_run_empty_while_an_electrolyzer_ramps_up():
    # In its first second it reaches 20 kW, and makes 10 kW. If that is too little, it gets all that it can take.
    site = round_site({"ramp_kw_per_s": 20})
    assert limited(site, site_state(unit(), tank_kwh=0, demand_kw=10), 0)[0][0] < 150
    assert limited(site, site_state(unit(), tank_kwh=0, demand_kw=10.01), 0)[0] == [200]


def test_a_demand_that_cannot_be_served_gets_the_most_that_each_limit_allows():
    state = site_state(unit(latched=True), unit(temperature_c=68.75), tank_kwh=0, demand_kw=600)
    assert limited(TWO, state, 0, 0) == ([100, 0], ["demand", "range"], [100, 0])


def test_the_demand_may_use_the_room_for_an_outage_but_never_that_for_the_period():
    state = site_state(unit(), tank_kwh=0, fullest_kwh=98, demand_kw=600)
    assert limited(ONE, state, 0) == (about(120), ["tank full"], about(120))


def paced(state, *asked_kw, site=TWO, **kept):
    sent_kw, reasons, _ = limited(site, state, *asked_kw, **kept)
    return pytest.approx(sent_kw), reasons


def test_what_is_asked_below_the_minimum_loads_goes_to_the_running_electrolyzer():
    state = site_state(unit(), unit(least_kw=25, pace=Pace(running=True)))
    assert paced(state, 10, 10) == ([0, 25], ["minimum load"] * 2)


def test_a_least_run_and_a_least_rest_overrule_what_is_asked():
    state = site_state(unit(pace=Pace(running=True, in_least_run=True)), unit(pace=Pace(in_least_rest=True)))
    assert paced(state, 0, 100) == ([20, 0], ["cycling"] * 2)


def test_a_start_is_no_higher_than_its_share_of_the_room_and_of_the_demand_allows_for_a_least_run():
    # In half an hour, 30 kWh of room and 15 kWh of demand take 60 kWh of power at the best efficiency.
    starting = unit(pace=Pace(least_run_s=1800))
    site = round_site(SMALL, LARGE)
    assert paced(site_state(starting, starting, tank_kwh=68, demand_kw=30), 200, 200, site=site)[0] == [30, 90]
    assert paced(site_state(starting, starting, tank_kwh=98.2, demand_kw=30), 200, 200, site=site)[0] == [10, 30]
    site = round_site(SMALL, LARGE, margin_kwh=12)
    assert paced(site_state(starting, starting, tank_kwh=58, demand_kw=30), 200, 200, site=site)[0] == [30, 90]


def test_an_electrolyzer_that_is_out_of_starts_waits_while_the_tanks_are_over_half_full():
    tired = unit(pace=Pace(out_of_starts=True))
    assert paced(site_state(tired, tank_kwh=50), 100, site=ONE)[0] == [100]
    assert paced(site_state(tired, tank_kwh=50.01), 100, site=ONE)[0] == [0]


def stays_on(tank_kwh, rest_s=120, delay_s=0, demand_kw=0, reserve_kwh=(0,), needed_soon=False, **series):
    site = round_site({"min_kw": 20, "start_delay_s": delay_s}, **series)
    running = unit(pace=Pace(running=True, least_rest_s=rest_s))
    state = site_state(running, tank_kwh=tank_kwh, demand_kw=demand_kw, time_s=90)
    return paced(state, Command(needed_soon=needed_soon), site=site, tank_kwh=reserve_kwh) == ([20], ["cycling"])


def test_an_electrolyzer_stays_on_if_the_tanks_would_run_short_in_its_rest_and_two_more_periods():
    assert not stays_on(5, demand_kw=60)
    assert stays_on(4.9999, demand_kw=60)
    assert stays_on(4.9999, demand_kw=60, rest_s=60, delay_s=60)
    assert not stays_on(2.5, demand_kw=60, rest_s=0)
    assert stays_on(5, h2_demand_kw=[0, 0, 0, 0, 600, 0])
    assert not stays_on(5, h2_demand_kw=[600, 0, 0, 0, 0, 600])
    assert stays_on(5, reserve_kwh=[0, 0, 0, 9, 0])
    assert not stays_on(5, reserve_kwh=[9, 9, 0, 0, 0, 0, 9])


def test_an_electrolyzer_stays_on_if_the_policy_needs_it_soon():
    assert stays_on(50, needed_soon=True)
