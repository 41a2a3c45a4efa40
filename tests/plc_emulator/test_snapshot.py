"""The quick forms that the plant's step uses give what the plain forms give."""

import math

from hypothesis import given
from hypothesis import strategies as st
from plc_emulator.physics.bounds import clamp

from can_bus import physics
from plc_emulator.modbus.registers import Kind, Register
from plc_emulator.parameters import Silyzer
from plc_emulator.snapshot import snapshot


def test_a_snapshot_has_the_fields_and_properties_of_its_model():
    plant = Silyzer.model_validate({"stacks": 2, "nominal_kw": 500, "thermal": {"air_c": 5.0}})
    plain = snapshot(plant)
    assert (plain.stacks, plain.nominal_kw, plain.thermal.air_c) == (2, 500, 5)
    assert plain.stack_max_kw == plant.stack_max_kw


@given(st.floats(), st.floats(), st.floats())
def test_clamp_is_min_of_max_even_for_nan_and_crossed_bounds(value, low, high):
    expected = repr(min(max(value, low), high))
    assert repr(clamp(value, low, high)) == expected
    assert repr(physics.clamp(value, low, high)) == expected


@given(st.sampled_from(Kind), st.integers(0, 2), st.lists(st.floats(-1e6, 1e6) | st.just(math.inf)))
def test_a_column_of_a_log_is_encoded_like_single_values(kind, decimals, values):
    register = Register("x", 0, "", decimals=decimals, kind=kind)
    assert register.encode_each(values) == [word for value in values for word in register.encode(value)]
