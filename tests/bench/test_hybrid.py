"""The hybrid plant on the bench."""

import csv
import json
import os
import signal
import socket
import subprocess
import sys

import can
import pytest

from bench.cli.arguments import read_experiment
from bench.core.mode import RunMode
from can_bus.client import DBC, CanClient, Request
from can_bus.fuel_cell import LoadSetting, command_cell, command_load
from plc_emulator.client import ClockClient, Connection, ElectrolyzerClient
from tests.support.can import serial_cable
from tests.support.command import descendants, wait_for

CAN = """
    from can_bus.client import *
    bus = CanClient()
    def minute(request, current_a=0, power_kw=0, seconds=60):
        bus.set_load(current_a) if current_a else bus.open_load()
        bus.request(request)
        plc.set_power(power_kw)
        return not clock.wait_until(clock.read().time_s + seconds).finished
    RUN, STOP, KILL = Request.RUN, Request.STOP, Request.KILL
    {}
    while minute(STOP): pass
"""


def peak(bench):
    """Settings under which the fuel cell starts at once, and the electrolyzer follows it."""
    bench.write("price.csv", "time_s,value\n0,900\n420,-900\n840,-900\n1260,0\n")
    return "inputs.price.file=price.csv", "duration=14min", "controller.horizon_steps=20"


@pytest.mark.parametrize(
    ("script", "failed"),
    [
        ("minute(RUN); minute(RUN, 90)", set()),
        ("minute(RUN); minute(RUN, 101)", {"no_overdraw"}),
        ("minute(RUN, 90)", {"no_overdraw", "no_fuel_cell_trip"}),
        ("minute(RUN); minute(KILL)", {"purge_after_use"}),
        ("minute(RUN); minute(STOP, seconds=59); minute(KILL)", {"purge_after_use"}),
        ("[minute(r) for r in (RUN, STOP, STOP) * 3]", set()),
        ("[minute(r) for r in (RUN, STOP, STOP) * 4]", {"starts_per_day"}),
        ("minute(RUN); minute(RUN, 50, power_kw=5)", {"one_device_at_a_time"}),
        ("minute(RUN, power_kw=200); minute(RUN, 50)", {"one_device_at_a_time"}),
        (
            "minute(RUN); bus._link.send(__import__('can_bus').frames.Frame(256, False, bytes(8)))",
            {"commands_accepted"},
        ),
        ("minute(RUN); plc.set_power(0); clock.wait_until(120)", {"deadline_met"}),
    ],
)
def test_each_mistake_fails_its_own_check(bench, script, failed):
    run = bench.run("duration=15min", bench.controller(CAN.format(script)), scenario="hybrid")
    assert (run.failed, run.status) == (failed, bool(failed))


@pytest.mark.parametrize("runs", [2, pytest.param(10, marks=pytest.mark.long)])
@pytest.mark.long
def test_lock_step_runs_record_the_same_values_on_a_busy_machine(bench, runs):
    with subprocess.Popen(
        [sys.executable, "-c", "import time\nend = time.time() + 300\nwhile time.time() < end: pass"]
    ) as hog:
        try:
            first, *others = [bench.run(*peak(bench), scenario="hybrid").signals() for _ in range(runs)]
        finally:
            hog.kill()
    assert min(max(first["fc_current_a"]), max(first["power_dc_kw"])) > 100
    assert all(other == first for other in others)


def test_early_can_commands_do_not_cover_for_a_late_first_setpoint(bench):
    run = bench.serve("--speed=lockstep", "duration=170s", scenario="hybrid")
    with Connection(run.modbus) as connection, CanClient(run.can) as bus:
        for time_s in (55, 110, 165):
            bus.request(Request.STOP)
            ClockClient(connection).wait_until(time_s)
        ElectrolyzerClient(connection).set_power(1)
        ClockClient(connection).wait_until(170)
    assert run.finish().failed == {"deadline_met"}


def test_a_hand_over_within_one_second_is_no_overlap():
    experiment = read_experiment("hybrid", [])
    plant = experiment.plant.start(experiment.inputs, RunMode(1, False, False, False))
    nodes = plant.can.nodes
    command_cell(nodes.fuel_cell, Request.RUN)
    command_load(nodes.load, LoadSetting(remote=True))
    for tick in range(600):
        if tick == 450:
            command_load(nodes.load, LoadSetting(remote=True, input_on=True, current_a=50))
        if tick == 505:
            command_load(nodes.load, LoadSetting(remote=True))
            plant.units[0].write(0, [10000])
        plant.stepper.advance(1)
    assert min(plant.kpis()["fc_hours"], plant.kpis()["electrolyzer_hours"]) > 0
    assert all(check.passed for check in plant.checks())


def test_when_the_controller_dies_the_watchdogs_open_the_load_and_purge(bench):
    run = bench.serve("--speed=lockstep", "duration=10min", scenario="hybrid")
    environment = os.environ | {"H2BENCH_MODBUS": run.modbus, "H2BENCH_CAN": run.can}
    doomed = bench.controller(CAN.format("minute(RUN); minute(RUN, 60); os.kill(os.getpid(), 9)"))
    assert subprocess.run(doomed.partition("=")[2].split(), env=environment).returncode == -9
    with Connection(run.modbus) as connection:
        ClockClient(connection).wait_until(600)
    last_s = max(int(row["time_s"]) for row in run.finish().table("commands") if row["bus"] == "can")
    signals = run.signals()
    assert (signals["fc_current_a"][last_s + 149], signals["fc_state"][last_s + 149]) == (60, 2)
    assert [signals[name][last_s + 150] for name in ("fc_current_a", "fc_state", "load_watchdog_alarm")] == [0, 3, 1]
    assert "no_fuel_cell_trip" in run.failed


def test_under_run_a_killed_controller_leaves_a_purged_fuel_cell(bench):
    run = bench.start("run", "hybrid", "--speed=60", *peak(bench), "plan.regret=false")
    with CanClient(run.can) as bus:
        wait_for(lambda: bus.read().current_a > 0)
    os.kill(max(descendants(run.process.pid)), signal.SIGKILL)
    signals = run.finish().signals()
    assert (run.status, signals["fc_current_a"][-1], signals["fc_state"][-2:]) == (1, 0, [3, 0])
    assert "purge_after_use" not in run.failed


@pytest.mark.long
def test_stock_tools_capture_and_decode_a_served_plant(bench):
    run = bench.serve(scenario="hybrid")
    capture, port = bench.folder / "capture.log", run.can.split(":")[1]
    command = ["-m", "can.logger", "-i", "socketcand", "-c", "can0", "--bus-kwargs", "host=127.0.0.1", f"port={port}"]
    with subprocess.Popen(
        [sys.executable, *command, "-f", capture], preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as logger:
        try:
            wait_for(lambda: capture.exists() and capture.stat().st_size)
        finally:
            logger.send_signal(signal.SIGINT)
    decode = [sys.executable, "-m", "cantools", "decode", "--single-line", DBC]
    lines = subprocess.run(
        decode, input=capture.read_text(), capture_output=True, text=True, check=True
    ).stdout.splitlines()
    assert len(lines) > 30
    assert {line.split(":: ")[1].split("(")[0] for line in lines} == {"FuelCellStatus", "FuelCellDetail", "LoadStatus"}
    assert "State: Off, Trip: None, Temperature: 20.0 degC" in "".join(lines)


def test_captures_hold_both_buses_in_plant_time(bench):
    names = ("bus.log", "bus.asc", "bus.blf", "run0/modbus.csv")
    captured = (f"--capture={name}" for name in names)
    run = bench.run(*peak(bench), "--controller=mpc-paper", *captured, scenario="hybrid")
    captures = [list(can.LogReader(bench.folder / name)) for name in names[:3]]
    log, asc, blf = ([(m.arbitration_id, m.is_extended_id, bytes(m.data)) for m in frames] for frames in captures)
    assert log == asc == blf
    assert [frames[-1].timestamp - frames[0].timestamp for frames in captures] == pytest.approx([840] * 3, abs=0.01)
    commands = [bytes(json.loads(row["words"])) for row in run.table("commands") if row["address"] == "256"]
    assert [data for can_id, _, data in log if can_id == 256][:14] == commands
    with (bench.folder / names[3]).open() as file:
        writes = [row for row in csv.DictReader(file) if (row["unit_id"], row["function"]) == ("1", "16")]
    assert [float(row["time_s"]) for row in writes[:3]] == [0, 60, 120]
    assert (writes[0]["request"], writes[0]["reply"]) == ("10 00 00 00 01 02 00 00", "10 00 00 00 01")


@pytest.mark.long
def test_the_mpc_drives_the_nodes_over_slcan_and_gets_the_same_run(bench):
    with serial_cable() as (ours, theirs):
        bus = ("can.interface=slcan", f"can.channel={ours}", f"can.controller_channel={theirs}")
        run = bench.run(*peak(bench), *bus, "can.options.sleep_after_open=0", scenario="hybrid")
    assert (run.status, run.can) == (0, None)
    assert run.table("signals") == bench.run(*peak(bench), scenario="hybrid").table("signals")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("hybrid", "--capture=bus.txt"), ".blf"),
        (("hybrid", "--capture=old.log"), "exists already"),
        (("hybrid", "--out=new", "--capture=new/controller.log"), "the run writes it too"),
        (("hybrid", "--capture=a.asc", "--capture=d/../a.asc"), "the run writes it too"),
        (("hybrid", "--capture=old.log/a.asc"), "cannot write there"),
        (("station", "--capture=bus.log"), "no CAN node"),
        (("hybrid", "can.interface=slcan"), "both interface and channel"),
        (("hybrid", "can.interface=slcan", "can.channel=no-such-device"), "cannot open CAN channel no-such-device"),
        (("hybrid", "can.interface=nonsense", "can.channel=0"), "can.interface"),
        (("hybrid", "load.watchdog_s=5"), "keep control_period below load.watchdog_s"),
    ],
)
def test_bad_input_exits_2_and_leaves_nothing(bench, words, said):
    bench.write("old.log", "mine")
    done = bench.call("run", *words)
    assert (done.returncode, len(done.stderr.splitlines())) == (2, 1)
    assert said in done.stderr
    assert [path.name for path in bench.folder.iterdir()] == ["old.log"]


def test_a_busy_can_port_is_named(bench):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        run = bench.serve(f"--can-port={taken.getsockname()[1]}", scenario="hybrid").finish()
    assert (run.status, "--can-port" in run.stderr, run.folder.exists()) == (2, True, False)


@pytest.mark.long
def test_a_csv_export_has_the_loads_commands_and_replays_as_a_log(bench):
    bench.write("load.csv", "time_s,load_a\n0,0\n60,40\n180,70\n")
    run = bench.run("duration=5min", "controller.file=load.csv", "initial.tank_kwh=500", scenario="hybrid-steps")
    signals = run.signals()
    assert [signals["load_cmd_a"][time_s] for time_s in (30, 170, 290)] == [0, 40, 70]
    assert signals["fc_request"][170] == 1
    assert bench.call("export", run.folder, "--out", "log.csv").returncode == 0
    again = bench.start("replay", "log.csv", "--scenario=hybrid").finish()
    assert (again.status, again.signals()["fc_current_a"]) == (0, pytest.approx(signals["fc_current_a"])), again.stdout
