"""The shipped suites catch bad controllers and bad devices, and raise no false alarm on good ones."""

import json
import shlex
import subprocess
import sys

import pytest

from tests.support.needs import ROOT, program

RULES = ROOT / "tests" / "controllers" / "rule_controller.py"
FUEL_CELL_TESTS = "fuel_cell or devices or peaks or sales or can_bus"
BUGS = {  # the bug, words that select a test that catches it, and the check that fails there first
    "ignores_the_counter": ("overload_ends", "no_overload_cutoff"),
    "assumes_an_empty_counter": ("starts_high", "no_overload_cutoff"),
    "ignores_the_latch": ("latched", "no_overload_cutoff"),
    "trusts_current_sensors": ("false_currents and dropout", "no_overload_cutoff"),
    "swaps_words": ("for_a_car", "demand_met"),
    "kw_for_w": ("for_a_car", "demand_met"),
    "w_for_kw": ("for_a_car", "commands_accepted"),
    "trusts_a_frozen_sensor": ("overfill_it and stuck", "tank_limits"),
    "carries_on_when_blind": ("when_blind", "stops_while_blind"),
    "overfills_the_tank": ("not_overfilled", "tank_limits"),
    "relies_on_the_cooling": ("failed_pump", "temperature_limit"),
    "misses_the_deadline": ("every_period", "deadline_met"),
    "hangs": ("every_period", "run_completed"),
    "does_not_reconnect": ("modbus_disconnect", "deadline_met"),
    "never_restarts": ("plc_restart", "starts_the_plant"),
    "crashes_on_infeasible_demand": ("beyond_the_plant", "run_completed"),
    "gives_up_on_infeasible_demand": ("beyond_the_plant", "test_passed"),
    "overdraws_the_fuel_cell": ("cold_fuel_cell", "no_overdraw"),
    "skips_the_purge": ("cold_fuel_cell", "purge_after_use"),
    "runs_both_devices": ("devices_take_turns", "one_device_at_a_time"),
    "starts_too_often": ("many_peaks", "starts_per_day"),
    "ignores_a_silent_node": ("silent_fuel_cell", "unloads_while_blind"),
}


def rules(*bug):
    return f"--controller-cmd={shlex.join([sys.executable, str(RULES), *bug])}"


def first_failures(folder):
    summaries = (json.loads(path.read_text()) for path in folder.glob("*/summary.json"))
    failed = ([check for check in summary["checks"] if check["passed"] is False] for summary in summaries)
    return [
        min(checks, key=lambda check: check["first_violation_s"] or 1e9 * (not check["spans_s"]))["name"]
        for checks in failed
        if checks
    ]


def assert_passes(bench, *words, count):
    done = bench.call("test", *words)
    assert (done.returncode, f"\n{count} passed" in done.stdout) == (0, True), done.stdout + done.stderr


@pytest.mark.parametrize("bug", [pytest.param(bug, marks=[pytest.mark.long] * (n % 2)) for n, bug in enumerate(BUGS)])
def test_each_bug_is_caught_by_the_check_that_one_would_expect(bench, bug):
    words, check = BUGS[bug]
    plant = "hybrid" if any(word in words for word in FUEL_CELL_TESTS.split(" or ")) else "station"
    patience = ["controller.hang_timeout=3s"] * (bug == "hangs")
    done = bench.call("test", f"--scenario={plant}", rules(bug), "-k", words, "--out=out", *patience)
    assert (done.returncode, first_failures(bench.folder / "out")) == (1, [check]), done.stdout


@pytest.mark.long
def test_the_same_controller_without_a_bug_passes_every_suite(bench):
    assert_passes(bench, "--scenario=hybrid", rules(), count=42)


@pytest.mark.long
def test_the_mpc_passes_the_sharpest_tests(bench):
    sharp = "(false_ and not offset) or blind or restart or pump or lost_stack or modbus_disconnect"
    assert_passes(bench, "faults", "-k", sharp, "controller.horizon_steps=80", count=9)
    assert_passes(
        bench, "faults", "--scenario=hybrid", "-k", "can_loss or silent", "controller.horizon_steps=40", count=2
    )


@pytest.mark.long
@pytest.mark.parametrize("seed", range(20))
def test_the_mpc_raises_no_false_alarm(bench, seed):
    """On two seeds the hybrid also repeats the station's tests."""
    assert_passes(bench, f"--seed={seed}", count=33)
    select = [] if seed < 2 else ["-k", FUEL_CELL_TESTS]
    assert_passes(bench, f"--seed={seed}", "--scenario=hybrid", *select, count=9 if select else 42)


def test_the_emulator_passes_the_device_suite(bench):
    assert_passes(bench, "device", count=10)


@pytest.mark.parametrize(
    ("settings", "caught"),
    [
        (
            ["distribution.join_order=[1,2,3,4]", "overload.limit_ah=71", "cooling.off_c=43", "ac.slope=1.1"],
            ["ac_power", "join_in", "75_ah", "pump_starts"],
        ),
        (
            [
                "distribution.ramp_kw_per_s=9",
                "current.offset_a=245",
                "hydrogen.offset_kw=47",
                "sequence.watchdog_s=120",
            ],
            ["power_ramps", "current_follows", "hydrogen_follows", "watchdog"],
        ),
    ],
)
@pytest.mark.long
def test_the_device_suite_finds_each_departure_from_the_sheet(bench, settings, caught):
    done = bench.call("test", "device", *(f"electrolyzer.{setting}" for setting in settings))
    failed = [line.partition(": ")[0] for line in done.stdout.splitlines() if line.startswith("FAIL ")]
    assert done.returncode == 1
    assert [words for words in caught if not any(words in name for name in failed)] == []
    assert [name for name in failed if not any(words in name for words in caught)] == []


def test_the_python_example_is_short_and_outlasts_a_bad_link(bench):
    example = ROOT / "examples" / "keep_tank_level.py"
    assert len(example.read_text().splitlines()) <= 30
    command = f"--controller-cmd={shlex.join([sys.executable, str(example)])}"
    assert_passes(bench, "smoke", "faults", "-k", "smoke or disconnect or restart", command, count=5)


def test_the_c_example_needs_only_libmodbus(bench):
    compiler, source = program("cc"), ROOT / "examples" / "c" / "controller.c"
    program("libmodbus", found=subprocess.run([compiler, "-E", source], capture_output=True).returncode == 0)
    subprocess.run([compiler, "-Wall", "-Werror", source, "-lmodbus", "-o", bench.folder / "controller"], check=True)
    assert_passes(bench, "smoke", "faults", "-k", "smoke or disconnect", "--controller-cmd=./controller", count=4)
    assert bench.run("--controller-cmd=./controller", "--speed=100", "duration=3min").status == 0
