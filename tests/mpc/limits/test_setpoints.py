"""How the setpoints of several devices move together, and cross the gap below a minimum load."""

import math

import numpy as np
import pytest

from mpc.projection.setpoints import Setpoints


def kw(*values):
    return np.array(values, dtype=float)


def gathered(asked_kw, running=(False,) * 3):
    setpoints = Setpoints(kw(*asked_kw), kw(20, 20, 20))
    setpoints.gather(running)
    return setpoints


def shifted(from_kw, amount_kw, toward_kw, least_kw=(20, 20), **options):
    setpoints = Setpoints(kw(*from_kw), kw(*least_kw))
    left_kw = setpoints.shift(amount_kw, kw(*toward_kw), "limit", **options)
    assert setpoints.reasons == ["limit" if moved else "range" for moved in setpoints.kw != from_kw]
    return pytest.approx([*setpoints.kw, left_kw])


def test_a_setpoint_that_is_no_number_becomes_zero():
    setpoints = Setpoints(kw(math.nan, math.inf, -math.inf, -5))
    assert (setpoints.kw.tolist(), setpoints.reasons, setpoints.least_kw.tolist()) == (
        [0, 0, 0, -5],
        ["range"] * 4,
        [0] * 4,
    )


def test_each_setpoint_keeps_the_last_reason_that_moved_it():
    setpoints = Setpoints(kw(10, 10, 10))
    setpoints.move(kw(5, 5, 10), "first")
    setpoints.move(kw(4, 4, 10), ["second", None, "second"])
    assert setpoints.reasons == ["second", "first", "range"]


def test_what_is_asked_in_the_gap_runs_as_many_devices_as_it_comes_nearest_to():
    assert gathered([3, 3, 3.9]).kw.tolist() == [0, 0, 0]
    assert gathered([4, 3, 3]).kw.tolist() == [20, 0, 0]
    assert gathered([10, 10, 10]).kw.tolist() == [20, 20, 0]
    assert gathered([0.5, 19, 50]).kw.tolist() == [20, 0, 50]
    assert gathered([0, 15, 20]).kw.tolist() == [0, 20, 20]
    assert gathered([5, 20, 0]).kw.tolist() == [0, 20, 0]
    assert gathered([0, 15, 20]).reasons == ["range", "minimum load", "range"]


def test_a_running_device_is_the_first_to_get_what_is_asked_in_the_gap():
    assert gathered([7, 7, 7], running=[False, False, True]).kw.tolist() == [0, 0, 20]


def test_all_setpoints_go_the_same_share_of_their_way():
    assert shifted([100, 60], 30, [20, 20]) == [80, 50, 0]
    assert shifted([40, 60], 0.5, [40, 100]) == [40, 60.5, 0]
    assert shifted([100, 60], 50, [20, 20], weights=kw(2, 1)) == [80, 50, 0]
    assert shifted([0, 0], 30, [100, 50], least_kw=(0, 0)) == [20, 10, 0]
    assert shifted([0.5, 0], 0.25, [0, 0], least_kw=(0, 0)) == [0.25, 0, 0]


def test_a_shift_returns_what_it_could_not_make():
    assert shifted([100, 60], 150, [20, 20]) == [20, 20, 30]
    assert shifted([100, 60], 200, [0, 0]) == [0, 0, 40]
    assert shifted([100, 60], -5, [0, 0]) == [100, 60, -5]
    assert shifted([100, 60], 0, [100, 60]) == [100, 60, 0]


def test_a_device_stops_only_when_all_are_at_their_minimum_load_and_the_others_then_take_up_the_excess():
    assert shifted([100, 60], 120, [0, 0]) == [20, 20, 0]
    assert shifted([100, 60], 121, [0, 0]) == [39, 0, 0]
    assert shifted([100, 60], 170, [0, 0], weights=kw(1, 2)) == [50, 0, 0]
    assert shifted([100, 60], 160, [0, 0]) == [0, 0, 0]
    assert shifted([100, 60], 141, [0, 0]) == [0, 0, 0]
    assert shifted([30, 30, 30], 35, [0, 0, 0], least_kw=(20, 20, 20)) == [27.5, 27.5, 0, 0]
    assert shifted([0.75, 0.75], 0.6, [0, 0], least_kw=(0.5, 0.5)) == [0.75, 0, 0]


def test_a_stop_that_frees_more_than_is_needed_leaves_the_others_alone():
    assert shifted([25, 25], 15, [0, 0]) == [25, 0, 0]
    assert shifted([100, 25], 10, [100, 0], weights=kw(1, 0.5)) == [100, 0, 0]


def test_devices_start_one_at_a_time_and_at_their_minimum_load():
    assert shifted([0, 0], 1, [100, 100]) == [20, 0, 0]
    assert shifted([0, 0], 100, [100, 100]) == [100, 0, 0]
    assert shifted([0, 0], 101, [100, 100]) == [50.5, 50.5, 0]
    assert shifted([0, 0], 0.1, [0.75, 0.75], least_kw=(0.5, 0.5)) == [0.5, 0, 0]


def test_one_device_stops_before_another_starts():
    assert shifted([0, 20], 5, [100, 0]) == [0, 0, 0]
    assert shifted([0, 0.5], 0.1, [1, 0], least_kw=(0.5, 0.5)) == [0, 0, 0]


def test_a_target_in_the_gap_means_off():
    assert shifted([50, 50], 100, [19, 20]) == [0, 20, 20]


def shifted_until(from_kw, most_kw, least_kw=(20, 20)):
    setpoints = Setpoints(kw(*from_kw), kw(*least_kw))
    setpoints.shift_until(lambda power_kw: power_kw.sum() <= most_kw, kw(0, 0), "limit")
    assert setpoints.reasons == ["limit" if moved else "range" for moved in setpoints.kw != from_kw]
    return setpoints.kw.tolist()


def test_a_search_ends_on_the_safe_side_within_a_ten_thousandth_of_the_way():
    for most_kw in (133, 100.001, 41):
        assert most_kw - 120e-4 < sum(shifted_until([100, 60], most_kw)) <= most_kw
    assert shifted_until([100, 60], 160) == [100, 60]


def test_a_search_crosses_the_gap_and_goes_all_the_way_if_nothing_suffices():
    assert shifted_until([100, 60], 39) == pytest.approx([39, 0], abs=0.01)
    assert shifted_until([100, 60], 19) == [0, 0]
    assert shifted_until([100, 60], -1) == [0, 0]
