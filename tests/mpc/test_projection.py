import pytest
from hypothesis import given
from hypothesis import strategies as st

from mpc.station.model import PlantState
from mpc.station.projection import Projection
from mpc.station.response import Situation
from tests.support.emulator import electrolyzer, hold
from tests.support.station import station_setup

SETUP = station_setup()
project = Projection(SETUP.model, SETUP.margins, 60)


def situation(temperature_c=55, overload_ah=0, tank_kwh=100, power_kw=0, demand_kw=0, **flags):
    return Situation(PlantState(temperature_c, overload_ah, tank_kwh, power_kw), temperature_c, demand_kw, **flags)


SITUATIONS = st.builds(
    situation,
    temperature_c=st.floats(15, 72),
    overload_ah=st.floats(0, 75) | st.floats(70, 75),
    tank_kwh=st.floats(0, 12) | st.floats(0, 4200) | st.floats(4195, 4200),
    power_kw=st.floats(0, 200),
    demand_kw=st.sampled_from([0, 40, 600]),
    latched=st.booleans(),
)


def test_an_admissible_command_is_unchanged():
    projected = project(situation(), 187.65)
    assert (projected.power_kw, projected.reason) == (187.65, None)


@pytest.mark.parametrize(
    ("now", "asked_kw", "low_kw", "high_kw", "reason"),
    [
        (situation(), 250, 200, 200, "range"),
        (situation(), -5, 0, 0, "range"),
        (situation(), float("nan"), 0, 0, "range"),
        (situation(overload_ah=73), 200, 140, 180, "overload"),
        (situation(overload_ah=75), 200, 105, 113, "overload"),
        (situation(latched=True), 200, 105, 113, "cutoff"),
        (situation(temperature_c=68.5), 200, 80, 110, "temperature"),
        (situation(tank_kwh=4198.5), 200, 30, 60, "tank full"),
        (situation(tank_kwh=4200), 3, 0, 0, "tank full"),
        (situation(can_run=False), 50, 0, 0, "plant not ready"),
        (situation(tank_kwh=10, demand_kw=600), 0, 100, 150, "demand"),
        (situation(tank_kwh=0, demand_kw=600, overload_ah=75), 0, 105, 113, "demand"),
    ],
)
def test_each_limit_moves_the_command_and_is_named(now, asked_kw, low_kw, high_kw, reason):
    projected = project(now, asked_kw)
    assert low_kw <= projected.power_kw <= high_kw
    assert projected.reason == reason


@given(SITUATIONS, st.floats(-50, 250))
def test_the_result_is_admissible_nearest_and_stays_put(now, asked_kw):
    sent_kw = project(now, asked_kw).power_kw
    assert project.broken_limit(now, sent_kw) is None
    again = project(now, sent_kw)
    assert (again.power_kw, again.reason) == (sent_kw, None)
    unmoved_kw = [power_kw for power_kw in range(0, 201, 10) if project(now, power_kw).reason is None]
    assert all(abs(sent_kw - asked_kw) <= abs(power_kw - asked_kw) + 0.01 for power_kw in unmoved_kw)


@given(st.floats(20, 66), st.floats(60, 74), st.floats(4185, 4198), st.lists(st.floats(0, 200), max_size=10))
def test_projected_commands_never_trip_the_emulator(temperature_c, overload_ah, tank_kwh, commands_kw):
    device = electrolyzer(temperature_c=temperature_c, overload_ah=overload_ah, tank_kwh=tank_kwh)
    for asked_kw in [200, 200, *commands_kw, 200, 200, 0]:
        true = device.latest
        now = situation(round(max(true.temperatures_c)), max(true.overloads_ah), true.tank_kwh, true.power_dc_kw)
        for second in hold(device, project(now, asked_kw).power_kw, 60):
            assert not second.tripped
            assert not second.tank_blocked
            assert max(second.temperatures_c) <= 70
