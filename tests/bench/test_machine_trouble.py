"""The machine's trouble is not the controller's: a stall, a full disk, or a closed pipe."""

import os
import resource
import signal
import subprocess

import pytest

from tests.support.command import H2BENCH, flags

# The controller stops the bench, which is its parent, for so long.
STALL = """
    import signal
    def stall(seconds):
        os.kill(os.getppid(), signal.SIGSTOP)
        time.sleep(seconds)
        os.kill(os.getppid(), signal.SIGCONT)
    def work_until(time_s):
        while (now_s := clock.read().time_s) < time_s:
            plc.set_power(80)
            time.sleep(0.02)
    work_until(BEGIN_S)
"""
FAST = ("--speed=200", "duration=12min")
CAMPAIGN = 'scenario = "station"\nseeds = 8\nset = {duration = "2h", plan.regret = false, controller.name = "baseline"}'


def stalling(bench, body, begin_s=30):
    return bench.controller(STALL.replace("BEGIN_S", str(begin_s)) + f"    {body}\n")


def test_a_missed_deadline_and_a_watchdog_alarm_in_a_stall_are_an_error(bench):
    run = bench.run(*FAST, stalling(bench, "stall(1.5); work_until(9999)"))
    assert (run.status, run.summary["verdict"], run.failed >= {"deadline_met", "no_plc_alarm"}) == (3, "error", True)
    assert "lower --speed" in run.summary["reason"]


def test_a_stall_does_not_excuse_a_later_delay_of_the_controller(bench):
    run = bench.run(*FAST, stalling(bench, "stall(0.8); work_until(400); time.sleep(1.2); work_until(9999)"))
    assert (run.status, "deadline_met" in run.failed, "--scale-clock" in run.stdout) == (1, True, False)


def test_a_stall_does_not_hide_an_earlier_violation(bench):
    own = 'checks.idle={never="power_cmd_kw > 1"}'
    run = bench.run(*FAST, own, stalling(bench, "stall(1); work_until(9999)", begin_s=100))
    assert (run.status, run.failed >= {"idle", "deadline_met"}) == (1, True)


@pytest.mark.parametrize("setting", ["control_period=1s", "controller.hang_timeout=1s"])
def test_a_stall_in_lock_step_is_an_error(bench, setting):
    loop = "for t in range(1, 4): plc.set_power(80); t == 2 and (stall(1.5), time.sleep(0.2)); clock.wait_until(t)"
    run = bench.run("duration=3s", setting, stalling(bench, loop, begin_s=0))
    assert (run.status, "stalled at 1s" in run.summary["reason"]) == (3, True)


def test_a_stall_takes_the_place_of_a_tests_own_failure(bench):
    test = bench.write("test_it.py", "def test_it(start_rig): start_rig().never('watchdog_alarm', '10min')")
    done = bench.call("test", test, "--speed=200", stalling(bench, "stall(1.5); work_until(9999)"))
    assert (done.returncode, "ERROR  " in done.stdout, "The machine stalled" in done.stdout) == (3, True, True)


def with_little_room(bench, *words, most_bytes=300_000):
    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))

    words = [H2BENCH, *flags(words), "--out=out"]
    return subprocess.run(words, cwd=bench.folder, capture_output=True, text=True, preexec_fn=limit)


@pytest.mark.parametrize(
    "words", [("run", "station"), ("test",), ("test", "-n2"), ("test", "--search=9"), ("campaign", "c.toml", "-n1")]
)
def test_a_full_disk_ends_the_command_at_once(bench, words):
    bench.write("c.toml", CAMPAIGN)
    done = with_little_room(bench, *words)
    assert (done.returncode, "The disk is full" in done.stderr, "Traceback" in done.stderr) == (3, True, False)
    assert len(list(bench.folder.glob("out/**/recording.sqlite"))) <= 6  # of fifty tests, some of which fit in


def test_a_report_that_cannot_be_written_is_no_failure_of_the_controller(bench):
    test = bench.write("test_it.py", "def test_it(start_rig): start_rig(manual=True).always('tank_kwh < 0', '5s')")
    done = with_little_room(bench, "test", test, most_bytes=1_000_000)
    assert (done.returncode, "The disk is full" in done.stderr) == (3, True)


def test_a_junit_file_that_cannot_be_written_is_an_error(bench):
    test = bench.write("test_it.py", "def test_it(start_rig): start_rig(manual=True).advance('5s')")
    done = bench.call("test", test, "--junit=/dev/full")
    assert (done.returncode, "The disk is full" in done.stderr) == (3, True)


@pytest.mark.parametrize("closed", ["pipe", "descriptors"])
@pytest.mark.parametrize(
    ("words", "status"),
    [(("registers", "station"), 0), (("run", "nothing"), 2), (("test", "test_it.py"), 0), (("--help",), 0)],
)
def test_closed_output_changes_no_exit_status(bench, closed, words, status):
    bench.write("test_it.py", "def test_it(start_rig): start_rig(manual=True).advance('5s')")
    reading, writing = os.pipe()
    os.close(reading)
    shell = ["sh", "-c", 'exec "$@" >&- 2>&-', "sh"] if closed == "descriptors" else []
    done = subprocess.run([*shell, H2BENCH, *words], cwd=bench.folder, stdout=writing, stderr=writing)
    os.close(writing)
    assert done.returncode == status
