"""Every exit is safe."""

import os
import signal
import time

import pytest

from plc_emulator.client import ClockClient, Connection, ElectrolyzerClient
from tests.support.command import alive, descendants, wait_for

STUBBORN = """
    import signal, subprocess
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    subprocess.Popen(["sleep", "600"])
    plc.set_power(100)
    time.sleep(600)
"""


def wait_for_power(run):
    with Connection(run.modbus) as connection:
        wait_for(lambda: ElectrolyzerClient(connection).read().power_dc_kw > 0)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_aborts_with_no_process_left(bench, number):
    run = bench.start("run", "station", "duration=3d")
    wait_for_power(run)
    children = descendants(run.process.pid)
    os.killpg(run.process.pid, number)  # as a terminal does
    run.finish()
    assert (run.status, run.summary["verdict"]) == (130, "aborted")
    assert len(children) >= 2
    assert not any(alive(pid) for pid in children)
    assert run.signals()["power_cmd_kw"][-1] == 0
    assert "ABORTED" in (run.folder / "report.html").read_text()


def test_a_reader_that_goes_away_costs_no_verdict(bench):
    run = bench.start("run", "station-ramp")
    run.process.stdout.close()
    assert (run.process.wait(), run.summary["verdict"]) == (0, "pass")


def test_an_interrupt_stops_a_long_jump_of_the_clock(bench):
    run = bench.start("run", "station", "duration=300d", bench.controller("clock.wait_until(300 * 86400)"))
    wait_for(lambda: (run.folder / "endpoints.json").exists() and run.table("events"))
    run.process.send_signal(signal.SIGINT)
    assert run.finish().status == 130


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_controller_that_ignores_sigterm_ends_with_its_children(bench, number):
    run = bench.start("run", "station", "--speed=1", "plan.regret=false", bench.controller(STUBBORN))
    wait_for_power(run)
    children = descendants(run.process.pid)
    run.process.send_signal(number)
    run.finish()
    assert len(children) == 3
    wait_for(lambda: not any(alive(pid) for pid in children), timeout_s=10)


def test_after_kill_9_the_recording_lacks_at_most_its_last_second(bench):
    run = bench.start("run", "station", "--speed=50")
    wait_for_power(run)
    children = descendants(run.process.pid)
    time.sleep(1)
    with Connection(run.modbus) as connection:
        reached_s = ClockClient(connection).read().time_s
        run.process.kill()
    run.finish()
    wait_for(lambda: not any(alive(pid) for pid in children), timeout_s=10)
    times_s = run.signals()["time_s"]
    assert times_s == list(range(len(times_s)))
    assert len(times_s) >= reached_s - 50
    assert "ABORTED" in bench.call("compare", run.folder).stdout
