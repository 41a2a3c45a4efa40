"""A point, which is one register or bit of a device, and how its words hold a value."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

Table = Literal["holding", "input", "coil", "discrete"]
BIT_TABLES = ("coil", "discrete")
WRITABLE_TABLES = ("holding", "coil")
PointType = Literal[
    "uint16", "int16", "uint32", "int32", "uint64", "int64", "uint128", "float32", "float64", "text", "codes"
]
FORMATS = {  # for `struct` and numpy
    "uint16": "H",
    "int16": "h",
    "uint32": "I",
    "int32": "i",
    "uint64": "Q",
    "int64": "q",
    "float32": "f",
    "float64": "d",
}
FLOAT32_ROUNDING = 1e-6  # the share by which a limit may be passed, only because it was written as a float32
_LARGEST_FLOAT32 = 3.4e38


@dataclass(frozen=True)
class Point:
    """An entry under `[registers]`, in a vendor's profile or in one of our tables.

    Its value = raw × scale + offset. `min` and `max` are values, and all its other numbers are raw.
    """

    table: Table
    address: int
    node: str | None = None  # its OPC UA node id, on a real device that speaks that
    type: PointType = "uint16"
    length: int | None = None  # in words, of a text or of a list of codes with its count
    scale: float = 1.0
    offset: float = 0.0
    bit: int | None = None
    unit: str = ""
    description: str = ""
    not_available: list[int | float] | None = field(default=None, hash=False)  # what stands for no reading
    when_zero: int | Literal["nan"] | None = None  # what the device shows in place of a zero
    value: int | float | str | None = None  # a constant, or what a writable register holds at first
    source: str | None = None  # the name of its value, if that is not the point's own name
    codes: dict[str, int] = field(default_factory=dict, hash=False)  # by flag, its code in a list of alarms
    other_codes: Literal["fault"] | None = None  # the flag that every other code in that list raises
    command: int | None = None  # the raw value that gives this command, where several share a register
    min: float | None = None
    max: float | None = None
    allows_zero: bool = False  # a setpoint that may be zero although `min` is higher
    writable: bool = False
    readable: bool = True
    partial: bool = False  # a write may cover only some of its words
    min_interval_s: float | None = None  # from one write to the next
    most_per_h: int | None = None  # of a service command, which is any write but 0
    # These are no keys of the entry. They follow from its file.
    name: str = ""
    word_order: str = "high_first"
    wraps: bool = False  # a counter, which begins again at the end of its range

    @cached_property
    def shows(self) -> str:
        """The name of its value. Several points may show one value."""
        return self.source or self.name

    @cached_property
    def is_float(self) -> bool:
        """Whether it is one of the two types of float."""
        return self.type.startswith("float")

    @cached_property
    def is_bit(self) -> bool:
        """Whether it is a coil, a discrete input or one bit of a register."""
        return self.table in BIT_TABLES or self.bit is not None

    @cached_property
    def words(self) -> int:
        """The number of addresses that it takes."""
        return self.length or int(self.type.lstrip("abcdefghijklmnopqrstuvwxyz")) // 16

    @property
    def addresses(self) -> range:
        """The addresses of all its words."""
        return range(self.address, self.address + self.words)

    @cached_property
    def steps(self) -> float:
        """The raw steps in one unit of its value. A scale such as 0.01 gives a whole number, with no rounding error."""
        steps = 1 / self.scale
        return round(steps) if math.isclose(steps, round(steps), rel_tol=1e-12) else steps

    @cached_property
    def raw_range(self) -> tuple[float, float]:
        """The least and the greatest raw value."""
        if self.is_float:
            return -_LARGEST_FLOAT32, _LARGEST_FLOAT32
        if self.is_bit:
            return 0, 1
        span = 1 << 16 * self.words
        return (-span // 2, span // 2 - 1) if self.type.startswith("int") else (0, span - 1)

    def holds(self, raw: float) -> bool:
        """Whether that raw value fits, with no rounding of an integer."""
        low, high = self.raw_range
        return low <= raw <= high and (self.is_float or raw == round(raw))

    def fits(self, value: float) -> bool:
        """Whether that value is within its range, after rounding."""
        low, high = self.raw_range
        return low - 0.5 < (value - self.offset) * self.steps < high + 0.5

    def raw_of(self, value: float) -> float:
        """Quantise a value. Like a sensor, a point saturates at its range, unless it `wraps`."""
        if self.when_zero is not None and value == 0:
            return math.nan if self.when_zero == "nan" else self.when_zero
        raw = (value - self.offset) * self.steps
        low, high = self.raw_range
        if self.wraps and not self.is_float:
            return (math.floor(raw) - low) % (high - low + 1) + low
        if low <= raw <= high:
            return raw if self.is_float else round(raw)
        if not math.isnan(raw):
            return low if raw < low else high
        if self.is_float:
            return raw
        if self.not_available is None:
            raise ValueError(f"{self.shows} is NaN, which its register cannot hold")
        return round(next(iter(self.not_available), 0))

    def value_of(self, raw: float) -> float:
        """The value of a raw one, or NaN for no reading. A float32 has the seven digits that it can hold."""
        if self.command is not None:
            return float(raw == self.command)
        if self.when_zero is not None and (math.isnan(raw) if self.when_zero == "nan" else raw == self.when_zero):
            return 0.0
        if self.not_available and raw in self.not_available:
            return math.nan
        value = raw / self.steps + self.offset
        if self.type == "float32" and not self.wraps:  # the advance of a counter is in its last digits
            return float(f"{value:.7g}")
        return round(value, 9) if self.offset or self.steps % 1 else value

    def encode(self, value: float) -> list[int]:
        """The words of a value, in their order on the wire."""
        return self.pack(self.raw_of(value))

    def decode(self, words: Sequence[int]) -> float:
        """The value in its words."""
        return self.value_of(self.unpack(words))

    def pack(self, raw: float) -> list[int]:
        """The words of a raw value that it `holds`."""
        if self.is_bit:
            return [bool(raw) << (self.bit or 0)]
        if self.is_float:
            return self._ordered(_words(struct.pack(f">{FORMATS[self.type]}", raw)))
        return self._ordered(_words(round(raw).to_bytes(2 * self.words, signed=self.type.startswith("int"))))

    def unpack(self, words: Sequence[int]) -> float:
        """The raw value in its words."""
        data = struct.pack(f">{len(words)}H", *self._ordered(words))
        if self.is_float:
            return float(struct.unpack(f">{FORMATS[self.type]}", data)[0])
        whole = int.from_bytes(data, signed=self.type.startswith("int"))
        return whole if self.bit is None else whole >> self.bit & 1

    def pack_text(self, text: str) -> list[int]:
        """Two characters in each word, filled up with zeros."""
        return _words(text.encode("ascii").ljust(2 * self.words, b"\0"))

    def pack_codes(self, codes: Sequence[int]) -> list[int]:
        """Their count, and then as many of them as fit."""
        shown = codes[: self.words - 1]
        return [len(shown), *shown, *[0] * (self.words - 1 - len(shown))]

    def unpack_codes(self, words: Sequence[int]) -> dict[str, float]:
        """The flags that this list of alarms speaks of. They are NaN if its count cannot be right."""
        count, *listed = words
        raised = set(listed[:count])
        flags: dict[str, float] = {flag: code in raised for flag, code in self.codes.items()}
        if self.other_codes:
            flags[self.other_codes] = flags.get(self.other_codes, 0) or bool(raised - set(self.codes.values()))
        return flags if count <= len(listed) else dict.fromkeys(flags, math.nan)

    def _ordered(self, words: Sequence[int]) -> list[int]:
        """Convert words from high word first to their order on the wire, or back."""
        return list(words if self.word_order == "high_first" else reversed(words))


def _words(data: bytes) -> list[int]:
    return list(struct.unpack(f">{len(data) // 2}H", data))
