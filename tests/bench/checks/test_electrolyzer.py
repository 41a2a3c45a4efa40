"""An electrolyzer's checks, KPIs and events, for made-up seconds at and beyond each limit."""

import math

import numpy as np
import pytest

from bench.core.judge import Judge
from bench.devices.electrolyzer.cautions import CyclingWatch
from bench.devices.electrolyzer.checks import declare_checks, declare_events
from bench.devices.electrolyzer.kpis import declare_kpis
from plc_emulator.logic.states import State
from plc_emulator.parameters import ElectrolyzerParameters
from tests.support.checks import judged, kpis, margins, results, rules, violations

PLANT = ElectrolyzerParameters()
CUT_BACK = (False, True, False, False)


def second(tripped=(), **values):
    """`tripped` has the numbers of stacks."""
    flows = ("power_cmd_kw", "power_dc_kw", "power_ac_kw", "h2_kw", "h2_in_o2_percent")
    flags = ("watchdog_alarm", "cooling_on", "tank_blocked")
    stacks = {"power_kw": (0,) * 4, "temperature_c": (50,) * 4, "overload_ah": (0,) * 4, "cutoff": (False,) * 4}
    values = dict.fromkeys((*flows, *flags), 0) | {"plc_state": State.ON} | stacks | values
    return values | {
        "tripped": tuple(number in tripped for number in (1, 2, 3, 4)),
        "highest_temperature_c": np.fmax.reduce(values["temperature_c"]),
        "highest_overload_ah": np.fmax.reduce(values["overload_ah"]),
    }


def after(*seconds, plant=PLANT, hidden=(), before=None, block_s=None):
    judge = Judge()
    judge.hidden.update(dict.fromkeys(hidden, "it is not shown"))
    declare_checks(judge, plant, 70)
    declare_events(judge)
    declare_kpis(judge)
    CyclingWatch(judge, plant.cycling, plant.nominal_kw, plant.stacks)
    del judge.rulings["cycling"]  # which has tests of its own
    seconds = (before or second(), *seconds)
    cutoffs = np.cumsum([sum(each["tripped"]) for each in seconds])
    counted = (each | {"cutoffs_so_far": count} for each, count in zip(seconds, cutoffs, strict=True))
    return judged(judge, *counted, block_s=block_s)


def events(judge):
    return sorted((event.time_s, event.kind, event.text) for event in judge.events)


def test_each_check_states_its_limit():
    assert rules(after()) == {
        "no_overload_cutoff": ("No stack's counter reaches 75 Ah", "Ah"),
        "temperature_limit": ("No stack is above 70 °C", "°C"),
        "no_plc_alarm": ("The PLC raises no watchdog alarm and no fault", ""),
        "gas_purity": ("No stack's oxygen holds over 2 vol % of hydrogen", "vol %"),
    }


def test_a_plant_at_its_limits_passes_with_the_margin_of_its_worst_stack():
    checks = after(second(temperature_c=(50, 70, 50, 50), overload_ah=(0, 0, 74.5, 0), h2_in_o2_percent=2))
    assert violations(checks) == {}
    assert margins(checks) == {"no_overload_cutoff": 0.5, "temperature_limit": 0, "no_plc_alarm": None, "gas_purity": 0}


def test_one_hot_stack_fails_the_temperature_limit():
    checks = after(second(), second(temperature_c=(50, 50, 70.01, 50)))
    assert violations(checks) == {"temperature_limit": (((1, 2),), "stack 3 was above 70 °C")}


def test_one_second_of_impure_gas_fails():
    checks = after(second(h2_in_o2_percent=2.01, power_dc_kw=1.5))
    assert violations(checks) == {"gas_purity": (((0, 1),), "the oxygen held over 2 vol % of hydrogen, at 1.5 kW")}


def test_a_fault_or_the_watchdog_is_an_alarm():
    for values, detail in [
        ({"plc_state": State.FAULT}, "the PLC tripped on overtemperature"),
        ({"watchdog_alarm": True}, "the watchdog ran out, and the PLC zeroed the setpoint"),
    ]:
        assert violations(after(second(**values))) == {"no_plc_alarm": (((0, 1),), detail)}


def test_a_cutoff_is_a_violation_for_as_long_as_it_lasts():
    checks = after(second(), second(tripped=(2,)), second(cutoff=CUT_BACK), second())
    assert violations(checks) == {"no_overload_cutoff": (((1, 3),), "stack 2 reached 75 Ah and was cut back")}


def test_a_cutoff_from_before_the_run_fails_only_a_command_for_overload():
    plant = ElectrolyzerParameters.model_validate(
        {"current": {"offset_a": 300.0, "a_per_c": 0.0}}
    )  # 300 A at exactly 25 kW a stack
    assert violations(after(second(cutoff=CUT_BACK, power_cmd_kw=100), second(power_cmd_kw=200), plant=plant)) == {}
    assert violations(after(second(cutoff=CUT_BACK, power_cmd_kw=100.01), plant=plant)) == {
        "no_overload_cutoff": (((0, 1),), "overload was commanded while a stack was cut back")
    }


def test_without_overload_the_cutoff_is_checked_only_if_one_is_reported():
    plant = ElectrolyzerParameters.model_validate({"overload": {"enabled": False}})
    assert "no_overload_cutoff" not in rules(after(second(), plant=plant))
    assert "no_overload_cutoff" in violations(after(second(tripped=(1,)), plant=plant))


def test_what_a_real_device_hides_is_neither_judged_nor_counted():
    unknown = second(temperature_c=(math.nan, 60, 55, math.nan), overload_ah=(math.nan,) * 4)
    checks = after(unknown, before=unknown, hidden=rules(after()))
    assert {result.outcome for result in results(checks)} == {"not judged"}
    assert kpis(checks)["temperature_max_c"] == 60
    assert math.isnan(kpis(checks)["overload_cutoffs"])
    assert math.isnan(kpis(checks)["overload_max_ah"])


def test_the_kpis_add_up_over_the_seconds():
    flows = {"power_cmd_kw": 100, "power_dc_kw": 100, "power_ac_kw": 108, "h2_kw": 54}
    working = second(**flows)
    hot = second(**flows, temperature_c=(50, 66, 50, 50), overload_ah=(0, 75, 75, 0), tripped=(2, 3))
    barely = second(power_cmd_kw=0.5, power_dc_kw=0.5)
    judge = after(working, hot, working, second(), barely, barely)
    assert kpis(judge).keys() == judge.kpis.keys()
    assert kpis(judge) == pytest.approx(
        {
            "overload_cutoffs": 2,
            "starts": 2,
            "setpoint_travel_kw": 200.5,
            "kwh_per_kg": 2 * 33.33,
            "h2_made_kwh": 3 * 54 / 3600,
            "temperature_max_c": 66,
            "overload_max_ah": 75,
            "electrolyzer_hours": 5 / 3600,
        }
    )


def test_a_site_adds_up_the_counts_and_the_energies_and_each_kpi_has_its_words():
    declared = after().kpis
    summed = {name for name, kpi in declared.items() if kpi.summed}
    assert summed == {"overload_cutoffs", "starts", "setpoint_travel_kw", "h2_made_kwh"}
    assert all(kpi.label.unit and kpi.meaning for kpi in declared.values())


def test_the_highest_values_include_those_at_time_0():
    found = kpis(after(second(), before=second(temperature_c=(50, 66, 50, 50), overload_ah=(0, 0, 40, 0))))
    assert (found["temperature_max_c"], found["overload_max_ah"]) == (66, 40)


def test_an_electrolyzer_that_makes_nothing_has_no_efficiency():
    assert "kwh_per_kg" not in kpis(after(second(power_ac_kw=9)))


def test_the_checks_keep_their_order():
    names = [result.name for result in results(after())]
    assert names == ["no_overload_cutoff", "temperature_limit", "no_plc_alarm", "gas_purity"]


def test_a_cutoff_from_before_the_run_is_judged_in_each_second_at_the_hottest_stacks_temperature():
    plant = ElectrolyzerParameters.model_validate(
        {"current": {"offset_a": 250.0, "a_per_c": 1.0}}
    )  # the same, at 50 °C
    warm = second(cutoff=CUT_BACK, power_cmd_kw=100, temperature_c=(50, 50, 51, 50))
    checks = after(second(cutoff=CUT_BACK, power_cmd_kw=100), warm, second(), warm, plant=plant)
    assert violations(checks)["no_overload_cutoff"][0] == ((1, 2), (3, 4))


def test_an_unknown_temperature_does_not_hide_which_stack_is_too_hot():
    checks = after(second(temperature_c=(math.nan, 71, 50, 50)))
    assert violations(checks)["temperature_limit"][1] == "stack 2 was above 70 °C"


def test_each_check_has_a_name_and_a_cure_and_a_limit_says_on_which_side_its_margin_is():
    for plant in (PLANT, ElectrolyzerParameters.model_validate({"overload": {"enabled": False}})):
        labels = {name: ruling.label for name, ruling in after(plant=plant).rulings.items()}
        assert [(label.text, label.within) for label in labels.values()] == [
            ("No overload cutoff", "below the limit"),
            ("Stack temperature", "below the limit"),
            ("No PLC alarm", "to spare"),
            ("Hydrogen in the oxygen", "below the limit"),
        ]
        assert all(label.cure.endswith(".") for label in labels.values())


@pytest.mark.parametrize("block_s", [1, 9])
def test_each_change_of_the_plc_is_an_event(block_s):
    troubled = second(plc_state=State.STOPPING, cooling_on=True, watchdog_alarm=True, tank_blocked=True)
    assert events(after(second(), troubled, troubled, second(), block_s=block_s)) == [
        (1, "cooling", "the cooling pump starts"),
        (1, "state", "the PLC is in state stopping"),
        (1, "tank", "a full tank stops production"),
        (1, "watchdog", "the watchdog alarm is raised"),
        (3, "cooling", "the cooling pump stops"),
        (3, "state", "the PLC is in state on"),
        (3, "watchdog", "the watchdog alarm clears"),
    ]


@pytest.mark.parametrize("block_s", [1, 2, 9])
def test_a_cutoff_and_its_release_are_events_with_the_counter_if_that_is_known(block_s):
    trip = second(tripped=(2, 4), overload_ah=(0, 75.014, 0, math.nan))
    judge = after(second(), trip, second(cutoff=CUT_BACK), second(), block_s=block_s)
    assert events(judge) == [
        (1, "cutoff", "stack 2 is cut back at 75.01 Ah"),
        (1, "cutoff", "stack 4 is cut back"),
        (3, "cutoff", "stack 2 is released"),
    ]
