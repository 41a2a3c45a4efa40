"""A user's FMU as a device, and as the stacks behind our PLC logic."""

import csv
import shutil
import signal
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from fmpy.model_description import ModelVariable

from bench import api
from bench.devices.fmu.conversion import MappedVariable
from bench.devices.fmu.process import FmuProblem
from bench.gym import PlantEnv
from tests.support import fmu
from tests.support.command import alive, wait_for
from tests.support.needs import ROOT

SITE = """
plant = "site"
duration = "5min"
plan.regret = false
controller.reply_timeout_s = 60
inputs.price.value = 100

[devices.mine]
kind = "fmu"
model = "stack.fmu"
timeout_s = 60
steps_per_s = 4
start."cell.voltage" = 50
setpoints.power_cmd_w = { variable = "power_kw", unit = "W", scale = 1000, max = 30000 }
setpoints.on = { variable = "enabled", max = 1, safe = 1, required = false }
signals.current_a = { variable = "current_a", unit = "A", max = 500 }
signals.cell_c = { variable = "cell.T", unit = "°C", offset = -273.15, min = 5, max = 80 }
signals.steps = { variable = "steps", sensor = false }
ports.drawn_kw = { variable = "power_kw", bus = "power", direction = "in" }
ports.made_kw = { variable = "h2_kw", bus = "hydrogen", direction = "out" }

[devices.store]
kind = "tank"
capacity_kwh = 100
initial_kwh = 50
"""
STATION = """
extends = "station"
duration = "5min"
plan.regret = false
controller.reply_timeout_s = 60

[electrolyzer.fmu]
model = "stack.fmu"
timeout_s = 60
variables.temperature_c = { variable = "cell.T", offset = -273.15 }
variables.initial_temperature_c = { variable = "cell.T0", offset = -273.15 }
"""
BOTH = [2, pytest.param(3, marks=pytest.mark.long)]


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    return {version: fmu.build(tmp_path_factory.mktemp("fmu"), version) for version in (2, 3)}


@pytest.fixture
def site(bench):
    return bench.write("site.toml", SITE)


@pytest.fixture
def station(bench):
    return bench.write("station.toml", STATION)


@pytest.fixture
def loaded(tmp_path, monkeypatch):
    """Gives the ids of the processes that have loaded the FMU's library."""
    path = tmp_path / "loaded"
    monkeypatch.setenv("FMU_LOADED", str(path))
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    return lambda: [int(word) for word in path.read_text().split()] if path.exists() else []


def run_site(site, model, power_w=20000, **settings):
    def controller(measured, forecast):
        return {"mine.power_cmd_w": power_w}

    return api.run(site, controller, settings=settings, allow_fmu=model, out=site.with_name("run"))


def troubled(trouble, at_s, table="devices.mine"):
    return {f"{table}.start.trouble": fmu.TROUBLES[trouble], f"{table}.start.trouble_s": at_s}


@pytest.mark.parametrize("version", [2, 3])
def test_variables_become_registers_signals_and_ports(site, models, version, loaded):
    seen = []

    def controller(measured, forecast):
        seen.append(measured)
        return {"mine.power_cmd_w": 20000, "mine.on": measured["time_s"] < 240}

    stuck = {"faults.stuck": {"kind": "sensor_stuck", "sensor": "mine.cell_c", "at": "2min", "value": 7}}
    run = api.run(site, controller, settings=stuck, allow_fmu=models[version], out=site.with_name("run"))
    assert run.verdict == "pass", run.reason
    assert [each["mine.current_a"] for each in seen] == [0, 400, 400, 400, 400]
    assert (seen[0]["mine.cell_c"], seen[-1]["mine.cell_c"]) == (40, 7)
    assert "mine.steps" not in seen[0]
    last = run.signals.iloc[-1]
    assert (last["mine.steps"], last["mine.current_a"], last["grid_kw"]) == (1200, 0, 20)
    assert last["mine.cell_c"] > 40
    assert last["store.tank_kwh"] == pytest.approx(50 + 12 * 240 / 3600)
    assert run.kpis["energy_cost_eur"] == pytest.approx(20 * 300 / 3600 * 0.1)
    assert not any(map(alive, loaded()))


@pytest.mark.long
@pytest.mark.parametrize(
    ("power_w", "settings", "failure"),
    [
        (26000, {}, "mine.current_a_limits"),
        (20000, {"devices.mine.signals.cell_c.min": 41}, "mine.cell_c_limits"),
        (31000, {}, "commands_accepted"),
        (20000, {"devices.store.initial_kwh": 99.9}, "store.tank_limits"),
        (20000, {"devices.store.initial_kwh": 0.1, "devices.mine.ports.made_kw.direction": "in"}, "store.tank_limits"),
        (20000, {"devices.mine.setpoints.on.required": True}, "deadline_met"),
        (20000, {"grid.import_kw": 15}, "import_limit"),
    ],
)
def test_an_fmu_is_judged_like_any_device(site, models, power_w, settings, failure):
    run = run_site(site, models[2], power_w, **settings)
    assert run.verdict == "fail"
    assert failure in run.failures


@pytest.mark.long
@pytest.mark.parametrize(
    ("version", "trouble", "cause"),
    [
        (2, "refuses", "fmi2DoStep failed with status 3 (error)). Its last line: [ERROR] the solver did not converge"),
        (3, "refuses", "the solver did not converge"),
        (2, "crashes", "crashed (Segmentation fault)"),
        (3, "hangs", "hung: it gave no answer in 5 s"),
        (3, "gives nan", "gave nan for cell.T"),
        (2, "ends", "(discard)"),
        (3, "ends", "asked to end the simulation"),
        (2, "exits", "crashed (exit status 0)"),
        (2, "gives negative", "hydrogen cannot flow backwards"),
    ],
)
def test_an_fmu_that_fails_ends_the_run_as_an_error(site, models, version, trouble, cause, loaded):
    settings = troubled(trouble, 100) | ({"devices.mine.timeout_s": 5} if trouble == "hangs" else {})
    run = run_site(site, models[version], **settings)
    assert run.verdict == "error"
    assert "the FMU stack.fmu of devices.mine" in run.reason
    assert cause in run.reason
    assert len(run.signals) == 100
    assert not any(map(alive, loaded()))


@pytest.mark.parametrize("version", BOTH)
def test_the_units_that_an_fmu_declares_are_converted(bench, models, version):
    site = bench.write("site.toml", SITE.replace(", scale = 1000", "").replace(", offset = -273.15", ""))
    kelvin = (
        '<SimpleType name="T"><Real unit="K"/></SimpleType>' if version == 2 else '<Float64Type name="T" unit="K"/>'
    )
    watts = '<UnitDefinitions><Unit name="W_th"><BaseUnit kg="1" m="2" s="-3"/></Unit></UnitDefinitions>'
    definitions = f"{watts}<TypeDefinitions>{kelvin}</TypeDefinitions>"
    units = {"power_kw": 'unit="W"', "h2_kw": 'unit="W_th"', "current_a": 'unit="kA"', "cell.T": 'declaredType="T"'}
    model = fmu.described(models[version], bench.folder, fmu.description(version, units, definitions))
    run = run_site(site, model, 6000, duration="1min")
    first = run.signals.iloc[0]
    assert first[["grid_kw", "mine.made_kw", "mine.current_a"]].tolist() == pytest.approx([6, 3.6, 1.2e8])
    assert first["mine.cell_c"] == pytest.approx(46, abs=0.01)  # 1800 / 300 K warmer after a second
    assert run.kpis["energy_cost_eur"] == pytest.approx(6 / 60 * 0.1)


def test_a_stacks_units_and_its_initial_temperature_are_converted(bench, models):
    station = bench.write("station.toml", STATION.replace(", offset = -273.15", ""))
    units = {"cell.T": 'unit="K"', "cell.T0": 'unit="K"', "h2_kw": 'unit="W"', "power_kw": 'unit="kW"'}
    model = fmu.described(models[2], bench.folder, fmu.description(2, units))
    settings = {"duration": "2min", "initial.temperature_c": 33}
    run = api.run(
        station, lambda *_: {"power_setpoint_kw": 100}, settings=settings, allow_fmu=model, out=bench.folder / "run"
    )
    assert run.signals["stack1_temperature_c"].iloc[0] == pytest.approx(33, abs=0.01)
    assert run.signals["h2_kw"].iloc[-1] == pytest.approx(0.06)


@pytest.mark.parametrize(
    ("declared", "keys", "expected"),
    [
        ("W", {"unit": "kW"}, (0.001, 0)),
        ("W", {"unit": "kW", "scale": 0.001}, (0.001, 0)),
        ("W", {"unit": "kW", "scale": -0.001}, (-0.001, 0)),
        ("mW", {"unit": "MW"}, (1e-9, 0)),
        ("K", {"unit": "°C"}, (1, -273.15)),
        ("K", {"unit": "°C", "offset": -273}, (1, -273)),
        ("K", {"unit": "°C", "scale": -1}, (-1, 273.15)),
        ("degF", {"unit": "degC"}, (5 / 9, -160 / 9)),
        ("Pa", {"unit": "bar", "offset": -1}, (1e-5, -1)),
        ("kg.s-1", {"unit": "kg/h"}, (3600, 0)),
        ("m3/s", {"unit": "m³/h"}, (3600, 0)),
        ("J", {"unit": "kWh"}, (1 / 3.6e6, 0)),
        ("%", {"unit": "1"}, (0.01, 0)),
        ("Nm3/h", {"unit": "Nm3/h"}, (1, 0)),
        ("kg/s", {"unit": "kW", "scale": 120000}, (120000, 0)),
        ("W", {"unit": ""}, (1, 0)),
        (None, {"unit": "kW", "scale": 4}, (4, 0)),
        ("K", {"unit": "kW"}, "cannot be converted to kW"),
        ("1", {"unit": "kW"}, "cannot be converted to kW"),
        ("kg/s", {"unit": "kW"}, "cannot be converted to kW"),
        ("m3/s", {"unit": "Nm3/h"}, "cannot be converted"),
        ("rad/s", {"unit": "Hz"}, "cannot be converted"),
        ("(", {"unit": "kW"}, "cannot be converted"),
        ("W", {"unit": "kW", "scale": -1}, "its scale to kW is 0.001, and not -1"),
        ("kW", {"unit": "kW", "scale": 0.001}, "its scale to kW is 1, and not 0.001"),
    ],
)
def test_a_declared_unit_is_converted_or_refused(declared, keys, expected):
    arguments = (ModelVariable(name="x", unit=declared), {}, {"scale": None, "offset": None} | keys)
    if isinstance(expected, str):
        with pytest.raises(FmuProblem, match=expected):
            MappedVariable(*arguments)
    else:
        mapped = MappedVariable(*arguments)
        assert (mapped.scale, mapped.offset) == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_difference_of_temperatures_gets_no_offset():
    rise = ModelVariable(name="dT", unit="K", relativeQuantity=True)
    assert MappedVariable(rise, {}, {"unit": "°C", "scale": None, "offset": None}).to_bench(5) == 5


def test_a_structural_parameter_is_set_in_configuration_mode(site, models):
    run = run_site(site, models[3], duration="1min", **{"devices.mine.start.cells": 4})
    assert (run.verdict, run.signals["mine.current_a"].iloc[-1]) == ("pass", 100)


@pytest.mark.long
def test_an_enumeration_takes_only_its_items(site, models):
    items = '<Item name="low" value="0"/><Item name="high" value="2"/>'
    types = f'<TypeDefinitions><EnumerationType name="E">{items}</EnumerationType></TypeDefinitions>'
    text = fmu.description(3, {"gear": 'declaredType="E"'}, types).replace("<UInt8", "<Enumeration")
    with pytest.raises(api.BadInput, match=r"has gear as one of \[0, 2], and not 1"):
        run_site(site, fmu.described(models[3], site.parent, text), **{"devices.mine.start.gear": 1})


@pytest.mark.parametrize(
    ("attributes", "key", "value", "cause"),
    [
        ({}, "start.gear", 300, "has gear as a UInt8, which cannot be 300"),
        ({"h2_kw": 'unit="K"'}, "start.gear", 255, "has h2_kw in K, which cannot be converted to kW"),
        *(
            pytest.param(*case, marks=pytest.mark.long)
            for case in (
                ({}, "start.gear", -1, "has gear as a UInt8, which cannot be -1"),
                ({}, "start.trouble", 2**31, "as a Int32, which cannot be"),
                ({}, "setpoints.gear", {"variable": "gear", "max": 300}, "has gear as a UInt8, which cannot be 300"),
                ({"cells": 'min="1" max="9"'}, "start.cells", 10, "takes cells from 1 to 9, and not 10"),
            )
        ),
    ],
)
def test_a_value_or_a_unit_that_does_not_fit_is_refused_before_the_fmu_runs(
    site, models, loaded, attributes, key, value, cause
):
    model = fmu.described(models[3], site.parent, fmu.description(3, attributes))
    with pytest.raises(api.BadInput, match=cause):
        run_site(site, model, **{f"devices.mine.{key}": value})
    assert loaded() == []


def test_a_crash_in_the_last_second_is_no_pass(site, models):
    run = run_site(site, models[3], duration="1min", **troubled("crashes", 59))
    assert (run.verdict, len(run.signals)) == ("error", 59)


@pytest.mark.long
@pytest.mark.parametrize("at_s", [-1, 100])
def test_the_command_exits_with_3_and_the_recording_can_be_read(bench, station, models, at_s):
    settings = [f"{key}={value}" for key, value in troubled("crashes", at_s, "electrolyzer.fmu").items()]
    run = bench.run("--controller=baseline", f"--allow-fmu={models[2]}", *settings, scenario=station)
    assert (run.status, run.summary["verdict"]) == (3, "error")
    assert ("At its initialisation" in run.summary["reason"]) == (at_s < 0)
    assert len(run.table("signals")) == max(at_s, 0)
    assert (run.folder / "report.html").exists()


@pytest.mark.long
def test_a_killed_bench_leaves_no_hung_fmu_and_no_files(bench, station, models, loaded):
    settings = [f"{key}={value}" for key, value in troubled("hangs", 5, "electrolyzer.fmu").items()]
    flags = ["--speed=100", f"--allow-fmu={models[2]}", "electrolyzer.fmu.timeout_s=600"]
    run = bench.serve(*flags, *settings, scenario=station)
    wait_for(lambda: len(loaded()) == 5)  # four stacks, and then the hang
    assert list(bench.folder.glob("h2bench-fmu-*"))
    run.process.send_signal(signal.SIGKILL)
    wait_for(lambda: not alive(loaded()[0]))
    assert not list(bench.folder.glob("h2bench-fmu-*"))


def test_its_registers_are_in_the_tag_table(bench, site, models):
    printed = bench.call("registers", site, f"--allow-fmu={models[2]}").stdout
    tags = {row["tag"]: (row["table"], row["address"], row["type"]) for row in csv.DictReader(printed.splitlines())}
    assert tags["mine_on"] == ("holding", "2", "REAL")
    assert tags["mine_cell_c"] == ("input", "4", "REAL")
    assert "mine_steps" not in tags


def test_a_scenario_alone_loads_no_fmu(site, models, loaded, tmp_path):
    shutil.copy(models[2], tmp_path)
    for allowed in ((), shutil.copy(models[2], tmp_path / "other.fmu")):
        with pytest.raises(api.BadInput, match=r"native code. If you trust it, pass --allow-fmu PATH/stack.fmu"):
            run_site(site, allowed)
    with pytest.raises(api.BadInput, match="native code"):
        PlantEnv(site)
    assert loaded() == []
    assert not (tmp_path / "run").exists()


@pytest.mark.long
def test_a_recording_loads_no_fmu_and_replays_with_the_flag(bench, site, models, loaded):
    run = run_site(site, models[3])
    shutil.copy(models[3], bench.folder)
    before = loaded()
    assert bench.call("export", run.folder).returncode == 0
    for words in (("replay", run.folder), ("run", site), ("serve", site), ("test", "smoke", "--scenario", site)):
        done = bench.call(*words)
        assert done.returncode == 2, done.stdout
        assert "--allow-fmu PATH/stack.fmu" in done.stdout + done.stderr
    assert loaded() == before
    assert bench.call("replay", run.folder, "--allow-fmu", "stack.fmu", "--out", "again").returncode == 0
    assert api.open_run(bench.folder / "again").signals.equals(run.signals)


def test_a_missing_extra_names_the_install_command(site, models, monkeypatch):
    monkeypatch.setitem(sys.modules, "fmpy", None)
    with pytest.raises(api.BadInput, match=r"needs fmpy.*pip install 'h2bench\[fmu]'"):
        run_site(site, models[2])


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("model", "models/stack.fmu", "only the file's name"),
        ("setpoints.on.safe", 2, r"keep safe \(2\) within min and max"),
        ("setpoints.on.variable", "power_kw", "two setpoints have the variable power_kw"),
        ("signals.on.variable", "steps", "the name on is taken"),
        ("signals.steps.scale", 0, "scale of zero"),
        ("signals.steps.maximum", 1, "signals.steps.maximum"),
        ("ports.made_kw.bus", "steam", "'power', 'hydrogen' or 'heat'"),
        ("start.trouble", [1], "must be a number"),
        *(
            pytest.param(*case, marks=pytest.mark.long)
            for case in (
                ("signals.steps.variable", "step", "has no variable step. Did you mean steps?"),
                ("setpoints.on.variable", "steps", "causality output"),
                ("start.h2_kw", 1, "takes no start value for h2_kw"),
                ("start.trouble", 1.5, "as a Integer|cannot be 1.5"),
            )
        ),
    ],
)
def test_a_bad_mapping_names_its_cause(site, models, loaded, key, value, cause):
    with pytest.raises(api.BadInput, match=cause):
        run_site(site, models[2], **{f"devices.mine.{key}": value})
    assert loaded() == []


@pytest.mark.long
@pytest.mark.parametrize(
    ("members", "cause"),
    [
        (None, "No such file"),
        ({"readme.txt": ""}, "cannot be read as an FMU"),
        ({"modelDescription.xml": fmu.description(2), "binaries/win64/stack.dll": ""}, r"no binary .*it has: win64"),
        ({"modelDescription.xml": fmu.description(3).replace("CoSimulation", "ModelExchange")}, "for co-simulation"),
    ],
)
def test_a_file_that_cannot_be_used_is_bad_input(site, members, cause):
    path = site.with_name("stack.fmu")
    if members:
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in members.items():
                archive.writestr(name, text)
    with pytest.raises(api.BadInput, match=cause):
        run_site(site, path)


@pytest.mark.parametrize("version", BOTH)
def test_our_plc_cuts_off_an_fmus_stacks_at_the_fmus_own_current(station, models, version):
    settings = {"electrolyzer.fmu.start.cell.voltage": 70, "initial.overload_ah": 65, "initial.temperature_c": 33}
    settings["faults.lost"] = {"kind": "stack_lost", "stack": 4, "at": "4min"}
    out = station.with_name("run")
    run = api.run(station, lambda *_: {"power_setpoint_kw": 168}, settings=settings, allow_fmu=models[version], out=out)
    assert run.failures[0] == "no_overload_cutoff"
    signals = run.signals.set_index("time_s")
    assert signals.loc[0, "stack1_temperature_c"] == pytest.approx(33, abs=0.01)
    assert signals.loc[60, ["stack1_current_a", "h2_kw"]].tolist() == pytest.approx([42000 / 70, 0.6 * 168])
    held = signals[signals["stack1_cutoff"] == 1].iloc[10:]
    assert len(held) > 100
    assert held["stack1_current_a"].tolist() == pytest.approx([300] * len(held), abs=0.5)
    assert signals.loc[299, "stack4_temperature_c"] < signals.loc[299, "stack1_temperature_c"]


def test_a_fault_that_cannot_reach_an_fmu_is_refused(station, models):
    wrong = {"kind": "wrong_parameter", "parameter": "electrolyzer.current.offset_a", "factor": 2}
    for fault in ({"kind": "stack_aged", "stack": 1}, wrong):
        with pytest.raises(api.BadInput, match=r"faults\.mine"):
            api.run(station, settings={"faults.mine": fault}, allow_fmu=models[2], out=station.with_name("run"))


@pytest.mark.long
def test_a_sites_electrolyzer_takes_an_fmu_under_the_built_in_controller(bench, models):
    table = {"model": "stack.fmu", "variables": {"temperature_c": {"variable": "cell.T", "offset": -273.15}}}
    table["variables"]["initial_temperature_c"] = {"variable": "cell.T0", "offset": -273.15}
    settings = {"duration": "5min", "devices.big.fmu": table, "devices.big.nominal_kw": 75, "inputs.demand.value": 20}
    settings["devices.store.initial_kwh"] = 50
    run = api.run("site-5mw", "baseline", settings=settings, allow_fmu=models[3], out=bench.folder / "run")
    last = run.signals.iloc[-1]
    assert last["big.h2_kw"] == pytest.approx(0.6 * last["big.power_dc_kw"])
    assert last["big.h2_kw"] > 0
    assert "regret_eur" not in run.kpis


@pytest.mark.long
def test_the_suites_run_on_an_fmu_and_skip_what_cannot_reach_it(bench, station, models):
    words = ["test", "faults", "--scenario", station, "--allow-fmu", models[2], "--controller=baseline"]
    done = bench.call(*words, "-k", "stack_aged or wrong_parameter or a_leak")
    assert done.returncode in (0, 1), done.stdout + done.stderr
    assert done.stdout.count("of an FMU") >= 2
    verdicts = [api.open_run(path) for path in bench.folder.glob("runs/**/recording.sqlite")]
    assert [any("stack.fmu" in note for note in run.notes) for run in verdicts] == [True]


@pytest.mark.long
def test_an_fmu_is_a_gymnasium_environment(site, models, loaded):
    with PlantEnv(site, allow_fmu=models[3]) as env:
        assert env.action_names == ("mine.power_cmd_w", "mine.on")
        env.reset()
        steps = [env.step([10000, 1]) for _ in range(5)]
    assert steps[-1][0][env.observation_names.index("mine.current_a")] == 200
    assert steps[-1][4]["verdict"] == "pass"
    assert not any(map(alive, loaded()))


@pytest.mark.long
def test_the_example_works_with_an_fmu_that_pythonfmu_builds(tmp_path):
    folder = ROOT / "examples" / "fmu"
    builder = Path(sys.executable).with_name("pythonfmu")
    subprocess.run([builder, "build", "-f", folder / "heater.py"], cwd=tmp_path, check=True)
    done = subprocess.run([sys.executable, folder / "thermostat.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.startswith("pass"), done.stderr
    signals = api.open_run(next(tmp_path.glob("runs/*"))).signals
    assert set(signals["heater.power_kw"]) == {0, 6}
    for name in ("site.toml", "thermostat.py"):
        assert (folder / name).read_text().split('"""\n\n')[-1] in (ROOT / "docs" / "how-to/fmu.md").read_text()
