"""How far a series strays from its mean within each period."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.core.series import Series


def series(steps, end_s):
    times_s = sorted(steps)
    return Series(np.array(times_s), np.array([steps[time_s] for time_s in times_s], float), end_s, "a test")


def test_only_a_step_within_a_period_is_an_excursion():
    stepped = series({0: 10, 60: 40, 135: 80, 200: 20, 210: 999}, end_s=210)
    assert stepped.excursions(60, 1) == [0, 0, 10, 20]
    assert stepped.excursions(60, -1) == [0, 0, 30, 40]


@given(st.dictionaries(st.integers(0, 400), st.floats(-1e4, 1e4)), st.integers(1, 300), st.integers(1, 150))
def test_the_excursions_are_those_of_the_values_in_each_second(steps, end_s, period_s):
    stepped = series({0: 5} | steps, end_s).clipped(end_s)
    periods = np.split(np.array(stepped.seconds(0, end_s)), range(period_s, end_s, period_s))
    assert stepped.excursions(period_s, 1) == pytest.approx([each.max() - each.mean() for each in periods], abs=2e-6)
    assert stepped.excursions(period_s, -1) == pytest.approx([each.mean() - each.min() for each in periods], abs=2e-6)
