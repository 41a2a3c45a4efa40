"""Each limit of an electrolyzer's equipment, to the last step of the register, on a model with round numbers."""

import math
from dataclasses import astuple

from mpc.devices.electrolyzer.model import CurrentError
from tests.support.round_site import round_site, unit


def equipment(late_s=0, **changes):
    return round_site(changes, late_s=late_s).devices[0].equipment


def projected(now, asked_kw, **changes):
    return astuple(equipment(**changes).nearest(now, asked_kw))


def assert_ceiling(now, ceiling_kw, reason, **changes):
    assert projected(now, ceiling_kw, **changes) == (ceiling_kw, None)
    assert projected(now, ceiling_kw + 0.01, **changes) == (ceiling_kw, reason)
    assert projected(now, 200, **changes) == (ceiling_kw, reason)


def test_a_command_is_rounded_to_the_register_and_kept_in_its_range():
    for asked_kw, sent_kw in [(0, 0), (0.004, 0), (0.006, 0.01), (123.454, 123.45), (200, 200)]:
        assert projected(unit(), asked_kw) == (sent_kw, None)
    for asked_kw, sent_kw in [(-0.01, 0), (200.01, 200), (math.nan, 0), (math.inf, 0), (-math.inf, 0)]:
        assert projected(unit(), asked_kw) == (sent_kw, "range")


def test_the_steps_of_the_register_grow_with_the_electrolyzer():
    assert projected(unit(), 123.44, power_scale=10) == (123.4, None)


def test_both_ends_of_the_range_are_rounded_inward_but_not_for_an_error_of_arithmetic():
    assert projected(unit(), 200, max_kw=128.209) == (128.2, "range")
    assert projected(unit(), 200, max_kw=128.2) == (128.2, "range")  # 128.2 × 100 is 12819.999…
    assert equipment(min_kw=1.101).least_kw(unit()) == 1.11
    assert equipment(min_kw=1.1).least_kw(unit()) == 1.1  # 1.1 × 100 is 110.000…01


def test_a_command_below_the_minimum_load_goes_to_the_nearer_end_of_the_gap():
    for asked_kw, sent_kw in [(0.01, 0), (9.99, 0), (10, 20), (19.99, 20)]:
        assert projected(unit(), asked_kw, min_kw=20) == (sent_kw, "minimum load")
    for asked_kw in (0, 20, 20.01):
        assert projected(unit(), asked_kw, min_kw=20) == (asked_kw, None)


def test_impure_gas_raises_the_minimum_load_as_far_as_full_power_and_then_stops_the_plant():
    assert projected(unit(least_kw=30), 25, min_kw=20) == (30, "minimum load")
    assert projected(unit(least_kw=10), 15, min_kw=20) == (20, "minimum load")
    assert projected(unit(least_kw=500), 150) == (200, "minimum load")
    assert_ceiling(unit(impure=True), 0, "gas purity")


def test_a_limit_below_the_minimum_load_leaves_only_zero():
    room_for_16_kw = unit(temperature_c=68.75)
    assert_ceiling(room_for_16_kw, 16, "temperature", min_kw=16)
    assert projected(room_for_16_kw, 100, min_kw=16.01) == (0, "temperature")
    assert projected(room_for_16_kw, 10, min_kw=16.01) == (0, "temperature")


def test_a_plant_that_is_not_ready_or_shows_no_temperature_gets_zero():
    assert_ceiling(unit(can_run=False), 0, "plant not ready")
    assert_ceiling(unit(blind=True), 0, "blind")


def test_a_latched_stack_is_never_asked_for_more_than_its_nominal_current():
    assert_ceiling(unit(latched=True), 100, "cutoff")
    assert_ceiling(unit(latched=True, temperature_c=40), 110, "cutoff")
    assert_ceiling(unit(latched=True, current_error=CurrentError(share=1.25)), 80, "cutoff")


def test_the_counter_may_rise_to_half_its_margin_from_the_limit():
    assert_ceiling(unit(overload_ah=74), 115, "overload")  # 30 A for a minute are 0.5 Ah
    assert_ceiling(unit(overload_ah=74), 107.5, "overload", late_s=60)
    assert_ceiling(unit(overload_ah=74, current_error=CurrentError(extra_a=10)), 110, "overload")


def test_the_ramp_down_counts_toward_the_counter():
    # 140 kW draw 80 A too many for 60 s, and the way down through 120 kW draws 40 A more for a second.
    now = unit(overload_ah=74.5 - (80 * 60 + 40) / 3600, power_kw=140)
    assert_ceiling(now, 140, "overload", ramp_kw_per_s=20)


def test_a_counter_beyond_its_limit_allows_what_does_no_more_harm_than_a_stop():
    assert_ceiling(unit(overload_ah=75), 100, "overload")
    assert_ceiling(unit(overload_ah=75, power_kw=200), 100, "overload", ramp_kw_per_s=5)
    assert_ceiling(unit(overload_ah=75, current_error=CurrentError(extra_a=300)), 0, "overload")


def test_an_electrolyzer_without_a_counter_has_no_such_limit():
    assert projected(unit(overload_ah=75), 200, overload=False) == (200, None)


def test_the_predicted_temperature_keeps_its_whole_margin():
    assert_ceiling(unit(temperature_c=60), 128, "temperature", thermal_offset_c=36)  # 30 + 2 + 36 = 68 °C


def test_the_temperature_limit_holds_even_if_the_cooling_fails():
    # A reading of 67 °C may be 67.5 °C, and a quarter of the margin leaves 2 K.
    assert_ceiling(unit(temperature_c=67), 128, "temperature")
    assert_ceiling(unit(temperature_c=67, heating_factor=4), 32, "temperature")


def test_of_two_limits_one_step_apart_the_lower_is_named():
    now = unit(temperature_c=69 - 99.995 / 64, latched=True)
    assert projected(now, 200, current_a_per_c=0, current_offset_a=300) == (99.99, "temperature")


def test_a_limit_just_below_full_power_is_kept():
    assert_ceiling(unit(overload_ah=74.5 - 199.98 / 60), 199.99, "overload")
