"""The shipped suites catch bad controllers and bad devices, and raise no false alarm on good ones."""

import subprocess

import pytest

from tests.support.needs import ROOT, program
from tests.support.suites import assert_passes, outcomes, python


@pytest.mark.long
@pytest.mark.parametrize("plant", ["station", "site-5mw", "site-lab", "enapter", "hybrid"])
def test_the_mpc_raises_no_false_alarm(bench, plant):
    """`benchmarks.false_alarms` tries twenty seeds."""
    done = bench.call("test", f"--scenario={plant}")
    assert (done.returncode, list(outcomes(done).values()).count("PASS") > 35) == (0, True), done.stdout


def test_the_emulator_passes_the_device_suite(bench):
    assert_passes(bench.call("test", "device"), 10)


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
    assert_passes(bench.call("test", "smoke", "faults", "-k", "smoke or disconnect or restart", python(example)), 5)


def test_the_c_example_needs_only_libmodbus(bench):
    compiler, source = program("cc"), ROOT / "examples" / "c" / "controller.c"
    program("libmodbus", found=subprocess.run([compiler, "-E", source], capture_output=True).returncode == 0)
    subprocess.run([compiler, "-Wall", "-Werror", source, "-lmodbus", "-o", bench.folder / "controller"], check=True)
    assert_passes(
        bench.call("test", "smoke", "faults", "-k", "smoke or disconnect", "--controller-cmd=./controller"), 4
    )
    assert bench.run("--controller-cmd=./controller", "--speed=100", "duration=3min").status == 0
