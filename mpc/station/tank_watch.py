"""Bounds on the tank's content, from its sensor as far as that agrees with what went in and out."""

_TOLERANCE_KWH = 0.15


class TankWatch:
    """A reading that has changed, and lies within the reckoned bounds, replaces them. Otherwise they go on widening."""

    def __init__(self, capacity_kwh: float, initial_kwh: float | None) -> None:
        self._capacity_kwh = capacity_kwh
        self._bounds = (0.0, capacity_kwh) if initial_kwh is None else (initial_kwh, initial_kwh)
        self._reading_kwh: float | None = None
        self.doubts = False

    def update(self, reading_kwh: float, least_gain_kwh: float, most_gain_kwh: float) -> tuple[float, float]:
        """Returns the lowest and the highest content to reckon with."""
        low, high = (
            min(max(bound + gain, 0), self._capacity_kwh)
            for bound, gain in zip(self._bounds, (least_gain_kwh, most_gain_kwh), strict=True)
        )
        moved, self._reading_kwh = reading_kwh != self._reading_kwh, reading_kwh
        self.doubts = not low - _TOLERANCE_KWH <= reading_kwh <= high + _TOLERANCE_KWH
        self._bounds = (reading_kwh, reading_kwh) if moved and not self.doubts else (low, high)
        low, high = self._bounds
        if reading_kwh > self._capacity_kwh + _TOLERANCE_KWH or (self.doubts and not moved):
            return low, high
        return min(reading_kwh, low + _TOLERANCE_KWH), max(reading_kwh, high - _TOLERANCE_KWH)
