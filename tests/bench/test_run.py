"""What a run leaves behind."""

import json
import shlex
import sqlite3
import sys

import pytest

from tests.support.needs import ROOT

STACK_COLUMNS = ("power_kw", "current_a", "temperature_c", "overload_ah", "cutoff")
COLUMNS = ["time_s", "power_cmd_kw", "power_dc_kw", "power_ac_kw", "grid_kw", "h2_kw", "tank_kwh", "cooling_on"] + [
    f"stack{n}_{name}" for n in (1, 2, 3, 4) for name in STACK_COLUMNS
]


def test_a_run_shows_and_stores_its_verdict(bench):
    run = bench.run("duration=30min", regret=True)
    assert (run.status, run.summary["verdict"], run.failed) == (0, "pass", set())
    for expected in ("PASS", "synthetic", "regret_eur", str(run.folder / "report.html")):
        assert expected in run.stdout
    assert run.modbus.startswith("127.0.0.1:")
    assert 0 < run.kpis["solve_median_s"] <= run.kpis["solve_max_s"]
    plan = bench.plan("duration=30min", "--bound")
    assert run.kpis["bound_eur"] == plan["bound_eur"] < run.kpis["total_cost_eur"]
    assert run.kpis["regret_eur"] == pytest.approx(run.kpis["total_cost_eur"] - plan["objective_eur"])

    with sqlite3.connect(run.folder / "recording.sqlite") as db:
        meta = {key: json.loads(value) for key, value in db.execute("SELECT * FROM meta")}
        assert [db.execute(f"PRAGMA {name}").fetchone()[0] for name in ("journal_mode", "user_version")] == ["wal", 2]
    assert (meta["seed"], meta["scenario"]["duration"], meta["summary"]) == (0, "30min", run.summary)
    assert meta["inputs"]["pv_kw"]["source"] == "synthetic, seed 0"


def test_kpis_follow_from_the_exported_signals(bench):
    bench.write("price.csv", "time_s,value\n0,30\n1800,-20\n3600,80\n")
    run = bench.run("duration=90min", "--controller=baseline", "inputs.price.file=price.csv", "initial.tank_kwh=5")
    signals, kpis = run.signals(), run.kpis
    assert signals.keys() >= set(COLUMNS)
    assert signals["time_s"] == list(range(5400))
    price = [30] * 1800 + [-20] * 1800 + [80] * 1800
    grid_kw = [ac - pv * (p >= 0) for ac, pv, p in zip(signals["power_ac_kw"], signals["pv_kw"], price, strict=True)]
    assert signals["grid_kw"] == pytest.approx([max(value, 0) for value in grid_kw])
    cost_eur = sum(p * grid for p, grid in zip(price, signals["grid_kw"], strict=True)) / 3.6e6
    assert kpis["energy_cost_eur"] == pytest.approx(cost_eur)
    assert kpis["objective_eur"] == pytest.approx(cost_eur - 0.03 * 116.0078 / 56.6063 * signals["tank_kwh"][-1])
    made_kwh, asked_kwh = sum(signals["h2_kw"]) / 3600, sum(signals["h2_demand_kw"]) / 3600
    assert kpis["unmet_demand_kwh"] == pytest.approx(asked_kwh - (5 + made_kwh - signals["tank_kwh"][-1]))
    assert kpis["unmet_demand_kwh"] > 1
    assert kpis["kwh_per_kg"] == pytest.approx(sum(signals["power_ac_kw"]) / 3600 / (made_kwh / 33.33))
    assert (kpis["starts"], kpis["setpoint_travel_kw"]) == (1, 100)


@pytest.mark.parametrize(
    "prices",
    [
        (),
        pytest.param(
            ("synthetic.price_low_eur_per_mwh=-90", "synthetic.price_mean_eur_per_mwh=5"), marks=pytest.mark.long
        ),
    ],
)
def test_two_lock_step_runs_record_the_same_values(bench, prices):
    first, second = [bench.start("run", "station", "duration=1h", "plan.regret=false", *prices) for _ in range(2)]
    assert first.finish().table("signals") == second.finish().table("signals")
    assert first.table("commands") == second.table("commands")
    assert len(set(first.signals()["power_cmd_kw"])) > 2


def test_a_users_mpc_py_does_not_shadow_the_controllers(bench):
    bench.write("mpc.py", "raise SystemExit('shadowed')")
    assert bench.run("duration=2min", regret=True).kpis["plan_unmet_demand_kwh"] == 0


def test_the_example_controller_passes_and_gets_its_options(bench):
    command = shlex.join([sys.executable, str(ROOT / "examples" / "keep_tank_level.py")])
    assert bench.run(f"--controller-cmd={command}").status == 0
    run = bench.run(f"--controller-cmd={command}", "controller.options.tank_kwh=50", "duration=5min")
    assert run.kpis["h2_made_kwh"] == 0


def test_json_lines_are_recorded_and_all_else_is_logged(bench):
    chatty = bench.controller("""
        print(json.dumps({"kind": "=cmd()", "value": float("nan")}))
        print('{"time_s": 1e99, "kind": 5}\\n{broken\\n[1]')
        print(json.dumps({"kind": "prediction", "time_s": 60, "tank_kwh": 103, "grid_kw": "x"}))
        sys.stdout.buffer.write(b"\\xff\\xfe\\n")
        print("to stderr", file=sys.stderr)
        plc.set_power(0)
        clock.wait_until(60)
    """)
    run = bench.run("duration=1min", chatty)
    assert (run.status, run.kpis["rmse_tank_kwh"]) == (0, 3)
    assert [row["kind"] for row in run.table("messages")] == ["'=cmd()", "", "prediction"]
    assert {b"{broken", b"[1]", b"to stderr"} <= set((run.folder / "controller.log").read_bytes().splitlines())


def test_an_existing_run_folder_is_never_overwritten(bench):
    kept = bench.write("old/summary.json", "mine")
    for taken in ("old", "old/summary.json"):
        done = bench.call("run", "station", "--out", taken)
        assert (done.returncode, "never overwrites" in done.stderr) == (2, True)
    assert (kept.read_text(), list(kept.parent.iterdir())) == ("mine", [kept])


def test_runs_with_no_out_get_folders_of_their_own(bench):
    for _ in range(2):
        assert bench.call("run", "station-ramp", "duration=1min").returncode == 0
    assert len(list((bench.folder / "runs").glob("station-ramp-*/summary.json"))) == 2


def test_list_names_scenarios_controllers_and_keys(bench):
    listing = bench.call("list").stdout.split()
    assert {"station", "mpc", "lp", "baseline", "threshold", "profile"} <= set(listing)
    assert "initial.tank_kwh" in bench.call("list", "--keys", "station").stdout


@pytest.mark.parametrize(
    ("scenario", "event", "minutes"),
    [("warm-up", "pump starts", 37.6), ("cool-down", "pump stops", 150.7), ("overload", "stack 1 is cut", 22.8)],
)
def test_the_shipped_experiments_give_the_documented_times(bench, scenario, event, minutes):
    events = bench.run(scenario=f"station-{scenario}").table("events")
    assert next(int(row["time_s"]) for row in events if event in row["text"]) / 60 == pytest.approx(minutes, abs=0.06)
