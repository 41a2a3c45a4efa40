"""A CAN map, which says what the signals of a user's DBC mean to the bench.

It has keys, our names for the signals, and tables that give a device's numbers for our enumerations.
"""

import difflib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from enum import IntEnum
from typing import Annotated, Generic, Literal, Self, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from can_bus.checksums import AUTOSAR, SAE_J1850, Checksum
from can_bus.frames import LoadMode

Byte = Annotated[int, Field(ge=0, le=255)]
# One number may stand without brackets.
Numbers = Annotated[list[int], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]

_CHECKSUMS = {
    "sum": Checksum("sum"),
    "xor": Checksum("xor"),
    "crc8": Checksum("crc8"),
    "crc8_sae_j1850": SAE_J1850,
    "crc8_autosar": AUTOSAR,
}

SETPOINTS = {LoadMode.CURRENT: "load_cmd_a", LoadMode.POWER: "load_cmd_kw"}
CELL_COMMANDS = ("fc_request", "fc_reset")
LOAD_COMMANDS = (*SETPOINTS.values(), "load_cmd_on", "load_cmd_remote", "load_cmd_mode")

E = TypeVar("E", bound=IntEnum)


class MapError(ValueError):
    """A map that does not fit its DBC or its use. `key` is the dotted key of the map that is at fault."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


class DbcError(ValueError):
    """A message of the DBC, or one of its signals, that cannot be used as it is."""

    def __init__(self, message: str, problem: str, signal: str | None = None) -> None:
        super().__init__(problem)
        self.message = message
        self.signal = signal


class _Table(BaseModel):
    """A frozen table of a map file, which refuses unknown keys and wrong types."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, strict=True)


class ChecksumKeys(_Table):
    """Where a message has its checksum, and how that is computed."""

    signal: str
    kind: Literal["sum", "xor", "crc8", "crc8_sae_j1850", "crc8_autosar"]
    polynomial: Annotated[int, Field(ge=1, le=255)] | None = None
    reflected: bool | None = None
    initial: Byte | None = None
    final_xor: Byte | None = None
    over: Annotated[list[int], Field(min_length=1)] | None = None  # the bytes that it covers; all others if unset
    prefix: list[Byte] = []  # bytes that are counted before those, such as a data id
    suffix: list[Byte] = []

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.kind == "crc8" and self.polynomial is None:
            raise ValueError("the kind crc8 needs a polynomial, such as 0x07")
        if self.kind != "crc8" and (self.polynomial is not None or self.reflected is not None):
            raise ValueError("polynomial and reflected apply only to the kind crc8")
        return self

    @property
    def algorithm(self) -> Checksum:
        """The kind's parameters, with those that are given in their place."""
        given = self.model_dump(include={"polynomial", "reflected", "initial", "final_xor"}, exclude_none=True)
        return replace(_CHECKSUMS[self.kind], **given)


class MessageKeys(_Table):
    """What a DBC cannot say about one of its messages."""

    cycle_s: Annotated[float, Field(ge=0.001, le=60)] | None = None  # in place of the DBC's GenMsgCycleTime
    timeout_s: Annotated[float, Field(gt=0, le=3600)] | None = None  # the longest gap that the device accepts
    counter: str | None = None
    checksum: ChecksumKeys | None = None
    constants: dict[str, float] = {}  # by signal, in the DBC's unit
    not_available: dict[str, Numbers] = {}  # by signal, raw
    unused_bits: Literal[0, 1] = 0


class CanMap(_Table):
    """A whole map. `signals` and `commands` give a `Message.Signal` for each of our names."""

    dbc: str
    signals: dict[str, str]
    commands: dict[str, str] = {}
    scales: dict[str, float] = {}  # our value = theirs × scale + offset
    offsets: dict[str, float] = {}
    states: dict[str, Numbers] = {}
    trips: dict[str, Numbers] = {}
    requests: dict[str, Numbers] = {}
    modes: dict[str, Numbers] = {}
    messages: dict[str, MessageKeys] = {}


def is_quantity(name: str) -> bool:
    """Whether the name has a unit, unlike that of a flag or a code."""
    return name.endswith(("_a", "_v", "_c", "_kw"))


def suggestion(unknown: str, known: Collection[str]) -> str:
    """What to write in place of an unknown name."""
    by_lower_case = {name.lower(): name for name in known}
    if close := difflib.get_close_matches(unknown.lower(), by_lower_case, 1, 0.8):
        return f"Did you mean {by_lower_case[close[0]]}?"
    return f"Choose from {', '.join(list(known)[:30])}" + (", and so on" if len(known) > 30 else "")


def require_known(table: str, names: Collection[str], known: Collection[str]) -> None:
    """Raises MapError for the first name in the map's table that is not known."""
    for name in names:
        if name not in known:
            raise MapError(f"{table}.{name}", f"unknown name. {suggestion(name, known)}")


class Codes(Generic[E]):
    """A device's numbers for the members of one of our enumerations. The first number of each is the one to send."""

    def __init__(
        self, table: str, given: Mapping[str, Sequence[int]], members: Sequence[E], shared: bool = False
    ) -> None:
        """Only `shared` numbers may stand under several members, and then read as the first. Raises MapError."""
        by_name = {member.name.lower(): member for member in members}
        require_known(table, given, by_name)
        self.table = table
        self._given = given
        self.numbers = {member: given[name] for name, member in by_name.items() if given.get(name)}
        self._members: dict[float, E] = {}
        for member, numbers in self.numbers.items():
            for number in numbers:
                if self._members.setdefault(number, member) is not member and not shared:
                    problem = f"the number {number} stands under two {table}. Keep it under one"
                    raise MapError(f"{table}.{member.name.lower()}", problem)

    def require(self, *members: E, may_be_empty: bool = False) -> None:
        """Raises MapError unless each of these has a number, or else an empty list if it `may_be_empty`."""
        present = self._given if may_be_empty else [member.name.lower() for member in self.numbers]
        if any(member.name.lower() not in present for member in members):
            *others, last = (member.name.lower() for member in members)
            listed = f"{', '.join(others)} and {last}" if others else last
            raise MapError(self.table, f"give the device's numbers for at least {listed}")

    def ours(self, number: float) -> E | None:
        """Our enum member for one of the device's numbers, or None if the table does not have that number."""
        return self._members.get(number)

    def theirs(self, *members: E) -> int:
        """The number for the first of these members that has one."""
        return next(self.numbers[member][0] for member in members if member in self.numbers)
