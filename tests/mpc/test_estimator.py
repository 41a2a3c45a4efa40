import random

import pytest

from mpc.devices.electrolyzer.estimator import OverloadEstimator
from plc_emulator.client import Connection, ElectrolyzerClient
from tests.support.emulator import electrolyzer, hold, served
from tests.support.station import station_setup

MODEL = station_setup().model


@pytest.fixture
def rig():
    device = electrolyzer(temperature_c=50, overload_ah=20)
    with served(device) as endpoint, Connection(endpoint) as connection:
        yield device, ElectrolyzerClient(connection)


def test_the_estimate_is_never_below_the_truth_and_stays_close(rig):
    device, plc = rig
    estimator, draw = OverloadEstimator(plc, MODEL, 20), random.Random(3)
    for _ in range(60):
        true_ah = max(hold(device, draw.choice([0, 26, 90, 150, 200, 200]), 60)[-1].overloads_ah)
        overshoot_ah = 0.06 * device.stacks[0].latched  # a tripped counter is up to a second beyond its limit
        assert true_ah - overshoot_ah <= estimator.update(device.time_s, None, 50, 50) <= true_ah + 1


def test_an_unknown_start_counts_as_the_worst(rig):
    device, plc = rig
    estimator = OverloadEstimator(plc, MODEL, None)
    assert estimator.update(device.time_s, None, 50, 50) == 75
    hold(device, 0, 120)
    assert estimator.update(device.time_s, None, 50, 50) == pytest.approx(65, abs=0.05)


def test_joining_after_the_log_has_wrapped_assumes_the_worst(rig):
    device, plc = rig
    true_ah = max(hold(device, 100, 2000)[-1].overloads_ah)
    assert true_ah < 10
    assert OverloadEstimator(plc, MODEL, 20).update(device.time_s, None, 50, 50) > 65
