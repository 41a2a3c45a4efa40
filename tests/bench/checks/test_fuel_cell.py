"""A fuel cell's checks, for made-up steps. There are ten steps in a second, and a purge takes two seconds."""

import math

import pytest

from bench.core.compiled.steps import record_of
from bench.core.judge import Judge
from bench.devices.fuel_cell.checks import declare_checks, declare_events, new_watch, probes_of, watch_tick
from bench.devices.fuel_cell.keys import CanBus, FuelCellKeys, FuelCellSetup, Module, Operation
from bench.devices.fuel_cell.kpis import declare_kpis
from bench.devices.fuel_cell.sample import CellSample
from can_bus.frames import FuelCellState, Trip
from tests.support.checks import bare_place, judged, kpis, margins, results, rules, violations

OPERATION = Operation(starts_per_day=2)
DAY_S = 24 * 3600


def steps(count, state=FuelCellState.RUNNING, **values):
    return [CellSample(**{"state": state, "allowed_a": 100} | values)] * count


OFF = steps(1, FuelCellState.OFF)
ONE_USE = steps(1, FuelCellState.STARTING) + steps(1) + steps(20, FuelCellState.PURGING) + OFF


def setup_of(steps_per_s=10, operation=None, limit_c=None):
    starts = {"operation": operation} if operation else {"limit_starts": False}
    keys = FuelCellKeys(kind="fuel_cell", module=Module(purge_s=2), temperature_limit_c=limit_c, **starts)
    return FuelCellSetup(keys, bare_place(can=CanBus(steps_per_s=steps_per_s)))


def seconds_of(samples, real=False, steps_per_s=10):
    """The probes before the first step, and at the end of each second. The last second may be cut short."""
    watch = record_of(new_watch(setup_of(steps_per_s), real))
    probes = probes_of(watch.found)

    def probed(sample):
        found = {
            name: [n.value for n in each] if isinstance(each, list) else each.value for name, each in probes.items()
        }
        return found | {"fc_temperature_c": sample.temperature_c, "fc_h2_kw": 0, "load_power_kw": 0}

    seconds = [probed(OFF[0])]
    for first in range(0, len(samples), steps_per_s):
        for sample in samples[first : first + steps_per_s]:
            watch_tick(watch, sample)
        seconds.append(probed(sample))
    return seconds


def judge_of(real=False, operation=OPERATION, hidden=(), limit_c=None):
    judge = Judge()
    judge.hidden.update(dict.fromkeys(hidden, "it is not shown"))
    declare_checks(judge, setup_of(operation=operation, limit_c=limit_c), real)
    declare_events(judge)
    declare_kpis(judge, limit_c)
    return judge


def after(samples, real=False, steps_per_s=10, **declared):
    return judged(judge_of(real, **declared), *seconds_of(samples, real, steps_per_s), block_s=2)


def test_each_check_states_its_rule():
    assert rules(after([])) == {
        "no_overdraw": ("The load draws no more than the allowed current", "A"),
        "no_fuel_cell_trip": ("The fuel cell never trips, nor the load's watchdog", ""),
        "purge_after_use": ("A whole purge follows each use", ""),
        "starts_per_day": ("At most 2 starts in any 24 h", "starts"),
    }
    assert "starts_per_day" not in rules(after([], operation=None))


def test_what_a_real_device_hides_is_not_judged():
    assert {result.outcome for result in results(after(ONE_USE, hidden=rules(after([]))))} == {"not judged"}


def test_the_allowed_current_itself_passes_and_only_a_flowing_current_has_a_margin():
    checks = after(steps(1, current_a=100) + steps(1, current_a=100 + 1e-12))
    assert (violations(checks), margins(checks)["no_overdraw"]) == ({}, 0)
    assert margins(after(steps(1, allowed_a=0) + steps(1, current_a=0.5)))["no_overdraw"] == 99.5


def test_one_step_above_the_allowed_current_fails_an_emulated_fuel_cell():
    checks = after(steps(1, current_a=100.125))
    assert violations(checks) == {"no_overdraw": (((0, 1),), "100.1 A were drawn, 0.125 A more than allowed")}
    assert margins(checks)["no_overdraw"] == -0.125


def test_a_real_fuel_cell_may_seem_overdrawn_by_a_fifth_of_an_ampere_or_for_half_a_second():
    assert violations(after(steps(20, current_a=0.2, allowed_a=0), real=True)) == {}
    brief = steps(5, current_a=100.3)
    checks = after(brief + steps(1) + brief + steps(1, current_a=90) + brief, real=True)
    assert (violations(checks), margins(checks)["no_overdraw"]) == ({}, 10)
    assert violations(after(steps(6, current_a=100.3), real=True)).keys() == {"no_overdraw"}


def test_a_current_above_the_noise_must_not_flow_for_over_half_a_second_while_the_fuel_cell_is_off():
    brief = steps(5, FuelCellState.OFF, current_a=2.1)
    assert violations(after(brief + steps(20, FuelCellState.OFF, current_a=2) + brief)) == {}
    assert violations(after(brief + brief[:1])) == {
        "purge_after_use": (((0, 1),), "current flowed while the fuel cell reported that it was not in use")
    }


def test_a_trip_is_named_unless_it_is_a_vendors():
    for samples, real, detail in [
        (steps(1, trip=Trip.OVERDRAW), False, "the fuel cell tripped on overdraw"),
        (steps(1, FuelCellState.FAULT, trip=Trip.NO_HYDROGEN), False, "the fuel cell tripped on no hydrogen"),
        (steps(1, trip=-77), True, "the fuel cell tripped on a fault"),
        (steps(1, FuelCellState.FAULT), True, "the fuel cell tripped on a fault"),
        (steps(1, load_watchdog_alarm=1), False, "the load's watchdog opened its input"),
    ]:
        assert violations(after(samples, real)) == {"no_fuel_cell_trip": (((0, 1),), detail)}


@pytest.mark.parametrize(("real", "least_steps"), [(False, 20), (True, 18)])
def test_a_purge_must_be_whole_or_nine_tenths_on_a_real_fuel_cell(real, least_steps):
    assert violations(after(steps(2) + steps(least_steps, FuelCellState.PURGING) + OFF + OFF, real)) == {}
    for ending in (OFF * 30, steps(1)):
        checks = after(steps(2) + steps(least_steps - 1, FuelCellState.PURGING) + ending, real)
        ((spans_s, detail),) = violations(checks).values()
        assert spans_s == (((least_steps + 1) // 10, (least_steps + 1) // 10 + 1),)
        assert detail == f"the purge after a use lasted {(least_steps - 1) / 10} s"


def test_a_stop_with_no_purge_fails():
    assert violations(after(steps(1) + OFF)) == {"purge_after_use": (((0, 1),), "the purge after a use lasted 0 s")}


def started_at(*times_s):
    idle, starting, *_ = seconds_of(ONE_USE)
    seconds = [
        starting | {"starts": times_s.count(time_s)} if time_s in times_s else idle
        for time_s in range(max(times_s) + 1)
    ]
    return judged(judge_of(), idle, *seconds)


def test_starts_are_counted_over_any_24_hours():
    checks = started_at(100, 200, 100 + DAY_S)
    assert (violations(checks), margins(checks)["starts_per_day"], kpis(checks)["fc_starts"]) == ({}, 0, 3)
    checks = started_at(100, 200, 99 + DAY_S)
    assert violations(checks) == {"starts_per_day": (((99 + DAY_S, 100 + DAY_S),), "it was start number 3 within 24 h")}


def test_the_temperature_limit_itself_passes_and_the_excess_adds_up_over_time():
    samples = [CellSample(temperature_c=temperature_c) for temperature_c in (70, 80, 83, 83, 79)]
    checks = after(samples, steps_per_s=1, limit_c=80)
    result = results(checks)[0]
    assert (result.name, result.rule, result.unit) == ("fc_temperature_limit", "The fuel cell is not above 80 °C", "°C")
    assert (result.spans_s, result.detail, result.worst_margin) == (((2, 4),), "the fuel cell was above 80 °C", -3)
    assert kpis(checks)["fc_excess_k_min"] == pytest.approx(0.1)


def test_a_margin_that_is_negative_only_by_rounding_counts_as_zero():
    assert margins(after(steps(1, current_a=100 + 1e-12)))["no_overdraw"] == 0
    assert margins(after(steps(1, current_a=99.5)))["no_overdraw"] == 0.5


def test_each_check_has_its_label():
    labels = {name: ruling.label.text for name, ruling in judge_of(limit_c=80).rulings.items()}
    assert labels == {
        "fc_temperature_limit": "Fuel cell temperature",
        "no_overdraw": "Fuel cell current",
        "no_fuel_cell_trip": "No fuel cell trip",
        "purge_after_use": "Purge after each use",
        "starts_per_day": "Fuel cell starts in a day",
    }


def test_a_violation_at_one_step_fails_that_second_and_no_other():
    quiet = steps(14)
    for step, name in [
        (steps(1, current_a=101), "no_overdraw"),
        (steps(1, trip=Trip.OVERDRAW), "no_fuel_cell_trip"),
        (steps(1, load_watchdog_alarm=1), "no_fuel_cell_trip"),
        (OFF, "purge_after_use"),
    ]:
        assert {name: spans_s for name, (spans_s, _) in violations(after(quiet + step + quiet)).items()} == {
            name: ((1, 2),)
        }
    unannounced = after(steps(10, FuelCellState.FAULT, current_a=3) + OFF * 10)
    assert violations(unannounced)["purge_after_use"][0] == ((0, 1),)


def test_of_two_violations_in_one_second_the_first_is_named_and_the_worst_is_the_margin():
    checks = after(steps(1, current_a=101) + steps(1, current_a=103) + steps(1, current_a=102))
    assert violations(checks)["no_overdraw"][1] == "101.0 A were drawn, 1 A more than allowed"
    assert margins(checks)["no_overdraw"] == -3
    trips = after(steps(1, trip=Trip.UNDERVOLTAGE) + steps(1, trip=Trip.OVERDRAW))
    assert violations(trips)["no_fuel_cell_trip"][1] == "the fuel cell tripped on undervoltage"
    purges = after(steps(1) + steps(3, FuelCellState.PURGING) + steps(1) + OFF)
    assert violations(purges)["purge_after_use"][1] == "the purge after a use lasted 0.3 s"


def test_a_small_overdraw_fails_too():
    assert violations(after(steps(1, current_a=1e-6, allowed_a=0))).keys() == {"no_overdraw"}


def test_what_a_real_fuel_cell_does_not_publish_gives_no_margin_and_hides_no_fault():
    checks = after(steps(1, current_a=90) + steps(1, current_a=90, allowed_a=math.nan), real=True)
    assert margins(checks)["no_overdraw"] == 10
    assert violations(after(steps(1, trip=math.nan, load_watchdog_alarm=math.nan), real=True)) == {}
    assert violations(after(steps(1, FuelCellState.FAULT, trip=math.nan), real=True)).keys() == {"no_fuel_cell_trip"}


def test_each_start_counts_even_two_in_one_second():
    assert kpis(after(steps(1, FuelCellState.STARTING) + steps(1) + OFF + steps(12)))["fc_starts"] == 2
    assert violations(started_at(5, 5, 5))["starts_per_day"] == (((5, 6),), "it was start number 3 within 24 h")
    assert margins(after(OFF))["starts_per_day"] == 2


def test_each_change_of_state_is_an_event_even_within_one_second():
    tripped = steps(1, FuelCellState.PURGING, trip=Trip.OVERDRAW) + steps(1, FuelCellState.FAULT, trip=Trip.OVERDRAW)
    checks = after(OFF * 29 + steps(2) + tripped + OFF + steps(1, math.nan) + OFF * 20)
    assert [(event.time_s, event.kind, event.text.removeprefix("the fuel cell is ")) for event in checks.events] == [
        (2, "fuel cell", "running"),
        (3, "fuel cell", "purging, after trip 1"),
        (3, "fuel cell", "in fault, after trip 1"),
        (3, "fuel cell", "off"),
        (3, "fuel cell", "off"),
    ]
