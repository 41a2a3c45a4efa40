"""The microgrid's projection, on two units of 10 kW whose compressors add a quarter. Each runs from 2 kW."""

import numpy as np
import pytest

from mpc.briefing import Briefing
from mpc.studies.microgrid.projection import project
from mpc.studies.off_grid.fleet import FleetModel

UNITS = {"rated_kw": [10, 10], "a": [1, 1], "b": [4, 4], "least_z": [0.2, 0.2], "compressor_share": 0.25}
OBJECTIVE = {"target_nm3_per_h": [2, 2], "hydrogen_weight": [1, 1], "on_weight": [5, 1]}  # the second is shed first


def fleet(**changes):
    units = UNITS | changes
    limits = {"min_kw": np.round(np.multiply(units["least_z"], units["rated_kw"]), 3)}
    return FleetModel(Briefing("microgrid", 1, 60, None, limits, units, {}, OBJECTIVE, {}, {}, {}, {}))


def projected(powers_kw, battery_kw, given_kw, **changes):
    """The battery can take 3 kW and give 5 kW."""
    sent_kw, battery_kw = project(fleet(**changes), np.array(powers_kw, dtype=float), battery_kw, given_kw, (-3, 5))
    return pytest.approx([*sent_kw, battery_kw])


def test_a_command_that_the_supply_carries_is_unchanged():
    assert projected([8, 4], -1, 20) == [8, 4, -1]
    assert projected([1, 0], 0, 1.25) == [1, 0, 0]


def test_the_battery_stays_within_its_span():
    assert projected([8, 4], -9, 20) == [8, 4, -3]
    assert projected([8, 4], 9, 20) == [8, 4, 5]


def test_the_battery_gives_more_before_any_unit_falls():
    assert projected([8, 4], -1, 12) == [8, 4, 3]


def test_units_fall_by_the_same_share_of_what_they_have_above_their_least_power():
    assert projected([8, 4], 0, 5) == [5, 3, 5]
    assert projected([2.5, 2.25], 0, 0.46875) == [2.25, 2.125, 5]
    assert projected([8, 0], 0, 2.5) == [6, 0, 5]
    assert projected([8, 0.5], 0, 2.5, least_z=[0.2, 0.05]) == [5.5, 0.5, 5]


def test_a_unit_stops_only_if_the_least_powers_do_not_fit_and_no_other_rises_for_that():
    assert projected([8, 4], 0, 0) == [2, 2, 5]
    assert projected([8, 4], 0, -1.25) == [3, 0, 5]
    assert projected([2.5, 4], 0, -1.25) == [2.5, 0, 5]
    assert projected([2, 2], 0, -2.5) == [2, 0, 5]
    assert projected([8, 4], 0, -4) == [0, 0, 5]


def test_a_rounding_error_takes_no_unit_below_its_least_power():
    sent_kw, _ = project(fleet(), np.array([8.0, 4.0]), 0, -1e-10, (-3, 5))
    assert sent_kw.tolist() == [2, 2]
