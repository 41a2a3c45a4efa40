"""The ceilings on a fuel cell's current, from its reading through the projection to the command for its load."""

import math
from dataclasses import replace

import pytest

from can_bus.client import CanError, FuelCellState, LoadMode, Request, Trip
from mpc.projection.project import project
from mpc.state import Command
from tests.support.round_site import RUNNING, CellBus, round_site, site_state


class Cell:
    """A fuel cell with round numbers, whose load holds a current unless `changes` say otherwise."""

    def __init__(self, **changes):
        self.site = round_site(cells=[{"bus": "sales", "load_mode": "current"} | changes])
        self.device = self.site.devices[0]
        self.bus = CellBus(self.device, RUNNING)

    def sent(self, asked_a=100, on=True, time_s=0, line=None, **reading):
        """Whether the fuel cell is told to run, and its load's setpoint."""
        self.bus.reading = replace(RUNNING, **reading)
        self.device.observe(time_s)
        state = site_state(cells=[self.device.state], time_s=time_s, **line or {})
        self.device.send(project(self.site, state, {"cell1": Command(asked_a / 10, on)}).commands["cell1"])
        return self.bus.requested is Request.RUN, self.bus.load


def test_an_admissible_current_is_rounded_to_the_loads_steps():
    assert [Cell().sent(asked_a) for asked_a in (0, 0.01, 123.456)] == [(True, 0), (True, 0.01), (True, 123.46)]


def test_a_current_that_is_negative_or_no_number_becomes_zero():
    for asked_a in (-0.01, math.nan, math.inf):
        assert Cell().sent(asked_a) == (True, 0)


def test_only_a_running_fuel_cell_gets_a_current():
    for state in (FuelCellState.OFF, FuelCellState.STARTING):
        assert Cell().sent(state=state) == (True, 0)
    assert Cell().sent(state=FuelCellState.PURGING) == (False, 0)
    assert Cell().sent(on=False) == (False, 0)


def test_a_fuel_cell_that_is_disabled_faulted_or_tripped_is_not_started():
    assert Cell(enabled=False).sent() == (False, 0)
    assert Cell().sent(state=FuelCellState.FAULT) == (False, 0)
    assert Cell().sent(trip=Trip(1)) == (False, 0)


def test_only_a_lost_heartbeat_is_reset():
    for trip in set(Trip) - {Trip.NONE}:
        cell = Cell()
        assert cell.sent(state=FuelCellState.FAULT, trip=trip) == (False, 0)
        assert cell.bus.requested is (Request.RESET if trip is Trip.LOST_HEARTBEAT else Request.STOP)


def test_the_allowed_current_is_rounded_down_but_not_for_an_error_of_arithmetic():
    assert Cell().sent(150) == (True, 140)
    assert Cell().sent(allowed_a=64.109) == (True, 64.1)
    assert Cell().sent(allowed_a=64.1) == (True, 64.1)  # 64.1 × 100 is 6409.999…


def test_the_current_never_exceeds_the_allowed_one_whatever_is_sent():
    cell = Cell(sqrt_drop_v=0.9, linear_drop_v=0.24)
    for allowed_a in (step * 0.737 for step in range(204)):
        assert allowed_a - 0.02 < cell.sent(1000, allowed_a=allowed_a)[1] <= allowed_a + 1e-9
        cell.device.send(Command(1000, on=True))
        assert allowed_a - 0.01 < cell.bus.load <= allowed_a + 1e-9


def test_a_fuel_cell_within_one_and_a_half_kelvin_of_hot_gets_half_its_current():
    assert Cell().sent(temperature_c=81.5) == (True, 100)
    assert Cell().sent(temperature_c=81.6) == (True, 75)


def test_the_current_stays_at_what_does_not_overheat_the_fuel_cell():
    # A minute at 100 A has made 5 K, and 4 K are left until half a kelvin below hot.
    cell = Cell()
    assert cell.sent(temperature_c=73.5) == (True, 100)
    assert cell.sent(time_s=60, temperature_c=78.5, current_a=100) == (True, 80)


def test_the_fuel_cell_burns_only_what_the_cars_and_its_own_reserve_leave():
    # The cars take 1 kWh in the period, and 1.25 kWh stay. The other 0.25 kWh last a minute at 60 A.
    assert 59.99 <= Cell().sent(line={"tank_kwh": 2.5, "demand_kw": 60})[1] <= 60
    assert Cell().sent(0, line={"tank_kwh": 1.26}) == (True, 0)
    for tank_kwh in (1.25, 0):
        assert Cell().sent(0, line={"tank_kwh": tank_kwh}) == (False, 0)


def test_a_load_that_holds_a_power_gets_each_modules_share_of_what_the_voltage_surely_gives():
    for temperature_c, module_kw in [(20, 0.8 * 14), (79, 0.98 * 14)]:
        cell = Cell(load_mode="power", modules=2)
        assert cell.sent(1000, temperature_c=temperature_c) == (True, pytest.approx(module_kw))
        assert cell.bus.mode is LoadMode.POWER


def test_a_fuel_cell_that_falls_silent_is_stopped_and_may_draw_until_its_load_times_out():
    cell = Cell()
    cell.sent()
    cell.bus.reading = CanError()
    for time_s, may_draw in [(299, True), (300, False)]:
        cell.device.observe(time_s)
        now = cell.device.state
        assert (now.answers, now.usable, now.most_kw, now.may_still_draw) == (False, False, 0, may_draw)
        assert (cell.bus.requested, cell.bus.load) == (Request.STOP, 0)
