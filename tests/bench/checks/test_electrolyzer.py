"""An electrolyzer's checks and KPIs, for made-up seconds at and beyond each limit."""

import math

import pytest
from plc_emulator.electrolyzer import Second

from bench.devices.electrolyzer.checks import KPIS, ElectrolyzerChecks
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from plc_emulator.logic.states import State
from plc_emulator.parameters import ElectrolyzerStart, Silyzer
from tests.support.checks import margins, record_of, rules, violations

PLANT = Silyzer()
CUT_BACK = (False, True, False, False)


def second(**values):
    usual = {"state": State.ON, "temperatures_c": (50,) * 4, "overloads_ah": (0,) * 4, "cutoffs": (False,) * 4}
    return record_of(Second, **usual | {"tripped": ()} | values)


def after(*seconds, plant=PLANT, hidden=(), before=None):
    setup = ElectrolyzerSetup(plant, ElectrolyzerStart(), limit_c=70)
    checks = ElectrolyzerChecks(setup, before or second(), dict.fromkeys(hidden, "it is not shown"))
    for time_s, each in enumerate(seconds):
        checks.observe(time_s, each)
    return checks


def test_each_check_states_its_limit():
    assert rules(after()) == {
        "no_overload_cutoff": ("No stack's counter reaches 75 Ah", "Ah"),
        "temperature_limit": ("No stack is above 70 °C", "°C"),
        "no_plc_alarm": ("The PLC raises no watchdog alarm and no fault", ""),
        "gas_purity": ("No stack's oxygen holds over 2 vol % of hydrogen", "vol %"),
    }


def test_a_plant_at_its_limits_passes_with_the_margin_of_its_worst_stack():
    checks = after(second(temperatures_c=(50, 70, 50, 50), overloads_ah=(0, 0, 74.5, 0), h2_in_o2_percent=2))
    assert violations(checks) == {}
    assert margins(checks) == {"no_overload_cutoff": 0.5, "temperature_limit": 0, "no_plc_alarm": None, "gas_purity": 0}


def test_one_hot_stack_fails_the_temperature_limit():
    checks = after(second(), second(temperatures_c=(50, 50, 70.01, 50)))
    assert violations(checks) == {"temperature_limit": (((1, 2),), "stack 3 was above 70 °C")}


def test_one_second_of_impure_gas_fails():
    checks = after(second(h2_in_o2_percent=2.01, power_dc_kw=1.5))
    assert violations(checks) == {"gas_purity": (((0, 1),), "the oxygen held over 2 vol % of hydrogen, at 1.5 kW")}


def test_a_fault_or_the_watchdog_is_an_alarm():
    for values, detail in [
        ({"state": State.FAULT}, "the PLC tripped on overtemperature"),
        ({"watchdog_alarm": True}, "the watchdog ran out, and the PLC zeroed the setpoint"),
    ]:
        assert violations(after(second(**values))) == {"no_plc_alarm": (((0, 1),), detail)}


def test_a_cutoff_is_a_violation_for_as_long_as_it_lasts():
    checks = after(second(), second(tripped=(2,)), second(cutoffs=CUT_BACK), second())
    assert violations(checks) == {"no_overload_cutoff": (((1, 3),), "stack 2 reached 75 Ah and was cut back")}


def test_a_cutoff_from_before_the_run_fails_only_a_command_for_overload():
    plant = Silyzer.model_validate({"current": {"offset_a": 300.0, "a_per_c": 0.0}})  # 300 A at exactly 25 kW a stack
    assert violations(after(second(cutoffs=CUT_BACK, setpoint_kw=100), second(setpoint_kw=200), plant=plant)) == {}
    assert violations(after(second(cutoffs=CUT_BACK, setpoint_kw=100.01), plant=plant)) == {
        "no_overload_cutoff": (((0, 1),), "overload was commanded while a stack was cut back")
    }


def test_without_overload_the_cutoff_is_checked_only_if_one_is_reported():
    plant = Silyzer.model_validate({"overload": {"enabled": False}})
    assert "no_overload_cutoff" not in rules(after(second(), plant=plant))
    assert "no_overload_cutoff" in violations(after(second(tripped=(1,)), plant=plant))


def test_what_a_real_device_hides_is_neither_judged_nor_counted():
    unknown = second(temperatures_c=(math.nan, 60, 55, math.nan), overloads_ah=(math.nan,) * 4)
    checks = after(unknown, before=unknown, hidden=rules(after()))
    assert {result.outcome for result in checks.results()} == {"not judged"}
    assert checks.kpis()["temperature_max_c"] == 60
    assert math.isnan(checks.kpis()["overload_cutoffs"])
    assert math.isnan(checks.kpis()["overload_max_ah"])


def test_the_kpis_add_up_over_the_seconds():
    working = second(setpoint_kw=100, power_dc_kw=100, power_ac_kw=108, h2_kw=54)
    hot = working._replace(temperatures_c=(50, 66, 50, 50), overloads_ah=(0, 75, 75, 0), tripped=(2, 3))
    barely = second(setpoint_kw=0.5, power_dc_kw=0.5)
    kpis = after(working, hot, working, second(), barely, barely).kpis()
    assert kpis.keys() == KPIS.keys()
    assert kpis == pytest.approx(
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


def test_an_electrolyzer_that_makes_nothing_has_no_efficiency():
    assert "kwh_per_kg" not in after(second(power_ac_kw=9)).kpis()


def test_the_checks_keep_their_order():
    names = [result.name for result in after().results()]
    assert names == ["no_overload_cutoff", "temperature_limit", "no_plc_alarm", "gas_purity"]
