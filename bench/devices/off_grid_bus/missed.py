"""Checks on work that a controller could have done, and did not."""

from collections.abc import Callable

from bench.core.checks import Check, CheckResult
from bench.core.judge import Formula, Judge

_GRACE_PERIODS = 3  # assumed, as is the next
_LEAST_GRACE_S = 60


def missed_share(judge: Judge, done: Formula, missed: Formula, period_s: int) -> Callable[[], float]:
    """The missed part of all work so far. It is zero while the controller may not have had the time to react."""
    grace_s = max(_GRACE_PERIODS * period_s, _LEAST_GRACE_S)
    all_done = judge.total(done)
    all_missed = judge.total(missed)
    missing_s = judge.total(lambda s: missed(s) > 0)
    return lambda: all_missed() / (all_done() + all_missed()) if missing_s() > grace_s else 0.0


def judge_share(check: Check, share: float, most: float, seconds: int, detail: str) -> CheckResult:
    """The result of a new `check` on a share that was added up over so many seconds."""
    if seconds:
        check.observe(most - share)
    if share > most:
        check.violate(seconds - 1, detail)
    return check.result()
