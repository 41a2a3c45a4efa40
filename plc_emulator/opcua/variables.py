"""A unit's registers as named, typed values. A value is in the unit that its name says, with no scale to apply."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self, cast

from plc_emulator.modbus.point import Point, PointType
from plc_emulator.modbus.registers import Tag, TaggedUnit, Unit
from plc_emulator.modbus.unit import TableUnit

Value = bool | int | float | str | list[int] | list[float]

_BETTER_VIEWS = ("_wide", "_bit")  # end the name of a second register for a value. The later one is preferred
_UNITS_BY_ENDING = {
    "_kw": "kW",
    "_kwh": "kWh",
    "_a": "A",
    "_ah": "Ah",
    "_v": "V",
    "_c": "°C",
    "_bar": "bar",
    "_s": "s",
    "_percent": "%",
    "_nm3": "Nm³",
    "_nm3_per_h": "Nm³/h",
}


@dataclass(frozen=True)
class Variable:
    """One register, or an array of them, and how its words hold a value."""

    tag: Tag
    unreadable_bits: int = 0  # of the word of which it is one bit

    @cached_property
    def data_type(self) -> str:
        """The name of an OPC UA type. Each number that can have a fraction is a Double."""
        tag = self.tag
        if tag.type == "bool":
            return "Boolean"
        if tag.is_text:
            return "String"
        if tag.type.startswith("float") or (tag.scale, tag.offset) != (1, 0):
            return "Double"
        return tag.type.replace("uint", "UInt").replace("int", "Int")

    @property
    def is_array(self) -> bool:
        """Whether its value is a list."""
        return self.tag.count > 1 and not self.tag.is_text

    @property
    def unit(self) -> str:
        """A profile's register has the unit only in its name."""
        named = (unit for ending, unit in _UNITS_BY_ENDING.items() if self.tag.name.endswith(ending))
        return self.tag.unit or next(named, "")

    @property
    def words(self) -> int:
        """The addresses that it takes."""
        return self._point.words * (1 if self._point.is_bit else self.tag.count)

    def decode(self, words: Sequence[int]) -> Value:
        """The value in all of its words."""
        point = self._point
        if point.is_bit:
            return bool(point.unpack(words))
        if self.tag.is_text:
            return struct.pack(f">{len(words)}H", *words).rstrip(b"\0").decode("ascii", "replace")
        number = point.decode if self.data_type == "Double" else point.unpack
        numbers = [number(words[start : start + point.words]) for start in range(0, len(words), point.words)]
        return numbers if self.is_array else numbers[0]

    def encode(self, value: float) -> list[int] | None:
        """The words of a value, rounded to the register's step. None if it is beyond the register's range."""
        point = self._point
        if point.is_bit:
            return point.pack(value)
        return point.encode(value) if point.fits(value) else None

    @cached_property
    def _point(self) -> Point:
        """One element of it. A plug-in's unit has no point table, so this is made from the tag."""
        tag = self.tag
        if tag.type == "bool":
            return Point(tag.table, tag.address, bit=tag.bit or 0)
        kind = cast(PointType, tag.type)
        return Point(tag.table, tag.address, type=kind, scale=tag.scale, offset=tag.offset, word_order=tag.word_order)


@dataclass(frozen=True)
class ServedUnit:
    """A unit under the name of its device."""

    name: str
    unit: Unit
    variables: Sequence[Variable]

    @classmethod
    def of(cls, name: str, unit: Unit) -> Self:
        """Where a value has several registers, its name stands for the widest, or for the bit of a flag."""
        tags = unit.tags() if isinstance(unit, TaggedUnit) else []
        by_name = {tag.name: tag for tag in tags}
        points = unit.table.points.values() if isinstance(unit, TableUnit) else ()
        for ending in _BETTER_VIEWS:
            for point in points:
                if point.name == point.shows + ending and point.name in by_name:
                    by_name[point.shows] = replace(by_name.pop(point.name), name=point.shows)
        return cls(name, unit, [Variable(tag, _unreadable_bits(tag, tags)) for tag in by_name.values()])


def _unreadable_bits(tag: Tag, tags: Sequence[Tag]) -> int:
    neighbours = (each for each in tags if (each.table, each.address) == (tag.table, tag.address))
    return sum(1 << each.bit for each in neighbours if each.bit is not None and not each.readable)
