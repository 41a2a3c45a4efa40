"""Keeps an electrolyzer's starts and stops within the briefing's cycling limits, as far as the demand allows."""

import math
from collections import defaultdict, deque
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

_SPARE_SWINGS = 6  # that are left for the projection
_NO_SWING = 0.9  # a change of this share of a swing is safely too small to count as one


@dataclass(frozen=True)
class Pace:
    """What its past starts and stops allow an electrolyzer now. The default allows everything."""

    running: bool = False
    in_least_run: bool = False
    in_least_rest: bool = False
    out_of_starts: bool = False
    least_run_s: int = 0
    least_rest_s: int = 0
    lowest_kw: float = 0.0  # this and the next keep it from another swing, once those run short
    highest_kw: float = math.inf
    most_stacks: float = math.inf  # that may work, since the next one has no stop left
    since_s: float = math.inf  # its last start or stop
    starts_ago_s: tuple[int, ...] = ()

    def command_kw(self, asked_kw: float, least_kw: float, needed_soon: bool, room_kwh: float, ample: bool) -> float:
        """The command that keeps the limits. It must still be projected, which may overrule it.

        Args:
            asked_kw: what the policy asks for.
            least_kw: the minimum load.
            needed_soon: whether hydrogen must be made again before a rest would be over.
            room_kwh: the electric energy whose hydrogen the tank has room for.
            ample: whether the tank is so full that a start can wait for as long as it takes.
        """
        asked_kw = max(asked_kw if needed_soon else min(asked_kw, self.highest_kw), self.lowest_kw)
        sustainable_kw = room_kwh * 3600 / self.least_run_s if self.least_run_s else math.inf
        if self.running:
            asked_kw = min(asked_kw, sustainable_kw) if self.in_least_run else asked_kw
            stays_on = self.in_least_run or self.out_of_starts or needed_soon
            return max(asked_kw, least_kw) if stays_on else asked_kw
        if self.in_least_rest or (self.out_of_starts and ample) or sustainable_kw < least_kw:
            return 0.0
        return min(asked_kw, sustainable_kw)


class Pacer:
    """Remembers one electrolyzer's starts, stops and swings."""

    def __init__(self, briefed: Mapping[str, Any], late_s: int, holds_swings: bool) -> None:
        """`briefed` is the part of a briefing that describes the electrolyzer. A command may be `late_s` late.

        To hold back swings costs money, so it does that only if it `holds_swings`.
        """
        limits = briefed["cycling"]
        self._swing_kw = limits["swing_share"] * briefed["limits"]["nominal_kw"] if holds_swings else math.inf
        self._swings_s: deque[int] = deque(maxlen=max(limits["most_swings"] - _SPARE_SWINGS, 1))
        self._rising = False
        self._turn_kw = 0.0  # the farthest that the command has gone in its present direction
        self._window_s = limits["window_s"] + late_s
        self._least_run_s = limits["least_run_s"] + late_s
        self._least_rest_s = limits["least_rest_s"] + late_s
        self._starts_s: deque[int] = deque(maxlen=limits["most_starts"])
        self._stacks_on = 0
        self._stack_stops_s: dict[int, deque[int]] = defaultdict(lambda: deque(maxlen=limits["most_stack_stops"]))
        self._running = False
        self._switched_s = -math.inf

    def pace(self, time_s: int) -> Pace:
        """What the cycling limits allow at that time."""
        since_s = time_s - self._switched_s
        out_of_swings = self._is_used_up(self._swings_s, time_s)
        spent = (place for place, stops_s in self._stack_stops_s.items() if self._is_used_up(stops_s, time_s))
        band_kw = _NO_SWING * self._swing_kw
        return Pace(
            running=self._running,
            in_least_run=self._running and since_s < self._least_run_s,
            in_least_rest=not self._running and since_s < self._least_rest_s,
            out_of_starts=self._is_used_up(self._starts_s, time_s),
            least_run_s=self._least_run_s,
            least_rest_s=self._least_rest_s,
            lowest_kw=max(self._turn_kw - band_kw, 0.0) if out_of_swings and self._rising else 0.0,
            highest_kw=self._turn_kw + band_kw if out_of_swings and not self._rising else math.inf,
            most_stacks=min(spent, default=math.inf),
            since_s=since_s,
            starts_ago_s=tuple(time_s - start_s for start_s in self._starts_s),
        )

    def count_stacks(self, time_s: int, stacks_on: int) -> None:
        """Note how many stacks work. They stop in the reverse of the order in which they joined."""
        for place in range(stacks_on, self._stacks_on) if stacks_on and self._running else ():
            self._stack_stops_s[place].append(time_s)
        self._stacks_on = stacks_on

    def record(self, time_s: int, power_kw: float, is_forced: bool) -> None:
        """Note a command that was sent. After a stop that `is_forced` by the plant, it may start again at once."""
        moved_on_kw = power_kw - self._turn_kw if self._rising else self._turn_kw - power_kw
        if -moved_on_kw >= self._swing_kw:
            self._rising = not self._rising
            self._swings_s.append(time_s)
        if moved_on_kw > 0 or -moved_on_kw >= self._swing_kw:
            self._turn_kw = power_kw
        if (power_kw > 0) == self._running:
            return
        self._running = power_kw > 0
        self._switched_s = time_s if self._running or not is_forced else -math.inf
        if self._running:
            self._starts_s.append(time_s)

    def _is_used_up(self, times_s: deque[int], time_s: int) -> bool:
        return len(times_s) == times_s.maxlen and time_s - times_s[0] < self._window_s
