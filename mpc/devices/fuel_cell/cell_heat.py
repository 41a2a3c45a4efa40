"""Learns how fast a fuel cell heats, and from that the current that it can hold without being derated."""

import math

from mpc.devices.fuel_cell.model import CellModel

_MARGIN_K = 0.5  # below the temperature at which it is derated
_FULLY_COOLED_K = 2.0  # assumed: this near to that temperature, its cooling does all that it can
_INFORMATIVE_SHARE = 0.1  # of the highest current: a lower one says too little about the heating
_FASTEST_K_PER_MIN = 40.0  # at the highest current. A reading that rises faster has jumped
_SAMPLE_S = 30


class CellHeatMonitor:
    """Predicts the next rise of temperature as the last one, plus the heating from any change of current."""

    def __init__(self, cell: CellModel) -> None:
        self._cell = cell
        self._k_per_a_min = 0.0  # the fastest heating so far, which is that with the least cooling
        self._before: tuple[int, float] | None = None
        self._temperature_c = -math.inf
        self._rise_k_per_min = 0.0
        self._current_a = 0.0
        self.continuous_a = math.inf  # the current whose heat the cooling can remove, once that has been seen

    def observe(self, time_s: int, temperature_c: float, current_a: float) -> None:
        """Learn from one temperature reading. `current_a` is the current that has flowed since the last one."""
        self._temperature_c = temperature_c
        before_s, before_c = self._before = self._before or (time_s, temperature_c)
        if time_s - before_s < _SAMPLE_S:
            return
        self._before = (time_s, temperature_c)
        rise_k_per_min = (temperature_c - before_c) * 60 / (time_s - before_s)
        fastest_k_per_min = _FASTEST_K_PER_MIN * max(current_a / self._cell.max_a, _INFORMATIVE_SHARE)
        if not -_FASTEST_K_PER_MIN <= rise_k_per_min <= fastest_k_per_min:
            return
        self._rise_k_per_min = rise_k_per_min
        self._current_a = current_a
        if current_a < _INFORMATIVE_SHARE * self._cell.max_a:
            return
        self._k_per_a_min = max(self._k_per_a_min, rise_k_per_min / current_a)
        if self._k_per_a_min and min(before_c, temperature_c) > self._cell.hot_c - _FULLY_COOLED_K:
            self.continuous_a = max(
                current_a - rise_k_per_min / self._k_per_a_min, _INFORMATIVE_SHARE * self._cell.max_a
            )

    def ceiling_a(self, hold_s: int) -> float:
        """The highest current that the fuel cell can deliver for that long without being derated."""
        if not self._k_per_a_min:
            return math.inf
        room_k_per_min = (self._cell.hot_c - _MARGIN_K - self._temperature_c) * 60 / max(hold_s, _SAMPLE_S)
        return max(self._current_a + (room_k_per_min - self._rise_k_per_min) / self._k_per_a_min, 0.0)
