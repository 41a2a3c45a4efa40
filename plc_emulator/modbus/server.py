"""A Modbus TCP server for any set of units.

pymodbus encodes the rarer replies. The connections are ours, because its own server answers functions that no unit has
with dummy data, waits for ever on an overlong length field, and has no bound on its clients.
"""

import asyncio
import socket
import struct
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

from pymodbus.framer import FramerSocket
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU
from pymodbus.pdu.bit_message import ReadCoilsResponse, ReadDiscreteInputsResponse
from pymodbus.pdu.mei_message import ReadDeviceInformationResponse

from plc_emulator.modbus import functions
from plc_emulator.modbus.refusals import ExceptionCode, Refused, Unreachable
from plc_emulator.modbus.registers import BitUnit, Unit

MAX_CONNECTIONS = 64
MAX_UNSENT_BYTES = 64 * 1024
_MAX_PDU_BYTES = 253
_REQUESTS_PER_TURN = 16
_HEADER = struct.Struct(">HHHB")
_SPAN = struct.Struct(">HH")  # a request's address and count
_FRAMER = FramerSocket(DecodePDU(is_server=True))
_BIT_REPLIES = {functions.READ_COILS: ReadCoilsResponse, functions.READ_DISCRETE: ReadDiscreteInputsResponse}


@dataclass(frozen=True)
class Write:
    """A write request and its outcome. `refusal` is None if it took effect."""

    unit_id: int
    address: int | None
    words: tuple[int, ...]
    refusal: Refused | None = None
    to_coils: bool = False  # then each of the words is a bit


class LinkFault(NamedTuple):
    """An injected fault that keeps a request from its unit. The client gets a hang-up, an exception or no reply."""

    hang_up: bool = False
    exception: int | None = None


def listen(host: str, port: int) -> socket.socket:
    """Bind a listening socket, so that a busy port shows before anything else starts. Raises OSError."""
    return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)


@dataclass(eq=False)
class ModbusServer:
    """Serves the functions of registers, or those that a `BitUnit` names, one request at a time on the running loop.

    `on_request` is called before each request is handled, `on_write` after each write, and `on_error` if a unit
    or one of these raises anything but `Refused`. `on_exchange` gets the bytes of each request and reply.

    `link_fault` is asked about each request, with its unit and whether its connection is severed. `hold` is asked about
    each reply, with its unit and whether it is to a write. It may give a future, for which the connection then waits.

    `aliases` has further ids by which units can be reached. All of the above get the unit's own id.
    """

    units: Iterable[Unit]
    on_request: Callable[[], None] = lambda: None
    on_write: Callable[[Write], None] = lambda write: None
    on_error: Callable[[Exception], None] = lambda error: None
    on_exchange: Callable[[int, bytes, bytes], None] = lambda unit_id, request, reply: None

    def __post_init__(self) -> None:
        self._units = {unit.unit_id: unit for unit in self.units}
        self.link_fault: Callable[[int, bool], LinkFault | None] = lambda unit_id, severed: None
        self.hold: Callable[[int, bool], asyncio.Future[None] | None] = lambda unit_id, wrote: None
        self.aliases: dict[int, int] = {}
        self._server: asyncio.Server | None = None
        self.connections: set[_Connection] = set()

    async def start(self, listener: socket.socket) -> None:
        """Begin to accept clients on a listening socket."""
        self._server = await asyncio.get_running_loop().create_server(lambda: _Connection(self), sock=listener)

    def close(self) -> None:
        """Stop listening, and disconnect every client."""
        if self._server is not None:
            self._server.close()
        for connection in list(self.connections):
            connection.drop()

    def sever(self) -> None:
        """Mark every open connection as broken by a fault. `link_fault` is told so at each of their later requests."""
        for connection in self.connections:
            connection.severed = True

    def has_unit(self, unit_id: int) -> bool:
        """Whether a request to that id reaches a unit."""
        return self.aliases.get(unit_id, unit_id) in self._units

    def reply_delay(self, unit_id: int, pdu: bytes) -> asyncio.Future[None] | None:
        """What the reply to that request must wait for, if anything."""
        return self.hold(self.aliases.get(unit_id, unit_id), pdu[0] in functions.WRITES)

    def respond(self, unit_id: int, pdu: bytes, severed: bool = False) -> bytes | None:
        """Carry out a request, and return the PDU of its reply. That is empty if it gets none. None means: hang up."""
        unit_id = self.aliases.get(unit_id, unit_id)
        link_fault = None
        reply = b""
        try:
            self.on_request()
            if (link_fault := self.link_fault(unit_id, severed)) is None:
                reply = self._write(unit_id, pdu) if pdu[0] in functions.WRITES else self._read(unit_id, pdu)
            elif link_fault.exception:
                reply = _encoded(ExceptionResponse(pdu[0], link_fault.exception))
        except Unreachable:
            link_fault = LinkFault(hang_up=True)
        except Refused as refusal:
            reply = _encoded(ExceptionResponse(pdu[0], refusal.code))
        except Exception as error:
            self.on_error(error)
            reply = _encoded(ExceptionResponse(pdu[0], ExceptionCode.DEVICE_FAILURE))
        self.on_exchange(unit_id, pdu, reply)
        return None if link_fault and link_fault.hang_up else reply

    def _read(self, unit_id: int, pdu: bytes) -> bytes:
        unit = self._unit_for(unit_id, pdu)
        function = pdu[0]
        if function == functions.IDENTIFY:
            identity = ReadDeviceInformationResponse(pdu[2], functions.identification(*pdu[1:]))
            identity.conformity = functions.CONFORMITY
            return _encoded(identity)
        words = getattr(unit, functions.READERS[function])(*_SPAN.unpack_from(pdu, 1))
        if function in _BIT_REPLIES:
            return _encoded(_BIT_REPLIES[function](bits=list(map(bool, words))))
        # Most requests get this reply, and pymodbus would pack it one word at a time.
        return struct.pack(f">BB{len(words)}H", function, 2 * len(words), *words)

    def _write(self, unit_id: int, pdu: bytes) -> bytes:
        write = Write(unit_id, None, ())  # what goes on record if the request is refused as a whole
        also_reads = pdu[0] == functions.WRITE_AND_READ
        try:
            unit = cast(BitUnit, self._unit_for(unit_id, pdu))
            if also_reads:
                self._read(unit_id, pdu)  # if this is refused, nothing is written
            address, words = functions.written(pdu)
            write = Write(unit_id, address, words, to_coils=pdu[0] in functions.COIL_WRITES)
            (unit.write_coils if write.to_coils else unit.write)(address, words)
        except Refused as refusal:
            self.on_write(replace(write, refusal=refusal))
            raise
        self.on_write(write)
        return self._read(unit_id, pdu) if also_reads else pdu[: 1 + _SPAN.size]  # a write is confirmed by its start

    def _unit_for(self, unit_id: int, pdu: bytes) -> Unit:
        """Raises Refused unless the unit is there, has that function, and the request is well formed."""
        if unit_id not in self._units:
            raise Refused(ExceptionCode.NO_SUCH_UNIT, f"there is no unit {unit_id}")
        unit = self._units[unit_id]
        function = pdu[0]
        if function not in getattr(unit, "functions", functions.OF_REGISTERS):
            raise Refused(ExceptionCode.ILLEGAL_FUNCTION, f"function {function} is not served")
        if not functions.is_well_formed(pdu):
            raise Refused(ExceptionCode.ILLEGAL_VALUE, f"the count or length of a function {function} request is wrong")
        return unit


def _encoded(response: ModbusPDU) -> bytes:
    return _FRAMER.buildFrame(response)[_HEADER.size :]


class _Connection(asyncio.Protocol):
    """One client. It is read no further while it has requests waiting, or replies that it does not collect."""

    def __init__(self, server: ModbusServer) -> None:
        self._server = server
        self._loop = asyncio.get_running_loop()
        self._received = bytearray()
        self._blocked = False
        self._holding = False
        self.severed = False
        self._last_request_at: float | None = None
        self._opened_at = self._loop.time()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        """Register the client. If the server is full, drop the least active client first."""
        self._transport = cast(asyncio.Transport, transport)
        self._transport.set_write_buffer_limits(MAX_UNSENT_BYTES)
        self._transport.get_extra_info("socket").setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connections = self._server.connections
        if len(connections) >= MAX_CONNECTIONS:
            min(connections, key=_Connection._eviction_rank).drop()
        connections.add(self)

    def _eviction_rank(self) -> tuple[bool, float]:
        """Clients that never sent a request make room first, and then the one that has been quiet for longest."""
        return (False, self._opened_at) if self._last_request_at is None else (True, self._last_request_at)

    def connection_lost(self, exc: Exception | None) -> None:
        """Remove the client from the server."""
        self._server.connections.discard(self)

    def drop(self) -> None:
        """Disconnect at once, and discard what is unsent."""
        self._server.connections.discard(self)
        self._transport.abort()

    def pause_writing(self) -> None:
        """Serve no further request while the client does not collect its replies."""
        self._blocked = True

    def resume_writing(self) -> None:
        """Serve the waiting requests, now that the client has collected its replies."""
        self._blocked = False
        self._loop.call_soon(self._serve)

    def data_received(self, data: bytes) -> None:
        """Serve the requests that are now complete."""
        self._received += data
        self._serve()

    def _serve(self) -> None:
        for _ in range(_REQUESTS_PER_TURN):
            if self._blocked or self._holding or self._transport.is_closing():
                break
            if not self._serve_one():
                self._transport.resume_reading()
                return
        else:
            self._loop.call_soon(self._serve)
        self._transport.pause_reading()

    def _serve_one(self) -> bool:
        if len(self._received) < _HEADER.size:
            return False
        transaction_id, protocol, length, unit_id = _HEADER.unpack_from(self._received)
        if protocol != 0 or not 2 <= length <= _MAX_PDU_BYTES + 1:
            self.drop()  # there is no telling where the next frame starts
            return False
        end = _HEADER.size + length - 1
        if len(self._received) < end:
            return False
        pdu = bytes(self._received[_HEADER.size : end])
        del self._received[:end]
        self._last_request_at = self._loop.time()
        reply = self._server.respond(unit_id, pdu, self.severed)
        if reply is None:
            self.drop()
        elif reply:
            frame = _HEADER.pack(transaction_id, 0, len(reply) + 1, unit_id) + reply
            if waiting := self._server.reply_delay(unit_id, pdu):
                self._holding = True
                waiting.add_done_callback(lambda _: self._release(frame))
            else:
                self._transport.write(frame)
        return True

    def _release(self, reply: bytes) -> None:
        self._holding = False
        if not self._transport.is_closing():
            self._transport.write(reply)
            self._serve()
