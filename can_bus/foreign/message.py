"""One message of a user's DBC, with its counter, its checksum and its constants, and each signal seen in our unit."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import cast

from cantools.database import DecodeError, Message, Signal

from can_bus.codec import BadFrame
from can_bus.foreign.can_map import ChecksumKeys, DbcError, MapError, MessageKeys, suggestion
from can_bus.frames import Frame

_FAULT_NAMES = r"((sensor|signal).?)?(error|fault|fehler)(.?indicator)?"
_MARK_NAMES = r"sna|n/?a|(signal.?)?(invalid|unavailable|not.?(available|valid))"
_LARGEST_FLOAT32 = 3.4e38
_ROUNDING_ERROR = 1e-6  # of one raw step

_CLASSIC_BYTES = 8
_TIMEOUT_CYCLES = 10  # assumed, as is the next
_SHORTEST_TIMEOUT_S = 1.0
_ROUNDED_DOWN = ("fc_allowed_a", "load_cmd_a", "load_cmd_kw")  # so that rounding never causes an overdraw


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


class ForeignMessage:
    """Turns our values into frames and back. `signals` are those that the map gives one of our names."""

    def __init__(self, message: Message, keys: MessageKeys, signals: Mapping[str, ForeignSignal]) -> None:
        """Raises MapError."""
        self.name = message.name
        self.id = (message.frame_id, message.is_extended_frame)
        self.definition = message
        self.senders = set(message.senders)
        self.signals = signals
        self.cycle_s = keys.cycle_s or max(message.cycle_time or 0, 0) / 1000  # zero if it has none
        self._keys = keys
        self._roles = {signal.name: name for name, signal in signals.items()}
        for signal in signals.values():
            self._require_values(signal)
        self.counts = self._counts(keys.counter) if keys.counter is not None else range(0)
        self._checksum_at = None if keys.checksum is None else self._checksum_byte(keys.checksum)
        self._covered = [] if keys.checksum is None else self._covered_bytes(keys.checksum)
        self._constants = {name: self._constant(name, value) for name, value in keys.constants.items()}
        self._resting = {signal.name: _start_value(signal) for signal in message.signals}
        self._resting |= self._first_marks() | self._constants
        self._sent = 0

    @property
    def timeout_s(self) -> float:
        """The longest gap between two of these commands that the device accepts. Infinite if it has no cycle."""
        usual_s = max(_TIMEOUT_CYCLES * self.cycle_s, _SHORTEST_TIMEOUT_S) if self.cycle_s else math.inf
        return self._keys.timeout_s or usual_s

    @property
    def undescribed(self) -> list[str]:
        """The signals that are sent, but that the map says nothing about."""
        described = (*self._roles, *self._keys.not_available)
        return [each.name for each in self.definition.signals if each.name not in described and self._is_sent(each)]

    def protects(self, byte: int) -> bool:
        """Whether damage to that byte shows in the checksum."""
        return byte in (*self._covered, self._checksum_at)

    def require_sendable(self) -> None:
        """Raises MapError or DbcError unless the bench can both write and read this message."""
        if self.definition.length > _CLASSIC_BYTES:
            raise DbcError(self.name, f"it has {self.definition.length} bytes. The bench sends no CAN FD frames")
        for signal in self.definition.signals:
            if signal.name in self._roles and not self._is_sent(signal):
                raise self._misfit(
                    "constants",
                    f"{signal.name} is multiplexed. Give {signal.multiplexer_signal} as a constant that selects it",
                )
        try:
            self._pack(self._resting)
        except Exception as error:  # cantools has errors of several kinds for a layout or a multiplexer
            raise DbcError(self.name, f"it cannot be encoded: {error}") from error

    def encode(self, values: Mapping[str, float]) -> Frame | None:
        """The next frame, whose counter is one higher. None if a value is NaN, and its signal has no mark for that."""
        raws = dict(self._resting)
        for name, signal in self.signals.items():
            if not math.isnan(values[name]):
                raws[signal.name] = signal.raw(values[name], round_down=name in _ROUNDED_DOWN)
            elif signal.marks:
                raws[signal.name] = signal.marks[0]
            else:
                return None
        if self._keys.counter:
            raws[self._keys.counter] = self.counts[self._sent % len(self.counts)]
        self._sent += 1
        data = bytearray(self._pack(raws))
        if self._checksum_at is not None:
            data[self._checksum_at] = self._checksum(bytes(data))
        return Frame(*self.id, bytes(data))

    def decode(self, frame: Frame, exactly: bool = False) -> tuple[dict[str, float], int | None]:
        """Our values, with NaN for no reading, and the counter. Raises BadFrame.

        A command must fit `exactly`: it has no spare bytes, and it has the map's constants.
        """
        length = self.definition.length
        must_be_whole = exactly or self._checksum_at is not None
        if (must_be_whole and len(frame.data) < length) or (exactly and len(frame.data) > length):
            raise BadFrame(f"it has {len(frame.data)} bytes, not {length}")
        if self._checksum_at is not None and frame.data[self._checksum_at] != self._checksum(frame.data):
            raise BadFrame("its checksum is wrong")
        raws = unpack(self.definition, frame.data)
        for name, raw in self._constants.items() if exactly else ():
            if not math.isclose(raws.get(name, math.nan), raw, rel_tol=1e-7 * isinstance(raw, float)):
                raise BadFrame(f"its {name} is not {self._keys.constants[name]:g}, as the map says")
        counter = raws.get(self._keys.counter or "")
        if counter is not None and counter not in self.counts:
            raise BadFrame(f"its counter {counter} is not within {self.counts[0]} to {self.counts[-1]}")
        values = {name: each.value(raws[each.name]) for name, each in self.signals.items() if each.name in raws}
        return values, None if counter is None else int(counter)

    def _pack(self, raws: dict[str, float]) -> bytes:
        return self.definition.encode(raws, scaling=False, padding=bool(self._keys.unused_bits), strict=False)

    def _checksum(self, data: bytes) -> int:
        keys = self._keys.checksum
        assert keys
        return keys.algorithm.of(bytes([*keys.prefix, *(data[byte] for byte in self._covered), *keys.suffix]))

    def _is_sent(self, signal: Signal) -> bool:
        multiplexer = signal.multiplexer_signal
        return multiplexer is None or self._constants.get(multiplexer) in (signal.multiplexer_ids or ())

    def _misfit(self, key: str, problem: str) -> MapError:
        return MapError(f"messages.{self.name}.{key}", problem)

    def _signal(self, name: str, key: str) -> Signal:
        names = [signal.name for signal in self.definition.signals]
        if name not in names:
            raise self._misfit(key, f"{self.name} has no signal {name}. {suggestion(name, names)}")
        return self.definition.get_signal_by_name(name)

    def _claim(self, name: str, key: str, role: str) -> Signal:
        signal = self._signal(name, key)
        if name in self._roles:
            raise self._misfit(key, f"{name} is already used as {self._roles[name]}. Give it one use")
        self._roles[name] = role
        return signal

    def _require_values(self, signal: ForeignSignal) -> ForeignSignal:
        if signal.is_empty:
            raise DbcError(self.name, f"the bits of {signal.name} can hold no value within its range", signal.name)
        return signal

    def _counts(self, name: str) -> range:
        """A counter runs through the range that the DBC gives it."""
        signal = self._claim(name, "counter", "the counter")
        counter = self._require_values(ForeignSignal(signal))
        first, last = sorted(counter.raw(end) for end in counter.span)
        if signal.is_float or signal.length > 32 or first == last:
            raise self._misfit("counter", f"{name} must be an integer of up to 32 bits, with several values")
        return range(int(first), int(last) + 1)

    def _checksum_byte(self, keys: ChecksumKeys) -> int:
        signal = self._claim(keys.signal, "checksum.signal", "the checksum")
        byte, bit = divmod(signal.start, 8)
        if signal.length != 8 or bit != (0 if signal.byte_order == "little_endian" else 7):
            raise self._misfit("checksum.signal", f"{signal.name} must fill one whole byte of the frame")
        return byte

    def _covered_bytes(self, keys: ChecksumKeys) -> list[int]:
        others = [byte for byte in range(self.definition.length) if byte != self._checksum_at]
        if not set(keys.over or ()) <= set(others):
            raise self._misfit("checksum.over", f"choose from the bytes {', '.join(map(str, others))}")
        return keys.over or others

    def _constant(self, name: str, value: float) -> float:
        signal = self._require_values(ForeignSignal(self._claim(name, f"constants.{name}", "a constant")))
        if not signal.can_carry(value):
            low, high = signal.span
            raise self._misfit(f"constants.{name}", f"{name} takes {low:g} to {high:g}, and not {value:g}")
        return signal.raw(value)

    def _first_marks(self) -> dict[str, float]:
        """A signal that we do not have is sent as not available, if the map gives it a mark."""
        first: dict[str, float] = {}
        for name, marks in self._keys.not_available.items():
            signal = self._signal(name, f"not_available.{name}")
            for mark in marks:
                if not raw_range(signal)[0] <= mark < 1 << signal.length:
                    problem = f"{mark} does not fit its {signal.length} bits. Give the raw value"
                    raise self._misfit(f"not_available.{name}", problem)
            if marks:
                first[name] = ForeignSignal(signal, marks).marks[0]
        return first


def unpack(message: Message, data: bytes) -> dict[str, float]:
    """The raw value of each signal in a frame of a live bus or of a log. Raises BadFrame.

    A page of a multiplexed message may be shorter than the message, if it holds all of its own signals.
    """
    try:
        raws = message.decode_simple(data.ljust(message.length, b"\0"), decode_choices=False, scaling=False)
        is_whole = len(data) >= message.length or (
            message.is_multiplexed() and raws.keys() == message.decode_simple(data, allow_truncated=True).keys()
        )
    except DecodeError as error:
        raise BadFrame(f"it does not fit the DBC: {error}") from error
    if not is_whole:
        raise BadFrame(f"it has {len(data)} bytes, not {message.length}")
    return cast(dict[str, float], raws)


def _start_value(signal: Signal) -> float:
    """The DBC's GenSigStartValue, which is raw, or else zero."""
    low, high = raw_range(signal)
    start = signal.raw_initial or 0
    if signal.is_signed and start > high:
        start -= 1 << signal.length
    return min(max(start, low), high)
