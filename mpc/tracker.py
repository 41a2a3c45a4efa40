"""Follows a slow quantity by its sensor, and by a model where that sensor jumps or freezes."""


class Tracker:
    def __init__(self, value: float, jump: float, stillness: float) -> None:
        """A reading may surprise by up to `jump`. It may stand still while the model moves by up to `stillness`."""
        self.value, self._jump, self._stillness = value, jump, stillness
        self._last: float | None = None
        self._offset = self._missed = 0.0
        self._frozen = False

    @property
    def doubts(self) -> bool:
        return self._frozen or self._offset != 0

    def update(self, reading: float | None, change: float) -> float:
        """`change` is what the model expects since the last call."""
        if reading is None or reading == self._last:
            self._missed += change
            self._frozen |= abs(self._missed) > self._stillness
            self.value += change
        else:
            expected = self.value + change
            if abs(reading - expected) <= self._jump or (self._frozen and not self._offset):
                self._offset = 0.0
            elif abs(reading - self._offset - expected) > self._jump:
                self._offset = reading - expected
            self.value, self._missed, self._frozen = reading - self._offset, 0.0, False
            self._last = reading
        return self.value
