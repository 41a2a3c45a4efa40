"""The pytest plugin and `h2bench test`, as a user runs them."""

import json
import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import time
from xml.etree import ElementTree

import pytest

from bench.core.errors import BadInput
from tests.bench.test_external import MAP, real_electrolyzer, stop
from tests.support.command import H2BENCH, alive, descendants, wait_for
from tests.support.needs import ROOT

EXAMPLE = shlex.join([sys.executable, str(ROOT / "examples" / "keep_tank_level.py")])
ANYWHERE = """
def test_it_runs_up(start_rig):
    rig = start_rig(settings={"duration": "10min", "inputs.demand.value": 0})
    rig.eventually("power_dc_kw > 99", within="90s")
    rig.follows("power_dc_kw", "power_cmd_kw", tolerance=1, lag="5s", over="20s")

def test_it_needs_an_emulator(start_rig):
    rig = start_rig()
    rig.inject("tank_leak", flow_kw=1)
    rig.advance(5)
"""
FIXTURE = "import pytest\n@pytest.fixture\ndef rig(start_rig): return {}\ndef test_it(rig): {}"
MIXED = """
import pytest

def test_passes(start_rig):
    start_rig().always("tank_kwh > 50", over="2min")

def test_assertion_fails(start_rig):
    rig = start_rig()
    rig.advance("1min")
    rig.inject("tank_leak", flow_kw=3600, duration="40s")
    rig.always("tank_kwh > 80", over="5min", name="reserve")

def test_plant_check_fails(start_rig):
    start_rig(settings={"inputs.demand.value": 9000}).advance("2min")

def test_plain_assert_fails(start_rig):
    start_rig().advance("1min")
    assert 1 + 1 == 3

def test_swallowed_assertion_fails(start_rig):
    with pytest.raises(AssertionError):
        start_rig().never("power_dc_kw > 1", over="1min")

def test_idle_rig_fails(start_rig):
    start_rig()

def test_unreached_fault_fails(start_rig):
    rig = start_rig()
    rig.inject("surprise_car", at="1h")
    rig.advance("1min")

def test_unmet_fault_fails(start_rig):
    rig = start_rig()
    rig.inject("sensor_dropout", sensor="*", at="10s", duration="30s")
    rig.advance("2min")

def test_open_requirement_fails(start_rig):
    rig = start_rig()
    rig.require(eventually="tank_kwh > 150", within="2h")
    rig.advance("1min")
"""


def test_failures_say_when_by_how_much_and_where_under_xdist_and_in_junit(bench):
    bench.write("test_mixed.py", MIXED)
    flags = ["-n2", "--junitxml=out.xml", "-ojunit_family=xunit1", f"--h2bench-controller-cmd={EXAMPLE}"]
    done = subprocess.run([sys.executable, "-m", "pytest", *flags], cwd=bench.folder, capture_output=True, text=True)
    cases = {case.get("name"): case for case in ElementTree.parse(bench.folder / "out.xml").iter("testcase")}
    said = {name: case.findtext("failure") for name, case in cases.items()}
    assert (done.returncode, [name for name, text in said.items() if text is None]) == (1, ["test_passes"])
    assert "demand_met failed at 40s" in said["test_plant_check_fails"]
    assert "never ran" in said["test_idle_rig_fails"]
    assert "before the fault surprise_car" in said["test_unreached_fault_fails"]
    assert "met no request" in said["test_unmet_fault_fails"]
    assert "needs it until 2h" in said["test_open_requirement_fails"]
    assert len(list((bench.folder / "runs").iterdir())) == 1

    text = said["test_assertion_fails"]
    assert re.search(r"reserve failed at 1min21s: tank_kwh = 79\.\d+\. Worst margin: -0\.\d+ kWh", text), text
    folder = cases["test_assertion_fails"].find(".//property[@name='recording']").get("value")
    assert f"Recording: {folder}/recording.sqlite" in text
    again = bench.start(*shlex.split(re.search(r"Again: h2bench (.*)", text)[1])).finish()
    assert (again.failed, again.check("reserve")["first_violation_s"]) == ({"reserve"}, 81)
    (summary,) = bench.folder.glob("runs/*/*plain_assert*/summary.json")
    assert json.loads(summary.read_text())["verdict"] == "fail"


def test_the_same_test_runs_in_lock_step_on_the_wall_clock_and_on_real_equipment(bench):
    words = ("test", bench.write("test_any.py", ANYWHERE), f"--controller-cmd={EXAMPLE}")
    assert "2 passed" in bench.call(*words).stdout
    began = time.monotonic()
    assert "2 passed" in bench.call(*words, "--speed=30").stdout
    assert time.monotonic() - began > 45 / 30

    device, external = real_electrolyzer(bench)
    bench.write("real.toml", "".join('{} = "{}"\n'.format(*setting.split("=")) for setting in external))
    flag = "--external=real.toml"
    refused = bench.call(*words, flag)
    assert (refused.returncode, "--allow-writes" in refused.stderr) == (2, True)
    done = bench.call(*words, flag, "--allow-writes", "--speed=30")
    assert (done.returncode, "1 passed, 1 skipped" in done.stdout) == (0, True), done.stdout
    assert "Not judged in some tests: demand_met, no_overload_cutoff" in done.stdout
    truth = stop(device).signals()
    assert (max(truth["power_dc_kw"]), truth["power_cmd_kw"][-1]) == (100, 0)


@pytest.mark.long
def test_the_device_suite_runs_on_a_plc_with_another_map(bench):
    settings = ("duration=2d", "inputs.demand.value=0", "initial.temperature_c=42", f"modbus.map={MAP}")
    device = bench.serve("--speed=20", *settings)
    external = (f"external.electrolyzer.modbus={device.modbus}", f"external.electrolyzer.map={MAP}")
    done = bench.call("test", "device", "--allow-writes", "--speed=20", *external)
    assert (done.returncode, "9 passed, 12 skipped" in done.stdout) == (0, True), done.stdout
    assert "does not publish stack1_cutoff" in done.stdout


def test_an_outside_controller_is_awaited(bench):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    words = ["test", bench.write("test_any.py", ANYWHERE), "-k", "runs_up", "--outside-controller", "--speed=lockstep"]
    run = bench.start(*words, f"--modbus-port={port}")
    (briefing,) = wait_for(lambda: [path.with_name("briefing.json") for path in run.folder.glob("*/endpoints.json")])
    subprocess.run(shlex.split(EXAMPLE), env={"H2BENCH_MODBUS": f"127.0.0.1:{port}", "H2BENCH_BRIEFING": str(briefing)})
    assert (run.finish().status, "Commanded by: outside controller" in run.stdout) == (0, True), run.stdout


@pytest.mark.long
@pytest.mark.parametrize("how", ["SIGTERM", "SIGHUP", "SIGINT", "Ctrl-C", "SIGTERM as the workers start"])
def test_an_interrupt_ends_parallel_tests_safely_and_leaves_no_process(bench, how):
    run = bench.start("test", "constraints", "-n2", "--speed=1", f"--controller-cmd={EXAMPLE}")
    begun = 0 if how.endswith("start") else 2
    wait_for(lambda: len(list(run.folder.glob("*/controller.log"))) == begun)
    children = wait_for(lambda: len(found := descendants(run.process.pid)) >= 2 + 2 * begun and found)
    if how == "Ctrl-C":
        os.killpg(run.process.pid, signal.SIGINT)
    else:
        run.process.send_signal(signal.Signals[how.split()[0]])
    assert run.process.wait(60) == 130
    assert not any(map(alive, children))
    verdicts = [json.loads(path.read_text())["verdict"] for path in run.folder.glob("*/summary.json")]
    assert (verdicts, "PASS" in run.finish().stdout) == (["aborted"] * begun, False)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupt_ends_safely_and_is_no_pass(bench, number):
    run = bench.start("test", "smoke", "--speed=1", f"--controller-cmd={EXAMPLE}")
    wait_for(lambda: list(run.folder.glob("*/endpoints.json")) and len(descendants(run.process.pid)) >= 2)
    children = descendants(run.process.pid)
    run.process.send_signal(number)
    assert run.finish().status == 130
    (summary,) = run.folder.glob("*/summary.json")
    assert json.loads(summary.read_text())["verdict"] == "aborted"
    assert not any(map(alive, children))


@pytest.mark.parametrize(
    ("words", "body", "status", "said"),
    [
        (["smok"], "", 2, "Did you mean smoke?"),
        (["-k", "nothing_like_it"], "", 2, "No test ran"),
        (["--controller-cmd=./absent"], "", 2, "was not found"),
        (["--junit=test_own.py"], "keep", 2, "is no JUnit file"),
        (["smoke", "--search=3"], "", 2, "give no suite"),
        (["test_own.py"], "def test_it(): pass", 2, "No test ran a rig"),
        (["test_own.py"], "def test_it(:", 2, "SyntaxError"),
        (
            ["test_own.py"],
            "def test_it(start_rig): start_rig(manual=True).always('tank > 1', over=5)",
            2,
            "no signal tank",
        ),
        (["test_own.py"], FIXTURE.format("start_rig(settings={'seeed': 1})", "pass"), 2, "Did you mean seed?"),
        (["test_own.py"], FIXTURE.format("start_rig()", "rig.plc.set_power(1)"), 2, "pass manual=True"),
        (["--controller-cmd=false"], "", 1, "1 failed"),
    ],
)
def test_exit_statuses(bench, words, body, status, said):
    bench.write("test_own.py", body)
    done = bench.call("test", *words)
    assert (done.returncode, said in done.stdout + done.stderr) == (status, True), done.stdout + done.stderr
    assert (bench.folder / "test_own.py").read_text() == body


def test_a_projects_own_pytest_settings_cannot_change_the_shipped_suites(bench, monkeypatch):
    bench.write("pytest.ini", "[pytest]\naddopts = -k nothing\n")
    bench.write("conftest.py", "raise SystemExit")
    monkeypatch.setenv("PYTEST_ADDOPTS", "--collect-only")
    done = subprocess.run([H2BENCH, "test", "device", "-k", "ramps"], cwd=bench.folder, capture_output=True, text=True)
    assert "1 passed" in done.stdout


def test_suites_and_search_leave_out_a_scenarios_faults_and_keep_its_checks(bench):
    own = 'stop_at = "9min"\nchecks.never.always = "tank_kwh < 0"\nfaults.late = {kind = "surprise_car", at = "8min"}'
    bench.write("own.toml", f'extends = "station"\n{own}')
    flags = ("--scenario=own.toml", f"--controller-cmd={EXAMPLE}")
    for words in (("-k", "steady_demand"), ("--search=1",)):
        done = bench.call("test", *words, *flags)
        assert (done.returncode, "leave out the scenario's stop_at, faults." in done.stdout) == (1, True)
        assert "never failed at 0s" in done.stdout


def test_a_slow_test_changes_neither_the_run_nor_the_controllers_time(start_rig):
    def run(pause_s):
        rig = start_rig(settings={"controller.hang_timeout": "1s", "waive": ["cycling"]}, controller_cmd=EXAMPLE)
        for _ in range(2):
            rig.advance("1min")
            time.sleep(pause_s)
            rig.inject("sensor_offset", sensor="tank_kwh", offset=200, duration=1)
        rig.advance("90s")
        assert rig.stop().kpis["solve_max_s"] < 1
        return rig.history("power_cmd_kw")

    assert run(0) == run(1.2) == [100] * 60 + [0] * 120 + [100] * 30


@pytest.mark.parametrize(
    ("misuse", "said"),
    [
        (lambda rig: rig.advance("5h"), "longer duration"),
        (lambda rig: rig.advance("soon"), "no duration"),
        (lambda rig: rig["tank"], "Did you mean tank_kwh"),
        (lambda rig: rig.inject("forecast_error", series="pv"), "before the first step"),
        (lambda rig: rig.clear("nothing"), "no fault"),
        (lambda rig: rig.always("tank_kwh > 0", over=1, name="demand_met"), "built-in check"),
        (lambda rig: rig.always("tank_kwh > 0", after=9, over=5), "counts from now"),
        (lambda rig: rig.can, "no CAN hub"),
    ],
)
def test_misuse_is_bad_input(start_rig, misuse, said):
    rig = start_rig(manual=True)
    rig.advance(1)
    with pytest.raises(BadInput, match=said):
        misuse(rig)
