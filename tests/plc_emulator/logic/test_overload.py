"""One stack's overload counter by itself. 3600 A above the nominal 300 A add exactly 1 Ah in a second."""

import pytest

from plc_emulator.logic.overload import count_overload
from plc_emulator.parameters import ElectrolyzerParameters
from plc_emulator.physics.stack import StackState

PLANT = ElectrolyzerParameters()


def count(stack, current_a, plant=PLANT):
    stack.current_a = current_a
    count_overload(plant, stack)
    return stack.tripped


def test_the_counter_integrates_the_current_above_nominal_and_never_goes_below_zero():
    stack = StackState(50, overload_ah=0)
    for current_a, counter_ah in [(480, 0.05), (300, 0.05), (192, 0.02), (0, 0), (336, 0.01)]:
        assert count(stack, current_a) is False
        assert stack.overload_ah == pytest.approx(counter_ah)


def test_the_cutoff_latches_at_exactly_the_limit_and_is_reported_once():
    stack = StackState(50, overload_ah=73)
    assert [count(stack, 3900) for _ in range(3)] == [False, True, False]
    assert stack.latched


def test_the_cutoff_is_released_only_by_an_empty_counter():
    stack = StackState(50, overload_ah=75, latched=True)
    for _ in range(899):  # an idle stack drains 300 Ah in an hour, so 75 Ah in 900 s
        count(stack, 0)
    assert stack.latched
    count(stack, 0)
    count(stack, 0)
    assert (stack.latched, stack.overload_ah) == (False, 0)


def test_an_electrolyzer_without_overload_counts_nothing():
    stack = StackState(50, overload_ah=74.5)
    assert count(stack, 3900, ElectrolyzerParameters.model_validate({"overload": {"enabled": False}})) is False
    assert (stack.latched, stack.overload_ah) == (False, 74.5)
