"""When each of the plant's ticks is due on the wall clock, at a speed that can change."""

import math

_CATCH_UP_SHARE = 0.05  # less than the share of a period by which a command may be late


class WallClock:
    """Ticks are counted from the last change of speed, so that they never drift."""

    def __init__(self, speed: float, ticks_per_s: int) -> None:
        self.chosen_speed = speed  # by an operator, who may also pause
        self.paused = False
        self.speed = speed  # at which the plant runs now; 0 while it stands still
        self._ticks_per_s = ticks_per_s
        self._origin = 0.0  # a wall time
        self._ticks_at_origin = 0.0
        self.behind_s = 0.0  # wall time, behind a scaled clock at the start. The plant runs faster to make that up

    @property
    def wanted_speed(self) -> float:
        """What the operator asks for. 0 is a pause."""
        return 0.0 if self.paused else self.chosen_speed

    @property
    def tick_s(self) -> float:
        """The wall time from one tick to the next."""
        return 1 / (self.speed * self._ticks_per_s) if self.speed else math.inf

    def start(self, now: float) -> None:
        """Plant time 0 is at this wall time."""
        self._origin = now

    def due_at(self, tick: int) -> float:
        """The wall time of the tick with that number, counted from 1."""
        wall_s = (tick - self._ticks_at_origin) * self.tick_s
        return self._origin + wall_s - min(self.behind_s, _CATCH_UP_SHARE * wall_s) if self.speed else math.inf

    def change_speed(self, speed: float, now: float, ticks: int) -> None:
        """Go on at this speed, after so many `ticks`. Ticks that were overdue at the old speed are not made up for."""
        elapsed_ticks = (now - self._origin) / self.tick_s
        share_of_tick = self._ticks_at_origin + elapsed_ticks - ticks
        self._ticks_at_origin = ticks + (share_of_tick if 0 < share_of_tick < 1 else 0)
        self._origin = now
        self.speed = speed
