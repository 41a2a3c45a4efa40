import csv
import random
import shutil
import sqlite3
import time

import pytest

from bench.core.recording.reader import open_recording
from bench.workflows.replay.from_recording import recorded_experiment
from tests.support.needs import ROOT

RECORDINGS = ROOT / "fixtures" / "recordings"
STATION = RECORDINGS / "station-faults.sqlite"
MAPPING = ["--map=power_cmd_kw=Soll", "--map=power_dc_kw=Ist", "--map=stack1_temperature_c=T1", "--timezone=UTC"]


def replay(bench, *words):
    return bench.start("replay", *words).finish()


def differences(run):
    return {each["signal"]: each for each in run.summary["differences"]}


def test_a_changed_parameter_fails_and_names_the_first_signal_and_time(bench):
    run = replay(bench, STATION, "electrolyzer.overload.limit_ah=74")
    check = run.check("matches_the_original")
    assert (run.status, run.failed) == (1, {"matches_the_original"})
    assert 150 < check["first_violation_s"] < 190
    assert check["detail"].startswith("grid_kw was 198.99, and is 17")
    assert differences(run)["power_dc_kw"]["first_divergence_s"] == check["first_violation_s"]
    assert check["detail"] in " ".join(run.stdout.split())
    assert differences(run)["pv_kw"]["first_divergence_s"] is None


def test_tolerances_decide_the_verdict(bench):
    changed = (
        STATION,
        "electrolyzer.ac.auxiliary_kw=9.7578",
        "wear.feedback=false",
        "--tolerance=energy_cost_eur=0.01",
    )
    assert replay(bench, *changed, "--tolerance=*_kw=0.49").status == 1
    run = replay(bench, *changed, "--tolerance=*_kw=0.51")
    assert (run.status, differences(run)["power_ac_kw"]["rmse"]) == (0, pytest.approx(0.5))


@pytest.mark.long
def test_a_run_of_the_mpc_through_faults_replays_with_no_difference(bench):
    faults = {"a": 'kind="plc_restart", at="2min"', "b": 'kind="modbus_no_reply", at="9min", duration="20s"'}
    faults |= {"c": 'kind="surprise_car", at="1min"', "d": 'kind="sensor_noise", sensor="tank_*", deviation=3'}
    run = bench.run("duration=12min", *(f"faults.{name}={{{keys}}}" for name, keys in faults.items()))
    again = replay(bench, run.folder)
    assert (again.status, again.signals()) == (0, run.signals())


@pytest.mark.long
def test_a_run_on_the_wall_clock_with_lost_frames_replays_with_no_difference(bench):
    profile = bench.write("load.csv", "time_s,load_a\n0,0\n35,60\n50,20\n")
    words = ["duration=70s", "--speed=20", "--controller=profile", f"controller.file={profile}"]
    run = bench.run(*words, 'faults.a={kind="can_bad_checksum", share=0.2, at="55s"}', scenario="hybrid")
    again = replay(bench, run.folder)
    assert (again.status, again.signals()) == (0, run.signals())


def test_a_run_that_ended_early_replays_to_its_end(bench):
    run = bench.run(bench.controller("plc.set_power(150); clock.wait_until(50); sys.exit(3)"))
    again = replay(bench, run.folder)
    assert (run.status, again.status, again.signals()) == (1, 0, run.signals())


def test_a_speed_paces_the_replay_and_changes_no_value(bench):
    began = time.monotonic()
    assert replay(bench, STATION, "--speed=120").status == 0
    assert time.monotonic() - began > 3


def test_another_controller_meets_the_recorded_conditions(bench):
    run = replay(bench, STATION, "--controller=baseline")
    signals = run.signals()
    assert (set(signals["power_cmd_kw"][60:]), max(signals["h2_demand_kw"])) == ({100}, 600)
    assert sum("begins" in row["text"] for row in run.table("events")) == 3
    assert "overload_cutoffs 4 cutoffs 0 cutoffs" in " ".join(run.stdout.split())
    assert (run.folder / "compare.html").exists()


@pytest.fixture
def log(bench):
    """As a plant's own logger would write it: every 2 s, in German, in watts, with noise."""
    profile = bench.write("steps.csv", "time_s,power_kw\n0,0\n20,80\n300,140\n600,40\n")
    run = bench.run("duration=15min", "initial.temperature_c=35", "--controller=profile", f"controller.file={profile}")
    noise, signals = random.Random(1), run.signals()

    def write(temperature=lambda celsius: celsius):
        lines = ["Zeit;Soll [W];Ist [W];T1 [°C]"]
        for t in range(0, 900, 2):
            power_w = 1000 * signals["power_dc_kw"][t] + noise.gauss(0, 200)
            celsius = temperature(signals["stack1_temperature_c"][t] + noise.gauss(0, 0.1))
            numbers = f"{1000 * signals['power_cmd_kw'][t]:.0f};{power_w:.0f};{celsius:.1f}".replace(".", ",")
            lines.append(f"13.05.2024 10:{t // 60:02}:{t % 60:02};{numbers}")
        return bench.write("log.csv", "\n".join(lines))

    return write


def test_a_users_log_matches_the_plant_that_made_it_and_no_other(bench, log):
    run = replay(bench, log(), *MAPPING)
    assert (run.status, set(differences(run))) == (0, {"power_dc_kw", "stack1_temperature_c"})
    assert differences(run)["power_dc_kw"]["rmse"] == pytest.approx(0.2, abs=0.03)
    other = replay(bench, log(), *MAPPING, "electrolyzer.thermal.capacity_kj_per_k=300")
    assert (other.status, other.check("matches_the_original")["signals"]) == (1, ["stack1_temperature_c"])

    assert "not compared: T1 [°C]." in " ".join(replay(bench, log(), *MAPPING[:2], MAPPING[3]).summary["notes"])

    frozen = replay(bench, log(lambda _: 35), *MAPPING)
    assert "stack1_temperature_c is frozen at 35 throughout" in " ".join(frozen.summary["notes"])
    assert frozen.status == 1
    for words, said in (
        ([MAPPING[0], MAPPING[3]], "no signal to compare"),
        (MAPPING[1:], "no command to replay"),
        (["--map=power_cmd_kw=Soll:kW", *MAPPING[1:]], "Check its unit"),
    ):
        done = bench.call("replay", "log.csv", *words)
        assert (done.returncode, said in done.stderr) == (2, True)


@pytest.mark.parametrize(
    ("columns", "cells", "said"),
    [
        ("stack1_temperature_c", lambda t: "" if t > 60 else 55, "too little to compare"),
        ("watchdog_alarm", lambda t: 0, "too little to compare"),
        ("power_dc_kw,fc_voltage_v", lambda t: "0,1", "--scenario hybrid"),
    ],
)
def test_a_log_that_could_hardly_fail_is_refused(bench, columns, cells, said):
    bench.write("log.csv", f"time_s,power_cmd_kw,{columns}\n" + "".join(f"{t},0,{cells(t)}\n" for t in range(600)))
    done = bench.call("replay", "log.csv")
    assert (done.returncode, said in done.stderr) == (2, True)


@pytest.mark.parametrize("command", ["replay", "export", "compare", "watch"])
def test_a_truncated_or_foreign_recording_exits_2(bench, command):
    (bench.folder / "cut.sqlite").write_bytes(STATION.read_bytes()[:60_000])
    sqlite3.connect(bench.folder / "foreign.sqlite").executescript("CREATE TABLE meta (a)").close()
    for name in ("cut.sqlite", "foreign.sqlite"):
        done = bench.call(command, name, *[STATION] * (command == "compare"))
        assert (done.returncode, done.stderr.startswith(f"Error: {name}")) == (2, True), done.stderr


def test_exports_carry_units_and_every_value(bench, with_mdf):
    import pyarrow.parquet as pq
    from asammdf import MDF

    shutil.copy(STATION, bench.folder)
    rows = list(csv.DictReader(bench.call("export", STATION.name).stdout.splitlines()))
    tank_kwh = pytest.approx([float(row["tank_kwh"]) for row in rows])
    for file_format in ("parquet", "mf4"):
        assert bench.call("export", STATION.name, "--format", file_format).returncode == 0
    table = pq.read_table(bench.folder / "signals.parquet")
    assert (table["tank_kwh"].to_pylist(), table.schema.field("tank_kwh").metadata) == (tank_kwh, {b"unit": b"kWh"})
    assert table.column_names == ["time", *rows[0]]
    with MDF(bench.folder / "signals.mf4") as mdf:
        assert (mdf.get("tank_kwh").samples.tolist(), mdf.get("stack1_temperature_c").unit) == (tank_kwh, "°C")
    again = bench.call("export", STATION.name, "--format=mf4")
    assert (again.returncode, "exists" in again.stderr) == (2, True)


def test_an_export_of_the_station_replays_as_a_log(bench):
    run = bench.run("duration=5min", "--controller=baseline")
    assert bench.call("export", run.folder, "--out", "log.csv").returncode == 0
    again = bench.start("replay", "log.csv").finish()
    assert again.status == 0, again.stdout + again.stderr
    assert again.signals()["h2_in_o2_percent"] == pytest.approx(run.signals()["h2_in_o2_percent"], abs=0.01)


@pytest.mark.parametrize("path", sorted(RECORDINGS.iterdir()), ids=lambda path: path.stem)
def test_a_recording_that_states_no_price_of_wear_is_replayed_without_one(path):
    with open_recording(path) as recording:
        scenario = recorded_experiment(recording, ()).scenario
    assert scenario.wear.stack_eur_per_kw == 0 or not scenario.keys_of("electrolyzer")
