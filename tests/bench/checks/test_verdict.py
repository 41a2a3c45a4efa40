"""From checks, waivers and cautions to the verdict and its reason."""

from dataclasses import replace

import pytest

from bench.core.checks import Check, CheckResult
from bench.core.errors import BadInput
from bench.core.summary import Verdict
from bench.rig.verdict import CutShort, completion, decide, raised, require_known_checks, waive

BUILT_IN = ["tank_limits", "gas_purity"]
INTERRUPTED = CutShort(Verdict.ABORTED, "Ctrl-C.")
CRASHED = CutShort(Verdict.FAIL, "It crashed.")


def passed(name):
    return CheckResult(name, True, "A rule", None, "", None, "")


def failed(name):
    return CheckResult(name, False, "A rule", None, "", 60, "it went wrong", ((60, 61),))


def refusal(*arguments):
    with pytest.raises(BadInput) as caught:
        require_known_checks(*arguments)
    return str(caught.value)


def test_a_run_passes_if_every_check_does():
    assert decide([passed("a"), passed("b")], 3600, None) == (Verdict.PASS, "All 2 checks passed over 1h.")


def test_a_violation_or_a_check_with_no_data_fails_the_run():
    checks = [failed("a"), passed("b"), replace(passed("c"), passed=False)]
    assert decide(checks, 3600, None) == (Verdict.FAIL, "2 of 3 checks failed: a, c.")


def test_a_pass_names_each_check_that_was_waived_or_not_judged():
    checks = [passed("a"), *(replace(each, passed=None) for each in (failed("b"), passed("c"), failed("d")))]
    reason = "The 1 checks that could be judged passed. Waived: b, d. Not judged: c."
    assert decide(checks, 60, None) == (Verdict.PASS, reason)


def test_a_run_that_was_cut_short_never_passes():
    assert decide([passed("a")], 60, INTERRUPTED) == (Verdict.ABORTED, "Ctrl-C.")
    for cut_short, detail in [(INTERRUPTED, "the run was interrupted"), (CRASHED, "the controller failed")]:
        result = completion(60, cut_short)
        assert (result.passed, result.first_violation_s, result.detail) == (False, 60, detail)
    rule = "The run reaches its end, with no crash, hang or interruption"
    assert completion(60, None) == replace(passed("run_completed"), rule=rule)


def test_cautions_are_named_and_fail_only_a_strict_run():
    checks = [passed("a")]
    cautions = [failed("cycling"), failed("write_rate")]
    names = "cycling, write_rate."
    assert decide(checks, 60, None, cautions) == (Verdict.PASS, f"All 1 checks passed over 1min. Cautions: {names}")
    strict_reason = f"No check failed, but the run is strict and raised cautions: {names}"
    assert decide(checks, 60, None, cautions, strict=True) == (Verdict.FAIL, strict_reason)
    assert decide(checks, 60, INTERRUPTED, cautions, strict=True) == (Verdict.ABORTED, f"Ctrl-C. Cautions: {names}")
    assert decide(checks, 60, None, strict=True)[0] is Verdict.PASS


def test_a_caution_is_raised_by_a_violation_that_is_not_waived():
    assert raised(waive([passed("a"), failed("b"), failed("c")], ["c"])) == [failed("b")]


def test_every_verdict_names_the_checks_and_the_cautions_that_were_waived_or_not_judged():
    hidden = [Check(name, "", hidden={name: "it is hidden"}).result() for name in ("b", "reserve_kept")]
    cautions = waive([failed("cycling"), hidden[1]], ["cycling"])
    for check, cut_short in ((passed("a"), None), (failed("a"), None), (passed("a"), INTERRUPTED)):
        reason = decide([check, hidden[0]], 60, cut_short, cautions, strict=True)[1]
        assert reason.endswith(". Waived: cycling. Not judged: b, reserve_kept (it is hidden).")


def test_a_waiver_excuses_only_a_violation_of_the_check_that_it_names():
    no_data = replace(passed("c"), passed=False)
    excused = replace(failed("a"), passed=None, detail="waived. At 1min, it went wrong")
    checks = [failed("a"), passed("b"), no_data, failed("d")]
    assert waive(checks, ["a", "b", "c"]) == [excused, *checks[1:]]


def test_a_plain_name_waives_that_check_of_every_device():
    checks = [failed("big.gas_purity"), failed("small.gas_purity"), failed("hall.big.gas_purity")]
    assert [check.passed for check in waive(checks, ["gas_purity"])] == [None, None, None]
    assert [check.passed for check in waive(checks, ["big.gas_purity"])] == [None, False, False]


def test_only_a_known_check_or_caution_can_be_waived():
    require_known_checks(BUILT_IN, ["gas_purity", "cycling"], [], ["big.cycling"])
    assert refusal(BUILT_IN, ["tank_limit"], []).endswith("waived. Did you mean tank_limits?")
    assert refusal(BUILT_IN, ["zzz"], []) == "waive: zzz is no check that can be waived. Use tank_limits, gas_purity."


def test_a_scenario_cannot_waive_everything():
    message = "waive: it names every check, so nothing would be judged. Keep one, or add your own."
    assert refusal(BUILT_IN, BUILT_IN, [], ["cycling"]) == message
    require_known_checks(BUILT_IN, BUILT_IN, ["own"])


def test_an_own_check_cannot_take_a_built_in_name_unless_a_stored_scenario_may_have_it():
    for name in ("tank_limits", "run_completed", "test_passed"):
        assert refusal(BUILT_IN, [], [name]) == f"checks.{name}: a built-in check has that name. Choose another."
    added = ["gas_purity", "not_idle", "water_served"]
    require_known_checks(added, [], added)
