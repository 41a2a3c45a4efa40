"""Where points lie in the words of one request. It is worked out once, and then serves every such request."""

import math
import struct
from collections.abc import Iterable, Mapping, Sequence

from plc_emulator.modbus.point import FORMATS, Point


class Layout:
    """Converts between values and the `count` words from `address`. A word that no point takes is zero.

    One `struct` call packs all plain numbers. Bits, constants, texts and lists of codes are put in afterwards.

    Attributes:
        shown: The names of the values that its points show.
        is_plain: Whether it has nothing but plain numbers.
    """

    def __init__(self, points: Iterable[Point], address: int, count: int) -> None:
        self.points = sorted(points, key=lambda point: point.address)
        self.address = address
        self.count = count
        first = min([address, *(point.address for point in self.points)])
        end = max([address + count, *(point.addresses.stop for point in self.points)])
        self._asked = slice(address - first, address - first + count)
        self._numbers = [point for point in self.points if _is_plain(point)]
        self._others = [(point.address - first, point) for point in self.points if not _is_plain(point)]
        self.shown = [point.shows for point in self.points]
        self.is_plain = not self._others
        # Packing and unpacking both in little-endian order puts the low word first, and leaves each word as it is.
        self._order = "<" if any(point.word_order == "low_first" for point in self.points) else ">"
        formats = self._order
        place = first
        for point in self._numbers:
            formats += f"{2 * (point.address - place)}x{FORMATS[point.type]}"
            place = point.addresses.stop
        self._as_numbers = struct.Struct(f"{formats}{2 * (end - place)}x")
        self._as_words = struct.Struct(f"{self._order}{end - first}H")

    def encode(self, values: Mapping[str, float]) -> list[int]:
        """The words for a device that shows these values. They may begin or end within a point."""
        data = self._as_numbers.pack(*[point.raw_of(values[point.shows]) for point in self._numbers])
        words = list(self._as_words.unpack(data))
        for start, point in self._others:
            for place, word in enumerate(_shown_words(point, values), start):
                words[place] |= word
        return words[self._asked]

    def decode(self, words: Sequence[int]) -> dict[str, float]:
        """The value of each point by its name, and the flags of each list of codes. The words hold whole points."""
        raws = self._as_numbers.unpack(self._as_words.pack(*words))
        values = {point.name: point.value_of(raw) for point, raw in zip(self._numbers, raws, strict=True)}
        for start, point in self._others:
            own = words[start : start + point.words]
            if point.type == "codes":
                merge(values, point.unpack_codes(own))
            elif point.type != "text":
                merge(values, {point.name: point.decode(own)})
        return values

    def decode_rows(self, words: Sequence[int]) -> list[tuple[float, ...]]:
        """The plain numbers in each of several slots of a log, which all have this layout."""
        rows = self._as_numbers.iter_unpack(struct.pack(f"{self._order}{len(words)}H", *words))
        columns = zip(self._numbers, zip(*rows, strict=True), strict=True)
        return list(zip(*(map(point.value_of, raws) for point, raws in columns), strict=True))


def merge(values: dict[str, float], more: Mapping[str, float]) -> None:
    """Add to `values`. A flag that two registers speak of is raised if either raises it, and unknown if either is."""
    before = {name: values[name] for name in values.keys() & more.keys()}
    values.update(more)
    for name, value in before.items():
        if math.isnan(value) or (value and not math.isnan(more[name])):
            values[name] = value


def _is_constant(point: Point) -> bool:
    return point.value is not None and not point.writable


def _is_plain(point: Point) -> bool:
    """Whether it is a number that changes, and has its words to itself."""
    return point.type in FORMATS and not point.is_bit and point.command is None and not _is_constant(point)


def _shown_words(point: Point, values: Mapping[str, float]) -> list[int]:
    if point.type == "codes":
        return point.pack_codes([code for flag, code in point.codes.items() if values[flag]])
    if isinstance(point.value, str):
        return point.pack_text(point.value)
    return point.pack(point.value or 0) if _is_constant(point) else point.encode(values[point.shows])
