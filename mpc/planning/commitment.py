"""Unit commitment: how many of a group of equal devices run in each step.

    starts − stops = running − running before
    starts within the least run ≤ running
    stops within the least rest ≤ available − running
    starts so far ≤ the most that the windows allow by then

Where `running` is no whole number, the fraction stands for running in a part of the step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.planning.horizon import PlanBalances, Solved
from mpc.planning.steps import REPLAN_S, Steps, most_steps
from mpc.solver.modelling import Numbers, add_constraint, add_variable, before, series

_INTEGER_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Member:
    """How one device enters a plan."""

    running: bool  # or committed to run, once it is ready
    ready_in_s: float  # until it can work. Infinite if it cannot be used
    held_s: float = 0.0  # what is left of its least run


@dataclass(frozen=True)
class Commitment:
    """What a kind of device allows, and the equations above for it."""

    period_s: int
    lead_s: int  # from the command to start until it works
    least_run_s: int
    least_rest_s: int
    window_s: int
    most_starts: int  # of one device, in any window

    @property
    def near_s(self) -> int:
        """The time on which the commands depend until the plan after the next."""
        return 2 * REPLAN_S + self.lead_s

    def numbers(self, steps: Steps, members: Sequence[Member], starts_ago_s: Sequence[float]) -> Numbers:
        """`starts_ago_s` has the time since each recent start of any member."""
        begin_s = steps.begin_s
        usable = [member for member in members if np.isfinite(member.ready_in_s)]
        allowed = len(members) * self.most_starts
        windows, into_window_s = np.divmod(begin_s, self.window_s)
        remembered = _count_later(into_window_s, [self.window_s - ago_s for ago_s in starts_ago_s])
        return {
            "was_running": sum(member.running for member in usable),
            "ready": len(usable) - _count_later(begin_s, [member.ready_in_s for member in usable]),
            "waiting": _count_later(begin_s, [member.ready_in_s for member in usable if member.running]),
            "held": _count_later(begin_s, [member.held_s for member in usable if member.running]),
            "most_started": np.maximum(allowed - remembered, 0) + allowed * windows,
            "in_run": self._is_within(steps, self.least_run_s),
            "in_rest": self._is_within(steps, self.least_rest_s),
        }

    def build(self, block: Any, given: Any, balances: PlanBalances, decided_s: float) -> tuple[Any, Any, Any]:
        """Returns how many run, start and stop. `given.cycling_penalty` is for a start too many, or a short run."""
        count = balances.count
        available = given.ready + given.waiting  # those that wait count as running, but cannot work yet
        whole = count if np.isinf(decided_s) else most_steps(decided_s, self.period_s)
        running = add_variable(block, count, "running", upper=available, whole=whole)
        starts = add_variable(block, count, "starts")
        started = add_variable(block, count, "started")
        stops = starts - running + before(running, given.was_running)
        add_constraint(block, "starts_are_counted", stops >= 0)
        add_constraint(block, "starts_add_up", started == before(started, 0) + starts)
        add_constraint(block, "runs_long_enough", _sums(starts, given.in_run) <= running)
        add_constraint(block, "rests_long_enough", _sums(stops, given.in_rest) <= available - running)
        balances.prefer(block, "ends_its_least_run", given.held - running, given.cycling_penalty)
        excess = add_variable(block, 1, "extra_starts")
        add_constraint(block, "starts_are_few", started <= given.most_started + excess)
        balances.charge(given.cycling_penalty * excess)
        balances.starts.append(running[: most_steps(REPLAN_S + self.lead_s, self.period_s)])
        balances.schedule.append(running)
        return running, starts, stops

    def counts(self, solved: Solved, steps: Steps, period: int) -> tuple[int, int]:
        """How many run in that period, and how many must be switched on in it, to be ready in time."""
        running = np.ceil(solved("running") - _INTEGER_TOLERANCE)
        soon = running[steps.index(period) : steps.index(period + self.lead_s // self.period_s) + 1]
        return int(soon[0]), int(soon.max())

    def _is_within(self, steps: Steps, seconds: int) -> Floats:
        """Entry [t, k], flattened, is whether step t − k began less than that time before step t."""
        earlier = np.arange(len(steps))[:, None] - np.arange(most_steps(seconds, self.period_s))
        since_s = steps.begin_s[:, None] - steps.begin_s[np.maximum(earlier, 0)]
        return np.asarray(since_s < seconds, float).ravel()


def _sums(events: Any, is_within: Any) -> Any:
    """For each step, the events in the steps up to it that `Commitment._is_within` marks."""
    marks = is_within.reshape(len(events), -1)
    return series(
        sum(mark * event for mark, event in zip(marks[t], events[t::-1], strict=False)) for t in range(len(events))
    )


def _count_later(begin_s: Floats, times_s: Sequence[float]) -> Floats:
    """For each step, how many of the times lie after its beginning."""
    return np.asarray((begin_s[:, None] < np.array(times_s)).sum(axis=1), float)
