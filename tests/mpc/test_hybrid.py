import json

import numpy as np
import pytest

from bench.cli.arguments import read_experiment
from mpc.devices.fuel_cell.cell_heat import CellHeatMonitor
from mpc.devices.fuel_cell.model import CellModel

CELL = CellModel(**read_experiment("hybrid", []).briefing(None)["fuel_cell"])


def plan_peaks(bench, prices, *settings):
    bench.write("price.csv", "time_s,value\n" + "".join(f"{600 * n},{price}\n" for n, price in enumerate(prices)))
    settings = (*settings, "inputs.pv.value=0", "plan.max_nodes=0", "plan.max_dives=10")
    done = bench.call(
        "plan", "hybrid", "--json", "inputs.price.file=price.csv", f"duration={10 * len(prices)}min", *settings
    )
    plan = json.loads(done.stdout)
    on, current_a = np.array(plan["fc_on"]), np.array(plan["fc_current_a"])
    starts = np.flatnonzero(np.diff(on, prepend=0) > 0)
    assert not (current_a * np.array(plan["power_kw"]) > 1e-3).any()
    assert current_a[starts] == pytest.approx(0, abs=1e-6)
    assert np.diff(current_a, prepend=0).max() <= 50 + 1e-6
    return len(starts), current_a


@pytest.mark.long
def test_the_plan_keeps_the_start_delay_the_ramp_and_the_soft_limit_of_starts(bench):
    peaks = [-20, -20, 900] * 5
    assert plan_peaks(bench, peaks)[0] == 3
    assert plan_peaks(bench, peaks, "operation.extra_start_cost_eur=0")[0] == 5
    assert plan_peaks(bench, peaks, "operation.start_cost_eur=100")[0] == 0
    assert plan_peaks(bench, peaks, "fuel_cell.enabled=false")[1].max() == 0


def holds_its_promises(bench, *settings):
    settings = (*settings, "wear.stack_eur_per_kw=0")  # or else the electrolyzer's stop can cost more than is earned
    run = bench.run(*settings, scenario="hybrid")
    kpis, signals = run.kpis, run.signals()
    assert run.status == 0
    assert min(kpis["fc_hours"], kpis["electrolyzer_hours"]) >= 0.5
    for rival in ("--controller=baseline", "fuel_cell.enabled=false"):
        other = bench.run(*settings, rival, scenario="hybrid")
        assert (other.status, kpis["objective_eur"] < other.kpis["objective_eur"]) == (0, True)
    assert other.kpis["fc_starts"] == 0
    used_kwh = sum(signals["fc_current_a"]) * 120 / 96485 / 1000 * 33.33
    assert kpis["h2_used_kwh"] == pytest.approx(used_kwh, rel=0.001)
    stored_kwh = signals["tank_kwh"][-1] - 100
    assert sum(signals["h2_kw"]) / 3600 == pytest.approx(used_kwh + kpis["h2_served_kwh"] + stored_kwh, rel=0.001)
    bought_kw = np.subtract(signals["grid_kw"], signals["load_power_kw"])
    assert kpis["energy_cost_eur"] == pytest.approx(bought_kw @ signals["price_eur_per_mwh"] / 3.6e6)


@pytest.mark.long
def test_the_mpc_runs_both_devices_and_beats_its_rivals_on_a_short_day(bench):
    bench.write("price.csv", "time_s,value\n0,1\n2400,5\n4800,8\n7200,500\n")
    holds_its_promises(
        bench, "inputs.pv.value=0", "duration=160min", "inputs.price.file=price.csv", "controller.horizon_steps=60"
    )


@pytest.mark.long
def test_the_mpc_runs_both_devices_and_beats_its_rivals_on_the_built_in_day(bench):
    holds_its_promises(bench)


def test_the_fuel_cell_leaves_the_last_hydrogen_to_the_cars(bench):
    bench.write(
        "day.csv",
        "time_s,price_eur_per_mwh,pv_kw,h2_demand_kw\n0,3000,0,0\n900,3000,0,60\n1800,-2900,0,0\n2700,-2900,0,0",
    )
    run = bench.run(
        "inputs.file=day.csv", "duration=1h", "initial.tank_kwh=20", "controller.horizon_steps=60", scenario="hybrid"
    )
    assert run.status == 0
    assert run.kpis["h2_used_kwh"] > 1
    assert run.check("demand_met")["worst_margin"] < 3


def test_a_current_that_would_heat_the_fuel_cell_into_its_derating_is_cut():
    watch = CellHeatMonitor(CELL)
    for time_s, temperature_c, current_a in ((0, 70, 0), (60, 76, 60)):
        watch.observe(time_s, temperature_c, current_a)
    assert watch.ceiling_a(60) == pytest.approx(65)  # 0.1 K for each A, up to 82.5 °C
    for time_s, temperature_c in ((120, 81.5), (180, 83.5)):
        watch.observe(time_s, temperature_c, 60)
    assert (watch.ceiling_a(60), watch.continuous_a) == pytest.approx((30, 40))
    watch.observe(240, 160, 30)  # a jump teaches it nothing
    assert (watch.ceiling_a(60), watch.continuous_a) == pytest.approx((0, 40))


@pytest.mark.long
def test_the_mpc_sells_from_a_fuel_cell_that_cannot_hold_its_rating(bench):
    run = bench.run("duration=40min", "inputs.price.value=900", "hydrogen_eur_per_kg=1", scenario="hybrid-detailed")
    assert run.status == 0
    assert min(run.signals()["fc_current_a"][600:]) > 20
