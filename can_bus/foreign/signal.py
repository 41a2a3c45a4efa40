"""One signal of a user's DBC, seen in our unit."""

import math
import re
from collections.abc import Mapping, Sequence

from cantools.database import Signal

_FAULT_NAMES = r"((sensor|signal).?)?(error|fault|fehler)(.?indicator)?"
_MARK_NAMES = r"sna|n/?a|(signal.?)?(invalid|unavailable|not.?(available|valid))"
_LARGEST_FLOAT32 = 3.4e38
_ROUNDING_ERROR = 1e-6  # of one raw step


class ForeignSignal:
    """Converts between raw values and ours: our value = (raw × the DBC's factor + its offset) × scale + offset."""

    def __init__(
        self, signal: Signal, marks: Sequence[int] = (), scale: float = 1, offset: float = 0, bounded: bool = True
    ) -> None:
        """`marks` are the raw values that mean "not available". Only a `bounded` signal keeps to the DBC's range."""
        self.name = signal.name
        self._is_float = signal.is_float
        self._factor = signal.scale * scale
        self._offset = signal.offset * scale + offset
        low, high = raw_range(signal)
        self.marks = [mark - (1 << signal.length) if mark > high else mark for mark in marks]  # 0x8000 is -32768
        self._low: float = low
        self._high: float = high
        bounded = bounded and signal.scale != 0
        if bounded and signal.minimum is not None and signal.maximum is not None and signal.minimum < signal.maximum:
            first, last = sorted((end - signal.offset) / signal.scale for end in (signal.minimum, signal.maximum))
            first, last = (min(max(end, low - 1), high + 1) for end in (first, last))  # so that both are finite
            self._low = max(low, first if signal.is_float else math.ceil(first - _ROUNDING_ERROR))
            self._high = min(high, last if signal.is_float else math.floor(last + _ROUNDING_ERROR))
        while self._high in self.marks:
            self._high -= 1
        while self._low in self.marks:
            self._low += 1

    @property
    def is_empty(self) -> bool:
        """Whether its bits can hold no value that is within its range and is no mark."""
        return self._low > self._high

    @property
    def span(self) -> tuple[float, float]:
        """The lowest and the highest value that it can carry."""
        ends = (self._scaled(self._low), self._scaled(self._high))
        return min(ends), max(ends)

    def value(self, raw: float) -> float:
        """NaN for a raw value that is marked as not available, or lies outside of the range."""
        if raw in self.marks or not self._low <= raw <= self._high:
            return math.nan
        return self._scaled(raw)

    def raw(self, value: float, round_down: bool = False) -> float:
        """The nearest raw value that is no mark. With `round_down`, it does not stand for more than `value`."""
        exact = min(max((value - self._offset) / self._factor, self._low), self._high)
        if self._is_float:
            return exact
        upward = 1 if self._factor > 0 else -1
        raw = upward * math.floor(upward * exact + _ROUNDING_ERROR) if round_down else round(exact)
        while raw in self.marks:
            raw -= upward
        return raw

    def can_carry(self, value: float) -> bool:
        """Whether the value lies within the range."""
        low, high = self.span
        return low <= value <= high

    def can_carry_exactly(self, value: float) -> bool:
        """Whether a raw value stands for just this value, as a code needs."""
        return math.isclose(self.value(self.raw(value)), value, abs_tol=1e-9)

    def _scaled(self, raw: float) -> float:
        return round(raw * self._factor + self._offset, 9)


def raw_range(signal: Signal) -> tuple[float, float]:
    """What the signal's bits can hold."""
    if signal.is_float:
        return -_LARGEST_FLOAT32, _LARGEST_FLOAT32
    if signal.is_signed:
        return -(1 << signal.length - 1), (1 << signal.length - 1) - 1
    return 0, (1 << signal.length) - 1


def usual_marks(signal: Signal) -> list[int]:
    """The raw values that mean "not available" in a measurement, unless the map names others.

    They are the ones that the DBC's value table calls so, all ones if it is unsigned, and both ends if it is signed.
    """
    named = _named(signal.choices or {}, f"{_MARK_NAMES}|{_FAULT_NAMES}")
    if signal.is_float or signal.length < 8:
        return named
    low, high = raw_range(signal)
    return [*named, int(high), *([int(low)] if signal.is_signed else [])]


def named_marks(names: Mapping[int, object]) -> list[int]:
    """The marks in the value table of a signal that may be a state. Among other states, Error is one too."""
    marks = _named(names, f"{_MARK_NAMES}|{_FAULT_NAMES}")
    return marks if len(marks) == len(names) else _named(names, _MARK_NAMES)


def _named(names: Mapping[int, object], pattern: str) -> list[int]:
    return [raw for raw, name in names.items() if re.fullmatch(pattern, str(name).strip(), re.IGNORECASE)]
