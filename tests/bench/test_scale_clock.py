"""`--scale-clock`: a controller with its own timer keeps to the plant's time."""

import json
import shlex
import subprocess
import sys
from datetime import datetime
from itertools import pairwise
from pathlib import Path

import pytest

from bench.core.errors import BadInput
from bench.rig.options import Controller
from tests.support import needs
from tests.support.command import descendants, wait_for

TIMERS = needs.ROOT / "tests" / "support" / "own_timer"
START = "2026-06-01T10:00+02:00"
SCALED = ("--speed=100", "--scale-clock")
SHORT = ("duration=3min", f"start={START}")
OWN_TEST = f"""
    def test_it(start_rig):
        start_rig(controller_cmd=[{sys.executable!r}, {str(TIMERS / "timer.py")!r}, "sleep"]).never(CONDITION, "3min")
"""


@pytest.fixture(autouse=True)
def with_library(monkeypatch):
    needs.faketime()
    monkeypatch.delenv("TZ", raising=False)


def python(way="sleep"):
    return f"--controller-cmd={shlex.join([sys.executable, str(TIMERS / 'timer.py'), way])}"


def compiled(bench, *flags):
    subprocess.run(["cc", TIMERS / "timer.c", "-o", bench.folder / "timer", *flags], check=True)
    return "--controller-cmd=./timer"


def assert_on_plant_time(run, start=START, ahead_s=10):
    """Each request lies between two readings of the controller's clock, so a slow reply changes nothing."""
    assert run.status == 0, run.stdout
    scans = run.messages("clock")
    start_s = datetime.fromisoformat(start).timestamp()
    assert min(scan["to"] - start_s - scan["plant_s"] for scan in scans) > -2
    assert min(scan["from"] - start_s - scan["plant_s"] for scan in scans) < ahead_s
    assert len(scans) >= 4
    return scans


@pytest.mark.parametrize("way", ["sleep", "event", "select", "asyncio", "load_slowly"])
def test_a_python_timer_keeps_to_plant_time(bench, way):
    scans = assert_on_plant_time(bench.run(*SCALED, *SHORT, python(way)))
    assert min(after["from"] - before["to"] for before, after in pairwise(scans)) >= 30
    assert scans[0]["local"] == "10:00"


def test_each_wait_of_the_c_library_keeps_to_plant_time(bench):
    scans = assert_on_plant_time(bench.run(*SCALED, *SHORT, "duration=7min", compiled(bench)))
    assert min(after["from"] - before["to"] for before, after in pairwise(scans)) >= 29
    assert len(scans) > 10


def test_the_plant_catches_up_with_a_controller_that_waited_before_its_first_request(bench):
    run = bench.run(*SCALED, *SHORT, "duration=12min", python("wait_first"))
    assert assert_on_plant_time(run)[0]["to"] > datetime.fromisoformat(START).timestamp() + 15


@pytest.mark.parametrize(
    ("language", "start", "hours"),
    [("python", "2026-03-29T01:58+01:00", {"01", "03"}), ("node", "2026-10-25T02:58+02:00", {"02"})],
)
def test_local_time_follows_a_change_of_daylight_saving_time(bench, language, start, hours):
    controller = python() if language == "python" else f"--controller-cmd={needs.program('node')} {TIMERS}/timer.js"
    run = bench.run(*SCALED, "duration=4min", f"start={start}", "inputs.timezone=Europe/Berlin", controller)
    local = [scan["local"] for scan in assert_on_plant_time(run, start, ahead_s=30)]
    assert {time[:2] for time in local} == hours
    assert (local[0][3], local[-1][3]) == ("5", "0")


def test_an_unscaled_timer_is_told_of_the_flag(bench):
    run = bench.run("--speed=100", *SHORT, python())
    assert (run.status, run.failed >= {"deadline_met"}) == (1, True)
    assert "Add --scale-clock" in run.summary["reason"]


def test_a_test_that_fails_for_an_unscaled_timer_names_the_flag(bench):
    done = bench.call("test", bench.write("test_it.py", OWN_TEST.replace("CONDITION", "'tank_kwh < 0'")), "--speed=100")
    assert (done.returncode, "Add --scale-clock" in done.stdout) == (1, True)


def test_the_command_that_repeats_a_failure_has_the_flag(bench):
    test = bench.write("test_it.py", OWN_TEST.replace("CONDITION", "'power_dc_kw > 1'"))
    done = bench.call("test", test, *SCALED)
    again = next(line for line in done.stdout.splitlines() if "Again: " in line)
    assert (done.returncode, again.endswith("--speed 100 --scale-clock")) == (1, True)


def test_plain_pytest_takes_the_flag(bench):
    test = bench.write("test_it.py", OWN_TEST.replace("CONDITION", "'tank_kwh < 0'"))
    words = [sys.executable, "-m", "pytest", test, "--h2bench-speed=100", "--h2bench-scale-clock"]
    done = subprocess.run(words, cwd=bench.folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_a_replay_scales_the_clock(bench):
    original = bench.run(*SHORT, "--controller=baseline")
    assert_on_plant_time(bench.start("replay", original.folder, *SCALED, python()).finish())


def test_a_campaign_scales_the_clock_of_programs_alone(bench):
    text = 'scenario = "station"\nset = {duration = "3min", plan.regret = false}\ngrid.controller = ["baseline"]'
    run = bench.start("campaign", bench.write("c.toml", text), *SCALED, python()).finish()
    assert run.status == 0, run.stdout
    assert [json.loads(path.read_text())["speed"] for path in run.folder.glob("runs/*/briefing.json")] == [100, 100]


@pytest.mark.parametrize("ending", ["terminate", "kill"])
def test_no_shared_memory_is_left_behind(bench, ending):
    run = bench.start("run", "station", *SCALED, "plan.regret=false", python())
    wait_for(lambda: run.modbus and run.messages("clock"))
    pids = descendants(run.process.pid)

    def shared():
        return [path for pid in pids for path in Path("/dev/shm").glob(f"*faketime_*_{pid}")]

    assert len(shared()) == 2
    getattr(run.process, ending)()
    run.finish()
    wait_for(lambda: not shared())


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("run", "station", "--scale-clock", "--controller-cmd=sleep 1"), "lock-step"),
        (("run", "station", *SCALED), "--controller-cmd"),
        (
            ("run", "enapter", *SCALED, "--controller-cmd=sleep 1", "external.electrolyzer.modbus=127.0.0.1:1"),
            "real eq",
        ),
        (("test", *SCALED, "--outside-controller"), "outside"),
        (("test", *SCALED, "--search=1"), "--controller-cmd"),
        (("campaign", "c.toml", "--scale-clock", "--controller-cmd=sleep 1"), "lock-step"),
    ],
)
def test_what_cannot_work_is_refused(bench, words, said):
    bench.write("c.toml", 'scenario = "station"')
    done = bench.call(*words)
    assert (done.returncode, said in done.stderr) == (2, True)


def test_a_static_program_is_refused(bench):
    done = bench.call("run", "station", *SCALED, compiled(bench, "-static"))
    assert (done.returncode, "linked statically" in done.stderr) == (2, True)


def test_without_the_library_the_message_has_the_install_command(monkeypatch):
    monkeypatch.setattr(Path, "glob", lambda *_: ())
    with pytest.raises(BadInput, match="apt install libfaketime"):
        Controller.program("sleep 1", scaled=True)
