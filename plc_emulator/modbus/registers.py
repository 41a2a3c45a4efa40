"""What the server needs of a unit, the tags that list it for a PLC, and the registers of a plug-in's own unit."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property
from typing import Protocol, runtime_checkable

from plc_emulator.modbus.point import FORMATS, WRITABLE_TABLES, Point, Table
from plc_emulator.modbus.refusals import unknown_addresses
from plc_emulator.modbus.table import PointTable


class Kind(Enum):
    """A value's width in words, and whether an integer has a sign."""

    UINT16 = "uint16"
    INT16 = "int16"
    UINT32 = "uint32"
    INT32 = "int32"
    FLOAT32 = "float32"


@dataclass(frozen=True)
class Register:
    """One named value in a map. Its raw integer is the value in `unit` times 10 to the power of `decimals`."""

    name: str
    address: int
    meaning: str
    unit: str = ""
    decimals: int = 0
    kind: Kind = Kind.UINT16

    @cached_property
    def _point(self) -> Point:
        scale = 1.0 if self.kind is Kind.FLOAT32 else 10.0**-self.decimals
        return Point(
            "input",
            self.address,
            type=self.kind.value,
            scale=scale,
            unit=self.unit,
            description=self.meaning,
            name=self.name,
        )

    @property
    def words(self) -> int:
        """The number of 16-bit words that the value takes."""
        return self._point.words

    def holds(self, value: float) -> bool:
        """Whether the value is within the register's range."""
        return self._point.fits(value)

    def encode(self, value: float) -> list[int]:
        """Quantise to the register's resolution, high word first. Like a sensor, it saturates at its range."""
        return self._point.encode(value)

    def encode_each(self, values: Sequence[float]) -> list[int]:
        """The words of these values, one value after the other."""
        return [word for value in values for word in self.encode(value)]

    def decode(self, words: Sequence[int]) -> float:
        """The value in these words. A float has the seven digits that its 32 bits can hold."""
        return self._point.decode(words)


def points_of(table: Table, registers: Iterable[Register]) -> list[Point]:
    """These registers as the points of that Modbus table."""
    return [replace(register._point, table=table, writable=table in WRITABLE_TABLES) for register in registers]


class Block:
    """Registers at consecutive addresses."""

    def __init__(self, registers: Iterable[Register]) -> None:
        self.registers = {register.name: register for register in registers}
        self.address = min(register.address for register in self.registers.values())
        self.words = 0
        for register in self.registers.values():
            if register.address != self.address + self.words:
                raise ValueError(f"register {register.name} leaves a gap or overlaps")
            self.words += register.words
        self._table = PointTable.of(points_of("holding", self.registers.values()))

    def covers(self, address: int, count: int) -> bool:
        """Whether all `count` words from `address` lie within these registers."""
        return self.address <= address and address + count <= self.address + self.words

    def require(self, address: int, count: int) -> None:
        """Raise Refused unless all `count` words from `address` lie within the block."""
        if not self.covers(address, count):
            raise unknown_addresses(address, count)

    def read(self, values: Mapping[str, float], address: int, count: int) -> list[int]:
        """Encode `count` words from `address`, from the values by register name. Raises Refused outside the block."""
        return self._table.read_layout("holding", address, count).encode(values)

    def decode(self, address: int, words: Sequence[int]) -> dict[str, float]:
        """The values in `words`, which must hold whole registers."""
        return self._table.write_layout("holding", address, len(words)).decode(words)


class Unit(Protocol):
    """A device behind one Modbus unit id. Each method either does all that it is asked, or raises `Refused`."""

    unit_id: int

    def read_holding(self, address: int, count: int) -> list[int]:
        """Return `count` holding registers from `address`."""

    def read_input(self, address: int, count: int) -> list[int]:
        """Return `count` input registers from `address`."""

    def write(self, address: int, words: Sequence[int]) -> None:
        """Write holding registers from `address`."""

    def meaning(self, address: int, words: Sequence[int]) -> dict[str, float]:
        """The values of an accepted write, by our register names."""


class BitUnit(Unit, Protocol):
    """A unit that says which functions it takes. Only such a unit can have coils and discrete inputs."""

    @property
    def functions(self) -> Collection[int]:
        """The Modbus function codes that the unit serves."""

    def read_coils(self, address: int, count: int) -> list[int]:
        """Return `count` coils from `address`, each as 0 or 1."""

    def read_discrete(self, address: int, count: int) -> list[int]:
        """Return `count` discrete inputs from `address`, each as 0 or 1."""

    def write_coils(self, address: int, bits: Sequence[int]) -> None:
        """Write coils from `address`."""

    def coil_meaning(self, address: int, bits: Sequence[int]) -> dict[str, float]:
        """The values of an accepted write of coils."""


@dataclass(frozen=True)
class Tag:
    """A value, or an array of `count` values. In its `unit`, a value is the raw one × `scale` + `offset`."""

    name: str
    table: Table
    address: int
    type: str  # as in a profile, or `bool`
    description: str
    unit: str = ""
    scale: float = 1.0
    offset: float = 0.0
    count: int = 1
    bit: int | None = None  # within a register
    word_order: str = "high_first"
    readable: bool = True
    writable: bool = False
    is_text: bool = False  # then each of its words holds two characters


@runtime_checkable
class TaggedUnit(Protocol):
    """A unit that can list what it serves."""

    def tags(self) -> list[Tag]:
        """List the unit's registers and bits."""


def block_tags(table: Table, *blocks: Block, suffix: str = "") -> list[Tag]:
    """A tag for each register of these blocks, which stand in that table. `suffix` is added to each name."""
    points = points_of(table, (register for block in blocks for register in block.registers.values()))
    return [point_tag(point, suffix) for point in points]


def table_tags(table: PointTable) -> list[Tag]:
    """A tag for each point of that table. The logs have none."""
    return [point_tag(point) for point in table.points.values() if point.name not in table.hidden]


def point_tag(point: Point, suffix: str = "") -> Tag:
    """A type that a PLC does not have becomes an array of words."""
    is_array = point.type not in FORMATS
    return Tag(
        point.name + suffix,
        point.table,
        point.address,
        "bool" if point.is_bit else "uint16" if is_array else point.type,
        point.description,
        point.unit,
        point.scale,
        point.offset,
        count=point.words if is_array else 1,
        bit=point.bit,
        word_order=point.word_order,
        readable=point.readable,
        writable=point.writable,
        is_text=point.type == "text",
    )
