"""From a run's checks to its verdict."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from bench.core.checks import Check, CheckResult
from bench.core.durations import format_duration
from bench.core.errors import BadInput
from bench.core.keys import nearest
from bench.core.summary import Verdict

COMPLETED = "run_completed"
TEST_PASSED = "test_passed"
_ONCE_FREE = ("gas_purity", "not_idle", "water_served")  # a stored scenario may have checks of its own so named


@dataclass(frozen=True)
class CutShort:
    """Why a run ended before its time."""

    verdict: Verdict
    reason: str


def require_known_checks(
    built_in: Sequence[str], waived: Collection[str], own: Collection[str], cautions: Sequence[str] = ()
) -> None:
    """Raises BadInput for a waiver of nothing or of everything, and for an own check under a built-in name."""
    known = [*built_in, *cautions]
    for name in (name for name in waived if not any(is_waived(each, [name]) for each in known)):
        hint = f"Did you mean {close}?" if (close := nearest(name, known)) else f"Use {', '.join(known)}."
        raise BadInput(f"waive: {name} is no check that can be waived. {hint}")
    if all(is_waived(name, waived) for name in built_in) and not own:
        raise BadInput("waive: it names every check, so nothing would be judged. Keep one, or add your own.")
    for name in (name for name in own if name in (*built_in, COMPLETED, TEST_PASSED) and name not in _ONCE_FREE):
        raise BadInput(f"checks.{name}: a built-in check has that name. Choose another.")


def waive(checks: Sequence[CheckResult], waived: Collection[str]) -> list[CheckResult]:
    """A waived check that passes still counts."""
    return [
        replace(check, passed=None, detail=f"waived. At {check.first_violation_text}, {check.detail}")
        if is_waived(check.name, waived) and check.spans_s
        else check
        for check in checks
    ]


def raised(cautions: Sequence[CheckResult]) -> list[CheckResult]:
    """Of cautions that have passed through `waive`, those that were violated and are not waived."""
    return [caution for caution in cautions if caution.outcome == "FAIL"]


def is_waived(name: str, waived: Collection[str]) -> bool:
    """On a site, a plain name stands for that check of every device."""
    return name in waived or name.rpartition(".")[2] in waived


def completion(time_s: int, cut_short: CutShort | None) -> CheckResult:
    check = Check(COMPLETED, "The run reaches its end, with no crash, hang or interruption")
    check.observe()
    if cut_short:
        check.violate(
            time_s, "the run was interrupted" if cut_short.verdict is Verdict.ABORTED else "the controller failed"
        )
    return check.result()


def decide(
    checks: Sequence[CheckResult],
    time_s: int,
    cut_short: CutShort | None,
    cautions: Sequence[CheckResult] = (),
    strict: bool = False,
) -> tuple[Verdict, str]:
    """The verdict and its reason, which names all that was raised, waived or not judged.

    In a `strict` run, a raised caution fails it. No table shows a caution that was not judged, so the reason says why.
    """
    verdict, reason = _decide_on_checks(checks, time_s, cut_short)
    if names := ", ".join(caution.name for caution in raised(cautions)):
        if strict and verdict is Verdict.PASS:
            verdict, reason = Verdict.FAIL, f"No check failed, but the run is strict and raised cautions: {names}."
        else:
            reason += f" Cautions: {names}."
    for outcome in ("waived", "not judged"):
        if names := ", ".join(
            f"{each.name} ({each.detail})" if each in cautions and not each.spans_s else each.name
            for each in (*checks, *cautions)
            if each.outcome == outcome
        ):
            reason += f" {outcome.capitalize()}: {names}."
    return verdict, reason


def _decide_on_checks(checks: Sequence[CheckResult], time_s: int, cut_short: CutShort | None) -> tuple[Verdict, str]:
    if cut_short:
        return cut_short.verdict, cut_short.reason
    if failed := [check.name for check in checks if check.passed is False]:
        return Verdict.FAIL, f"{len(failed)} of {len(checks)} checks failed: {', '.join(failed)}."
    passed = sum(check.passed is True for check in checks)
    if passed == len(checks):
        return Verdict.PASS, f"All {len(checks)} checks passed over {format_duration(time_s)}."
    return Verdict.PASS, f"The {passed} checks that could be judged passed."
