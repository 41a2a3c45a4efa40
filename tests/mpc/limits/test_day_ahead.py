"""The projection of `day-ahead`, for a device of 100 kW that turns a half into hydrogen and a quarter into heat."""

import math
from dataclasses import fields, replace

import numpy as np
import pytest

from mpc.studies.day_ahead.device import Device
from mpc.studies.day_ahead.dispatch import project, safe_ceilings

POWER_KW = np.array([0.0, 40.0, 100.0])
DEVICE = replace(
    Device(**dict.fromkeys((field.name for field in fields(Device)), 0)),
    capacity_kj_per_k=60 / math.log(2),  # so that it goes half of the way to its settled temperature in a minute
    conductance_kw_per_k=1,
    rest_c=50,
    limit_c=71,
    power_kw=POWER_KW,
    h2_kw=POWER_KW / 2,
    heat_kw=POWER_KW / 4,
)


def test_a_command_up_to_the_tightest_ceiling_is_unchanged():
    for asked_kw in (0, 30, 30 + 1e-9):
        assert project(DEVICE, asked_kw, {"temperature": 60, "hydrogen": 30}) == (asked_kw, None)
    assert project(DEVICE, 30.01, {"temperature": 60, "hydrogen": 30}) == (30, "hydrogen")
    assert project(DEVICE, 90, {"temperature": 20, "hydrogen": 30}) == (20, "temperature")


def test_a_command_stays_in_the_devices_range():
    for asked_kw, sent_kw in [(100.01, 100), (-0.01, 0), (math.nan, 0), (math.inf, 0)]:
        assert project(DEVICE, asked_kw, {"temperature": 500}) == (sent_kw, "range")


def test_the_ceilings_keep_a_kelvin_and_a_twentieth_of_the_heat_in_hand_and_use_only_the_spare_hydrogen():
    # From 69 °C, 21 kW of heat aim at 71 °C and reach 70 °C.
    assert safe_ceilings(DEVICE, 69, 0.25, 60) == pytest.approx({"temperature": 80, "hydrogen": 30})
    assert safe_ceilings(DEVICE, 95, -1, 60) == {"temperature": 0, "hydrogen": 0}


def test_a_command_below_the_minimum_load_goes_to_the_nearer_end_of_the_gap():
    device = replace(DEVICE, least_kw=20)
    for asked_kw in (0, 20 - 1e-6, 20, 100 + 1e-6):
        assert project(device, asked_kw, {}) == (asked_kw, None)
    for asked_kw, sent_kw in [(0.5, 0), (9.99, 0), (10, 20), (19.99, 20)]:
        assert project(device, asked_kw, {}) == (sent_kw, "minimum load")


def test_a_ceiling_below_the_minimum_load_stops_the_device():
    device = replace(DEVICE, least_kw=20)
    assert project(device, 90, {"temperature": 20}) == (20, "temperature")
    assert project(device, 90, {"temperature": 19}) == (0, "temperature")
    assert project(device, 12, {"temperature": 19}) == (0, "minimum load")
