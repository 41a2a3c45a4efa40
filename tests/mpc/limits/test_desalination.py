"""Which machines of the water works may run. Three stages have a machine of 10 kW each, and a fourth is in the last."""

from mpc.briefing import Briefing
from mpc.studies.desalination.programs import WaterModel

MODEL = {
    "stage": [0, 1, 2, 2],
    "power_kw": [10, 10, 10, 5],
    "flow_m3_per_h": [
        16,
        8,
        4,
        4,
    ],  # each fills an eighth of its tank in an hour, and draws a quarter of the one before
    "recovery": [1, 0.25, 0.25],
    "offtake_m3_per_h": [16, 0, 0],
    "tank_m3": [128, 64, 32],
    "min_level": 0.124,
    "max_level": 0.876,
}
SETTINGS = {"low_level": 0.55, "high_level": 0.7, "latency_s": 0}
WORKS = WaterModel(Briefing("desalination", 3600, 3600, None, {}, MODEL, {}, {}, SETTINGS, {}, {}, {}))
ALL = range(4)


def admitted(order, levels=(0.65, 0.65, 0.3), running=ALL, budget_kw=100):
    return WORKS.admit(order, running, levels, budget_kw)


def test_machines_are_admitted_in_order_while_the_power_lasts():
    assert admitted([1, 0, 2, 3], budget_kw=25) == [1, 0, 3]
    assert admitted([1, 0, 2, 3], budget_kw=24.9) == [1, 0]


def test_a_machine_runs_only_if_its_tank_has_room_for_a_period_even_with_no_offtake():
    assert admitted([0], (0.7499, 0, 0)) == [0]
    assert admitted([0], (0.75, 0, 0)) == []
    assert admitted([2, 3], (0.65, 0.7, 0.7)) == [2]


def test_a_machine_runs_only_if_the_tank_before_it_lasts_a_period_even_with_no_inflow():
    assert admitted([0, 1], (0.5001, 0.5, 0.5)) == [0, 1]
    assert admitted([0, 1], (0.5, 0.5, 0.5)) == [0]
    assert admitted([2, 3], (0.1, 0.5, 0.3)) == [2]


def test_a_machine_starts_only_below_the_high_level_and_with_more_than_the_low_level_before_it():
    assert admitted([1], (0.56, 0.69, 0), running=()) == [1]
    for levels in [(0.56, 0.7, 0), (0.55, 0.69, 0)]:
        assert admitted([1], levels, running=()) == []
        assert admitted([1], levels) == [1]
