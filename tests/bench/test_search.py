"""The counterexample search."""

import json
import tomllib
from itertools import islice
from random import Random
from xml.etree import ElementTree

import pytest

from bench.cli.arguments import read_experiment
from bench.core.keys import flatten
from bench.devices.electrolyzer.faults import MembraneThinned
from bench.rig.options import RunOptions
from bench.workflows.search import Search
from tests.bench.test_suites import rules


@pytest.mark.long
def test_a_failure_is_shrunk_into_a_small_file_that_run_repeats(bench):
    done = bench.call("test", "--search=30", rules("overfills_the_tank"), "--out=found", "--junit=search.xml")
    path = bench.folder / "found" / "counterexample.toml"
    settings = dict(flatten(tomllib.loads(path.read_text())))
    assert (done.returncode, "FAIL  tank_limits failed at" in done.stdout) == (1, True), done.stdout
    assert settings.keys() <= {
        "extends",
        "description",
        "duration",
        "plan.regret",
        "initial.tank_kwh",
        "inputs.price.steps",
        "inputs.demand.steps",
    }
    assert ElementTree.parse(bench.folder / "search.xml").find(".//failure") is not None

    found = json.loads((bench.folder / "found" / "run" / "summary.json").read_text())
    run = bench.run(rules("overfills_the_tank"), scenario=path)
    assert run.check("tank_limits") in found["checks"]
    assert (run.failed, bench.run(rules(), scenario=path).status) == ({"tank_limits"}, 0)


@pytest.mark.parametrize("plant", ["station", "hybrid"])
def test_every_drawn_case_is_valid_and_every_kind_of_fault_comes_up(plant):
    base, search = read_experiment(plant, []), Search(plant, [], RunOptions(None, None))
    cases = list(islice(base.scenario.study.explorer.cases(Random(0), base.scenario), 300))
    one_of_each = {next((key for key in case if key.startswith("faults.")), None): case for case in cases}
    experiments = [search._experiment(case) for case in one_of_each.values()]
    drawn = {type(fault) for each in experiments for fault in each.faults.values()}
    assert drawn == set(base.plant.faults.kinds) - {MembraneThinned}  # which is left to the suite `wear`
    assert {"demand_met" in each.scenario.waive for each in experiments} == {True, False}


@pytest.mark.parametrize(
    ("plant", "cases"),
    [("station", 25), ("hybrid", 18)],
)
@pytest.mark.long
def test_the_search_finds_nothing_against_the_mpc(bench, plant, cases):
    done = bench.call("test", f"--search={cases}", f"--scenario={plant}")
    assert (done.returncode, f"None of {cases} cases failed" in done.stdout) == (0, True), done.stdout
