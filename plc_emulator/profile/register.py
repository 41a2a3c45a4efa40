"""What makes one entry under a profile's `[registers]` usable."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, create_model

from plc_emulator.modbus.point import BIT_TABLES, Point
from plc_emulator.parameters import Parameters

_FIELDS = [field for field in fields(Point) if field.name not in ("name", "word_order", "wraps")]
KEYS = [field.name for field in _FIELDS]
_LIMITS = {
    "address": Field(ge=0, le=65535),
    "node": Field(min_length=1),
    "length": Field(ge=1, le=120),
    "bit": Field(ge=0, le=15),
    "min_interval_s": Field(gt=0),
    "most_per_h": Field(ge=1),
}
_TYPES: dict[str, Any] = {
    field.name: (Annotated[field.type, _LIMITS.get(field.name)], ... if field.name in ("table", "address") else None)
    for field in _FIELDS
}
_Entry = create_model("Entry", __base__=Parameters, **_TYPES)  # a `Point` itself must not need pydantic


def _usable_point(given: object) -> Point:
    point = Point(**_Entry.model_validate(given).model_dump(exclude_unset=True))
    for problem in _problems(point):
        raise ValueError(problem)
    return point


def _problems(point: Point) -> Iterator[str]:
    if not all(0 <= code <= 65535 for code in point.codes.values()):
        yield "each code must be from 0 to 65535"
    if abs(point.scale) < 1e-30:
        yield "scale cannot be 0"
    if point.bit is not None and point.type != "uint16":
        yield "bit needs type uint16"
    if point.table in BIT_TABLES and (point.type != "uint16" or point.bit is not None):
        yield "a coil or a discrete input is one bit: leave type and bit out"
    if (point.length is None) == (point.type in ("text", "codes")):
        yield "the types text and codes need a length in words, and no other type takes one"
    if point.address + point.words > 65536:
        yield "it runs past address 65535"
    if (point.codes or point.other_codes) and point.type != "codes":
        yield 'codes need type = "codes"'
    if point.when_zero == "nan" and not point.is_float:
        yield "only a float can hold nan"
    if point.min is not None and point.max is not None and point.min > point.max:
        yield "min must not be above max"
    if isinstance(point.value, str) != (point.type == "text"):
        yield 'type = "text" and a value in quotes go together'
    if isinstance(point.value, str) and not (point.value.isascii() and len(point.value) <= 2 * point.words):
        yield f"the value must be ASCII, and have at most {2 * point.words} characters"
    for key in ("value", "command", "when_zero"):
        raw = getattr(point, key)
        if isinstance(raw, int | float) and not point.holds(raw):
            yield f"{key} = {raw} does not fit into this register"


ProfileRegister = Annotated[Point, BeforeValidator(_usable_point)]
