"""Each limit of the station's projection, to the last step of the register, on a model with round numbers."""

import math
from dataclasses import astuple, replace

from mpc.station.model import CurrentError

from tests.support.round_models import round_projection, situation


def projected(now, asked_kw, **changes):
    return astuple(round_projection(**changes)(now, asked_kw))


def assert_ceiling(now, ceiling_kw, reason, **changes):
    assert projected(now, ceiling_kw, **changes) == (ceiling_kw, None)
    assert projected(now, ceiling_kw + 0.01, **changes) == (ceiling_kw, reason)
    assert projected(now, 200, **changes) == (ceiling_kw, reason)
    assert astuple(round_projection(**changes).within_limits(now, 200)) == (ceiling_kw, reason)


def test_a_command_is_rounded_to_the_register_and_kept_in_its_range():
    for asked_kw, sent_kw in [(0, 0), (0.004, 0), (0.006, 0.01), (123.454, 123.45), (200, 200)]:
        assert projected(situation(), asked_kw) == (sent_kw, None)
    for asked_kw, sent_kw in [(-0.01, 0), (200.01, 200), (math.nan, 0), (math.inf, 0), (-math.inf, 0)]:
        assert projected(situation(), asked_kw) == (sent_kw, "range")


def test_the_steps_of_the_register_grow_with_the_electrolyzer():
    assert projected(situation(), 123.44, power_scale=10) == (123.4, None)
    assert round_projection(power_scale=10).rounded_kw(-512.34) == -512.3
    assert round_projection().rounded_kw(math.inf) == math.inf


def test_both_ends_of_the_range_are_rounded_inward_but_not_for_an_error_of_arithmetic():
    assert projected(situation(), 200, max_kw=128.209) == (128.2, "range")
    assert projected(situation(), 200, max_kw=128.2) == (128.2, "range")  # 128.2 × 100 is 12819.999…
    assert round_projection(min_kw=1.101).least_kw(situation()) == 1.11
    assert round_projection(min_kw=1.1).least_kw(situation()) == 1.1  # 1.1 × 100 is 110.000…01


def test_a_command_below_the_minimum_load_goes_to_the_nearer_end_of_the_gap():
    for asked_kw, sent_kw in [(0.01, 0), (9.99, 0), (10, 20), (19.99, 20)]:
        assert projected(situation(), asked_kw, min_kw=20) == (sent_kw, "minimum load")
        assert astuple(round_projection(min_kw=20).within_limits(situation(), asked_kw)) == (sent_kw, "minimum load")
    for asked_kw in (0, 20, 20.01):
        assert projected(situation(), asked_kw, min_kw=20) == (asked_kw, None)


def test_impure_gas_raises_the_minimum_load_as_far_as_full_power_and_then_stops_the_plant():
    assert projected(situation(least_kw=30), 25, min_kw=20) == (30, "minimum load")
    assert projected(situation(least_kw=10), 15, min_kw=20) == (20, "minimum load")
    assert projected(situation(least_kw=500), 150) == (200, "minimum load")
    assert_ceiling(situation(impure=True), 0, "gas purity")


def test_a_limit_below_the_minimum_load_leaves_only_zero():
    room_for_15_kw = situation(tank_kwh=998.875)
    assert_ceiling(room_for_15_kw, 15, "tank full", min_kw=15)
    assert projected(room_for_15_kw, 100, min_kw=15.01) == (0, "tank full")
    assert projected(room_for_15_kw, 10, min_kw=15.01) == (0, "tank full")


def test_a_plant_that_is_not_ready_or_shows_no_temperature_gets_zero():
    assert_ceiling(situation(can_run=False), 0, "plant not ready")
    assert_ceiling(situation(blind=True), 0, "blind")


def test_a_latched_stack_is_never_asked_for_more_than_its_nominal_current():
    assert_ceiling(situation(latched=True), 100, "cutoff")
    assert_ceiling(situation(latched=True, temperature_c=40), 110, "cutoff")
    assert_ceiling(situation(latched=True, current_error=CurrentError(share=1.25)), 80, "cutoff")


def test_the_counter_may_rise_to_half_its_margin_from_the_limit():
    assert_ceiling(situation(overload_ah=74), 115, "overload")  # 30 A for a minute are 0.5 Ah
    assert_ceiling(situation(overload_ah=74), 107.5, "overload", hold_s=120)
    assert_ceiling(situation(overload_ah=74, current_error=CurrentError(extra_a=10)), 110, "overload")


def test_the_ramp_down_counts_toward_the_counter():
    # 140 kW draw 80 A too many for 60 s, and the way down through 120 kW draws 40 A more for a second.
    now = situation(overload_ah=74.5 - (80 * 60 + 40) / 3600, power_kw=140)
    assert_ceiling(now, 140, "overload", ramp_kw_per_s=20)


def test_a_counter_beyond_its_limit_allows_what_does_no_more_harm_than_a_stop():
    assert_ceiling(situation(overload_ah=75), 100, "overload")
    assert_ceiling(situation(overload_ah=75, power_kw=200), 100, "overload", ramp_kw_per_s=5)
    assert_ceiling(situation(overload_ah=75, current_error=CurrentError(extra_a=300)), 0, "overload")


def test_an_electrolyzer_without_a_counter_has_no_such_limit():
    assert projected(situation(overload_ah=75), 200, overload=False) == (200, None)


def test_the_predicted_temperature_keeps_its_whole_margin():
    assert_ceiling(situation(temperature_c=60), 128, "temperature", thermal_offset_c=36)  # 30 + 2 + 36 = 68 °C


def test_the_temperature_limit_holds_even_if_the_cooling_fails():
    # A reading of 67 °C may be 67.5 °C, and a quarter of the margin leaves 2 K.
    assert_ceiling(situation(temperature_c=67), 128, "temperature")
    assert_ceiling(situation(temperature_c=67, heating_factor=4), 32, "temperature")


def test_the_tank_keeps_half_its_margin_free_even_if_no_car_comes():
    assert_ceiling(situation(tank_kwh=998, demand_kw=600), 120, "tank full")
    assert_ceiling(situation(tank_kwh=990, tank_doubt_kwh=8), 120, "tank full")
    assert_ceiling(situation(tank_kwh=999), 0, "tank full")
    assert_ceiling(situation(tank_kwh=998), 93.75, "tank full", hydrogen_kw_per_c=0.25)  # 13.125 kW more at 52.5 °C


def test_of_two_limits_one_step_apart_the_lower_is_named():
    now = situation(tank_kwh=999 - 99.995 / 120, latched=True)
    assert projected(now, 200) == (99.99, "tank full")


def test_a_limit_just_below_full_power_is_kept():
    assert_ceiling(situation(overload_ah=74.5 - 199.98 / 60), 199.99, "overload")


def test_demand_raises_the_command_until_half_the_tanks_margin_is_left():
    now = situation(tank_kwh=2, demand_kw=90)  # 1.5 kWh go, so 0.5 kWh must be made
    assert projected(now, 0) == (60, "demand")
    assert projected(now, 59.99) == (60, "demand")
    assert projected(now, 60) == (60, None)
    assert astuple(round_projection().within_limits(now, 0)) == (0, None)


def test_a_tank_within_its_margin_is_only_kept_from_falling():
    assert projected(situation(tank_kwh=0.5), 0) == (0, None)
    assert projected(situation(tank_kwh=0.5, demand_kw=30), 0) == (60, "demand")


def test_a_small_demand_runs_the_electrolyzer_at_its_minimum_load():
    assert projected(situation(tank_kwh=1, demand_kw=1), 0, min_kw=20) == (20, "demand")


def test_a_demand_that_cannot_be_served_gets_the_most_that_the_limits_allow():
    empty = situation(tank_kwh=0, demand_kw=600)
    assert projected(empty, 0) == (200, "demand")
    assert projected(empty, 0, hydrogen_max_efficiency=0.25) == (200, "demand")
    assert projected(empty, 200) == (200, None)
    assert projected(replace(empty, latched=True), 0) == (100, "demand")
    assert projected(replace(empty, latched=True), 100) == (100, None)
    assert projected(replace(empty, can_run=False), 0) == (0, None)


def test_a_demand_never_starts_an_electrolyzer_whose_limits_end_below_its_minimum_load():
    hot_and_empty = situation(temperature_c=68.75, tank_kwh=0, demand_kw=600)  # 0.25 K are left, for 16 kW
    assert projected(hot_and_empty, 0, min_kw=16) == (16, "demand")
    assert projected(hot_and_empty, 0, min_kw=20) == (0, None)


def test_a_demand_never_raises_the_command_beyond_a_limit_even_if_more_power_makes_less_hydrogen():
    now = situation(tank_kwh=0, demand_kw=600, latched=True)
    assert projected(now, 0, max_kw=300, hydrogen_high_slope=-0.1) == (100, "demand")
