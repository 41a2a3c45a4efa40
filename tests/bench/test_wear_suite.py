"""The suite `wear` catches each harmful habit, and skips what cannot apply."""

import pytest

from tests.bench.test_suites_on_other_devices import long, on
from tests.support.suites import lines, naive


@long
@pytest.mark.parametrize(
    ("device", "flaw", "words", "check"),
    [
        (None, "follows_the_sun", "weak_sun", "gas_purity"),
        (None, "holds_the_minimum_load", "thinned", "gas_purity"),
        (None, "switches_with_the_price", "flickering", "cycling"),
        (None, "swings_with_the_price", "flickering", "cycling"),
        ("large", "holds_the_minimum_load", "thinned", "gas_purity"),
        ("small", "ignores_the_minimum_load", "trickle", "gas_purity"),
        ("enapter", "ignores_the_minimum_load", "trickle", "commands_accepted"),
        ("enapter", "switches_with_the_price", "cheap_spells", "cycling"),
        ("enapter", "never_produces", "at_the_reserve", "reserve_kept"),
    ],
)
def test_a_harmful_habit_fails_on_any_device(bench, device, flaw, words, check):
    done = bench.call("test", "wear", *(on(device) if device else ()), naive(flaw), "-k", words, "--out=out")
    assert done.returncode == 1, done.stdout + done.stderr
    assert [line for line in lines(done, "FAIL") if f"{check} failed" in line], done.stdout


@long
def test_a_controller_that_never_produces_passes_no_test(bench):
    done = bench.call("test", "wear", *on("acme"), naive("never_produces"))
    assert (done.returncode, lines(done, "PASS")) == (1, []), done.stdout


@pytest.mark.parametrize(
    ("settings", "reasons"),
    [
        (
            ["waive=reserve_kept"],
            {
                "at_the_reserve": "waives reserve_kept",
                "too_often": "limits how often",
            },
        ),
        pytest.param(on("enapter"), {"thinned": "shows the hydrogen in its oxygen"}, marks=long),
        pytest.param(
            [
                f"electrolyzer.cycling.{limit}"
                for limit in ("least_run_s=0", "least_rest_s=0", "most_starts=500", "most_swings=500")
            ],
            {"flickering": "within the limits of cycling", "cheap_spells": "within the limits of cycling"},
            marks=long,
        ),
    ],
)
def test_a_test_that_cannot_apply_is_skipped_with_its_reason(bench, settings, reasons):
    done = bench.call("test", "wear", *settings, "-k", " or ".join(reasons))
    assert (done.returncode, "No test ran" in done.stderr) == (2, True), done.stdout
    for words, reason in reasons.items():
        assert [line for line in lines(done, "SKIP") if words in line and reason in line], done.stdout
