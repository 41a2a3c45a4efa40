"""The headroom that the grid's limits leave to the devices."""

from dataclasses import astuple
from types import SimpleNamespace

import pytest

from mpc.projection.headroom import forecast_headroom, worst_case_headroom
from tests.support.round_site import round_site, site_state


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
    site = round_site(import_kw=1e5, export_kw=2e5, load_kw=[4e5], pv_kw=[8e5, 8e5, 9e5])
    assert astuple(worst_case_headroom(site, site_state(), 2)) == pytest.approx((-6e5 + 14, 5e5 - 13), abs=1e-6)


def test_the_highest_net_load_has_the_peak_of_the_load_and_the_gap_in_pv_but_no_negative_pv():
    series = {"load_kw": [10, 20, 30], "load_above_kw": [1, 2, 3], "pv_kw": [50, 8, 4], "pv_below_kw": [0, 5, 9]}
    forecast = round_site(steps=2, **series).forecast
    assert forecast.highest_net_kw(0, 3).tolist() == [-39, 19, 33]
    assert forecast.highest_net_kw(-1, 2).tolist() == [-39, -39]
    assert forecast.highest_net_kw(2, 3).tolist() == [33, 33, 33]


def test_both_rooms_allow_for_how_far_pv_and_the_load_stray_within_a_period():
    series = {"load_kw": [30], "pv_kw": [20]}
    series |= {"load_above_kw": [0, 0, 0, 4, 0], "load_below_kw": [0, 0, 0, 8, 0], "pv_below_kw": [0, 0, 0, 2, 0]}
    site = round_site(import_kw=100, export_kw=50, **series)
    assert [astuple(forecast_headroom(site, period)) for period in (2, 3)] == [(-80, 90), (-72, 84)]
    assert room(**series) == (-72, 84)
    assert room(periods=1, **series) == (-80, 90)


def test_a_reading_within_the_spread_is_no_error_of_the_forecast():
    series = {"load_kw": [0, 20, 20, 50], "load_above_kw": [0, 10, 0]}
    assert room(meter={"load_kw": 30, "pv_kw": 0}, **series) == (-70, 50)
    assert room(meter={"load_kw": 35, "pv_kw": 0}, **series) == (-70, 45)
