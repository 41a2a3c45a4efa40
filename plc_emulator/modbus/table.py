"""A point table: all that one Modbus unit serves. It drives the server, the client, the tag list and the docs.

A layout says where points lie in the words of one request. It is worked out once, and then serves every such request.
"""

import math
import struct
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Literal, Self

from plc_emulator.modbus import functions
from plc_emulator.modbus.point import BIT_TABLES, FORMATS, Point, Table
from plc_emulator.modbus.refusals import ExceptionCode, Refused, unknown_addresses

_WORD_BITS = 16
_LAYOUTS_KEPT = 1024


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


@dataclass(frozen=True, eq=False)
class Log:
    """A ring of past seconds in input registers. The second from t to t + 1 is in slot t mod `slots`.

    Attributes:
        columns: The points of one slot, whose addresses count from the slot's start.
        summaries: By the name of a column that sums up several values, how it does that, and their names.
    """

    address: int
    slots: int
    columns: Sequence[Point]
    summaries: Mapping[str, tuple[str, Sequence[str]]] = field(default_factory=dict)

    @cached_property
    def width(self) -> int:
        """The words in one slot."""
        return sum(column.words for column in self.columns)

    @cached_property
    def end(self) -> int:
        """The address after its last."""
        return self.address + self.slots * self.width

    @cached_property
    def names(self) -> list[str]:
        """The values that it is made from."""
        own = [column.shows for column in self.columns if column.name not in self.summaries]
        return list(dict.fromkeys([*own, *(name for _, names in self.summaries.values() for name in names)]))


@dataclass(frozen=True, eq=False)
class PointTable:
    """The points of one unit by their names, and the rules by which it takes requests.

    Attributes:
        unit_id: The id that such a unit has, unless a site gives it another.
        sensors: The values that a sensor fault can change.
        gaps: What a read gets for addresses between points.
        spare_bits: Whether bits that read as 0 and take only 0 fill up the last word of the coils and discrete inputs.
        identifies: Whether the unit answers to Read Device Identification.
        hidden: The points that cannot be read and have no tag. A write to one reaches the device, which judges it.
    """

    points: Mapping[str, Point]
    unit_id: int = 1
    logs: Mapping[str, Log] = field(default_factory=dict)
    sensors: Sequence[str] = ()
    gaps: Literal["refused", "zero"] = "refused"
    spare_bits: bool = False
    write_functions: Collection[int] = (5, 6, 15, 16, 23)
    identifies: bool = True
    hidden: Collection[str] = ()

    @classmethod
    def of(cls, points: Iterable[Point], sensors: Sequence[str] = ()) -> Self:
        """A table of these points, with the default rules."""
        return cls({point.name: point for point in points}, sensors=sensors)

    def __getitem__(self, name: str) -> Point:
        return self.points[name]

    def prefixed(self, prefix: str) -> Self:
        """The same points, for one of several devices whose values have that before their names."""
        points = {name: replace(point, source=prefix + point.shows) for name, point in self.points.items()}
        return replace(self, points=points, sensors=[prefix + name for name in self.sensors])

    @cached_property
    def functions(self) -> set[int]:
        """The Modbus function codes that its unit serves."""
        served = {functions.READ_HOLDING, functions.READ_INPUT, *self.write_functions}
        served |= {functions.READS[point.table] for point in self.points.values()}
        if functions.READ_COILS not in served:
            served -= set(functions.COIL_WRITES)
        return served | {functions.IDENTIFY} if self.identifies else served

    def blocks(self, table: Table) -> list[tuple[Point, ...]]:
        """The points of one Modbus table, in runs of consecutive addresses."""
        return runs_of(self.touched(table, 0, 0x10000))

    def block(self, name: str) -> tuple[Point, ...]:
        """The run of consecutive points in which that one stands."""
        return next(run for run in self.blocks(self[name].table) if any(point.name == name for point in run))

    def touched(self, table: Table, address: int, count: int) -> list[Point]:
        """The points that a request touches."""
        end = address + count
        points = self.points.values()
        return [each for each in points if each.table == table and address - each.words < each.address < end]

    @lru_cache(_LAYOUTS_KEPT)  # noqa: B019, since a table never changes
    def read_layout(self, table: Table, address: int, count: int) -> Layout:
        """The points that answer a read. Raises Refused."""
        points = [each for each in self.touched(table, address, count) if each.readable]
        points = [each for each in points if each.name not in self.hidden]
        if not points or (self.gaps == "refused" and self._lacking(points, address, count)):
            raise unknown_addresses(address, count)
        return Layout(points, address, count)

    @lru_cache(_LAYOUTS_KEPT)  # noqa: B019
    def write_layout(self, table: Table, address: int, count: int) -> Layout:
        """The points that take a write, with all words of any that it covers in part. Raises Refused."""
        points = [each for each in self.touched(table, address, count) if each.writable]
        if lacking := self._lacking(points, address, count):
            raise Refused(ExceptionCode.ILLEGAL_ADDRESS, f"there is nothing to write at address {min(lacking)}")
        first = address
        end = address + count
        for point in points:
            if not point.partial and (point.address < address or point.addresses.stop > address + count):
                raise Refused(ExceptionCode.ILLEGAL_ADDRESS, f"write all words of {point.shows} in one request")
            first = min(first, point.address)
            end = max(end, point.addresses.stop)
        return Layout(points, first, end - first)

    def _lacking(self, points: Sequence[Point], address: int, count: int) -> set[int]:
        """The addresses of a request that are neither those of its points nor spare."""
        lacking = set(range(address, address + count)).difference(*(point.addresses for point in points))
        if self.spare_bits and points and points[0].table in BIT_TABLES:
            end = max(point.addresses.stop for point in points)
            return lacking.difference(range(end, end + -end % _WORD_BITS))
        return lacking


def runs_of(points: Iterable[Point], widest_gap: int = 0, most_words: int = 0x10000) -> list[tuple[Point, ...]]:
    """The points by their addresses. A run ends with its Modbus table, at a wider gap, or when it is full."""
    runs: list[list[Point]] = []
    for point in sorted(points, key=lambda each: (each.table, each.address)):
        run = runs[-1] if runs else [point]
        is_near = point.table == run[0].table and point.address - run[-1].addresses.stop <= widest_gap
        if runs and is_near and point.addresses.stop - run[0].address <= most_words:
            run.append(point)
        else:
            runs.append([point])
    return list(map(tuple, runs))
