"""The limits of a site's fuel cells, and the hydrogen that they may take, on a site with round numbers."""

from dataclasses import replace

import pytest

from mpc.devices.fuel_cell.device import FuelCell
from mpc.state import Command
from tests.support.round_site import WARM_CELL, asking, keeping, proposal, round_site, site_state

OFF_CELL = replace(WARM_CELL, on=False)


def cell_limited(status=WARM_CELL, asked_on=True, asked_kw=9.8, kept=None, bus="power", late_s=0, **state):
    """Whether it runs, its setpoint, the reason, and the most that it can give."""
    site = keeping(round_site(cells=[{"bus": bus}], late_s=late_s), **kept or {})
    cells = proposal(FuelCell, site, site_state(cells=[status], **state), asking(cells=[Command(asked_kw, asked_on)]))
    sent_kw, most_kw = (pytest.approx(each[0], abs=1e-3) for each in (cells.setpoints.kw, cells.most_kw))
    return cells.on[0], sent_kw, cells.setpoints.reasons[0], most_kw


def test_a_fuel_cell_gives_between_zero_and_what_it_allows():
    assert cell_limited(asked_kw=5) == (True, 5, "range", 9.8)
    assert cell_limited(asked_kw=50) == (True, 9.8, "allowed current", 9.8)
    assert cell_limited(asked_kw=-1) == (True, 0, "allowed current", 9.8)
    assert cell_limited(asked_on=False) == (False, 0, "allowed current", 0)


def test_a_fuel_cell_starts_only_if_it_is_usable_and_has_a_start_left_and_hydrogen():
    assert cell_limited(OFF_CELL, tank_kwh=1.26)[0]
    assert cell_limited(replace(WARM_CELL, may_start=False))[0]
    assert not cell_limited(OFF_CELL, tank_kwh=1.25)[0]
    assert not cell_limited(replace(OFF_CELL, usable=False))[0]
    assert not cell_limited(replace(OFF_CELL, may_start=False))[0]


def test_a_fuel_cell_burns_only_what_the_demand_leaves_and_sells_none_of_the_reserve():
    # The demand takes 1 kWh, and 1.25 kWh stay. The other 0.25 kWh last a minute at 60 A, or 5.88 kW.
    assert cell_limited(tank_kwh=2.5, demand_kw=60) == (True, 5.88, "hydrogen", 5.88)
    assert cell_limited(tank_kwh=12.5, demand_kw=60, kept={"tank_kwh": [10]}) == (True, 5.88, "demand", 9.8)


def test_the_hydrogen_must_last_until_a_late_command_and_leave_the_reserve_of_the_next_period():
    assert cell_limited(tank_kwh=3.75, demand_kw=60, late_s=60) == (True, 5.88, "hydrogen", 5.88)
    assert cell_limited(tank_kwh=11.5, kept={"tank_kwh": [0, 0, 10, 0]}, time_s=90) == (True, 5.88, "demand", 9.8)


def test_a_fuel_cell_at_rest_stays_at_zero_while_another_is_lowered():
    for tank_kwh, reserve_kwh in [(2.75, 0), (12.75, 10)]:
        site = keeping(round_site(cells=[{}] * 2), tank_kwh=[reserve_kwh])
        state = site_state(cells=[WARM_CELL, OFF_CELL], tank_kwh=tank_kwh)
        cells = proposal(FuelCell, site, state, asking(cells=[9.8, Command()]))
        assert cells.setpoints.kw.tolist() == pytest.approx([5.88, 0], abs=1e-3)


def test_a_fuel_cell_stands_by_from_when_a_deficit_is_in_the_horizon_until_the_last_is_over():
    kept = {"deficit_kw": [0] * 6 + [5] + [0] * 9 + [5, 0], "last_deficit": 16}

    def runs(status, period):
        return cell_limited(status, asked_on=False, kept=kept, time_s=60 * period + 30)[0]

    assert [runs(OFF_CELL, period) for period in (1, 2, 6, 7)] == [False, True, True, False]
    assert [runs(WARM_CELL, period) for period in (7, 16, 17)] == [True, True, False]


def test_a_fuel_cell_that_sells_beside_the_meter_does_not_stand_by():
    assert not cell_limited(asked_on=False, kept={"deficit_kw": [5], "last_deficit": 16}, bus="sales")[0]
