"""Who is to blame for late commands: a machine that stalled, a timer that is not scaled, or the controller."""

from dataclasses import replace
from itertools import starmap

from bench.core.checks import CheckResult
from bench.core.summary import Summary, Verdict
from bench.rig.clock import Clock
from bench.rig.options import RunOptions
from bench.rig.rig import Rig
from bench.rig.verdict import COMPLETED

HINT = " Hint: "
_DEADLINE = "deadline_met"
_UNSCALED = "A controller with its own timer falls behind at this --speed. Add --scale-clock."
_SCALED = (
    "--scale-clock shortens the controller's time-outs too, so try a lower --speed. It does not reach a static or Go "
    "program that a script starts, and without gcc no wait on a lock or a condition."
)


def with_blame(summary: Summary, rig: Rig, clock: Clock, options: RunOptions) -> Summary:
    """A failure that a stall can explain is an error, unless the controller was also late with no such excuse.

    On the wall clock, all later failures may follow from the first. In lock-step the plant has waited, so they do not.
    """
    if summary.verdict is not Verdict.FAIL:
        return summary
    failures = summary.failures
    period_s = rig.period_s
    is_scaled = options.controller and options.controller.scaled
    late = [span for check in summary.checks if check.name == _DEADLINE for span in check.spans_s]
    starved = [span for check in failures if "watchdog" in check.detail for span in check.spans_s]
    # A controller needs as long again to recover from a stall, and at most a period.
    stalls = [(from_s, to_s + min(to_s - from_s, period_s)) for from_s, to_s in clock.stalls_s]

    def began_in_stall(check: CheckResult) -> bool:
        """A stall of less than a period explains only what depends on timing."""
        timed_out = check.name == COMPLETED and (is_scaled or not options.speed)
        least_s = 0 if check.name == _DEADLINE or "watchdog" in check.detail or timed_out else 2 * period_s
        return any(
            from_s < (check.first_violation_s or 0) <= to_s for from_s, to_s in stalls if to_s - from_s > least_s
        )

    def is_excused(due_s: int, came_s: int) -> bool:
        overlaps_s = (min(came_s, to_s) - max(due_s - 2 * period_s, from_s) for from_s, to_s in stalls)
        return sum(max(each_s, 0) for each_s in overlaps_s) >= came_s - due_s

    def keeps_recurring(spans_s: list[tuple[int, int]]) -> bool:
        """As with an unscaled timer: the delays, each with the two periods before it, fill the run."""
        return (
            bool(spans_s)
            and sum(to_s - from_s + 2 * period_s for from_s, to_s in spans_s) >= rig.ended_s - 2 * period_s
        )

    if all(map(began_in_stall, failures[:1] if options.speed else failures)) and all(starmap(is_excused, late)):
        reason = (
            f"The machine stalled at {failures[0].first_violation_text}, so the controller cannot be judged. "
            f"Use a lower --speed, or a machine with less load. What followed: {summary.reason}"
        )
        return replace(summary, verdict=Verdict.ERROR, reason=reason)
    has_own_timer = options.controller and (options.speed or 0) > 1 and not clock.is_used
    ended_early = rig.ended_s < rig.end_s
    if has_own_timer and (keeps_recurring(late) or keeps_recurring(starved) or (is_scaled and ended_early)):
        return replace(summary, reason=summary.reason + HINT + (_SCALED if is_scaled else _UNSCALED))
    return summary
