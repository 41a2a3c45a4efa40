import pytest
from hypothesis import given
from hypothesis import strategies as st

from plc_emulator.parameters import ElectrolyzerParameters
from plc_emulator.physics import curves, stacks
from tests.support.emulator import electrolyzer, hold

PLANT = ElectrolyzerParameters()


@pytest.mark.parametrize(
    ("power_kw", "temperature_c", "current_a"),
    [(25, 60, 275.6219), (50, 60, 500.6019), (10, 20, 83.8914), (1, 20, 0), (0, 70, 0)],
)
def test_current_follows_the_fit_and_is_never_negative(power_kw, temperature_c, current_a):
    assert stacks.stack_current_a(PLANT, power_kw, temperature_c) == pytest.approx(current_a)


@pytest.mark.parametrize(
    ("power_kw", "temperature_c", "h2_kw"),
    [(100, 50, 56.6063), (200, 60, 104.6153), (50, 20, 25.9143), (0, 60, 0), (2, 60, 1.66), (2, 20, 0)],
)
def test_hydrogen_follows_the_fit_within_its_clamps(power_kw, temperature_c, h2_kw):
    assert curves.hydrogen_kw(PLANT, power_kw, temperature_c) == pytest.approx(h2_kw)


@given(st.floats(0.001, 50), st.floats(0, 80))
def test_voltage_stays_physical(power_kw, temperature_c):
    voltage_v = stacks.stack_voltage_v(PLANT, power_kw, stacks.stack_current_a(PLANT, power_kw, temperature_c))
    assert 60 <= voltage_v <= 120


def test_voltage_is_power_over_current():
    assert stacks.stack_voltage_v(PLANT, 25, 275.6219) == pytest.approx(90.704, abs=1e-3)


def test_ac_power_includes_the_auxiliaries():
    steps = hold(electrolyzer(), 100, 60)
    assert steps[-1].power_ac_kw == pytest.approx(116.0078)
    assert hold(electrolyzer(), 0, 1)[0].power_ac_kw == pytest.approx(9.2578)


def test_heat_is_conserved():
    device = electrolyzer(temperature_c=55)
    net_kj, before = 0, device.latest.temperatures_c
    for second in hold(device, 40, 300) + hold(device, 200, 900):
        lost_kw = sum((0.046 + 0.45 * second.valve) * (stack_c - 20) for stack_c in before)
        net_kj += second.power_dc_kw - 1.18 * second.h2_kw - lost_kw
        before = second.temperatures_c
    assert 600 * (sum(before) - 4 * 55) == pytest.approx(net_kj)


def test_a_lone_stack_warms_the_others():
    first, *others = hold(electrolyzer(), 20, 1200)[-1].temperatures_c
    assert first > max(others) + 1
    assert min(others) > 21


def test_an_empty_tank_serves_only_what_is_made():
    last = hold(electrolyzer(tank_kwh=1), 100, 60, demand_kw=600)[-1]
    assert last.tank_kwh == 0
    assert last.served_kw == pytest.approx(last.h2_kw)


def test_a_full_tank_stops_production_until_there_is_room():
    device = electrolyzer(tank_kwh=4199.5)
    steps = hold(device, 100, 120)
    assert max(second.tank_kwh for second in steps) == 4200
    assert (steps[-1].power_dc_kw, steps[-1].h2_kw, steps[-1].tank_blocked) == (0, 0, True)
    assert sum(second.h2_kw for second in steps) / 3600 == pytest.approx(0.5)
    assert hold(device, 100, 60, demand_kw=600)[-1].power_dc_kw == pytest.approx(100)
