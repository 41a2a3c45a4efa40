"""A site's two controllers, in their own process, against the emulator."""

import json

import pytest

from bench.cli.arguments import read_experiment
from mpc.briefing import Briefing
from mpc.site import Site
from tests.support.sites import MIXED

long = pytest.mark.long

PRICES = 'inputs.price.steps = [["0s", 40], ["10min", -30], ["20min", 900], ["30min", 60]]'
SITES = {
    "a small tank that fills": """
        inputs.demand.value = 100
        devices.unit = { kind = "electrolyzer", nominal_kw = 1000 }
        devices.store = { kind = "tank", capacity_kwh = 50, initial_kwh = 10 }
    """,
    "a weak grid": """
        grid.import_kw = 1600  # the auxiliaries and the minimum load take about 1400 kW
        inputs.demand.value = 100
        devices.unit = { kind = "electrolyzer", nominal_kw = 5000, stacks = 3 }
        devices.store = { kind = "tank", capacity_kwh = 5000, initial_kwh = 30 }
    """,
    "no grid at sunset": """
        grid.import_kw = 0
        inputs.load.value = 20
        inputs.pv.steps = [["0s", 200], ["10min", 60], ["20min", 0]]
        devices.unit = { kind = "electrolyzer" }
        devices.store = { kind = "tank" }
        devices.buffer = { kind = "battery", capacity_kwh = 60, power_kw = 100 }
    """,
    "a battery and a peak within a period": """
        grid = { import_kw = 50, export_kw = 20, sell_eur_per_mwh = 70 }
        inputs.load.steps = [["0s", 30], ["930s", 80], ["25min", 10]]
        devices.buffer = { kind = "battery", capacity_kwh = 100, power_kw = 60 }
    """,
    "two fuel cells and a peak": """
        grid.import_kw = 10
        inputs.load.steps = [["0s", 5], ["10min", 22], ["15min", 3]]
        devices.cell = { kind = "fuel_cell", count = 2 }
        devices.store = { kind = "tank" }
    """,
    "100 MW": """
        grid.import_kw = 150000
        inputs.demand.value = 40000
        devices.unit = { kind = "electrolyzer", nominal_kw = 100000, stacks = 32 }
        devices.store = { kind = "tank", capacity_kwh = 200000, initial_kwh = 3000 }
    """,
}


def site_file(bench, name):
    path = bench.folder / "site.toml"
    path.write_text(f'plant = "site"\nduration = "40min"\n{PRICES}\n{SITES[name]}' if name in SITES else MIXED)
    return str(path)


def briefed(scenario, *settings):
    return json.loads(json.dumps(read_experiment(scenario, list(settings)).briefing(None)))


def test_mpc_passes_a_mixed_site_for_less_than_the_baseline(bench):
    scenario = site_file(bench, "mixed")
    runs = [bench.run(f"--controller={name}", scenario=scenario) for name in ("mpc", "baseline")]
    assert [run.failed for run in runs] == [set(), set()]
    assert runs[0].kpis["total_cost_eur"] < runs[1].kpis["total_cost_eur"]
    assert runs[0].messages("warning") == []
    assert {"rmse_tank_kwh", "rmse_Big.mean_temperature_c", "rmse_buffer.battery_soc"} <= runs[0].kpis.keys()


@long
@pytest.mark.parametrize("controller", ["mpc", "baseline"])
@pytest.mark.parametrize("name", SITES)
def test_both_controllers_keep_every_limit(bench, name, controller):
    assert bench.run(f"--controller={controller}", scenario=site_file(bench, name)).status == 0


@long
@pytest.mark.parametrize("kind", ["plc_restart", "modbus_exception"])
def test_mpc_goes_on_after_an_outage(bench, kind):
    fault = (f"faults.outage.kind={kind}", "faults.outage.at=5min", "faults.outage.duration=70s")
    run = bench.run("duration=20min", "hydrogen_eur_per_kg=20", *fault, scenario="site-5mw")
    assert run.status == 0
    assert max(run.signals()["big.power_dc_kw"][-600:]) > 0


@long
def test_lock_step_runs_repeat(bench):
    scenario = site_file(bench, "mixed")
    assert len({bench.run(scenario=scenario).kpis["objective_eur"] for _ in range(2)}) == 1


def test_a_kind_from_another_package_is_left_alone():
    briefing = briefed("site-5mw")
    briefing["devices"]["heater"] = {"kind": "boiler", "unit_id": 9}
    assert Site(Briefing.parse(briefing)).unknown == {"heater": "boiler"}
