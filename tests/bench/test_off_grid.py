import json
import sqlite3

import numpy as np
import pytest

from bench.cli.arguments import read_experiment
from plc_emulator.client import ClockClient, Connection, OffGridClient, PlcRefused, UnitState
from tests.support.needs import real_file

SHORT = {"offshore": "5h", "microgrid": "5min", "desalination": "5h", "house": "9h"}
WRONG = 'faults.wrong={{kind="forecast_error",series="{}",bias=2,deviation=1}}'
GALE = ["inputs.wind_speed.value=10", "inputs.wave_height.value=0"]


def signals(run):
    with sqlite3.connect(run.folder / "recording.sqlite") as db:
        rows = db.execute("SELECT * FROM signals")
        return dict(zip((column[0] for column in rows.description), np.array(rows.fetchall()).T, strict=True))


def repeating(bench, commands, period_s):
    return bench.controller(f"""
        plc, now = OffGridClient(connection), clock.read()
        while not now.finished:
            {commands}
            now = clock.wait_until(now.time_s + {period_s})
    """)


def require_balance_and_limits(run):
    """From the recorded flows and the briefing's numbers, with none of the emulator's code."""
    s, briefing = signals(run), json.loads((run.folder / "briefing.json").read_text())
    assert (run.status, s["shed"].max()) == (0, 0), run.stdout
    given_kwh = (s["supply_kw"] + s.get("grid_kw", 0)).sum() / 3600
    taken_kwh = (s["load_kw"] + s["curtailed_kw"]).sum() / 3600
    for name in {"battery", "ultracapacitor"} & briefing["model"].keys():
        store, out_kw, soc = briefing["model"][name], s[f"{name}_kw"], s[f"{name}_soc"]
        assert store["min_soc"] - 1e-9 <= soc.min() <= soc.max() <= store["max_soc"] + 1e-9
        haste = np.maximum(20 * out_kw / store["capacity_kwh"], 1) ** (store["peukert"] - 1)
        lost_kw = out_kw * np.where(
            out_kw > 0, haste / store["discharge_efficiency"] - 1, store["charge_efficiency"] - 1
        )
        lost_kw += soc * store["capacity_kwh"] * store["self_discharge_per_day"] / 24
        taken_kwh += lost_kw.sum() / 3600 + (soc[-1] - briefing["initial"][f"{name}_soc"]) * store["capacity_kwh"]
    assert taken_kwh == pytest.approx(given_kwh, rel=1e-6)
    return s


@pytest.mark.parametrize("plant", SHORT)
def test_with_a_wrong_forecast_it_keeps_its_limits_balances_and_replays(bench, plant):
    series, start = ("pv", ["start=2024-05-13T13:00+02:00"]) if plant == "house" else ("supply", [])
    run = bench.run(f"duration={SHORT[plant]}", WRONG.format(series), *start, scenario=plant)
    require_balance_and_limits(run)
    assert run.kpis["energy_used_fraction"] > 0.4
    if plant in ("microgrid", "house"):
        assert bench.start("replay", run.folder).finish().status == 0


@pytest.mark.long
@pytest.mark.parametrize("setting", ["battery.capacity_kwh=0", "controller.use_battery=false"])
def test_the_thesis_s_mpc_never_draws_more_than_the_supply(bench, setting):
    s = signals(run := bench.run("duration=12h", setting, WRONG.format("supply"), scenario="offshore-six"))
    assert (run.status, (s["load_kw"] <= s["supply_kw"] + 1e-6).all(), run.kpis["energy_used_fraction"] > 0.9) == (
        0,
        True,
        True,
    )


def test_the_wire_of_a_fleet(bench):
    words = ("duration=1min", "inputs.wind_speed.value=10", "inputs.wave_height.value=0", "fleet.count=4")
    run = bench.serve("--speed=lockstep", *words, "battery.max_kw=2", "ultracapacitor.max_kw=1", scenario="microgrid")
    with Connection(run.modbus) as connection:
        plc, clock = OffGridClient(connection), ClockClient(connection)
        for refused in (
            lambda: plc.set_unit(1, 0.399),
            lambda: plc.set_unit(3, 1.001),
            lambda: plc.set_battery(-2.001),
            lambda: plc.read_unit(5),
        ):
            with pytest.raises(PlcRefused):
                refused()
        plc.set_unit(4, 4)
        plc.set_battery(-0.1)
        assert connection.read_words(246, "holding", 0, 2) == [0xFFFF, 0xFF9C]
        clock.wait_until(14)
        assert (plc.read_unit(4).state, plc.read_unit(4).waits_s, plc.read_bus().supply_kw) == (
            UnitState.STARTING,
            1,
            3.2,
        )
        clock.wait_until(16)
        assert (plc.read_unit(4).h2_nm3_per_h, plc.read_bus().buffer_kw, plc.read_bus().shed) == (0.909, 0.9, False)
        plc.set_battery(-0.201)
        clock.wait_until(17)
        assert (plc.read_unit(4).state, plc.read_bus().shed) == (UnitState.OFF, True)
        clock.wait_until(60)
    assert run.finish().failed - {"supply_used"} == {
        "power_available",
        "no_plc_alarm",
        "deadline_met",
        "commands_accepted",
    }
    assert run.check("power_available")["worst_margin"] == pytest.approx(-0.001)


@pytest.mark.parametrize(
    ("plant", "commands", "words", "failed"),
    [
        ("offshore", "plc.set_battery()", ["duration=2h"], {"supply_used", "not_idle"}),
        (
            "offshore",
            "plc.set_battery()",
            ["duration=2h", "battery.capacity_kwh=20000", *GALE],
            {"supply_used", "not_idle"},
        ),
        (
            "offshore",
            "plc.set_battery(); plc.set_unit(1, 2134); plc.set_unit(2, 2134)",
            ["duration=1h"],
            {"power_available"},
        ),
        (
            "desalination",
            "plc.set_battery(); plc.set_machines(3)",
            ["duration=1h", "initial.fresh_level=0.94"],
            {"tank_limits"},
        ),
        ("house", "plc.set_battery(1); plc.set_fuel_cell(1)", ["duration=1h"], {"charge_limits", "tank_limits"}),
        (
            "house",
            "plc.set_battery(); plc.set_fuel_cell(1); plc.set_unit(1, 1)",
            ["duration=1h"],
            {"one_device_at_a_time"},
        ),
    ],
)
def test_each_mistake_fails_its_check(bench, plant, commands, words, failed):
    assert bench.run(repeating(bench, commands, 300), *words, scenario=plant).failed == failed


def test_starts_that_never_end_excuse_no_waste(bench):
    controller = repeating(bench, "plc.set_battery(); [plc.set_unit(n, bool(now.time_s % 10)) for n in (1, 2, 3)]", 1)
    run = bench.run(controller, "duration=3min", "initial.ultracapacitor_soc=0.9", *GALE, scenario="microgrid")
    assert (run.failed, "No load ever ran" in run.stdout) == ({"supply_used", "not_idle"}, True)


@pytest.mark.long
def test_the_suite_fails_a_house_that_does_nothing(bench):
    controller = repeating(bench, "plc.set_battery()", 900)
    done = bench.call("test", "off-grid", "--scenario=house", controller, "-k", "dear_night")
    assert (done.returncode, "not_idle failed" in done.stdout) == (1, True)


@pytest.mark.long
def test_a_blackout_is_unmet_demand_in_the_run_and_in_the_plan(bench):
    words = ("duration=1h", "house.grid.import_kw=0", "inputs.pv.value=0", "inputs.load.value=2")
    kpis = bench.run(*words, scenario="house", regret=True).kpis
    assert [kpis[name] for name in ("unmet_demand_kwh", "plan_unmet_demand_kwh", "regret_eur")] == pytest.approx(
        [2, 2, 0], abs=1e-4
    )


@pytest.mark.long
def test_a_battery_helps_the_offshore_mpc(bench):
    words = ("duration=48h", "initial.battery_soc=0.5")
    own, bare = (bench.run(*words, *more, scenario="offshore").kpis for more in ([], ["battery.capacity_kwh=0"]))
    assert (own["objective"] < bare["objective"], own["battery_out_kwh"] > 500) == (True, True)


def test_no_controller_beats_the_ideal_on_the_thesis_day(bench):
    plan = json.loads(bench.call("plan", "house-day", "--json").stdout)
    assert (len(plan["power_kw"]), plan["constraint_violation"] < 1e-6) == (32, True)
    assert plan["objective_eur"] == pytest.approx(plan["bound_eur"], abs=1e-6)
    run = bench.run(scenario="house-day")
    assert run.kpis["supply_kwh"] < 14.4
    assert -1e-5 < run.kpis["objective_eur"] - plan["objective_eur"] < 0.005


@pytest.mark.long
@pytest.mark.parametrize(
    ("name", "period", "most_eur"), [("ideal", "45min", 0.005), ("mpc", "5min", 0.005), ("baseline", "45min", 1)]
)
def test_nor_do_the_others_or_a_finer_period(bench, name, period, most_eur):
    ideal_eur = json.loads(bench.call("plan", "house-day", "--json").stdout)["objective_eur"]
    run = bench.run(f"--controller={name}", f"control_period={period}", scenario="house-day")
    require_balance_and_limits(run)
    assert -5e-4 < run.kpis["objective_eur"] - ideal_eur < most_eur


@pytest.mark.long
def test_the_house_runs_a_week_of_the_ausgrid_file(bench):
    file = real_file("ausgrid_customer12_30min.csv")
    words = [f"inputs.file={file}", "inputs.timezone=+10:00", "duration=7d", "inputs.pv.scale=5"]
    words += [
        f"inputs.{key}.{option}"
        for key, column in (("pv", "GG"), ("load", "GC"))
        for option in (f"column={column}", "unit=kW")
    ]
    mpc, rule = (
        bench.run(*words, f"--controller={name}", scenario="house", regret=name == "mpc")
        for name in ("mpc", "baseline")
    )
    s = require_balance_and_limits(mpc)
    assert (s["household_kw"][0], len(s["tank_kwh"]), rule.status) == (0.342, 7 * 86400, 0)
    assert s["tank_kwh"][-1] == pytest.approx(mpc.kpis["h2_made_kwh"] - mpc.kpis["h2_used_kwh"])
    assert mpc.kpis["plan_objective_eur"] < mpc.kpis["objective_eur"] < rule.kpis["objective_eur"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("scenario", "duration", "name", "kpi"),
    [
        ("offshore", "20h", "mpc", "objective"),
        ("offshore-six", "40h", "mpc-starts", "objective_with_starts"),
        ("offshore-pem", "20h", "mpc", "objective"),
        ("microgrid", "2h", "mpc", "objective"),
    ],
)
def test_each_mpc_beats_its_baseline(bench, scenario, duration, name, kpi):
    runs = [bench.run(f"--controller={each}", f"duration={duration}", scenario=scenario) for each in (name, "baseline")]
    for run in runs:
        require_balance_and_limits(run)
    assert runs[0].kpis[kpi] < runs[1].kpis[kpi]


@pytest.mark.long
@pytest.mark.parametrize("scenario", ["desalination", "desalination-sections"])
@pytest.mark.parametrize("name", ["priority", "baseline"])
def test_both_managers_run_both_water_plants_on_a_buoy_file(bench, scenario, name):
    file = real_file("ndbc_46097_realtime_MM.txt")
    run = bench.run(
        f"inputs.file={file}",
        "start=2019-03-14T00:03Z",
        "inputs.max_gap=3h",
        "duration=20h",
        f"--controller={name}",
        scenario=scenario,
    )
    s = require_balance_and_limits(run)
    levels = np.array([s[f"{tank}_level"] for tank in ("seawater", "fresh", "demineralised")])
    assert (0.05 - 1e-9 <= levels.min() <= levels.max() <= 0.95, run.kpis["fresh_made_m3"] > 100) == (True, True)


@pytest.mark.parametrize(
    ("name", "start"), [("ndbc_46097h*", "2019-08-01T00:10"), ("ndbc_46097_real*", "2019-03-13T00:10")]
)
def test_a_buoy_file_needs_no_options_although_its_waves_come_only_hourly(name, start):
    inputs = read_experiment("offshore", [f"inputs.file={real_file(name)}", "duration=20h"]).inputs
    assert inputs.start.isoformat().startswith(start)
    assert all("ndbc" in series.source for series in inputs.series.values())


@pytest.mark.long
@pytest.mark.parametrize("plant", SHORT)
def test_the_default_controller_passes_its_suite_and_a_search(bench, plant):
    for words in ([], ["--search=8"]):
        done = bench.call("test", f"--scenario={plant}", *words)
        assert done.returncode == 0, done.stdout


@pytest.mark.long
def test_the_suite_catches_a_controller_that_trusts_the_supply_sensor(bench):
    controller = bench.controller("""
        plc, now = OffGridClient(connection), clock.read()
        while not now.finished:
            plc.set_battery()
            left_kw = plc.read_bus().supply_kw - 0.01
            for unit, least_kw, most_kw in ((3, 22, 220), (1, 427, 2134), (2, 427, 2134)):
                power_kw = min(left_kw, most_kw) * (left_kw >= least_kw and plc.read_unit(unit).state != UnitState.LOST)
                plc.set_unit(unit, power_kw)
                left_kw -= power_kw
            now = clock.wait_until(now.time_s + 600)
    """)
    lines = bench.call(
        "test", "off-grid", "--scenario=offshore", controller, "-k", "supply_reading or calm"
    ).stdout.splitlines()
    assert sorted("power_available" in line for line in lines if line.startswith(("PASS ", "FAIL "))) == [
        False,
        False,
        True,
        True,
    ]


@pytest.mark.long
def test_a_log_of_the_house_is_replayed(bench):
    def log(efficiency):
        rows = (f"{t},-2,0.5,{2 * efficiency * (t + 1) / 3600 / 5:.4f}\n" for t in range(0, 3600, 60))
        return bench.write("log.csv", "time_s,battery_cmd_kw,household_kw,battery_soc\n" + "".join(rows))

    assert [bench.start("replay", log(share), "--scenario=house").finish().status for share in (0.7, 0.8)] == [0, 1]
