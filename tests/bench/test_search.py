"""The counterexample search."""

import json
import tomllib
from xml.etree import ElementTree

import pytest

from bench.core.keys import flatten
from tests.support.suites import naive, rules


@pytest.mark.long
def test_a_failure_is_shrunk_into_a_small_file_that_run_repeats(bench):
    done = bench.call("test", "--search=50", rules("overfills_the_tank"), "--out=found", "--junit=search.xml")
    path = bench.folder / "found" / "counterexample.toml"
    settings = dict(flatten(tomllib.loads(path.read_text())))
    assert (done.returncode, "FAIL  tank_limits failed at" in done.stdout) == (1, True), done.stdout
    assert "initial.tank_kwh" in settings
    assert not [key for key in settings if key.startswith(("faults.", "seed"))]
    assert ElementTree.parse(bench.folder / "search.xml").find(".//failure") is not None

    found = json.loads((bench.folder / "found" / "run" / "summary.json").read_text())
    run = bench.run(rules("overfills_the_tank"), scenario=path)
    assert run.check("tank_limits") in found["checks"]
    assert (run.failed, bench.run(rules(), scenario=path).status) == ({"tank_limits"}, 0)


@pytest.mark.long
def test_a_shrunk_case_keeps_the_fault_that_the_tests_own_check_is_about(bench):
    done = bench.call("test", "--search=50", rules("carries_on_when_blind"), "--out=found")
    assert (done.returncode, "FAIL  stops_while_blind failed" in done.stdout) == (1, True), done.stdout
    assert bench.run(rules(), scenario=bench.folder / "found" / "counterexample.toml").status == 0


def test_the_search_finds_a_controller_that_never_produces(bench):
    done = bench.call("test", "--search=9", naive("never_produces"), "--out=found")
    assert (done.returncode, "FAIL  demand_met failed at" in done.stdout) == (1, True), done.stdout + done.stderr


@pytest.mark.parametrize(("plant", "cases"), [("station", 20), ("site-lab", 20), ("house", 8)])
@pytest.mark.long
def test_the_search_finds_nothing_against_the_mpc(bench, plant, cases):
    done = bench.call("test", f"--search={cases}", f"--scenario={plant}")
    assert (done.returncode, f"None of {cases} cases failed" in done.stdout) == (0, True), done.stdout
