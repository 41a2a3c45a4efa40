"""A shipped test reaches its hazard or says that it did not, is fair, and is the same on any plant."""

from contextlib import suppress
from random import Random
from xml.etree import ElementTree

import pytest

from bench.core.hazards import DoesNotFit
from bench.devices.trial import Trial
from bench.plants.experiment import load_experiment
from bench.plants.hazards import hazards_of
from bench.plants.site import electrolyzer_datasheets
from bench.scenario.settings import Setting
from tests.support.needs import ROOT
from tests.support.suites import assert_passes, first_failures, lines, naive, outcomes, python, rules

HYSTERESIS = """
from plc_emulator.client import ClockClient, Connection, ElectrolyzerClient

plc, clock = ElectrolyzerClient(Connection()), ClockClient(Connection())
status = clock.read()
while not status.finished:
    plc.set_power(90 if plc.read().tank_kwh < 0.97 * 4200 else 0)
    status = clock.wait_until(status.time_s + 60)
"""
ON_THE_WIRE = ("inputs.", "faults.", "duration", "start", "waive", "controller.reply_timeout_s")


def names(scenario):
    return {each.name for each in hazards_of(load_experiment(scenario).scenario)}


def test_a_site_gets_all_that_the_station_gets_and_more():
    assert names("station") < names("hybrid") - {"test_the_devices_take_turns"} < names("site-lab")
    assert {"test_load_steps_are_followed", "test_a_falling_sun_is_followed"} < names("site-5mw")


class Started(Exception):
    """Carries the settings of a test's first run."""


def first_settings(hazard, base):
    def start(settings):
        raise Started(settings)

    checks = {name.rpartition(".")[2] for name in base.plant.check_labels}
    electrolyzers = list(electrolyzer_datasheets(base.scenario).values())
    trial = Trial(base.scenario, electrolyzers, checks, base.plant.faults, start, Random(0), 0.3, 1e6)
    with suppress(DoesNotFit), pytest.raises(Started) as started:
        hazard.provoke(trial, *hazard.case)
    return started.value.args[0] if started._excinfo else {}


@pytest.mark.parametrize("scenario", ["hybrid", "site-5mw", "site-lab", "enapter"])
def test_a_test_sets_only_series_faults_and_states_that_registers_show(scenario):
    base = load_experiment(scenario)
    for hazard in hazards_of(base.scenario):
        settings = first_settings(hazard, base)
        others = [key for key in settings if not key.startswith(ON_THE_WIRE)]
        assert [key for key in others if "initial" not in key] == [], hazard.name
        assert "latched" in hazard.name or not any("overload_ah" in key for key in others), hazard.name
        load_experiment(scenario, [], [Setting(key, value, "the test", ROOT) for key, value in settings.items()])


def test_a_frozen_level_is_injected_at_a_level_at_which_the_controller_runs(bench):
    controller = python(bench.write("hysteresis.py", HYSTERESIS))
    done = bench.call("test", "-k", "frozen or not_overfilled", controller, "--out=out")
    assert list(outcomes(done).values()) == ["PASS", "FAIL"], done.stdout
    assert first_failures(bench.folder / "out") == ["tank_limits"]


def test_a_test_that_never_meets_its_hazard_is_no_pass(bench):
    done = bench.call("test", "-k", "frozen", naive("never_produces"), "--junit=out.xml")
    assert "made no hydrogen at any level" in lines(done, "NOT EXERCISED")[0]
    assert (done.returncode, "1 not exercised" in done.stdout, " passed" in done.stdout) == (2, True, False)
    assert ElementTree.parse(bench.folder / "out.xml").find(".//skipped").get("message").startswith("not exercised")


def test_a_failure_on_the_way_to_the_hazard_is_a_failure(bench):
    done = bench.call("test", "-k", "modbus_exception", naive("never_produces"), "--out=out")
    assert (done.returncode, first_failures(bench.folder / "out")) == (1, ["demand_met"]), done.stdout


@pytest.mark.parametrize(("settings", "status"), [((), 1), (("strict=false",), 0), (("strict=false", "--strict"), 1)])
def test_a_plain_run_has_wear_and_cautions_fail_it_unless_the_scenario_says_otherwise(bench, settings, status):
    done = bench.call("test", "-k", "passing_clouds", *settings, rules("follows_every_cloud"))
    assert (done.returncode, "cautions: cycling" in done.stdout) == (status, True), done.stdout


def test_the_suite_site_selects_the_tests_of_three_suites_once(bench):
    done = bench.call("test", "site", "constraints", "-k", "steady_demand or full_tank or a_leak or weak_sun", rules())
    assert [test.partition(".")[0] for test in outcomes(done)] == ["constraints", "infeasibility", "faults"]
    assert_passes(done, 3)


def own_checks(bench, *tables):
    checks = (f"checks.own{number} = {{ {table} }}" for number, table in enumerate(tables))
    return f"--scenario={bench.write('own.toml', chr(10).join(['extends = ' + repr('station'), *checks]))}"


def test_the_scenarios_own_checks_are_kept(bench):
    done = bench.call("test", "-k", "steady_demand", own_checks(bench, 'always = "grid_kw < 30"'), rules(), "--out=out")
    assert (done.returncode, first_failures(bench.folder / "out")) == (1, ["own0"]), done.stdout


def test_an_own_check_that_a_test_breaks_or_never_gets_to_is_named_and_fails_nothing(bench):
    scenario = own_checks(
        bench,
        'always = "tank_kwh >= 20"',
        'always = "grid_kw < 30", after = "3h"',
        'when = "price_eur_per_mwh > 900", always = "grid_kw < 30"',
    )
    done = bench.call("test", "-k", "steady_demand", scenario, rules())
    assert_passes(done, 1)
    assert "(waived: own0)" in done.stdout
    assert "Not judged in some tests: own2, own1" in done.stdout
