"""Plausibility checks on the stacks' temperature sensors."""

from collections.abc import Sequence

_RANGE_C = (-30, 150)
_JUMP_K = 4.0  # the largest plausible step between two readings, apart from the rate below
_FASTEST_K_PER_MIN = 3.0
# These two are assumed, and only serve to tell that frozen readings should have risen.
_LOSS_PER_MIN = 0.006
_AIR_C = 20.0
_UNNOTICED_K = 1.5  # a rise that a working sensor may not show yet
_SAFETY_FACTOR = 1.25  # on the rise that frozen readings hide


class TemperatureMonitor:
    """Rejects a reading that is out of range or has jumped, and raises frozen readings by the modelled heating."""

    def __init__(self, heating_c_per_kw_min: float, initial_c: float | None) -> None:
        self._heating = heating_c_per_kw_min
        self._accepted_c: Sequence[float] = () if initial_c is None else (initial_c,)
        self._minutes = 0.0
        self._unseen_k = 0.0
        self._faster_k = 0.0
        self.distrusts_sensor = False

    def update(
        self, readings_c: Sequence[float], minutes: float, power_kw: float, cooled: bool, heating_factor: float = 1.0
    ) -> list[float]:
        """Return the plausible readings. `power_kw` is an upper bound on the mean power in the last `minutes`.

        A rise is no jump if stacks that heat `heating_factor` times as fast as briefed can have made it.
        """
        self._minutes += minutes
        self._faster_k += (heating_factor - 1) * self._heating * power_kw * minutes
        accepted_c = [reading_c for reading_c in readings_c if self._is_plausible(reading_c)]
        if not accepted_c:
            self.distrusts_sensor = True
            return []
        if accepted_c != list(self._accepted_c):
            self._unseen_k = 0.0
        elif not cooled:
            loss_k = _LOSS_PER_MIN * (max(accepted_c) + self._unseen_k - _AIR_C)
            self._unseen_k = max(self._unseen_k + (self._heating * power_kw - max(loss_k, 0)) * minutes, 0)
        self._accepted_c = accepted_c
        self._minutes = 0.0
        self._faster_k = 0.0
        missed_k = max(_SAFETY_FACTOR * self._unseen_k - _UNNOTICED_K, 0)
        self.distrusts_sensor = len(accepted_c) < len(readings_c) or missed_k > _UNNOTICED_K
        return [reading_c + missed_k for reading_c in accepted_c]

    def _is_plausible(self, reading_c: float) -> bool:
        """Zero is what a dead sensor reads, so no lapse of time makes a jump to it plausible."""
        reach_k = _JUMP_K + _FASTEST_K_PER_MIN * self._minutes * (reading_c != 0)
        lowest_c = min(self._accepted_c, default=reading_c) - reach_k
        near = lowest_c <= reading_c <= max(self._accepted_c, default=reading_c) + reach_k + self._faster_k
        return near and _RANGE_C[0] <= reading_c <= _RANGE_C[1]
