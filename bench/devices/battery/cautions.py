"""A battery's cautions: it keeps going back and forth, or it works against the meter."""

import math

from bench.core.checks import Tally
from bench.core.judge import Formula, Judge, Seconds
from bench.core.labels import CheckLabel
from bench.devices.battery.keys import BatteryCycling

_CYCLING = CheckLabel(
    "Battery reversals",
    "Lower the gain of the loop that sets its power, or add a dead band, so that the power settles after each step.",
)
_DIRECTION = CheckLabel(
    "Battery against the meter",
    "Check the signs: the meter is negative while the site exports, and the setpoint while the battery charges.",
)
_OVERSHOOT = 1.5  # assumed, as are the next: the travel that following a change of the demand may take, over its size
_NOTABLE = 0.1  # of the rated power
_RUNAWAY_GROWTH = (1.5, 4)  # of a move over the one before. A feedback with the wrong sign doubles them
_RUNAWAY_MOVES = 3


class MoveWatch:
    """Judges each change of a battery's power, which is called a move, beside what the site and the price have done."""

    def __init__(self, judge: Judge, limits: BatteryCycling, rated_kw: float, demand_kw: Formula) -> None:
        """`demand_kw` is what the site would import with no battery at work, and with no PV curtailed."""
        self._limits = limits
        self._rated_kw = rated_kw
        self._demand_kw = demand_kw
        rule = (
            f"Beyond following the site and the price, its power travels at most {limits.most_travel:g} times its "
            f"rating, and {limits.travel_per_h:g} more for each hour"
        )
        self._cycling = judge.caution("cycling", _CYCLING, rule)
        self._direction = judge.caution("power_direction", _DIRECTION, "The battery does not work against the meter")
        what = "reversals at a steady price that added to the site's import or export"
        self._contrary = Tally(self._direction, limits.most_contrary, limits.window_s, what)
        self._last = (0, 0.0, 0.0, math.nan)  # of the last move: its time, its size, the demand and the price
        self._last_contrary = (0.0, math.nan)  # the power and the price
        self._travel = 0.0
        self._growing_moves = 0
        judge.watchers.append(self._take)

    def _take(self, s: Seconds) -> None:
        moves_kw = s.out_kw - s.before.out_kw
        columns = (moves_kw, s.out_kw, self._demand_kw(s.before), self._demand_kw(s), s.before.grid_kw, s.price)
        for index in moves_kw.nonzero()[0].tolist():
            self._move(s.first_s + index, *(column.item(index) for column in columns))

    def _move(
        self, time_s: int, move_kw: float, out_kw: float, seen_kw: float, met_kw: float, grid_kw: float, price: float
    ) -> None:
        """A controller has `seen_kw` of demand and `grid_kw` before the move, and the move has `met_kw`."""
        last_s, last_move_kw, last_seen_kw, last_price = self._last
        self._last = (time_s, move_kw, seen_kw, price)
        notable_kw = _NOTABLE * self._rated_kw

        own_kw = 0 if move_kw * (price - last_price) > 0 else abs(move_kw)
        excess = (own_kw - _OVERSHOOT * abs(seen_kw - last_seen_kw)) / self._rated_kw
        self._travel = max(self._travel + excess - self._limits.travel_per_h * (time_s - last_s) / 3600, 0)
        if self._travel > self._limits.most_travel:
            self._cycling.violate(time_s, "its power kept going back and forth, with no cause in the site or the price")

        if out_kw * move_kw > 0 > max(out_kw * seen_kw, out_kw * met_kw) and abs(out_kw) > notable_kw:
            if out_kw * self._last_contrary[0] < 0 and price == self._last_contrary[1]:
                self._contrary.count(time_s)
            self._last_contrary = (out_kw, price)

        least, most = _RUNAWAY_GROWTH
        grows = last_move_kw and least < move_kw / last_move_kw < most and least < 1 - move_kw / (grid_kw or math.inf)
        self._growing_moves = self._growing_moves + 1 if grows else 0
        if self._growing_moves >= _RUNAWAY_MOVES and abs(move_kw) > notable_kw:
            self._direction.violate(time_s, "its power ran away in growing steps, each adding to the import or export")
