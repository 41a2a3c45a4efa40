"""Each bug of `seeded_bugs.toml` is caught as that table says, and each shipped test is failed by some bug."""

import tomllib

import pytest

from tests.support.needs import ROOT
from tests.support.suites import first_failures, outcomes, rules

BUGS = tomllib.loads((ROOT / "tests" / "controllers" / "seeded_bugs.toml").read_text())
QUICK = (
    "ignores_the_counter",
    "swaps_words",
    "subtracts_local_times",
    "does_not_reconnect",
    "ignores_the_minimum_load",
    "follows_every_cloud",
    "ignores_the_load",
    "hunts_with_the_battery",
)
PLANTS = ("station", "site-5mw", "site-lab", "enapter")
long = pytest.mark.long


def its_test(name):
    """The words for `h2bench test` that run just the test which catches that bug."""
    bug = BUGS[name]
    suite, _, test = bug["test"].partition(".")
    scenario = bug.get("scenario", "station")
    profile = [f"electrolyzer.profile={ROOT / bug['profile']}"] if "profile" in bug else []
    return [
        suite,
        "-k",
        test,
        f"--scenario={ROOT / scenario if '/' in scenario else scenario}",
        *profile,
        *bug.get("settings", ()),
    ]


@pytest.mark.parametrize("name", [pytest.param(name, marks=() if name in QUICK else long) for name in BUGS])
def test_each_bug_is_caught_by_the_check_that_one_would_expect(bench, name):
    done = bench.call("test", *its_test(name), rules(name), "--out=out")
    assert (done.returncode, first_failures(bench.folder / "out")) == (1, [BUGS[name]["check"]]), done.stdout


@long
@pytest.mark.parametrize(
    "name",
    [name for name, bug in BUGS.items() if bug.keys() & {"profile", "settings"} or "/" in bug.get("scenario", "")],
)
def test_without_its_bug_it_passes_where_a_bug_needs_another_plant(bench, name):
    done = bench.call("test", *its_test(name), rules())
    assert (done.returncode, list(outcomes(done).values())) == (0, ["PASS"]), done.stdout


@long
@pytest.mark.parametrize("plant", [*PLANTS, "hybrid"])
def test_each_shipped_test_is_skipped_or_tells_a_bug_from_the_sound_controller(bench, plant):
    sound = bench.call("test", f"--scenario={plant}", rules())
    assert (sound.returncode, set(outcomes(sound).values())) == (0, {"PASS", "SKIP"}), sound.stdout
    unproven = {test for test, outcome in outcomes(sound).items() if outcome == "PASS" and plant in PLANTS}
    for name, bug in BUGS.items():
        if meant := unproven & {bug["test"], *bug.get("also", ())}:
            select = " or ".join(test.partition(".")[2] for test in meant)
            seeded = bench.call("test", f"--scenario={plant}", "-k", select, rules(name))
            unproven -= {test for test, outcome in outcomes(seeded).items() if outcome == "FAIL"}
    assert not unproven
