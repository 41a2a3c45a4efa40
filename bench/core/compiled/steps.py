"""What a device or a bus gives to the compiled loop: its steps, the records that they take, and its inputs.

Records hold a device's parameters and state in C memory, which Python and the compiled steps share.

A record is made from a dataclass or a pydantic model. It has those of its fields and properties that are annotated as
a number, a flag, an `IntEnum`, another such class, or `Annotated[list[...], capacity]`. It leaves out all others.
So a step that is written for the dataclass runs unchanged on the record, in Python and compiled.

A record has no methods, and takes only numbers: to replace a part of it, use `store`.
"""

import ctypes
from collections.abc import Callable
from dataclasses import dataclass, is_dataclass
from enum import IntEnum, auto
from functools import cache
from inspect import getmembers_static
from typing import Annotated, Any, NamedTuple, TypeVar, cast, get_args, get_origin, get_type_hints

from pydantic import BaseModel

from bench.core.series import Series

T = TypeVar("T")
_NUMBERS = (ctypes.c_double, ctypes.c_int64)


@dataclass
class Number:
    """A record of one float."""

    value: float = 0.0


@dataclass
class Whole:
    """A record of one integer or flag."""

    value: int = 0


def record_of(value: T) -> T:
    """A new record with the values of that dataclass."""
    record = record_type(type(value))()  # type: ignore[arg-type]
    store(record, value)
    return cast(T, record)


def store(record: Any, value: object) -> None:
    """Copy the values of a dataclass or a model into a record of its class. A list may be shorter than its array."""
    for name, kind in record._fields_:
        given = getattr(value, name)
        if kind in _NUMBERS:
            setattr(record, name, given)
        elif issubclass(kind, ctypes.Structure):
            store(getattr(record, name), given)
        elif kind._type_ in _NUMBERS:
            getattr(record, name)[: len(given)] = given
        else:
            for index, each in enumerate(given):
                store(getattr(record, name)[index], each)


def field(record: Any, name: str, index: int = 0) -> Number:
    """A view of one number within a record, or of the one at `index` in an array of numbers.

    The view of an integer or a flag is really a `Whole`.
    """
    kind = _kinds(type(record))[name]  # type: ignore[arg-type]
    is_float = ctypes.c_double in (kind, kind._type_)
    offset = getattr(type(record), name).offset + index * ctypes.sizeof(ctypes.c_double)
    return cast(Number, record_type(Number if is_float else Whole).from_buffer(record, offset))


def fields(record: Any, *names: str, **renamed: str) -> dict[str, Number]:
    """Views of several numbers within a record: those of `names` under their own name, and the `renamed` ones."""
    return {key: field(record, name) for key, name in (dict(zip(names, names, strict=True)) | renamed).items()}


def address_of(record: Any) -> int:
    """Where a record or a view lies in memory."""
    return ctypes.addressof(record)


@cache
def record_type(source: type) -> type[ctypes.Structure]:
    """The C structure for a dataclass or a pydantic model."""
    if issubclass(source, BaseModel):
        hints = {name: each.annotation for name, each in source.model_fields.items()}
    else:
        hints = get_type_hints(source, include_extras=True)
    for name, member in getmembers_static(source):
        if isinstance(member, property) and not hasattr(BaseModel, name):
            hints[name] = get_type_hints(member.fget)["return"]
    members = [(name, kind) for name, hint in hints.items() if (kind := _c_type(hint))]
    return type(source.__name__, (ctypes.Structure,), {"_fields_": members})


@cache
def _kinds(structure: Any) -> dict[str, Any]:
    return dict(structure._fields_)


def _c_type(hint: Any) -> Any:
    """None for what a record leaves out."""
    if get_origin(hint) is Annotated:
        listed, capacity = get_args(hint)
        return _c_type(get_args(listed)[0]) * capacity
    if get_origin(hint):
        return None
    if issubclass(hint, float):
        return ctypes.c_double
    if issubclass(hint, int):
        return ctypes.c_int64
    return record_type(hint) if is_dataclass(hint) or issubclass(hint, BaseModel) else None


class Phase(IntEnum):
    """The parts of a second, in their order. Within one phase, steps run in the order of the plant's devices."""

    TICK = auto()  # several times in a second, for a device that is faster than that
    WATCH = auto()  # a PLC that supervises other devices runs its watchdog
    STEP = auto()  # each device follows its commands, and sets its ports
    POWER = auto()  # the power bus is balanced
    SHED = auto()  # devices react if it lacked power
    BALANCE = auto()  # the other buses are balanced
    SETTLE = auto()  # each device ends its second, with what really flowed


class Step:
    """One call in each second: a function, and the records that it takes. `machine_code` says what it may do."""

    def __init__(self, phase: Phase, function: Callable[..., None], *records: object) -> None:
        self.phase = phase
        self.function = function
        self.records = records


class Feed(NamedTuple):
    """An input series, whose value is written into a float of a record before each second."""

    series: Series
    into: Number
    ahead_s: int = 0  # by how much that value lies in the future
