"""What a new user types first, and what the usual mistakes are told."""

import re
import sys

import pytest

from bench.core.errors import BadInput
from bench.plants.experiment import load_experiment
from plc_emulator.modbus.refusals import unknown_addresses
from tests.support.needs import ROOT

BARE_SITE = """
plant = "site"
duration = "5min"
devices.stack = { kind = "electrolyzer", nominal_kw = 100 }
devices.store = { kind = "tank", capacity_kwh = 100 }
"""
MISSPELT = """
def test_it(start_rig):
    start_rig(controller="baseline").eventually("power_kw > 50", within="5min")
"""


def test_init_writes_the_examples_and_overwrites_nothing(bench):
    assert bench.call("init", ".", "--examples").returncode == 0
    copy = bench.folder / "examples/data/prices.csv"
    assert copy.read_bytes() == (ROOT / "examples/data/prices.csv").read_bytes()
    assert not (bench.folder / "controller.py").exists()
    copy.write_text("mine")
    again = bench.call("init", ".", "--examples")
    assert (again.returncode, copy.read_text()) == (2, "mine")
    assert "exists already" in again.stderr


def test_a_projects_folder_in_place_of_its_scenario_names_the_file(tmp_path):
    (tmp_path / "scenario.toml").write_text('extends = "station"')
    with pytest.raises(BadInput, match=re.escape(f"is a folder. Did you mean {tmp_path}/scenario.toml?")):
        load_experiment(str(tmp_path), [])


def test_a_site_names_the_series_that_it_lacks(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(BARE_SITE)
    sources = {series.source for series in load_experiment(str(path), []).inputs.series.values()}
    assert {"no PV", "no demand", "no load"} <= sources


def test_the_last_lines_of_a_run_say_why_the_controller_crashed(bench):
    run = bench.run("--controller-cmd", f"{sys.executable} missing.py")
    assert re.search(r"What happened +The controller exited with status 2 .*missing\.py", run.stdout)


def test_a_mistake_in_a_test_does_not_blame_the_controller(bench):
    bench.write("test_own.py", MISSPELT)
    done = bench.call("test", "smoke", "test_own.py", "-k", "test_own or every_period", "--controller", "baseline")
    assert done.returncode == 2
    assert "PASS  smoke.py::test_it_commands_in_every_period" in done.stdout
    assert re.search(r"FAIL  test_own.py::test_it: .*Did you mean power_dc_kw", done.stdout)
    assert "deadline_met" not in done.stdout
    assert "concurrent/futures" not in done.stdout


def test_a_wrong_address_is_refused_in_plain_words():
    assert str(unknown_addresses(40001, 1)) == "there is no register at address 40001"
    assert "addresses 3 to 12 " in str(unknown_addresses(3, 10))
