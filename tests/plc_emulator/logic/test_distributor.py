"""The ramp and the split between the stacks by themselves. The stacks join in the order 1, 3, 4, 2."""

import random

import pytest

from plc_emulator.logic.distribution import (
    Distributor,
    distribute,
    distributed_kw,
    drop_power,
    power_at_place_kw,
    set_working_stacks,
)
from plc_emulator.parameters import Distribution

RATED_KW = 25
RAMP_KW = 5


def new_distributor(**parameters):
    """It carries its settings along, for `run`."""
    distributor = Distributor([0, 2, 3, 1], 4)
    distributor.settings = Distribution(**parameters)
    return distributor


def step(distributor, setpoint_kw, rated_kw):
    distribute(distributor, distributor.settings, setpoint_kw, rated_kw)
    powers_kw = [0] * 4
    for place, stack in enumerate(working(distributor)):
        powers_kw[stack] = power_at_place_kw(distributor, place)
    return powers_kw


def working(distributor):
    return distributor.order[: distributor.working]


def run(distributor, setpoint_kw, seconds, rated_kw=RATED_KW):
    return [step(distributor, setpoint_kw, rated_kw) for _ in range(seconds)]


def settled_at(setpoint_kw, **parameters):
    distributor = new_distributor(**parameters)
    run(distributor, setpoint_kw, 60)
    return distributor


def close_to(*seconds):
    return [pytest.approx(powers_kw) for powers_kw in seconds]


def test_the_first_stack_ramps_up_alone_and_down_again():
    distributor = new_distributor()
    assert distributed_kw(distributor) == 0
    assert run(distributor, 12, 3) == [[5, 0, 0, 0], [10, 0, 0, 0], [12, 0, 0, 0]]
    assert run(distributor, 0, 3) == [[7, 0, 0, 0], [2, 0, 0, 0], [0, 0, 0, 0]]


@pytest.mark.parametrize(
    ("setpoint_kw", "shares_kw"),
    [
        (25, [25, 0, 0, 0]),
        (25.2, [12.6, 0, 12.6, 0]),
        (50, [25, 0, 25, 0]),
        (51, [17, 0, 17, 17]),
        (75, [25, 0, 25, 25]),
        (76, [19] * 4),
        (200, [50] * 4),
    ],
)
def test_the_fewest_stacks_that_stay_within_their_rating_share_equally(setpoint_kw, shares_kw):
    distributor = settled_at(setpoint_kw)
    assert run(distributor, setpoint_kw, 1) == close_to(shares_kw)
    assert distributed_kw(distributor) == pytest.approx(setpoint_kw)


def test_while_a_stack_joins_the_others_fall_faster_than_it_rises():
    assert run(settled_at(25), 26, 4) == close_to([25, 0, 1, 0], [15, 0, 6, 0], [13, 0, 11, 0], [13, 0, 13, 0])
    assert run(settled_at(50), 51, 3) == close_to([25, 0, 25, 1], [20, 0, 20, 6], [17, 0, 17, 11])


def test_on_the_way_to_a_high_setpoint_the_stacks_wait_at_their_rating_for_the_newcomer():
    assert run(settled_at(22), 200, 7) == close_to(
        *([25, 0, newcomer_kw, 0] for newcomer_kw in (2, 7, 12, 17, 22)), [25, 0, 25, 2], [25, 0, 25, 7]
    )


def test_a_newcomer_above_its_new_share_holds_its_power_until_the_others_come_down():
    distributor = settled_at(25)
    assert run(distributor, 50, 4)[-1] == [25, 0, 20, 0]
    assert run(distributor, 30, 3) == close_to([20, 0, 20, 0], [17.5, 0, 17.5, 0], [15, 0, 15, 0])


@pytest.mark.parametrize(("stacks", "leaves_at_kw"), [(2, 18.75), (3, 37.5), (4, 56.25)])
def test_a_stack_leaves_when_the_others_can_carry_the_power_with_the_band_to_spare(stacks, leaves_at_kw):
    distributor = settled_at(stacks * RATED_KW, leave_band=0.25)
    assert run(distributor, leaves_at_kw + 0.01, 20)[-1].count(0) == 4 - stacks
    assert sorted(step(distributor, leaves_at_kw, RATED_KW)) == [0] * (5 - stacks) + [18.75] * (stacks - 1)


def test_no_stack_leaves_before_the_power_has_come_down():
    assert run(settled_at(100), 0, 6)[-2:] == close_to([18.75] * 4, [70 / 3, 0, 70 / 3, 70 / 3])


def test_a_newcomer_that_is_no_longer_needed_leaves_at_once():
    distributor = settled_at(25)
    run(distributor, 26, 2)
    assert run(distributor, 20, 1) == close_to([20, 0, 0, 0])


def test_the_dip_of_a_join_does_not_send_the_newcomer_away():
    seconds = run(settled_at(25, ramp_kw_per_s=1), 26, 20)
    assert min(map(sum, seconds)) < 21
    assert all(powers_kw[2] > 0 for powers_kw in seconds)


def test_the_next_stack_joins_at_once_if_the_newcomer_arrives_above_a_rating_that_has_fallen():
    distributor = settled_at(25)
    assert run(distributor, 100, 4)[-1] == [25, 0, 20, 0]
    assert run(distributor, 100, 1, rated_kw=24) == [[24, 0, 24, 2]]


def test_with_a_fast_ramp_several_stacks_join_or_leave_in_one_step():
    distributor = new_distributor(ramp_kw_per_s=200)
    assert run(distributor, 60, 1) == close_to([25, 0, 25, 10])
    assert run(distributor, 10, 1) == close_to([10, 0, 0, 0])
    assert run(distributor, 120, 1) == close_to([30] * 4)


def test_without_staging_all_stacks_share_any_power():
    assert run(new_distributor(), 8, 2, rated_kw=0) == close_to([1.25] * 4, [2] * 4)


def test_a_protection_cuts_all_power_and_the_ramp_starts_again_from_zero():
    distributor = settled_at(100)
    drop_power(distributor)
    assert distributed_kw(distributor) == 0
    assert run(distributor, 100, 1) == [[5, 0, 0, 0]]


def test_a_lost_stacks_power_falls_away_and_the_next_in_order_takes_its_place():
    distributor = settled_at(60)
    assert working(distributor) == [0, 2, 3, 1]
    set_working_stacks(distributor, [0, 3, 1])
    assert (working(distributor), distributed_kw(distributor)) == ([0, 3, 1], pytest.approx(40))
    assert run(distributor, 60, 1) == close_to([22.5, 0, 0, 22.5])
    assert run(distributor, 60, 20)[-1] == pytest.approx([20, 20, 0, 20])


def test_the_loss_of_the_only_active_stack_starts_the_next_from_zero():
    distributor = settled_at(25)
    set_working_stacks(distributor, [2, 3, 1])
    assert run(distributor, 25, 1) == [[0, 0, 5, 0]]


def test_damage_that_loses_no_stack_does_not_disturb_a_join():
    distributor = settled_at(25)
    run(distributor, 26, 1)
    set_working_stacks(distributor, [0, 2, 3, 1])
    assert run(distributor, 26, 1) == close_to([15, 0, 6, 0])


def test_any_setpoints_keep_the_ramp_and_never_overshoot():
    draw = random.Random(0)
    distributor = new_distributor()
    before_kw = 0
    for _ in range(400):
        setpoint_kw = draw.uniform(0, 110)
        for first, second, third, fourth in run(distributor, setpoint_kw, draw.randint(1, 8)):
            total_kw = first + second + third + fourth
            assert abs(total_kw - before_kw) <= RAMP_KW + 1e-9
            assert total_kw <= max(before_kw, setpoint_kw) + 1e-9
            assert first >= third >= fourth >= second >= 0
            assert second > 0 or first <= RATED_KW
            before_kw = total_kw
