"""A controller's end of the buses, without sockets. The same requests and frames reach the same server and nodes."""

import struct
from collections import deque
from collections.abc import Sequence
from functools import cache

from bench.rig.clock import Clock
from bench.rig.faults.modbus import ModbusFaults
from bench.rig.rig import Rig
from can_bus.client import CanClient
from can_bus.frames import Frame
from can_bus.link import Link
from plc_emulator.client import Connection, PlcRefused, PlcUnreachable
from plc_emulator.modbus import functions
from plc_emulator.modbus.point import BIT_TABLES, Table
from plc_emulator.modbus.server import ModbusServer

_EXCEPTION_BIT = 0x80


class DirectWires:
    """No wall time passes on them. A reply that a fault delays beyond `timeout_s` counts as lost."""

    def __init__(self, rig: Rig, clock: Clock, timeout_s: float) -> None:
        self.modbus = _DirectConnection(rig, clock, timeout_s)
        self._rig = rig
        self._timeout_s = timeout_s
        self._links: list[_DirectLink] = []
        self.can = cache(self._connect_can)
        rig.send_frames = self._deliver

    def _connect_can(self, address: int) -> CanClient:
        """The client of the fuel cell at that address."""
        self._links.append(_DirectLink(self._rig))
        return CanClient(self._links[-1], self._timeout_s, address)

    def _deliver(self, frames: Sequence[Frame]) -> None:
        delay_s = self._rig.can_faults.delay_s()
        for link in self._links:
            link.queue(frames, delay_s)


class _DirectConnection(Connection):
    """Hands each request to a Modbus server that listens on no socket."""

    def __init__(self, rig: Rig, clock: Clock, timeout_s: float) -> None:
        self.endpoint = "the plant"
        self._timeout_s = timeout_s
        self._severed = False
        self._errors: list[Exception] = []
        self._faults = ModbusFaults(rig.injection.schedule, clock, self._sever)
        self._server = ModbusServer(
            rig.plant.units, on_write=rig.on_write, on_error=self._errors.append, on_exchange=rig.on_exchange
        )
        self._server.link_fault = self._faults.link_fault
        self._is_open = False

    def close(self) -> None:
        self._is_open = False
        self._severed = False

    def _sever(self) -> None:
        self._severed = self._is_open

    def read_words(self, unit_id: int, table: Table, address: int, count: int) -> list[int]:
        data = self._exchange(unit_id, struct.pack(">BHH", functions.READS[table], address, count), "read")
        if table not in BIT_TABLES:
            return list(struct.unpack(f">{count}H", data[1:]))
        bits = int.from_bytes(data[1:], "little")
        return [bits >> place & 1 for place in range(count)]

    def write_words(self, unit_id: int, address: int, words: list[int], what: str, function: int = 16) -> None:
        if function in (5, 6):
            body = struct.pack(">H", 0xFF00 * bool(words[0]) if function == 5 else words[0])
        else:
            data = _packed_bits(words) if function == 15 else struct.pack(f">{len(words)}H", *words)
            body = struct.pack(">HB", len(words), len(data)) + data
        self._exchange(unit_id, struct.pack(">BH", function, address) + body, what)

    def _exchange(self, unit_id: int, request: bytes, what: str) -> bytes:
        """The reply, after its function code. An error of the bench's own is raised as it is."""
        self._is_open = True
        reply = self._server.respond(unit_id, request, self._severed)
        if self._errors:
            raise self._errors.pop()
        if not reply or self._faults.delay_s(unit_id) >= self._timeout_s:
            self.close()
            raise PlcUnreachable(f"could not {what}: no answer from {self.endpoint}")
        if reply[0] & _EXCEPTION_BIT:
            raise PlcRefused(what, reply[1])
        return reply[1:]


def _packed_bits(bits: Sequence[int]) -> bytes:
    """The first is the lowest bit of the first byte."""
    return sum(bool(bit) << place for place, bit in enumerate(bits)).to_bytes((len(bits) + 7) // 8, "little")


class _DirectLink(Link):
    """Hands each frame to the rig. Its clock moves only while its client waits."""

    def __init__(self, rig: Rig) -> None:
        self.name = "the plant's bus"
        self._rig = rig
        self._now_s = 0.0
        self._arriving = deque[tuple[float, Frame]]()

    def queue(self, frames: Sequence[Frame], delay_s: float) -> None:
        """Take frames from the nodes."""
        self._arriving.extend((self._now_s + delay_s, frame) for frame in frames)

    def now_s(self) -> float:
        return self._now_s

    def send(self, frame: Frame) -> None:
        self._rig.on_frame(frame)

    def receive(self, timeout_s: float) -> Frame | None:
        if self._arriving and self._arriving[0][0] <= self._now_s + timeout_s:
            due_s, frame = self._arriving.popleft()
            self._now_s = max(self._now_s, due_s)
            return frame
        self._now_s += timeout_s
        return None

    def close(self) -> None:
        pass
