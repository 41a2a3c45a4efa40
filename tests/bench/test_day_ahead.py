import json

import numpy as np
import pytest

from bench.cli.arguments import read_experiment
from bench.core.errors import BadInput

SHORT = ["duration=3h", "task.make_kwh=70", "task.use_kwh=70", 'inputs.price.steps=[["0s",10],["1h",90],["2h",40]]']


@pytest.mark.long
def test_the_milp_meets_both_targets_where_the_blind_plan_overheats(bench):
    careful, blind, steady = (
        bench.run(*SHORT, f"--controller={name}", scenario="day-ahead") for name in ("milp", "paper", "baseline")
    )
    assert (careful.status, steady.status) == (0, 0)
    assert careful.kpis["objective_eur"] < steady.kpis["objective_eur"]
    assert (careful.kpis["h2_made_kwh"], careful.kpis["h2_used_kwh"]) == pytest.approx((70, 70), rel=0.02)
    assert ("fc_temperature_limit" in blind.failed, blind.kpis["fc_excess_k_min"] > 0) == (True, True)
    assert bench.start("replay", blind.folder).finish().status == 0


def test_a_missed_target_fails_and_an_unfinished_day_does_not_pass_it(bench):
    idle = bench.controller("""
        while not (now := clock.read()).finished:
            plc.set_power(0)
            clock.wait_until(now.time_s + 60)
    """)
    assert bench.run(idle, "duration=5min", scenario="day-ahead").failed == {"hydrogen_made", "hydrogen_used"}
    assert bench.run(idle, "stop_at=5min", scenario="day-ahead").check("hydrogen_made")["passed"] is None


def test_wrong_parameters_reach_both_devices(bench):
    lossy = 'faults.{0}={{kind="wrong_parameter", parameter="{0}.detailed.converter_efficiency", factor=0.8}}'
    words = ["duration=15min", "task.make_kwh=5", "task.use_kwh=5", *map(lossy.format, ("electrolyzer", "fuel_cell"))]
    run = bench.run(*words, "--controller=paper", scenario="day-ahead")  # which runs both devices to the end
    last = {name: values[-100] for name, values in run.signals().items()}
    assert last["power_ac_kw"] == pytest.approx(last["power_dc_kw"] / 0.76 + 2.5 + 0.05, abs=0.01)  # with the pump
    assert last["load_power_kw"] == pytest.approx(0.76 * 8 * last["fc_current_a"] * last["fc_voltage_v"] / 1000 - 0.36)


@pytest.mark.parametrize("name", ["milp", pytest.param("baseline", marks=pytest.mark.long)])
def test_a_target_below_the_minimum_load_is_met_in_a_shorter_run(bench, name):
    words = ["duration=15min", "task.make_kwh=5", "task.use_kwh=0", f"--controller={name}"]
    run = bench.run(*words, scenario="day-ahead")
    min_kw = json.loads((run.folder / "briefing.json").read_text())["limits"]["min_kw"]
    assert (run.status, min(kw for kw in run.signals()["power_cmd_kw"] if kw) >= min_kw > 30) == (0, True)


@pytest.mark.long
def test_the_plan_is_the_papers_and_has_no_minimum_load(bench):
    plan = json.loads(bench.call("plan", "day-ahead", "--json", "duration=15min", "task.make_kwh=5").stdout)
    assert 0 < max(plan["power_kw"]) < read_experiment("day-ahead", []).briefing(None)["limits"]["min_kw"]


def test_at_negative_prices_the_pieces_still_fill_in_order(bench):
    words = ["duration=2h", "task.make_kwh=40", "task.use_kwh=0", "inputs.price.value=-50"]
    plan = json.loads(bench.call("plan", "day-ahead", "--json", *words).stdout)
    curve = read_experiment("day-ahead", words).briefing(None)["model"]["electrolyzer"]
    assert np.interp(plan["power_kw"], curve["setpoint_kw"], curve["h2_kw"]).sum() / 60 == pytest.approx(40, rel=0.01)


@pytest.mark.long
def test_the_whole_day(bench):
    run = bench.run(scenario="day-ahead", regret=True)
    assert (run.status, 0 < run.kpis["regret_eur"] < 0.25 * run.kpis["electrolyzer_cost_eur"]) == (0, True)


def test_the_stations_controllers_meet_the_detailed_devices_behind_the_same_wires(bench):
    words = ["duration=12min", "controller.horizon_steps=20", "electrolyzer.physics=detailed", "initial.tank_kwh=4100"]
    run = bench.run(
        *words,
        'inputs.price.steps=[["0s",1000],["6min",-2000]]',
        "initial.temperature_c=30",
        scenario="hybrid-detailed",
    )
    signals = run.signals()
    assert run.check("run_completed")["passed"]
    assert (max(signals["fc_current_a"]) > 50, max(signals["power_dc_kw"]) > 100) == (True, True)
    running = np.array(signals["fc_current_a"]) > 50
    assert max(np.array(signals["fc_voltage_v"])[running]) < 100  # the fitted stack gives more


@pytest.mark.parametrize(
    ("scenario", "setting", "said"),
    [
        ("day-ahead", "electrolyzer.physics=fitted", "detailed model"),
        ("day-ahead", "initial.tank_kwh=1600", "tank.capacity_kwh"),
        ("day-ahead", "fuel_cell.detailed.limiting_a_per_cm2=0.1", "would give no power"),
        ("day-ahead", "task.max_kw=1", "next to nothing"),
        (
            "station-detailed",
            'faults.a={kind="wrong_parameter", parameter="electrolyzer.ac.slope", factor=2}',
            "no part",
        ),
        ("building", "initial.tank_bar=7", "2.1 to 6 bar"),
    ],
)
def test_settings_that_cannot_work_are_refused(scenario, setting, said):
    with pytest.raises(BadInput, match=said):
        read_experiment(scenario, [setting])
