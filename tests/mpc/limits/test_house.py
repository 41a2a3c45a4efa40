"""The house's projection, for half an hour. Its battery has 2 kW, its other two devices 4 kW, and its grid 1 kW."""

import pytest

from mpc.briefing import Briefing
from mpc.studies.house.model import Command, Estimate, HouseModel

BATTERY = {
    "capacity_kwh": 100,
    "max_kw": 2,
    "min_soc": 0.1,
    "max_soc": 0.9,
    "charge_efficiency": 1,
    "discharge_efficiency": 1,
    "peukert": 1,
    "self_discharge_per_day": 0,
}
PARTS = {
    "battery": BATTERY,
    "tank_kwh": 50,
    "electrolyzer": {"rated_kw": 4, "a": 2, "b": 5},  # 2 kW make 1 kW of hydrogen
    "fuel_cell": {"rated_kw": 4, "a": 0.5, "b": 3},  # 2 kW take 6.5 kW of hydrogen
    "grid": {"import_kw": 1},
    "kwh_per_nm3": 3,
}
HOUSE = HouseModel(Briefing("house", 1800, 3600, None, {"min_kw": [1]}, PARTS, {}, {}, {}, {}, {}, {}))
MARGIN = 0.003  # in kW and in kWh, for the steps of the registers


def projected(battery_kw, hydrogen_kw, soc=0.5, tank_kwh=25, pv_kw=20, load_kw=0):
    now = Estimate(soc, tank_kwh, pv_kw, load_kw)
    return pytest.approx(tuple(HOUSE.project(now, Command(battery_kw, hydrogen_kw), 1800)))


def test_each_store_keeps_its_rating():
    assert projected(1.5, -3) == (1.5, -3)
    assert projected(9, 9) == (2, 4)
    assert projected(-9, -9) == (-2, -4)


def test_the_tank_is_neither_overfilled_nor_emptied():
    assert projected(0, -9, tank_kwh=49.5 - MARGIN) == (0, -2)
    assert projected(0, 9, tank_kwh=3.25 + MARGIN) == (0, 2)
    assert projected(0, -9, tank_kwh=50) == (0, 0)
    assert projected(0, 9, tank_kwh=0) == (0, 0)


def test_the_electrolyzer_gets_its_minimum_load_or_nothing_whichever_is_nearer():
    assert projected(0, -0.49) == (0, 0)
    assert projected(0, -0.5) == (0, -1)
    assert projected(0, -0.99) == (0, -1)
    assert projected(0, -1) == (0, -1)
    assert projected(0, 0.5) == (0, 0.5)


def test_a_minimum_load_that_the_tank_or_the_supply_cannot_take_gives_nothing():
    assert projected(0, -0.9, tank_kwh=49.8 - MARGIN) == (0, 0)
    assert projected(0, -0.9, tank_kwh=49.7 - MARGIN) == (0, -1)
    assert projected(0, -2, soc=0.05, pv_kw=0, load_kw=0.5 - MARGIN) == (0, 0)
    assert projected(0, -2, soc=0.05, pv_kw=1, load_kw=1 - MARGIN) == (0, -1)


def test_an_empty_battery_gives_nothing_and_a_full_one_takes_nothing():
    assert projected(2, 0, soc=0.05) == (0, 0)
    assert projected(-2, 0, soc=0.9) == (0, 0)


def test_what_the_grid_cannot_give_comes_from_the_battery_and_then_from_hydrogen():
    assert projected(0, 0.5, pv_kw=1, load_kw=4 - MARGIN) == (1.5, 0.5)
    assert projected(0, 0, pv_kw=1, load_kw=7 - MARGIN) == (2, 3)
    assert projected(0, 9, pv_kw=1, load_kw=7 - MARGIN) == (1, 4)
    assert projected(0, 0, pv_kw=1, load_kw=50) == (2, 4)


def test_an_empty_tank_allows_the_fuel_cell_nothing():
    assert HOUSE.hydrogen_span_kw(0, 1800)[1] == 0
