from itertools import pairwise

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support.emulator import electrolyzer, hold

COMMANDS = st.lists(st.tuples(st.floats(0, 200), st.integers(1, 45)), min_size=1, max_size=12)


def active(second):
    return [number for number, power_kw in enumerate(second.powers_kw, start=1) if power_kw > 0]


@pytest.mark.parametrize(
    ("power_kw", "shares_kw"),
    [(20, (20, 0, 0, 0)), (40, (20, 0, 20, 0)), (66, (22, 0, 22, 22)), (100, (25,) * 4), (200, (50,) * 4)],
)
def test_active_stacks_share_equally(power_kw, shares_kw):
    assert hold(electrolyzer(temperature_c=60), power_kw, 60)[-1].powers_kw == pytest.approx(shares_kw)


def test_stacks_join_in_order_when_the_active_ones_reach_300_a():
    device = electrolyzer(temperature_c=60)
    steps = [second for tenths in range(1, 1100) for second in hold(device, tenths / 10, 1)]
    joins = [(before, now) for before, now in pairwise(steps) if len(active(now)) > len(active(before))]
    assert [active(now) for _, now in joins] == [[1, 3], [1, 3, 4], [1, 2, 3, 4]]
    assert [before.currents_a[0] for before, _ in joins] == pytest.approx([300] * 3, abs=1)


def test_total_power_dips_while_a_stack_joins():
    device = electrolyzer(temperature_c=60)
    hold(device, 27, 20)
    totals_kw = [second.power_dc_kw for second in hold(device, 29, 10)]
    assert min(totals_kw) < 25
    assert totals_kw[-1] == pytest.approx(29)


def test_a_stack_leaves_only_below_the_dead_band():
    device = electrolyzer(temperature_c=60)
    hold(device, 30, 20)
    assert active(hold(device, 27, 20)[-1]) == [1, 3]
    assert active(hold(device, 26, 20)[-1]) == [1]


@pytest.mark.parametrize(("from_kw", "to_kw", "seconds"), [(100, 200, 20), (200, 100, 20), (100, 0, 20), (0, 100, 22)])
def test_100_kw_take_about_20_s(from_kw, to_kw, seconds):
    device = electrolyzer(temperature_c=60)
    hold(device, from_kw, 60)
    arrived = [abs(second.power_dc_kw - to_kw) < 1e-6 for second in hold(device, to_kw, 40)]
    assert arrived.index(True) + 1 == seconds


@given(COMMANDS, st.floats(5, 65))
def test_any_commands_keep_the_ramp_the_order_and_stack_1_in_the_lead(commands, temperature_c):
    device = electrolyzer(temperature_c=temperature_c)
    steps = [second for power_kw, seconds in commands for second in hold(device, power_kw, seconds)]
    steps += hold(device, commands[-1][0], 60)
    for before, now in pairwise(steps):
        assert abs(now.power_dc_kw - before.power_dc_kw) <= 5 + 1e-9
        assert now.power_dc_kw <= max(before.power_dc_kw, now.setpoint_kw) + 1e-9
        assert now.powers_kw[0] == max(now.powers_kw) <= 50
        assert active(now) in ([], [1], [1, 3], [1, 3, 4], [1, 2, 3, 4])
        assert len(active(now)) == 4 or max(now.currents_a) < 300.5
    assert max(second.power_dc_kw for second in steps[-6:]) == pytest.approx(commands[-1][0], abs=1e-9)
