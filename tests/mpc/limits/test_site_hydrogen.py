"""The limits of a site's tanks, electrolyzers and fuel cells, on a site with round numbers."""

from dataclasses import replace

import pytest
from mpc.site.draft import Draft
from mpc.site.hydrogen_limits import HydrogenLimits
from mpc.station.pacing import Pace

from tests.support.round_site import FUEL_CELL, WARM_CELL, kw, reserves, round_site, site_state, unit

ONE = round_site({})
TWO = round_site({"min_kw": 20}, {"min_kw": 20})
WITH_CELL = round_site(cells=[FUEL_CELL])
OFF_CELL = replace(WARM_CELL, on=False)


def about(*values):
    return pytest.approx(list(values), abs=0.03)


def limited(site, state, *asked_kw, **kept):
    """The setpoints, their reasons, and what the demand needs of each."""
    limits = HydrogenLimits(site, reserves(**kept))
    draft = limits.paced(state, kw(*asked_kw))
    floor_kw = limits.limit_electrolyzers(state, draft)
    return draft.kw.tolist(), draft.reasons, floor_kw.tolist()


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
    assert limited(TWO, replace(state, electrolyzers=[unit(), unit()]), 200, 120)[0] == about(97.14, 62.86)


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
    draft = HydrogenLimits(site, reserves(**kept)).paced(state, kw(*asked_kw))
    return pytest.approx(draft.kw.tolist()), draft.reasons


def test_what_is_asked_below_the_minimum_loads_goes_to_the_running_electrolyzer():
    state = site_state(unit(), unit(least_kw=25, pace=Pace(running=True)))
    assert paced(state, 10, 10) == ([0, 25], ["minimum load"] * 2)


def test_a_least_run_and_a_least_rest_overrule_what_is_asked():
    state = site_state(unit(pace=Pace(running=True, in_least_run=True)), unit(pace=Pace(in_least_rest=True)))
    assert paced(state, 0, 100) == ([20, 0], ["cycling"] * 2)


def test_a_start_is_no_higher_than_its_share_of_the_room_and_of_the_demand_allows_for_a_least_run():
    # In half an hour, 30 kWh of room and 15 kWh of demand take 60 kWh of power at the best efficiency.
    starting = unit(pace=Pace(least_run_s=1800))
    site = round_site({"nominal_kw": 50}, {"nominal_kw": 150})
    assert paced(site_state(starting, starting, tank_kwh=68, demand_kw=30), 200, 200, site=site)[0] == [30, 90]
    assert paced(site_state(starting, starting, tank_kwh=100, demand_kw=30), 200, 200, site=site)[0] == [10, 30]
    site.settings["margins"]["tank_kwh"] = 12
    assert paced(site_state(starting, starting, tank_kwh=58, demand_kw=30), 200, 200, site=site)[0] == [30, 90]


def test_an_electrolyzer_that_is_out_of_starts_waits_while_the_tanks_are_over_half_full():
    tired = unit(pace=Pace(out_of_starts=True))
    assert paced(site_state(tired, tank_kwh=50), 100, site=ONE)[0] == [100]
    assert paced(site_state(tired, tank_kwh=50.01), 100, site=ONE)[0] == [0]


def stays_on(tank_kwh, rest_s=120, delay_s=0, demand_kw=0, reserve_kwh=(0,), **series):
    site = round_site({"min_kw": 20, "start_delay_s": delay_s}, **series)
    running = unit(pace=Pace(running=True, least_rest_s=rest_s))
    state = site_state(running, tank_kwh=tank_kwh, demand_kw=demand_kw, time_s=90)
    return paced(state, 0, site=site, tank_kwh=reserve_kwh)[0] == [20]


def test_an_electrolyzer_stays_on_if_the_tanks_would_run_short_in_its_rest_and_two_more_periods():
    assert not stays_on(5, demand_kw=60)
    assert stays_on(4.9999, demand_kw=60)
    assert stays_on(4.9999, demand_kw=60, rest_s=60, delay_s=60)
    assert not stays_on(0, demand_kw=60, rest_s=0)
    assert stays_on(5, h2_demand_kw=[0, 0, 0, 0, 600, 0])
    assert not stays_on(5, h2_demand_kw=[600, 0, 0, 0, 0, 600])
    assert stays_on(5, reserve_kwh=[0, 0, 9, 0])
    assert not stays_on(5, reserve_kwh=[9, 9, 0, 0, 0, 0, 9])


def cell_limited(status=WARM_CELL, asked_on=True, asked_kw=9.8, kept=None, **state):
    """Whether it runs, its setpoint, the reason, and the most that it can give."""
    draft = Draft(kw(asked_kw))
    limits = HydrogenLimits(WITH_CELL, reserves(**kept or {}))
    (on,), (most_kw,) = limits.limit_cells(site_state(cells=[status], **state), [asked_on], draft)
    return on, pytest.approx(draft.kw[0], abs=1e-3), draft.reasons[0], pytest.approx(most_kw, abs=1e-3)


def test_a_fuel_cell_gives_between_zero_and_what_it_allows():
    assert cell_limited(asked_kw=5) == (True, 5, "range", 9.8)
    assert cell_limited(asked_kw=50) == (True, 9.8, "allowed current", 9.8)
    assert cell_limited(asked_kw=-1) == (True, 0, "allowed current", 9.8)
    assert cell_limited(asked_on=False) == (False, 0, "allowed current", 0)


def test_a_fuel_cell_starts_only_if_it_is_usable_and_has_a_start_left_and_hydrogen():
    assert cell_limited(OFF_CELL, tank_kwh=1.26)[0]
    assert cell_limited(replace(WARM_CELL, may_start=False))[0]
    assert not cell_limited(OFF_CELL, tank_kwh=1.25)[0]
    assert not cell_limited(replace(OFF_CELL, usable=False))[0]
    assert not cell_limited(replace(OFF_CELL, may_start=False))[0]


def test_a_fuel_cell_burns_only_what_the_demand_leaves_and_sells_none_of_the_reserve():
    # The demand takes 1 kWh, and 1.25 kWh stay. The other 0.25 kWh last a minute at 60 A, or 5.88 kW.
    assert cell_limited(tank_kwh=2.5, demand_kw=60) == (True, 5.88, "hydrogen", 5.88)
    assert cell_limited(tank_kwh=12.5, demand_kw=60, kept={"tank_kwh": [10]}) == (True, 5.88, "demand", 9.8)


def test_a_fuel_cell_at_rest_stays_at_zero_while_another_is_lowered():
    site = round_site(cells=[FUEL_CELL] * 2)
    for tank_kwh, reserve_kwh in [(2.75, 0), (12.75, 10)]:
        draft = Draft(kw(9.8, 0))
        state = site_state(cells=[WARM_CELL, OFF_CELL], tank_kwh=tank_kwh)
        HydrogenLimits(site, reserves(tank_kwh=[reserve_kwh])).limit_cells(state, [True, False], draft)
        assert draft.kw.tolist() == about(5.88, 0)


def test_a_fuel_cell_stands_by_from_when_a_deficit_is_in_the_horizon_until_the_last_is_over():
    kept = {"deficit_kw": [0] * 6 + [5] + [0] * 9 + [5, 0], "last_deficit": 16}

    def runs(status, period):
        return cell_limited(status, asked_on=False, kept=kept, time_s=60 * period + 30)[0]

    assert [runs(OFF_CELL, period) for period in (1, 2, 6, 7)] == [False, True, True, False]
    assert [runs(WARM_CELL, period) for period in (7, 16, 17)] == [True, True, False]
