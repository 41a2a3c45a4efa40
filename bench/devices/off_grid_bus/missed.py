"""Checks on work that a controller could have done, and did not."""

from collections.abc import Callable

from bench.core.checks import NOT_OVER, Check, CheckResult
from bench.core.judge import Formula, Judge
from bench.core.labels import CheckLabel

_GRACE_PERIODS = 3  # assumed, as is the next
_LEAST_GRACE_S = 60


def missed_share(judge: Judge, done: Formula, missed: Formula, period_s: int) -> Callable[[], float]:
    """The missed part of all work so far. It is zero while the controller may not have had the time to react."""
    grace_s = max(_GRACE_PERIODS * period_s, _LEAST_GRACE_S)
    all_done = judge.total(done)
    all_missed = judge.total(missed)
    missing_s = judge.total(lambda s: missed(s) > 0)
    return lambda: all_missed() / (all_done() + all_missed()) if missing_s() > grace_s else 0.0


def declare_share(
    judge: Judge,
    name: str,
    label: CheckLabel,
    rule: str,
    most: float,
    worst: Callable[[], tuple[float, str]],
    fails_from_s: int = 0,
) -> None:
    """The check that a share of all seconds so far is at most `most`. Before `fails_from_s`, more is not judged.

    `worst` gives that share, and the text for a violation.
    """

    def result() -> CheckResult:
        share, detail = worst()
        if share > most and judge.time_s < fails_from_s:
            return Check(name, rule, "p.u.", {name: NOT_OVER}).result()
        check = Check(name, rule, "p.u.")
        if judge.time_s:
            check.observe(most - share)
        if share > most:
            check.violate(judge.time_s - 1, detail)
        return check.result()

    judge.ruling(name, label, result)
