"""Plant time: in lock-step with the controller, or on the wall clock. Either way it is a Modbus unit."""

import asyncio
import math
import time
from collections.abc import Callable

from bench.rig.rig import Rig
from bench.rig.wall_clock import WallClock
from plc_emulator.modbus.unit import ServedDevice, TableUnit, Values
from plc_emulator.tables import CLOCK

_OVERRUN_FLOOR_S = 0.05
_SHORTEST_STALL_S = 0.02
_LOST_REQUESTS_PER_PERIOD = 10
_SLICE_S = 0.005  # of stepping, before the controller gets a turn
_SHORTEST_SLEEP_S = 0.001
# The event loop wakes up to 2 ms late, which would be jitter in cyclic frames. So it wakes early, and spins.
_SPIN_S = 0.003
_SPIN_WORTH_IT_S = 0.05


class Clock(ServedDevice):
    """Steps the rig, and serves the clock unit.

    It also measures the controller's solve time: from when its target is reached until it sets the next one, summed
    over each control period. And it notes each stall, which is a time for which the bench was due but did not run.
    """

    def __init__(self, rig: Rig, speed: float | None, may_go_on: Callable[[], bool]) -> None:
        """`speed` is None for lock-step. `may_go_on` is asked before each block of a lock-step jump."""
        self.unit = TableUnit(CLOCK, self)
        self._rig = rig
        self.speed = speed  # with which the run began
        self.wall_clock = None if speed is None else WallClock(speed, rig.plant.ticks_per_s)
        self.started = False
        self._was_operated = False
        self._may_go_on = may_go_on
        self._target_s = 0  # that the controller asked for
        self._due_s = 0  # that the bench itself asked for
        self._horizon_s = math.inf  # at which a test holds a lock-step plant
        self._held_replies: list[asyncio.Future[None]] = []
        self._solving_since: tuple[int, float] | None = None  # since which plant time, and which wall time
        self._restart_timer = False
        self._period_total: tuple[int, float] | None = None
        self.overruns = 0
        self.stalls_s: list[tuple[float, float]] = []  # from and to which plant time they can have failed a check
        self.stalled_s = 0.0  # wall time, since the controller's launch or in lock-step since the period began
        self._expected_at = time.monotonic()
        self._others_cpu_s = 0.0

    @property
    def is_used(self) -> bool:
        """Whether the controller has set a target."""
        return self._target_s > 0

    @property
    def waiting_s(self) -> float:
        """Wall time for which a lock-step plant has been waiting for the controller."""
        waits = self.speed is None and not self._held
        return time.monotonic() - self._solving_since[1] if self._solving_since and waits else 0.0

    @property
    def _held(self) -> bool:
        return self.speed is None and self._rig.time_s >= self._horizon_s and not self._rig.finished

    def start(self, timing: bool) -> None:
        """With `timing`, the controller is timed from now, and otherwise from its first target."""
        now = time.monotonic()
        self._note_stall()
        self.stalled_s = 0.0
        self.started = True
        if self.wall_clock:
            self.wall_clock.start(now)
        if timing:
            self._solving_since = (0, now)

    def tick(self) -> float:
        """Take the steps that are due on the wall clock. Returns the wall time until the next."""
        rig = self._rig
        wall_clock = self.wall_clock
        self._note_stall()
        if wall_clock is None or not self.started:
            return math.inf
        slice_ends = time.monotonic() + _SLICE_S
        while not rig.finished:
            now = time.monotonic()
            self._follow_operator(wall_clock, now)
            tick_s = wall_clock.tick_s
            spin_s = _SPIN_S if rig.plant.can and tick_s > _SPIN_WORTH_IT_S else 0.0
            late_s = now - wall_clock.due_at(rig.ticks + 1)
            if late_s < -spin_s or now > slice_ends:
                sleep_s = max(-late_s - spin_s, _SHORTEST_SLEEP_S)
                return min(sleep_s, _SLICE_S) if self.overrides_operator else sleep_s
            if late_s >= 0:
                self.overruns += late_s > max(tick_s, _OVERRUN_FLOOR_S)
                before_s = rig.time_s
                rig.tick()
                if before_s < rig.time_s == self._target_s:
                    self._solving_since = (rig.time_s, now)
        return 0.0

    async def sleep(self, wall_s: float) -> None:
        """Wait for the next call of `tick`. If that comes much later, the machine has stalled."""
        self._expected_at += max(wall_s, 0)
        await asyncio.sleep(wall_s)

    def _note_stall(self) -> None:
        """In lock-step, only the controller's turn counts: in its own turn the bench is busy, and nobody is timed.

        Time that another thread computed is no stall, since a Python function can be the controller.
        """
        now = time.monotonic()
        others_cpu_s = time.process_time() - time.thread_time()
        late_s = now - self._expected_at - max(others_cpu_s - self._others_cpu_s, 0)
        self._expected_at = max(self._expected_at, now)
        self._others_cpu_s = others_cpu_s
        if self.started and self.speed is None:
            late_s = min(late_s, self.waiting_s)
        if late_s > _SHORTEST_STALL_S:
            self.stalled_s += late_s
            if self.started and self.wall_clock:
                self.stalls_s.append((self._rig.time_s, self._rig.time_s + 1 + late_s * self.wall_clock.speed))

    def excuse_stall(self, time_s: int, excess_s: float) -> None:
        """A lock-step controller took that much too long. Note it as a stall, if the machine lost as much."""
        if 0 < excess_s <= self.stalled_s:
            self.stalls_s.append((time_s - 1, time_s))

    @property
    def overrides_operator(self) -> bool:
        """Whether the plant runs at the run's own speed for now, although an operator has paused it or set another.

        It does while the controller computes or a command is due, until the command comes or is too late. So the
        controller has the same wall time to answer as with no operator, and `deadline_met` the same allowance.
        """
        if self.wall_clock is None or self.wall_clock.wanted_speed == self.speed:
            return False
        rig = self._rig
        is_solving = self._solving_since is not None and rig.time_s - self._solving_since[0] <= 2 * rig.period_s
        return is_solving or rig.command_checks.is_due(rig.time_s)

    def wall_s(self, delay_s: float) -> float:
        """The wall time for which a fault holds a message back. It is never more than `delay_s` of plant time."""
        if self.wall_clock is None or self.speed is None:
            return delay_s
        return delay_s / max(self.speed, self.wall_clock.speed)

    def _follow_operator(self, wall_clock: WallClock, now: float) -> None:
        assert self.speed
        speed = self.speed if self.overrides_operator else wall_clock.wanted_speed
        if speed != wall_clock.speed:
            wall_clock.change_speed(speed, now, self._rig.ticks)
        self._was_operated |= speed != self.speed

    @property
    def paced_without_clock_unit(self) -> bool:
        """Whether an operator changed the pace under a controller that never used the clock unit."""
        return self._was_operated and not self.is_used

    def finish(self) -> None:
        """Record the last solve time, and send any reply that is still held back."""
        if self.speed is None and self._rig.time_s < self._rig.end_s:
            self._stop_timer()
        self._report_period()
        self._horizon_s = math.inf
        self._release_replies()

    def hold_at(self, horizon_s: float) -> None:
        """A lock-step plant stops there, and the controller gets no reply, until the horizon moves on."""
        self._horizon_s = horizon_s

    def hold_reply(self) -> asyncio.Future[None] | None:
        """While a test holds the plant, a future for which the reply to the controller's target must wait."""
        if not self._held:
            return None
        self._held_replies.append(asyncio.get_running_loop().create_future())
        return self._held_replies[-1]

    def run_to(self, time_s: int) -> None:
        """Advance a lock-step plant without the controller."""
        self._due_s = max(self._due_s, time_s)
        self.catch_up()

    def lose_request(self, outage_end_s: float) -> None:
        """Excuse the commands for a request that an outage has cost, and move a lock-step plant on by a tenth period.

        Otherwise no plant time would pass, and a controller that keeps trying would never see the outage end.
        """
        rig = self._rig
        rig.command_checks.excuse(rig.time_s, "modbus")
        if self.speed is None:
            self._solving_since = None
            self._restart_timer = True
            lost_s = math.ceil(rig.period_s / _LOST_REQUESTS_PER_PERIOD)
            self.run_to(int(min(rig.time_s + lost_s, outage_end_s)))

    def catch_up(self) -> None:
        """Step a lock-step plant to the latest time that was asked for, unless it is held or the run is over."""
        rig = self._rig
        goal_s = max(self._target_s, self._due_s)
        while self.speed is None and rig.time_s < goal_s:
            if rig.finished or self._held or not self._may_go_on():
                break
            rig.advance(int(min(goal_s, self._horizon_s)))
        if not self._held:
            if self._restart_timer and rig.time_s >= self._target_s:
                self._solving_since = (rig.time_s, time.monotonic())
                self._restart_timer = False
            self._release_replies()

    def _release_replies(self) -> None:
        while self._held_replies:
            self._held_replies.pop().set_result(None)

    def values(self) -> Values:
        """The clock's status, and the controller's target time."""
        rig = self._rig
        status = {"time_s": rig.time_s, "end_s": rig.end_s, "finished": rig.finished, "lockstep": self.speed is None}
        return {"target_s": self._target_s, **status}

    def write(self, values: Values) -> None:
        """Take the controller's next target time. In lock-step, the reply goes out once the plant has reached it."""
        rig = self._rig
        target_s = int(values["target_s"])
        if rig.finished or target_s <= self._target_s:
            return
        self._target_s = target_s
        self._stop_timer()
        self._restart_timer = self.speed is None or rig.time_s >= target_s
        self.catch_up()

    def _stop_timer(self) -> None:
        if self._solving_since is None:
            return
        self._note_stall()
        time_s, since = self._solving_since
        self._solving_since = None
        period_start_s = time_s - time_s % self._rig.period_s
        total_s = time.monotonic() - since
        if self._period_total and self._period_total[0] == period_start_s:
            total_s += self._period_total[1]
        else:
            self._report_period()
        self._period_total = (period_start_s, total_s)
        if self.speed is None:
            self.excuse_stall(period_start_s, total_s - self._rig.period_s)
        if self._target_s >= period_start_s + self._rig.period_s:
            self.stalled_s = 0.0

    def _report_period(self) -> None:
        if self._period_total:
            self._rig.recorder.add("solve_times", *self._period_total)
            self._rig.command_checks.solved(*self._period_total)
            self._period_total = None
