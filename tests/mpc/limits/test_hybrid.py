"""Each limit of the hybrid plant's projection, on models with round numbers."""

import math
from dataclasses import astuple, replace

from mpc.hybrid.projection import HybridCommand, project_hybrid

from can_bus.client import FuelCellState, Reading, Trip
from tests.support.round_models import CELL, round_projection, situation

RUNNING = Reading(FuelCellState.RUNNING, Trip.NONE, 60, 100, 140, 0, 0, 1, True, False, False, 0)
AT_REST = situation()
SELL = HybridCommand(run=True, current_a=100)


def projected(asked, now=AT_REST, cell=CELL, **reading):
    sent, reason = project_hybrid(cell, round_projection(min_kw=20), now, replace(RUNNING, **reading), asked)
    return *astuple(sent), reason


def test_an_admissible_command_for_either_device_is_unchanged():
    assert projected(HybridCommand()) == (0, False, 0, None)
    assert projected(HybridCommand(power_kw=150)) == (150, False, 0, None)
    assert projected(HybridCommand(150, True, 0)) == (150, True, 0, None)
    assert projected(HybridCommand(0, True, 123.456)) == (0, True, 123.46, None)
    assert projected(HybridCommand(0.004, True, 0.01)) == (0, True, 0.01, None)


def test_the_electrolyzer_gets_nothing_while_the_fuel_cell_gets_a_current():
    assert projected(HybridCommand(150, True, 100)) == (0, True, 100, "fuel cell in use")
    assert projected(HybridCommand(150, True, 150)) == (0, True, 140, "allowed current")


def test_the_electrolyzer_keeps_its_command_and_its_own_limits_if_the_current_is_refused():
    assert projected(HybridCommand(150, True, 100), allowed_a=0) == (150, True, 0, "allowed current")
    assert projected(HybridCommand(150), situation(latched=True)) == (100, False, 0, "cutoff")
    assert projected(HybridCommand(15)) == (20, False, 0, "minimum load")


def test_the_fuel_cell_waits_for_an_electrolyzer_that_still_works_or_is_needed():
    assert projected(SELL, situation(power_kw=0.01)) == (0, True, 0, "electrolyzer in use")
    assert project_hybrid(CELL, round_projection(), AT_REST, RUNNING, SELL) == (SELL, None)
    short = situation(tank_kwh=1.5, demand_kw=30.25)
    sent = project_hybrid(replace(CELL, low_hydrogen_kwh=0), round_projection(), short, RUNNING, SELL)
    assert sent == (HybridCommand(0.5, True, 0), "electrolyzer in use")


def test_only_a_running_fuel_cell_gets_a_current():
    for state in (FuelCellState.OFF, FuelCellState.STARTING, FuelCellState.PURGING):
        assert projected(SELL, state=state) == (0, True, 0, "fuel cell not running")
    assert projected(replace(SELL, run=False)) == (0, False, 0, "fuel cell not running")


def test_a_fuel_cell_that_is_disabled_faulted_or_tripped_is_not_started():
    start = HybridCommand(run=True)
    refused = (0, False, 0, "fuel cell not usable")
    assert projected(start, cell=replace(CELL, enabled=False)) == refused
    assert projected(start, state=FuelCellState.FAULT) == refused
    assert projected(start, trip=Trip(1)) == refused


def test_the_allowed_current_is_rounded_down_but_not_for_an_error_of_arithmetic():
    assert projected(SELL, allowed_a=64.109) == (0, True, 64.1, "allowed current")
    assert projected(SELL, allowed_a=64.1) == (0, True, 64.1, "allowed current")  # 64.1 × 100 is 6409.999…


def test_a_fuel_cell_within_one_and_a_half_kelvin_of_hot_gets_half_its_current():
    assert projected(SELL, temperature_c=81.5) == (0, True, 100, None)
    assert projected(SELL, temperature_c=81.6) == (0, True, 75, "fuel cell hot")


def test_the_fuel_cell_burns_only_what_the_cars_and_its_own_reserve_leave():
    # The cars take 1 kWh in the period, and 1.25 kWh stay. The other 0.25 kWh last a minute at 60 A.
    assert projected(SELL, situation(tank_kwh=2.5, demand_kw=60)) == (0, True, 60, "hydrogen")
    assert projected(HybridCommand(run=True), situation(tank_kwh=1.26)) == (0, True, 0, None)
    for tank_kwh in (1.25, 0):
        assert projected(HybridCommand(run=True), situation(tank_kwh=tank_kwh)) == (0, False, 0, "hydrogen")


def test_a_current_that_is_negative_or_no_number_becomes_zero():
    for current_a in (-0.01, math.nan, math.inf):
        assert projected(HybridCommand(0, True, current_a)) == (0, True, 0, "range")


def test_the_current_stays_at_what_does_not_overheat_the_fuel_cell():
    sent = project_hybrid(CELL, round_projection(), AT_REST, RUNNING, SELL, heat_a=80)
    assert sent == (HybridCommand(0, True, 80), "fuel cell heats")
