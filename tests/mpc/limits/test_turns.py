"""An electrolyzer and a fuel cell that take turns, as on the hybrid plant, on a site with round numbers."""

from dataclasses import replace

from mpc.devices.fuel_cell.model import CellState
from mpc.projection.project import project
from mpc.state import Command
from tests.support.round_site import WARM_CELL, asking, keeping, round_site, site_state, unit

SELLER = {"bus": "sales", "load_mode": "current", "low_hydrogen_kwh": 0}
AT_REST = unit()
PAIR = ("unit1", "cell1")


def setpoints(site, state, asked):
    """All setpoints, and then the reasons of those that were changed."""
    sent = project(keeping(site), state, asked)
    return *(round(each.power_kw, 2) for each in sent.commands.values()), *(each.reason for each in sent.changes)


def projected(unit_kw, cell_kw, now=AT_REST, cell=WARM_CELL, min_kw=20, **state):
    site = round_site({"min_kw": min_kw}, cells=[SELLER], turns=PAIR)
    return setpoints(site, site_state(now, cells=[cell], **state), asking([unit_kw], cells=[cell_kw]))


def test_an_admissible_command_for_either_device_is_unchanged():
    assert projected(0, Command()) == (0, 0)
    assert projected(150, Command()) == (150, 0)
    assert projected(150, 0) == (150, 0)
    assert projected(0, 9.5) == (0, 9.5)
    assert projected(0.004, 0.01) == (0, 0.01)


def test_the_electrolyzer_gets_nothing_while_the_fuel_cell_gets_power():
    assert projected(150, 9) == (0, 9, "fuel cell in use")
    assert projected(150, 0.5) == (0, 0.5, "fuel cell in use")
    assert projected(150, 15) == (0, 9.8, "fuel cell in use", "allowed current")


def test_the_electrolyzer_keeps_its_command_and_its_own_limits_if_the_current_is_refused():
    assert projected(150, 9, cell=replace(WARM_CELL, most_kw=0)) == (150, 0, "allowed current")
    assert projected(150, 0, unit(latched=True)) == (100, 0, "cutoff")
    assert projected(15, 0) == (20, 0, "minimum load")


def test_the_fuel_cell_waits_for_an_electrolyzer_that_still_works_or_is_needed():
    assert projected(0, 9, unit(power_kw=0.01)) == (0, 0, "electrolyzer in use")
    assert projected(150, 9, unit(power_kw=100)) == (150, 0, "electrolyzer in use")
    short = {"tank_kwh": 1.5, "demand_kw": 30.248}
    assert projected(0, 9, min_kw=0, **short) == (0.5, 0, "demand", "electrolyzer in use")


def test_the_electrolyzer_rests_even_against_the_demand_while_a_silent_fuel_cell_may_still_draw():
    silent = CellState(answers=False, usable=False, may_still_draw=True)
    assert projected(150, 0, cell=silent, tank_kwh=0, demand_kw=600) == (0, 0, "fuel cell in use")
    assert projected(150, 0, cell=replace(silent, may_still_draw=False)) == (150, 0)


def test_a_rule_binds_only_the_two_that_it_names():
    site = round_site({}, {}, cells=[SELLER] * 2, turns=("unit2", "cell1"))
    asked = asking([50, 60], cells=[7, 8])
    state = site_state(unit(power_kw=50), unit(), cells=[WARM_CELL] * 2)
    assert setpoints(site, state, asked) == (50, 0, 7, 8, "fuel cell in use")
    state = site_state(unit(), unit(power_kw=50), cells=[WARM_CELL] * 2)
    assert setpoints(site, state, asked) == (50, 60, 0, 8, "electrolyzer in use")


def test_the_import_limit_raises_a_fuel_cell_only_in_its_turn():
    site = round_site({}, cells=[{}], turns=PAIR, import_kw=10, load_kw=[0.99 * 5])
    for now, unit_kw, cell_kw in [(unit(), 0, 5), (unit(power_kw=1), 0, 0), (unit(), 0.5, 0)]:
        assert setpoints(site, site_state(now, cells=[WARM_CELL]), asking([unit_kw], cells=[0]))[:2] == (0, cell_kw)
