"""The suites, the search and the template adapt to a device: they skip what cannot apply, and fail what is wrong."""

import pytest

from tests.support.needs import ROOT
from tests.support.suites import assert_passes, first_failures, lines, naive, python

ACME = ROOT / "examples" / "profiles" / "acme-h50.toml"
EIGHT = ROOT / "examples" / "sites" / "eight-enapters.toml"
DEVICES = {  # a scenario, and its settings
    "enapter": ("enapter",),
    "acme": ("station", f"electrolyzer.profile={ACME}"),
    "small": ("station", "electrolyzer.stacks=1", "electrolyzer.nominal_kw=2.4"),
    "large": ("station", "electrolyzer.stacks=3", "electrolyzer.nominal_kw=5000"),
    "no_overload": ("station", "electrolyzer.overload.enabled=false", "site.temperature_limit_c=57"),
    "hot_enapter": ("enapter", "site.temperature_limit_c=52"),
    "slow": ("enapter", "electrolyzer.sequence.startup_s=900"),
    "eight": (str(EIGHT),),
}
long = pytest.mark.long


def on(device):
    scenario, *settings = DEVICES[device]
    return [f"--scenario={scenario}", *settings]


@pytest.mark.parametrize(
    ("device", "reasons"),
    [
        (
            "enapter",
            {
                "overload_ends": "no electrolyzer has overload",
                "not_overfilled": "stands by of its own accord",
                "failed_pump": "does not heat any stack",
                "stack_aged": "at a commanded current",
            },
        ),
        pytest.param("eight", {"not_overfilled": "stands by", "failed_pump": "does not heat any"}, marks=long),
    ],
)
def test_a_test_that_no_controller_could_fail_is_skipped_with_its_reason(bench, device, reasons):
    done = bench.call("test", *on(device), "-k", " or ".join(reasons))
    assert (done.returncode, "No test ran" in done.stderr) == (2, True), done.stdout
    for words, reason in reasons.items():
        assert [line for line in lines(done, "SKIP") if words in line and reason in line], done.stdout


def test_a_fault_that_a_profile_hides_is_skipped(bench):
    hidden = ("tank_bar", "stack1_current_a", "stack2_current_a", "start", "stop")
    kept = [line for line in ACME.read_text().splitlines() if line.partition(" ")[0] not in hidden]
    profile = "\n".join(kept).replace("enabled = false", "enabled = true").replace("running = false", "running = true")
    bench.write("bare.toml", profile)
    select = "false_ or restart"
    done = bench.call("test", "faults", "electrolyzer.profile=bare.toml", "-k", select, naive("never_produces"))
    reasons = [line.rpartition("profile ")[2] for line in lines(done, "SKIP")]
    sensors = [f"shows a sensor {name}" for name in ("tank_*", "tank_kwh", "stack*_current_a") for _ in range(2)]
    assert sorted(reasons) == sorted([*sensors, "has a start command"]), done.stdout + done.stderr


@pytest.mark.parametrize(
    ("device", "flaw", "words", "check"),
    [
        pytest.param("hot_enapter", "always_at_full_power", "limit_is_kept", "temperature_limit", marks=long),
        ("enapter", "trusts_a_high_level", "empty_it and offset", "demand_met"),
        pytest.param("acme", "starts_only_once", "plc_restart", "resumes", marks=long),
        pytest.param("enapter", "ignores_the_minimum_load", "minimum_load", "commands_accepted", marks=long),
        pytest.param("slow", "never_produces", "steady_demand", "demand_met", marks=long),
        pytest.param("acme", "trusts_a_low_level", "overfill_it and frozen", "tank_limits", marks=long),
        pytest.param("acme", "always_at_full_power", "failed_pump", "temperature_limit", marks=long),
        pytest.param("small", "always_at_full_power", "overload_ends", "no_overload_cutoff", marks=long),
        pytest.param("large", "always_at_full_power", "not_overfilled", "tank_limits", marks=long),
        pytest.param("no_overload", "always_at_full_power", "limit_is_kept", "temperature_limit", marks=long),
    ],
)
def test_a_flawed_controller_fails_on_any_device(bench, device, flaw, words, check):
    done = bench.call("test", *on(device), naive(flaw), "-k", words, "--out=out")
    assert (done.returncode, first_failures(bench.folder / "out")) == (1, [check]), done.stdout + done.stderr


@long
@pytest.mark.parametrize(
    ("device", "words", "count"),
    [
        ("enapter", "minimum_load or disconnect or wrong_parameter or surprise", 4),
        ("acme", "blind or restart or (overfill_it and dead)", 3),
        ("slow", "steady_demand", 1),
        ("eight", "steady_demand", 1),
    ],
)
def test_the_mpc_passes_on_other_devices(bench, device, words, count):
    assert_passes(bench.call("test", *on(device), "-k", words), count)


@pytest.mark.parametrize(
    ("template", "device", "words"),
    [("station", "acme", "for_a_car"), pytest.param("site", "eight", "steady_demand", marks=long)],
)
def test_the_controllers_that_init_writes_work_behind_a_profile(bench, template, device, words):
    controller = python(ROOT / "bench" / "template" / template / "controller.py")
    assert_passes(bench.call("test", *on(device), controller, "-k", words), len(words.split(" or ")))


@long
def test_the_search_finds_a_flaw_behind_a_profile(bench):
    done = bench.call("test", *on("enapter"), "--search=20", naive("ignores_the_minimum_load"), "--out=out")
    assert (done.returncode, "commands_accepted" in done.stdout) == (1, True), done.stdout + done.stderr


@pytest.mark.parametrize(("device", "count"), [("acme", 11), pytest.param("enapter", 10, marks=long)])
def test_an_emulated_unit_passes_the_device_suite(bench, device, count):
    assert_passes(bench.call("test", "device", *on(device)), count)


def check_real_unit(bench, words, *differences):
    """A second bench stands for the real unit. Returns the suite's result, and that bench's finished run."""
    unit = bench.serve("--speed=40", "duration=1d", "inputs.demand.value=0", *differences, scenario="enapter")
    bench.write("real.toml", f'extends = "enapter"\nexternal.electrolyzer.modbus = "{unit.modbus}"')
    brief = ("electrolyzer.cycling.least_run_s=20", "electrolyzer.cycling.least_rest_s=20")
    done = bench.call("test", "device", "--external=real.toml", "--allow-writes", "--speed=40", "-k", words, *brief)
    unit.process.terminate()
    return done, unit.finish()


@long
def test_a_real_unit_passes_and_is_treated_gently(bench):
    done, unit = check_real_unit(bench, "register or texts or start_up or counters")
    assert_passes(done, 4)
    commands = [row for row in unit.table("commands") if row["source"] == "controller"]
    assert {(row["address"], row["refusal"]) for row in commands} == {("1000", ""), ("1002", "")}
    assert (commands[-1]["address"], commands[-1]["words"]) == ("1000", "[0]")


@long
@pytest.mark.parametrize(
    ("difference", "words", "said"),
    [
        ("stack.nominal_a=46", "curves and current", "stack1_current_a is 27.6"),
        ("sequence.startup_s=150", "start_up", "starts_in_time failed"),
        ("interface.registers.model.value=EL40", "texts", "reads 'EL40', and not 'EL21'"),
        ("interface.registers.h2_flow_nm3_per_h.scale=0.01", "curves and hydrogen", "at the minimum, h2_kw is 0.09"),
        ("interface.registers.uptime_s.address=9000", "register", "uptime_s: the PLC refused"),
    ],
)
def test_a_real_unit_that_differs_from_its_profile_fails(bench, difference, words, said):
    done, _ = check_real_unit(bench, words, f"electrolyzer.{difference}")
    assert (done.returncode, said in done.stdout) == (1, True), done.stdout + done.stderr
