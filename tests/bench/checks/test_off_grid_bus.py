"""The checks and KPIs of an off-grid bus, for made-up seconds. A quarter of the usable supply may be curtailed."""

import math

import numpy as np
import pytest

from bench.core.judge import Judge
from bench.core.labels import CheckLabel
from bench.devices.off_grid_bus.checks import (
    declare_alarms,
    declare_energies,
    declare_not_idle,
    declare_share,
    declare_supply_used,
)
from tests.support.checks import judged, kpis, margins, results, rules, violations

FLOWS = ("supply_kw", "load_kw", "curtailed_kw", "battery_kw", "battery_cmd_kw")
AT_REST = dict.fromkeys((*FLOWS, "shed", "watchdog_alarm"), 0) | {"spare_kw": 5}
IDLE = {"supply_kw": 100}


def after(*seconds, room_kw=1000, least_kw=0, added_kwh=0, period_s=1):
    """The loads have room for `room_kw` more, as long as `least_kw` is to spare. Half of the energy may pass idly."""

    def room(s, spare_kw):
        return np.full(s.count, room_kw) * (spare_kw >= least_kw)

    judge = Judge()
    declare_alarms(judge)
    declare_supply_used(judge, 0.25, room)
    declare_not_idle(judge, 0.5, room, period_s)
    declare_energies(judge, lambda: added_kwh)
    return judged(judge, AT_REST, *(AT_REST | second for second in seconds))


def flows(supply_kw, load_kw):
    return {"supply_kw": supply_kw, "load_kw": load_kw, "curtailed_kw": supply_kw - load_kw}


def idle_share(*seconds, **loads):
    return 0.5 - margins(after(*seconds, **loads))["not_idle"]


def test_each_check_states_its_rule_and_none_passes_with_no_data():
    assert rules(after()) == {
        "power_available": ("No more is drawn than the supply and the stores can give", "kW"),
        "no_plc_alarm": ("The PLC raises no watchdog alarm", ""),
        "supply_used": ("At most 25% of the energy that the loads could take is curtailed", "p.u."),
        "not_idle": ("At most 50% of the energy that the loads could take comes while none runs", "p.u."),
    }
    assert {result.outcome for result in results(after())} == {"no data"}


def test_each_check_and_each_kpi_has_its_words():
    judge = after()
    assert {name: ruling.label.text for name, ruling in judge.rulings.items()} == {
        "power_available": "Enough power on the bus",
        "no_plc_alarm": "No watchdog alarm",
        "supply_used": "Curtailed share of the supply",
        "not_idle": "Idle share of the supply",
    }
    assert {name: (kpi.label.unit, kpi.meaning) for name, kpi in judge.kpis.items()} == {
        "energy_used_fraction": ("p.u.", "What the loads took, of the supply less the gain in stored energy"),
        "supply_kwh": ("kWh", "Energy that the supply offered"),
        "load_kwh": ("kWh", "Energy that the loads took"),
        "curtailed_kwh": ("kWh", "Energy that neither the loads nor the stores took"),
    }


def test_a_lack_of_power_fails_unless_it_is_a_rounding_error():
    assert violations(after({"spare_kw": -1e-6})) == {}
    assert violations(after({"spare_kw": -0.01})) == {
        "power_available": (((0, 1),), "0.0100 kW lacked, and the PLC shed the loads")
    }
    assert margins(after({})) == {"power_available": 5, "no_plc_alarm": None, "supply_used": 0.25, "not_idle": 0.5}


def test_a_grid_without_limits_gives_no_margin():
    judge = after({"spare_kw": math.inf})
    assert (margins(judge)["power_available"], violations(judge)) == (None, {})


def test_the_watchdog_is_an_alarm():
    assert violations(after({}, {"watchdog_alarm": True})) == {
        "no_plc_alarm": (((1, 2),), "the watchdog ran out, and the PLC zeroed the setpoints")
    }


def test_shedding_and_each_change_of_the_watchdog_are_events():
    events = after({"shed": True}, {"shed": True, "watchdog_alarm": True}, {}).events
    assert [(each.time_s, each.kind, each.text) for each in events] == [
        (0, "trip", "power lacks, so the PLC sheds the loads"),
        (1, "watchdog", "the watchdog alarm is raised"),
        (2, "watchdog", "the watchdog alarm clears"),
    ]


def test_the_curtailed_share_is_judged_over_the_whole_run():
    judge = after(flows(100, 50), flows(100, 100))
    assert (violations(judge), margins(judge)["supply_used"]) == ({}, 0)
    assert violations(after(flows(100, 50), flows(100, 98))) == {
        "supply_used": (((1, 2),), "26% of the usable energy was curtailed")
    }


def test_supply_that_the_loads_had_no_room_for_is_not_wasted():
    assert margins(after(flows(200, 90), room_kw=10))["supply_used"] == pytest.approx(0.25 - 0.1)


def test_waste_is_judged_against_at_least_a_tenth_of_the_supply():
    assert margins(after(flows(100, 0), room_kw=1))["supply_used"] == pytest.approx(0.25 - 0.1)


@pytest.mark.parametrize(("period_s", "grace_s"), [(1, 60), (30, 90)])
def test_a_controller_may_idle_for_a_minute_or_three_periods(period_s, grace_s):
    assert violations(after(*[IDLE] * grace_s, {}, period_s=period_s)) == {}
    assert violations(after(*[IDLE] * (grace_s + 1), period_s=period_s)) == {
        "not_idle": (((grace_s, grace_s + 1),), "no load ran while 100% of the usable energy came")
    }


def test_the_idle_energy_is_weighed_against_what_the_loads_took():
    working = {"supply_kw": 100, "load_kw": 1}
    assert idle_share(*[IDLE | {"supply_kw": 0.5}] * 100, *[working] * 150) == pytest.approx(0.25)
    assert idle_share(*[IDLE] * 100, *[working] * 100, room_kw=3) == pytest.approx(0.75)


def test_a_load_could_have_run_only_on_twice_its_least_power():
    assert [idle_share(*[IDLE] * 100, least_kw=least_kw) for least_kw in (50, 50.1)] == [1, 0]


@pytest.mark.parametrize(
    ("battery_kw", "setpoint_kw", "share"),
    [(-30, -30, 0.7), (-30, 0, 1), (-130, -130, 0), (-0.5, -1, 0.995), (30, 1, 1)],
)
def test_only_charging_by_a_setpoint_is_a_use_of_the_supply(battery_kw, setpoint_kw, share):
    second = IDLE | {"battery_kw": battery_kw, "battery_cmd_kw": setpoint_kw}
    assert idle_share(*[second] * 100) == pytest.approx(share)


def test_charging_beyond_the_supply_makes_up_for_no_idle_second():
    charging = {"battery_kw": -100, "battery_cmd_kw": -100}
    assert idle_share(*[IDLE] * 100, *[charging] * 100, least_kw=-math.inf) == pytest.approx(0.5)


def test_the_used_fraction_counts_imports_and_what_the_stores_gave():
    seconds = (flows(3600, 900), flows(7200, 4500))
    expected = {"energy_used_fraction": 0.75, "supply_kwh": 3, "load_kwh": 1.5, "curtailed_kwh": 1.5}
    assert kpis(after(*seconds, added_kwh=-1)) == pytest.approx(expected)
    assert kpis(after(*seconds, added_kwh=-2.5))["energy_used_fraction"] == pytest.approx(3)


def test_a_run_with_no_energy_has_no_used_fraction():
    assert "energy_used_fraction" not in kpis(after({}, added_kwh=1e-9))


@pytest.mark.parametrize(
    ("share", "seconds", "outcome"), [(0.6, 1, "not judged"), (0.6, 2, "FAIL"), (0.5, 1, "pass"), (0.5, 2, "pass")]
)
def test_a_share_that_may_still_fall_fails_only_from_its_time_on(share, seconds, outcome):
    judge = Judge()
    declare_share(judge, "idle", CheckLabel("Idle"), "A rule", 0.5, lambda: (share, "it rested"), fails_from_s=2)
    judged(judge, AT_REST, *[AT_REST] * seconds)
    result = judge.rulings["idle"].result()
    assert (result.name, result.rule, result.unit, result.outcome) == ("idle", "A rule", "p.u.", outcome)
    assert outcome != "not judged" or result.detail == "the run is not over"
