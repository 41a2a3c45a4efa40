"""Turns reads and writes of variables into Modbus requests, so that both protocols take one path to a unit."""

import struct
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from plc_emulator.modbus import functions
from plc_emulator.modbus.point import BIT_TABLES
from plc_emulator.modbus.refusals import ExceptionCode, Refused, Unreachable
from plc_emulator.modbus.registers import Unit
from plc_emulator.modbus.server import ModbusServer, Write
from plc_emulator.opcua.variables import Value, Variable

_EXCEPTION_FLAG = 0x80
_MOST_WORDS = 124  # in one read. It is even, so that no 32-bit value is split


@dataclass(eq=False)
class NoReply(Exception):
    """A request was lost. With `hang_up`, its connection breaks too."""

    hang_up: bool


@dataclass(eq=False)
class ExceptionReply(Exception):
    """A request was answered with the Modbus exception `code`."""

    code: int


class Gateway:
    """A Modbus client without a socket. Its requests are recorded, judged and hit by faults like any other.

    `severed` says that a fault has broken the connection on which the request came.
    """

    def __init__(self, server: ModbusServer, on_write: Callable[[Write], None]) -> None:
        """`on_write` gets the writes that are refused before they can become a Modbus request."""
        self._server = server
        self._on_write = on_write
        self._last_words: dict[tuple[int, int], int] = {}  # by unit id and address, of the words that hold bits

    def read(self, unit: Unit, variable: Variable, severed: bool) -> Value:
        """Read a variable by Modbus requests. Raises NoReply or ExceptionReply."""
        tag = variable.tag
        words: list[int] = []
        while len(words) < variable.words:
            count = min(variable.words - len(words), _MOST_WORDS)
            request = struct.pack(">BHH", functions.READS[tag.table], tag.address + len(words), count)
            data = self._exchange(unit, request, severed)[2:]
            words += [data[0] & 1] if tag.table in BIT_TABLES else struct.unpack(f">{count}H", data)
        return variable.decode(words)

    def write(self, unit: Unit, variable: Variable, value: float, severed: bool) -> None:
        """Write a variable by a Modbus request. Raises NoReply or ExceptionReply."""
        tag = variable.tag
        words = variable.encode(value)
        if words is None:
            self.refuse(unit.unit_id, ExceptionCode.ILLEGAL_VALUE, f"{value:g} does not fit into {tag.name}")
            raise ExceptionReply(ExceptionCode.ILLEGAL_VALUE)
        if tag.bit is not None:
            words = [self._present_word(unit, variable) & ~(1 << tag.bit) | words[0]]
        self._exchange(unit, _write_request(unit, variable, words), severed)
        if tag.bit is not None:
            self._last_words[unit.unit_id, tag.address] = words[0]

    def refuse(self, unit_id: int, code: ExceptionCode, reason: str) -> None:
        """Put a write on record that no register can take."""
        self._on_write(Write(unit_id, None, (), Refused(code, f"over OPC UA, {reason}")))

    def _present_word(self, unit: Unit, variable: Variable) -> int:
        """What the write of one bit keeps of its word. A bit that cannot be read stays as it was written."""
        written = self._last_words.get((unit.unit_id, variable.tag.address), 0) & variable.unreadable_bits
        try:
            return unit.read_holding(variable.tag.address, 1)[0] | written
        except (Refused, Unreachable):
            return written

    def _exchange(self, unit: Unit, request: bytes, severed: bool) -> bytes:
        reply = self._server.respond(unit.unit_id, request, severed)
        if not reply:
            raise NoReply(hang_up=reply is None)
        if reply[0] & _EXCEPTION_FLAG:
            raise ExceptionReply(reply[1])
        return reply


def sample(unit: Unit, variable: Variable) -> Value:
    """What a read would give, without a request: it shows no controller to be alive. Raises Refused or Unreachable."""
    read = getattr(unit, functions.READERS[functions.READS[variable.tag.table]])
    return variable.decode(read(variable.tag.address, variable.words))


def _write_request(unit: Unit, variable: Variable, words: Sequence[int]) -> bytes:
    """With a function that the unit takes."""
    taken = getattr(unit, "functions", functions.OF_REGISTERS)
    address = variable.tag.address
    if variable.tag.table == "coil":
        if functions.WRITE_COIL in taken:
            return struct.pack(">BHH", functions.WRITE_COIL, address, 0xFF00 * words[0])
        return struct.pack(">BHHBB", functions.WRITE_COILS, address, 1, 1, words[0])
    if functions.WRITE_MANY in taken or len(words) > 1:
        return struct.pack(f">BHHB{len(words)}H", functions.WRITE_MANY, address, len(words), 2 * len(words), *words)
    return struct.pack(">BHH", functions.WRITE_ONE, address, words[0])
