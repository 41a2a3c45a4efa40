"""A unit's list of what it serves, for the table that a PLC imports."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

from plc_emulator.modbus.point import FORMATS, Point, Table
from plc_emulator.modbus.registers import Block, points_of
from plc_emulator.modbus.table import PointTable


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
