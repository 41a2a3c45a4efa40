"""Who is to blame for late commands: a machine that stalled, a timer that is not scaled, or the controller."""

from dataclasses import replace

from bench.core.durations import format_duration
from bench.core.summary import Summary, Verdict
from bench.rig.clock import Clock
from bench.rig.options import RunOptions
from bench.rig.rig import Rig

HINT = " Hint: "
_UNSCALED = "A controller with its own timer falls behind at this --speed. Add --scale-clock."
_OUT_OF_REACH = (
    "--scale-clock does not reach a static or Go program that a script starts, nor waits on a lock or a condition "
    "unless gcc is installed. It also shortens the controller's time-outs, so try a lower --speed."
)


def with_blame(summary: Summary, rig: Rig, clock: Clock, options: RunOptions) -> Summary:
    """A failure that began in a stall is an error, unless the controller was also late with no such excuse.

    On the wall clock, all later failures may follow from that one. In lock-step the plant has waited, so they do not.
    """
    if summary.verdict is not Verdict.FAIL:
        return summary
    failures = summary.failures
    period_s = rig.period_s
    late = [span for check in summary.checks if check.name == "deadline_met" for span in check.spans_s]
    moments_s = [check.first_violation_s or 0 for check in failures[: 1 if options.speed else None]]
    # A controller needs as long again to recover from a stall, and at most a period.
    stalls = [(from_s, to_s + min(to_s - from_s, period_s)) for from_s, to_s in clock.stalls_s]

    def is_excused(due_s: int, came_s: int) -> bool:
        overlaps_s = (min(came_s, to_s) - max(due_s - 2 * period_s, from_s) for from_s, to_s in stalls)
        return sum(max(each_s, 0) for each_s in overlaps_s) >= came_s - due_s

    in_stalls = all(any(from_s < time_s <= to_s for from_s, to_s in stalls) for time_s in moments_s)
    if in_stalls and all(is_excused(*span) for span in late):
        reason = (
            f"The machine stalled at {format_duration(moments_s[0])}, so the controller cannot be judged. "
            f"Use a lower --speed, or a machine with less load. What followed: {summary.reason}"
        )
        return replace(summary, verdict=Verdict.ERROR, reason=reason)
    starved = [span for check in failures if "watchdog" in check.detail for span in check.spans_s]
    # An unscaled timer is late in every cycle, and each delay begins within two periods of the command before.
    covered_s = [sum(to_s - from_s + 2 * period_s for from_s, to_s in spans) for spans in (late, starved) if spans]
    keeps_failing = any(each_s >= rig.ended_s - 2 * period_s for each_s in covered_s)
    if keeps_failing and options.controller and (options.speed or 0) > 1 and not clock.is_used:
        hint = _OUT_OF_REACH if options.controller.scaled else _UNSCALED
        return replace(summary, reason=summary.reason + HINT + hint)
    return summary
