"""The part of a profile that describes the wire: a translation between a vendor's words and our names.

Each entry under `[registers]` is checked by itself. Those that are known only as OPC UA nodes are given addresses.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from plc_emulator.logic.states import State
from plc_emulator.modbus.point import BIT_TABLES, FORMATS, Point
from plc_emulator.modbus.table import PointTable, merge
from plc_emulator.parameters import MOST_STACKS, Parameters
from plc_emulator.profile import names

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

_WORDS_OF_A_NUMBER = 4

StateName = Literal["off", "starting", "on", "standby", "stopping", "fault"]
_STATES = {state.name.lower(): state for state in State} | {"standby": State.ON}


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


def has_only_nodes(registers: object) -> bool:
    """Whether that table of a profile names nodes, and no address."""
    if not isinstance(registers, Mapping) or not all(isinstance(each, Mapping) for each in registers.values()):
        return False
    given = {key for each in registers.values() for key in each}
    return "node" in given and "address" not in given


def with_addresses(registers: Mapping[str, Mapping[str, Any]]) -> dict[str, dict[str, Any]]:
    """One after the other, and as float64 unless a register has a `bit`. Those of one node share an address."""
    written = {str(each.get("node")) for name, each in registers.items() if _is_written(name, each) and "node" in each}
    next_free = {"holding": 0, "input": 0}
    addresses: dict[str, int] = {}
    placed = {}
    for name, register in registers.items():
        node = str(register.get("node", name))
        table = "holding" if node in written or _is_written(name, register) else "input"
        kind = register.get("type", "uint16" if "bit" in register else "float64")
        if node not in addresses:
            length = register.get("length")
            addresses[node] = next_free[table]
            next_free[table] += length if isinstance(length, int) else _words(kind)
        placed[name] = {**register, "table": table, "address": addresses[node], "type": kind}
    return placed


def _is_written(name: str, register: Mapping[str, Any]) -> bool:
    return name in names.WRITABLE or bool(register.get("writable"))


def _words(kind: object) -> int:
    bits = "".join(filter(str.isdecimal, str(kind)))
    return int(bits) // 16 if bits else _WORDS_OF_A_NUMBER


class CommitResults(Parameters):
    """The vendor's numbers for how the last change of settings ended."""

    done: int = 0
    not_begun: int = 1
    busy: int = 2
    invalid: int = 3


class Interface(Parameters):
    """A device's registers, by our names. `rules.verify` holds what must fit together in it."""

    description: str = ""
    unit_id: int = Field(1, ge=0, le=255)
    word_order: Literal["high_first", "low_first"] = "high_first"
    write_functions: list[Literal[5, 6, 15, 16, 23]] = Field([5, 6, 15, 16])
    gaps: Literal["refused", "zero"] = "refused"  # what a read gets for addresses between registers
    heartbeat: Literal["setpoint", "register", "any_write", "none"] = "setpoint"  # what feeds the watchdog
    reboot_s: int = Field(30, ge=0, le=3600)  # for which it does not answer after the command `reboot`
    commit_results: CommitResults = CommitResults()
    states: dict[StateName, Annotated[list[int], Field(min_length=1)]] = Field({})
    registers: dict[str, ProfileRegister] = Field(min_length=1)

    @model_validator(mode="before")
    @classmethod
    def _heartbeat_follows_its_register(cls, given: object) -> object:
        if isinstance(given, dict) and isinstance(given.get("registers"), dict) and "heartbeat" in given["registers"]:
            return {"heartbeat": "register"} | given
        return given

    @model_validator(mode="before")
    @classmethod
    def _nodes_need_no_addresses(cls, given: object) -> object:
        if isinstance(given, dict) and has_only_nodes(given.get("registers")):
            return given | {"registers": with_addresses(given["registers"])}
        return given

    @classmethod
    def stored(cls, table: Mapping[str, object]) -> Self | None:
        """The interface that a scenario or a briefing holds, if it holds one."""
        return cls.model_validate(table) if table else None

    @property
    def setpoint(self) -> str | None:
        """The name of its setpoint."""
        return next((name for name in names.SETPOINTS if name in self.registers), None)

    def takes(self, command: str) -> bool:
        """Whether it has a way to be given `start`, `stop` or `reset`."""
        return command in self.registers or (command != "reset" and "run" in self.registers)

    def is_writable(self, name: str) -> bool:
        """Whether a controller may write that register."""
        return name in names.WRITABLE or self.registers[name].writable

    @cached_property
    def polled(self) -> list[str]:
        """The registers that the bench reads from a device."""
        wanted = {*names.readings(MOST_STACKS), *names.SETPOINTS}
        return [
            name
            for name, register in self.registers.items()
            if register.readable and (name in wanted or register.codes or register.other_codes)
        ]

    @cached_property
    def table(self) -> PointTable:
        """Its registers as a point table, with all that follows from their names."""
        points = {name: self._point(name, register) for name, register in self.registers.items()}
        return PointTable(points, self.unit_id, gaps=self.gaps, write_functions=self.write_functions, identifies=False)

    def _point(self, name: str, register: Point) -> Point:
        shows = register.source or name
        if shows == "state" or name in names.COMMANDS:  # whose numbers are no quantities
            register = replace(register, scale=1.0, offset=0.0)
        remarks = [
            register.description,
            "" if register.type in FORMATS else f"Of type {register.type}",
            f"A second view of {register.source}" if register.source else "",
            "" if register.command is None else f"Write {register.command} to give this command",
        ]
        return replace(
            register,
            name=name,
            description=". ".join(filter(None, remarks)),
            word_order=self.word_order,
            writable=self.is_writable(name),
            wraps=shows in names.COUNTERS,
            not_available=_marks(name, register),
        )

    def in_our_terms(self, read: Mapping[str, float]) -> dict[str, float]:
        """Values that were read from its table, with our number for the state. A state that is not listed is NaN."""
        values = dict(read)
        if "state" in values:
            found = next((state for state, theirs in self.states.items() if values["state"] in theirs), None)
            values["state"] = _STATES[found] if found else math.nan
            if "standby" in self.states:
                merge(values, {"tank_full": float(found == "standby")})
        return values

    def state_number(self, state: State, tank_full: bool) -> int:
        """A state that the vendor has no number for shows as `on`, and `off` as no number of theirs."""
        stands_by = tank_full and state in (State.STARTING, State.ON)
        choices = [*["standby"] * stands_by, state.name.lower(), *["on"] * (state is not State.OFF)]
        numbers: Mapping[str, list[int]] = {str(name): theirs for name, theirs in self.states.items()}
        return next((numbers[choice][0] for choice in choices if choice in numbers), 0xFFFF)


def _marks(name: str, register: Point) -> list[int | float]:
    """The raw values that stand for no reading. Unless the profile lists them, only a measured integer has any."""
    if register.not_available is not None:
        return register.not_available
    is_other = name in ("state", *names.SETTINGS, *names.COMMANDS) or names.is_flag(name) or register.writable
    if is_other or register.is_float or register.is_bit:
        return []
    low, high = register.raw_range
    return [high, low] if low else [high]
