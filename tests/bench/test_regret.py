import json
import os
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

from bench.cli.arguments import read_experiment
from bench.core.relaxation import NoBound
from bench.rig.bounding import describe
from mpc.bound.envelope import Curve, enclose
from mpc.bound.problem import solve_bound
from plc_emulator.logic.sequencer import write_setpoint
from tests.support.examples import install_example
from tests.support.played import PlayedPlant

IDLE = ("duration=20min", "inputs.price.value=100", "inputs.pv.value=0", "inputs.demand.value=0")
WORTHLESS = "hydrogen_eur_per_kg=0"


def described(scenario, *settings):
    experiment = read_experiment(scenario, list(settings))
    with closing(PlayedPlant(experiment)) as played:
        return describe(experiment, played.plant, experiment.scenario.waive)


def bound(*settings):
    return solve_bound(described("station", *settings))


def test_the_bound_switches_off_where_nothing_pays():
    assert -1e-5 < bound(*IDLE, WORTHLESS)["bound_eur"] <= 0


def test_the_reserve_binds_only_where_it_can_fail_the_run():
    short = (*IDLE, WORTHLESS, "initial.tank_kwh=20")
    assert bound(*short)["tank_kwh"][-1] == pytest.approx(29.7, abs=1e-3)
    assert bound(*short, "strict=false")["bound_eur"] <= 0
    assert bound(*short, 'waive=["reserve_kept"]')["bound_eur"] <= 0


def test_the_bound_pays_for_a_missing_reserve_as_a_run_does():
    short = (*IDLE, "inputs.price.value=1000", "hydrogen_eur_per_kg=3", "initial.tank_kwh=20", "initial.running=false")
    short += ("strict=false",)
    experiment = read_experiment("station", list(short))
    with closing(PlayedPlant(experiment)) as played:
        played.advance(1200)
        kpis = played.plant.kpis()
    assert kpis["total_cost_eur"] > kpis["objective_eur"] + 0.5
    assert bound(*short)["bound_eur"] == pytest.approx(kpis["total_cost_eur"], abs=1e-4)


def test_a_start_up_takes_its_time_and_its_energy():
    wanted = (*IDLE, "hydrogen_eur_per_kg=30", "initial.running=false")
    result = bound(*wanted)
    assert result["power_kw"][:6] == pytest.approx([0, 0, 0, 0, 0, 200], abs=1e-3)
    free = bound(*wanted, "electrolyzer.ac.auxiliary_kw=0")
    assert (result["bound_eur"] - free["bound_eur"]) / 0.1 == pytest.approx(9.2578 * 20 / 60, rel=0.01)


def test_the_dispenser_makes_the_bound_keep_hydrogen_in_the_tank():
    steady = (*IDLE[:3], WORTHLESS, "inputs.demand.value=60", "initial.tank_kwh=15")
    assert bound(*steady)["tank_kwh"][-1] == pytest.approx(0, abs=1e-3)
    assert bound(*steady, "tank.pressure_effects=true")["tank_kwh"][-1] == pytest.approx(5.25, abs=0.02)


def test_merged_steps_never_raise_the_bound():
    description = described("station", "duration=1h", "seed=2")
    fine, coarse, merged = (solve_bound(description | {"max_steps": most}) for most in (100, 4, 2))
    assert merged["bound_eur"] < coarse["bound_eur"] < fine["bound_eur"]
    assert ("looser" in merged["notes"][0], coarse["notes"]) == (True, [])


def test_a_demand_that_cannot_be_met_is_said():
    result = bound(*IDLE[:3], "inputs.demand.value=300", "initial.tank_kwh=0")
    assert 100 - 106 / 3 < result["unmet_demand_kwh"] < 100 - 100 / 3
    assert "No run can pass" in result["notes"][0]


def test_a_flow_beyond_the_dispenser_cannot_pass():
    result = bound(*IDLE[:3], "inputs.demand.value=60", "tank.pressure_effects=true", "tank.dispenser_kw=50")
    assert "No run can pass" in result["notes"][0]


def test_the_points_enclose_a_curve_between_its_samples_too():
    def curve(loads, temperatures):
        return np.minimum(np.sqrt(loads[:, None] + 1) * (1 + np.sin(temperatures) / 5), 0.4 * loads[:, None] + 0.3)

    loads = np.linspace(0, 50, 41)
    chosen, (points,) = enclose(loads, [Curve(curve(loads, np.linspace(0, 1, 6)), 1, 0.01)])
    fine, shares = np.linspace(0, 50, 1001), np.linspace(0, 1, 101)
    cold, hot = (np.interp(fine, loads[chosen], column)[:, None] for column in points.T)
    assert -1e-12 <= ((1 - shares) * cold + shares * hot - curve(fine, shares)).min() < 0.02


def test_stacks_that_wore_more_than_usual_get_a_wider_bound():
    experiment = read_experiment("station", ["duration=10min", "inputs.price.value=-50"])
    with closing(PlayedPlant(experiment)) as played:
        usual = describe(experiment, played.plant, ())
        for second in range(200):
            write_setpoint(played.electrolyzers[0].sequencer, 4.0 * (second % 2))
            played.advance(1)
            if second == 10:
                assert describe(experiment, played.plant, ()) == usual
        worn = describe(experiment, played.plant, ())
    parts = [part for each in (worn, usual) for part in each["parts"] if part["kind"] == "electrolyzer"]
    currents_a = [part["samples"]["least_current_a"][-1][-1] for part in parts]
    assert currents_a[0] < currents_a[1]


@pytest.mark.parametrize(
    ("scenario", "setting", "reason"),
    [
        ("station", 'waive=["demand_met"]', "demand_met, which is waived"),
        ("site-5mw", 'waive=["big.temperature_limit"]', "temperature_limit, which is waived"),
        ("station", "electrolyzer.thermal.hhv_per_lhv=1.3", "more hydrogen than"),
        ("microgrid", "seed=0", "none is known"),
    ],
)
def test_there_is_no_bound_where_none_is_sure_to_hold(scenario, setting, reason):
    with pytest.raises(NoBound, match=reason):
        described(scenario, "duration=10min", setting)


PLUG_IN = """
import bench.plug_in as h2

class Gadget(h2.Device):
    {body}

KIND = h2.DeviceKind(h2.DeviceKeys, lambda keys, place: Gadget())
"""


@pytest.mark.parametrize(
    ("body", "said"),
    [
        ("def relaxation(self, scope): return [{'kind': 'warp'}]", "does not know odd, a device of the kind warp"),
        ("def __init__(self): super().__init__(); self.ports = [h2.Port.sink(h2.POWER)]", "none is known for odd"),
        ("def cost_eur(self): return -5.0\n    def relaxation(self, scope): return []", "none is known for odd"),
        ("def later_cost_eur(self): return 0.0", "none is known for odd"),
        ("def step(self, time_s): self.cost_eur = lambda: -5.0", "none is known for odd"),
        ("'It only watches.'", None),
    ],
    ids=["unknown kind", "flow", "cost", "later cost", "cost that comes later", "watcher"],
)
def test_a_device_that_the_bound_does_not_know_gives_no_bound_and_is_named(bench, monkeypatch, body, said):
    bench.write("gadget.py", PLUG_IN.format(body=body))
    bench.write("pyproject.toml", '[project.entry-points."h2bench.devices"]\ngadget = "gadget:KIND"')
    install_example(bench, monkeypatch, bench.folder)
    site = bench.write("site.toml", 'extends = "site-5mw"\nduration = "2min"\ndevices.odd.kind = "gadget"')
    run = bench.run("--controller=baseline", scenario=site, regret=True)
    assert run.status == 0
    assert ("bound_eur" in run.kpis, "regret_eur" in run.kpis) == (not said, not said)
    assert not said or any(note.startswith("No regret") and said in note for note in run.summary["notes"])


def test_a_disabled_fuel_cell_leaves_the_bound_as_it_is_without_one():
    assert solve_bound(described("hybrid", *IDLE, WORTHLESS, "fuel_cell.enabled=false"))["bound_eur"] == pytest.approx(
        0, abs=1e-5
    )


def test_the_bounds_program_does_not_import_the_plant(tmp_path):
    (tmp_path / "plant.json").write_text(json.dumps(described("station", "duration=5min")))
    command = [sys.executable, "-P", "-X", "importtime", "-m", "mpc", "bound"]
    environment = os.environ | {"H2BENCH_RELAXATION": str(tmp_path / "plant.json")}
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
    assert "bound_eur" in json.loads(done.stdout)
    assert "highspy" in done.stderr
    assert "plc_emulator" not in done.stderr


@pytest.mark.long
def test_a_site_has_a_bound_that_its_controller_is_not_told(bench):
    run = bench.run("duration=20min", "--controller=baseline", scenario="site-5mw", regret=True)
    assert run.status == 0
    assert run.kpis["regret_eur"] == pytest.approx(run.kpis["total_cost_eur"] - run.kpis["bound_eur"])
    assert run.kpis["regret_eur"] > 0
    assert "most_h2_kw" not in (run.folder / "briefing.json").read_text()


@pytest.mark.long
def test_without_a_bound_the_regret_is_against_the_plan_and_says_so(bench):
    waived = ("duration=5min", 'waive=["demand_met"]')
    run = bench.run(*waived, "--controller=baseline", regret=True)
    assert "bound_eur" not in run.kpis
    assert run.kpis["plan_objective_eur"] == pytest.approx(bench.plan(*waived)["objective_eur"])
    assert run.kpis["regret_eur"] == pytest.approx(run.kpis["total_cost_eur"] - run.kpis["plan_objective_eur"])
    assert any("neither for wear" in note for note in run.summary["notes"])
    assert any("can be negative" in note for note in run.summary["notes"])
    refused = bench.call("plan", "station", "--bound", *waived)
    assert (refused.returncode, "demand_met" in refused.stderr) == (2, True)
