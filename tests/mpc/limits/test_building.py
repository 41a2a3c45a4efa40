"""Each limit of the building's projection, on a model with round numbers.

A period is an hour. The room loses 0.1 kW for each kelvin above the air, and 1 kW warms it by 1 K in a period. The fuel
cell makes 1 kW of heat at 50 A, is held at 70 °C, and 1 kW warms it by 1 K in a period.
"""

import math
from dataclasses import fields, replace

import pytest

from mpc.studies.building.model import Cell, Command, Estimate, Model
from mpc.studies.building.projection import needed_cooling_kw, project

CELL = replace(
    Cell(**dict.fromkeys((field.name for field in fields(Cell)), 0)),
    max_a=100,
    ramp_a_per_min=10,
    hydrogen_kw_per_a=0.25,
    low_hydrogen_kwh=1,
    d=0.4,
    hottest_c=100,
    capacity_j_per_k=3.6e6,
    resistance_k_per_w=math.inf,
    cooling_w_per_k=1000,
    fc_limit_c=75,
    starts_per_day=3,
)


class OneStepModel(Model):
    """The fuel cell's course in closed form, which is exact as long as its cooling is not limited."""

    def predict_cell(self, now, current_a, cooling_kw):
        return now.cell_c + self.cell.heat_kw(current_a, now.cell_c) - cooling_kw, cooling_kw


MODEL = OneStepModel(
    period_s=3600,
    cell=CELL,
    radiators_kw=10,
    electrolyzer_a=100,
    electrolyzer_min_a=0,
    min_bar=0,
    max_bar=10,
    capacity_j_per_k=3.6e6,
    resistance_k_per_w=0.01,
    window_m2=0,
    electrolyzer_v=50,
    electrolyzer_ohm=0.1,
    hydrogen_kw_per_a=0.125,
    compressors_kw_per_a=0,
    kwh_per_bar=10,
)
NOW = Estimate(20, 50, 50, outdoor_c=20, irradiance=0, low_c=0, high_c=60, usable=True, allowed_a=200)
SELL = Command(run=True, current_a=150)


def projected(asked, cell=CELL, **now):
    return project(replace(MODEL, cell=cell), replace(NOW, **now), asked)


def current_a(asked=SELL, **now):
    sent, reason = projected(asked, **now)
    return sent.current_a, reason


def test_an_admissible_command_is_only_rounded_to_the_wires():
    assert projected(Command()) == (Command(), None)
    assert projected(Command(1.2346, 12.346, True, 45.674, 0.5674)) == (Command(1.235, 12.35, True, 45.67, 0.567), None)


def test_each_part_stays_in_its_range():
    for name, most in [("radiators_kw", 10), ("electrolyzer_a", 100), ("cooling_kw", 32)]:
        for asked, sent in [(most + 0.01, most), (1e308, most), (-0.01, 0), (-1e308, 0), (math.nan, 0), (math.inf, 0)]:
            assert projected(Command(**{name: asked})) == (Command(**{name: sent}), "range")


def test_a_fuel_cell_starts_only_if_it_is_usable_and_has_hydrogen_and_a_start_left():
    assert projected(SELL, usable=False) == (Command(), "fuel cell not usable")
    assert projected(SELL, tank_kwh=0.15, cell=replace(CELL, low_hydrogen_kwh=0)) == (Command(), "hydrogen")
    assert projected(SELL, recent_starts=3) == (Command(), "starts per day")
    for now in ({"tank_kwh": 1.16}, {"recent_starts": 2}, {"recent_starts": 3, "last": SELL}):
        assert projected(Command(run=True), **now) == (Command(run=True), None)
    assert projected(Command(), usable=False) == (Command(), None)


def test_the_current_keeps_the_tightest_of_its_limits():
    assert current_a() == (100, "allowed current")
    assert current_a(allowed_a=64.109) == (64.1, "allowed current")
    assert current_a(allowed_a=64.1) == (64.1, "allowed current")  # 64.1 × 100 is 6409.999…
    assert current_a(Command(current_a=50)) == (0, "allowed current")
    assert current_a(cell=replace(CELL, ramp_a_per_min=0.5), last=Command(current_a=10)) == (40, "ramp")
    assert current_a(tank_kwh=11.15) == (40, "hydrogen")


def test_a_short_period_lets_the_same_hydrogen_carry_more_current():
    half_hour = replace(MODEL, period_s=1800)
    assert project(half_hour, replace(NOW, tank_kwh=11.15), SELL)[0].current_a == 80
    assert project(half_hour, replace(NOW, tank_kwh=94.85), Command(electrolyzer_a=100))[0].electrolyzer_a == 80


def test_the_current_makes_no_more_heat_than_the_cooling_and_the_room_can_take():
    weakly_cooled = replace(CELL, cooling_w_per_k=20.001)  # 50 K above the room carry just over 1 kW
    assert current_a(cell=weakly_cooled) == (50, "fuel cell hot")
    assert current_a(high_c=21.0201) == (50, "room warm")


def test_full_current_passes_if_its_heat_is_exactly_what_can_be_taken():
    full = SELL._replace(current_a=100)  # 4 kW of heat
    assert current_a(full, cell=replace(CELL, cooling_w_per_k=80)) == (100, None)
    assert current_a(full, high_c=24.02) == (100, None)
    assert projected(Command(electrolyzer_a=100), high_c=21.02) == (Command(electrolyzer_a=100), None)


def test_the_heat_is_that_of_the_present_or_the_target_temperature_whichever_is_more():
    assert current_a(cell=replace(CELL, c=0.01, d=-0.3), high_c=21.0201)[0] == 50
    assert current_a(cell=replace(CELL, c=-0.01, d=0.9), high_c=21.0201)[0] == 50


def test_the_cooling_is_raised_to_what_holds_the_fuel_cell_at_its_target():
    asked = Command(run=True, current_a=50)
    assert projected(asked, cell_c=69) == (asked, None)
    assert projected(asked, cell_c=69.2505) == (asked._replace(cooling_kw=0.251), "fuel cell hot")
    assert projected(asked, cell_c=200) == (asked._replace(cooling_kw=32), "fuel cell hot")
    assert needed_cooling_kw(MODEL, replace(NOW, cell_c=200), 50) == 32
    for needed_kw in (0.1, 0.3, 0.7, 1.9):
        assert needed_cooling_kw(MODEL, replace(NOW, cell_c=70 + needed_kw), 0) == pytest.approx(needed_kw, abs=1.3e-4)


def test_the_electrolyzer_fills_only_the_room_in_the_tank_even_if_the_fuel_cell_draws():
    asked = Command(electrolyzer_a=100, run=True, current_a=50)
    assert projected(asked, tank_kwh=94.85) == (asked._replace(electrolyzer_a=40), "tank full")
    for now in ({"tank_full": True}, {"tank_kwh": 100}):
        assert projected(asked, **now) == (asked._replace(electrolyzer_a=0), "tank full")


def test_the_fuel_cell_then_the_electrolyzer_then_the_radiators_share_the_heat_that_the_room_can_take():
    asked = Command(radiators_kw=10, electrolyzer_a=100, cooling_kw=2)
    assert projected(asked, high_c=22.27001) == (Command(0, 50, cooling_kw=2), "room warm")  # 50 A make 0.25 kW
    assert projected(asked, high_c=24.02) == (Command(1, 100, cooling_kw=2), "room warm")


def test_the_radiators_make_up_what_a_cold_room_lacks_as_far_as_they_can():
    asked = Command(electrolyzer_a=100, cooling_kw=0.5)
    assert projected(asked, outdoor_c=-10, low_c=20) == (asked._replace(radiators_kw=1.52), "room cold")
    assert projected(asked, low_c=40) == (asked._replace(radiators_kw=10), "room cold")


def test_the_first_limit_that_moved_the_command_is_named():
    assert projected(Command(radiators_kw=50, run=True, current_a=150))[1] == "allowed current"


@pytest.mark.parametrize(
    ("asked_a", "highest_a", "sent"),
    [
        (0, 100, (0, None)),
        (0.5, 100, (0, "minimum load")),
        (5.9, 100, (0, "minimum load")),
        (6, 100, (12, "minimum load")),
        (6, 12, (12, "minimum load")),
        (6, 11, (0, "minimum load")),
        (12, 100, (12, None)),
    ],
)
def test_the_electrolyzer_gets_its_minimum_load_or_nothing_whichever_is_nearer_and_allowed(asked_a, highest_a, sent):
    model = replace(MODEL, electrolyzer_min_a=12, electrolyzer_a=highest_a)
    command, reason = project(model, NOW, Command(electrolyzer_a=asked_a))
    assert (command.electrolyzer_a, reason) == sent
