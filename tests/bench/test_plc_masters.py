"""Whole runs with masters that behave as PLCs do, over TCP and RTU."""

import csv
import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from pymodbus.client import ModbusTcpClient

from plc_emulator.client import ClockClient, Connection, ElectrolyzerClient, State
from plc_emulator.modbus.rtu import PseudoTerminal, with_crc
from plc_emulator.serial_line import SerialLine
from tests.support.command import wait_for
from tests.support.needs import ROOT, program

SCAN_MASTER = f"--controller-cmd={sys.executable} {ROOT / 'examples' / 'plc' / 'scan_master.py'}"


def rtu_path(run):
    assert run.modbus
    return json.loads((run.folder / "endpoints.json").read_text())["rtu"]


def tcp_master(run):
    return ModbusTcpClient("127.0.0.1", port=int(run.modbus.split(":")[1]), timeout=60, retries=0)


def commands(run):
    with closing(sqlite3.connect(run.folder / "recording.sqlite")) as db:
        query = "SELECT bus, unit_id, address, meaning, refusal FROM commands WHERE source = 'controller'"
        return [(*place, json.loads(meaning), refusal) for *place, meaning, refusal in db.execute(query)]


def advance(run, time_s):
    with Connection(run.modbus, 60) as connection:
        ClockClient(connection).wait_until(time_s)


def replays_exactly(bench, run):
    replay = bench.start("replay", run.folder).finish()
    return replay.status == 0 and not any(each["worst_error"] for each in replay.summary["differences"])


@pytest.mark.long
def test_the_scan_master_commands_no_power_while_the_state_reads_zero(bench):
    run = bench.run(SCAN_MASTER, "duration=2min", "initial.running=false", "initial.tank_kwh=150")
    setpoints_kw = [values["power_setpoint_kw"] for source, _, _, values, _ in commands(run) if source == "modbus"]
    assert setpoints_kw[:3] == [0, 0, 100]


def test_the_scan_master_passes_over_rtu_with_its_coils_and_its_whole_block(bench):
    run = bench.run(SCAN_MASTER, "--rtu=pty", "--strict", "duration=7min", "initial.tank_kwh=150")
    assert (run.status, run.kpis["h2_made_kwh"] > 0) == (0, True), run.stdout
    assert commands(run)[:4] == [
        ("modbus coil", 1, 0, {"run": 0}, None),
        ("modbus", 1, 0, {"power_setpoint_kw": 0, "command": 0}, None),
        ("modbus coil", 1, 0, {"run": 1}, None),
        ("modbus", 1, 0, {"power_setpoint_kw": 100, "command": 0}, None),
    ]


@pytest.mark.long
def test_the_scan_master_passes_the_station_and_gives_the_same_run_on_both_wires(bench):
    assert bench.run(SCAN_MASTER, "--strict").status == 0
    on_tcp = bench.run(SCAN_MASTER, "duration=30min")
    on_rtu = bench.run(SCAN_MASTER, "duration=30min", "--rtu=pty")
    assert (commands(on_rtu), on_rtu.signals()) == (commands(on_tcp), on_tcp.signals())
    assert replays_exactly(bench, on_rtu)


@pytest.mark.long
def test_new_kinds_of_writes_are_recorded_judged_and_replayed(bench):
    run = bench.serve("--speed=lockstep", "duration=3min")
    with tcp_master(run) as master:
        assert master.readwrite_registers(read_count=1, values=[9000], device_id=0).registers == [9000]
        advance(run, 60)
        assert master.readwrite_registers(read_address=9, read_count=1, values=[100], device_id=255).isError()
        assert not master.write_coil(0, False, device_id=255).isError()
        assert master.write_coils(0, [True, True]).isError()
        assert master.write_register(0, 1, device_id=246).isError()
        assert master.read_device_information(device_id=255).information[0] == b"h2bench"
        advance(run, 180)
    assert run.finish().failed == {"commands_accepted", "deadline_met"}  # a coil is no setpoint
    assert [(*row[:4], bool(row[4])) for row in commands(run)] == [
        ("modbus", 1, 0, {"power_setpoint_kw": 90}, False),
        ("modbus", 1, None, {}, True),
        ("modbus coil", 1, 0, {"run": 0}, False),
        ("modbus coil", 1, 0, {}, True),
        ("modbus", 246, 0, {}, True),
    ]
    power_kw = run.signals()["power_dc_kw"]
    assert (power_kw[59], power_kw[-1]) == (pytest.approx(90), 0)
    assert replays_exactly(bench, run)


@pytest.mark.long
def test_a_block_that_an_earlier_release_refused_has_no_effect_in_a_replay(bench):
    run = bench.run(bench.controller("plc.set_power(0); clock.wait_until(60)"), "duration=1min")
    with closing(sqlite3.connect(run.folder / "recording.sqlite")) as db, db:
        db.execute("DELETE FROM meta WHERE key = 'modbus_revision'")
        db.execute("UPDATE commands SET words = '[9000, 0, 0, 0, 0]', refusal = 'exception 3' WHERE bus = 'modbus'")
    assert replays_exactly(bench, run)


@pytest.mark.long
def test_mbpoll_commands_and_reads_the_plant_in_rtu_mode(bench):
    mbpoll = program("mbpoll")
    run = bench.serve("--speed=lockstep", "duration=1min", "inputs.price.value=-12.5", "waive=cycling", "--rtu=pty")

    def poll(options, *values):
        command = [mbpoll, "-m", "rtu", "-P", "none", "-0", "-1", "-o", "10", *options.split(), rtu_path(run)]
        done = subprocess.run([*command, *map(str, values)], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.M)

    poll("-a 1 -t 4 -r 0", 10000, 0, 0, 0, 0)
    poll("-a 247 -t 4:int -B -r 0", 30)
    assert poll("-a 1 -t 3 -r 0 -c 3") == ["0", "30", "10000"]
    assert poll("-a 246 -t 3:float -B -r 0 -c 2") == ["-12.5", "-12.5"]
    assert poll("-a 1 -t 1 -r 0 -c 8") == ["0"] * 8
    assert poll("-a 1 -t 0 -r 0") == ["1"]
    poll("-a 1 -t 0 -r 0", 0)
    assert poll("-a 1 -t 0 -r 0") == ["0"]
    poll("-a 247 -t 4:int -B -r 0", 60)
    assert run.finish().status == 0
    assert replays_exactly(bench, run)


@pytest.mark.long
def test_on_a_serial_line_only_a_sound_request_to_one_of_our_units_is_answered(bench):
    fault = 'faults.a={kind="modbus_disconnect", at="30s", duration="5s"}'
    run = bench.serve("--speed=lockstep", "duration=1min", "--rtu=pty", fault)
    with closing(SerialLine(rtu_path(run)).open(60)) as port:

        def ask(request, reply):
            port.write(with_crc(bytes.fromhex(request)))
            assert port.read(len(bytes.fromhex(reply)) + 2) == with_crc(bytes.fromhex(reply))

        port.write(with_crc(bytes.fromhex("00 06 0000 2710")))  # a broadcast
        port.write(with_crc(bytes.fromhex("00 03 0002 0001")))
        port.write(with_crc(bytes.fromhex("09 06 0000 0001")))  # for another device
        port.write(bytes.fromhex("01 06 0000 0002 0000"))
        ask("ff 03 0000 0001", "ff 03 02 2710")
        ask("01 11", "01 91 01")
        ask("f7 10 0000 0002 04 0000 001e", "f7 10 0000 0002")
        port.write(with_crc(bytes.fromhex("01 06 0000 0003")))  # lost in the fault
        ask("f7 10 0000 0002 04 0000 003c", "f7 10 0000 0002")
    assert run.finish().status == 0
    assert commands(run) == [("modbus", 1, 0, {"power_setpoint_kw": 100}, None)]


@pytest.mark.long
def test_a_port_that_exists_is_served_and_its_loss_ends_the_run_as_an_error(bench):
    with closing(PseudoTerminal()) as cable, open(cable.descriptor, "r+b", 0, closefd=False) as master:
        run = bench.serve("--speed=lockstep", f"--rtu={cable.path},9600,8E1")
        assert rtu_path(run) == cable.path
        request = with_crc(bytes.fromhex("01 06 0000 2710"))
        master.write(request)
        assert wait_for(lambda: master.read(256)) == request
    assert run.finish().status == 3
    assert f"{cable.path} is gone" in run.summary["reason"]


@pytest.mark.long
def test_a_real_device_is_driven_over_rtu_and_stays_off_while_run_is_0(bench):
    device = bench.serve("--speed=20", "duration=10h", "--rtu=pty", scenario="enapter")
    address = f"external.electrolyzer.modbus={rtu_path(device)},9600,8N1"
    front = bench.serve(
        "--speed=5", "duration=10h", "--allow-writes", address, "external.electrolyzer.timeout_s=30", scenario="enapter"
    )
    with tcp_master(front) as master, Connection(front.modbus, 60) as connection:
        plc = ElectrolyzerClient(connection)

        def scan(run):
            assert not master.write_coils(0, [run] + [False] * 7, device_id=255).isError()
            assert not master.write_registers(0, [200, 0, 0, 0, 0], device_id=255).isError()
            assert master.read_coils(0).bits[0] == run
            return plc.read()

        wait_for(lambda: scan(True).power_dc_kw > 1, 120)
        stopped_s = wait_for(lambda: (now := scan(False)).power_dc_kw == 0 and now.time_s, 120)
        wait_for(lambda: scan(False).time_s > stopped_s + 15, 120)
    for run in (front, device):
        run.process.terminate()
        run.finish()
    assert front.check("electrolyzer_answers")["passed"]
    given = [meaning for *_, meaning, _ in commands(device)]
    levels = [meaning["run"] for meaning in given if "run" in meaning]
    assert levels == sorted(levels, reverse=True)  # never started again
    assert (levels[0], levels[-1], device.signals()["plc_state"][-1]) == (1, 0, State.OFF)


@pytest.mark.long
@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("--rtu=missing", "cannot open missing: no such file"),
        ("--rtu=plain", "it is no serial port"),
        ("--rtu=plain,9600,7E1", "PATH,BAUD,FORMAT"),
        ("external.electrolyzer.modbus={folder}/missing", "missing: no such file"),
        ("external.electrolyzer.modbus={folder}/plain,fast", "PATH,BAUD,FORMAT"),
    ],
)
def test_a_wrong_port_is_bad_input(bench, word, cause):
    plain = bench.write("plain", "")
    run = bench.serve(word.format(folder=bench.folder), scenario="enapter").finish()
    assert (run.status, cause in run.stderr) == (2, True), run.stderr
    assert (run.folder.exists(), plain.read_text()) == (False, "")


def test_the_registers_command_prints_the_scenario_as_it_is_set(bench):
    done = bench.call("registers", "station", "duration=1h", "electrolyzer.overload.publish=true")
    addresses = {row["tag"]: row["address"] for row in csv.DictReader(done.stdout.splitlines())}
    assert (done.returncode, addresses["unit1_stack1_overload_ah"], addresses["clock_target_s"]) == (0, "100", "0")
