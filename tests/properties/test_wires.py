"""Drawn bytes, sent to our own servers on loopback, never crash them and never cause a write that was refused."""

import socket
import struct
from contextlib import ExitStack, suppress
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from can_bus import codec, hub
from can_bus.client import CanClient
from can_bus.nodes import Nodes
from can_bus.parameters import FuelCell, Load
from plc_emulator.client import Connection, ElectrolyzerClient
from plc_emulator.modbus import server
from tests.support.can import CanRig, new_nodes
from tests.support.command import wait_for
from tests.support.emulator import electrolyzer, served
from tests.support.examples import share_of_examples


def connect(endpoint):
    host, port = endpoint.split(":")
    return socket.create_connection((host, int(port)), timeout=10)


def exchange(endpoint, data):
    """Everything that comes back until the server closes. It does once it has read all, or has had enough."""
    replies = b""
    with connect(endpoint) as peer, suppress(ConnectionError):
        peer.sendall(data)
        with suppress(OSError):
            peer.shutdown(socket.SHUT_WR)
        while part := peer.recv(65536):
            replies += part
    return replies


def spoil(data, place, byte):
    return data[: place % len(data)] + byte + data[place % len(data) + 1 :]


def with_junk(well_formed):
    return (
        well_formed | st.builds(spoil, well_formed, st.integers(0, 99), st.binary(max_size=2)) | st.binary(max_size=300)
    )


WORDS = st.sampled_from([0, 2, 4, 300, 550, 1001, 20000, 20001, 65535])
PDUS = st.one_of(
    st.builds(lambda at, word: struct.pack(">BHH", 6, at, word), st.integers(0, 5), WORDS),
    st.builds(
        lambda at, words: struct.pack(f">BHHB{len(words)}H", 16, at, len(words), 2 * len(words), *words),
        st.integers(0, 5),
        st.lists(WORDS, max_size=6),
    ),
    st.builds(lambda code, rest: bytes([code]) + rest, st.integers(0, 24), st.binary(max_size=12)),
)
REQUESTS = st.builds(
    lambda unit, pdu: struct.pack(">HHHB", 1, 0, len(pdu) + 1, unit) + pdu, st.sampled_from([1, 1, 2]), PDUS
)


def frames_of(stream):
    while len(stream) >= 7:
        _, protocol, length, _ = struct.unpack_from(">HHHB", stream)
        if protocol or not 2 <= length <= 254 or len(stream) < 6 + length:
            return
        yield stream[: 6 + length]
        stream = stream[6 + length :]


@pytest.fixture(scope="module")
def plc():
    with served(electrolyzer()) as endpoint, Connection(endpoint) as connection:
        yield endpoint, connection


@share_of_examples(5)
@given(st.lists(with_junk(REQUESTS), min_size=1, max_size=8).map(b"".join))
def test_modbus_registers_change_only_by_writes_that_were_confirmed(plc, stream):
    endpoint, connection = plc
    expected = connection.read_words(1, "holding", 0, 5)
    replies = list(frames_of(exchange(endpoint, stream)))
    for request, reply in zip(frames_of(stream), replies, strict=True):
        if reply[7] in (6, 16):
            address, data = int.from_bytes(request[8:10]), request[10:] if reply[7] == 6 else request[13:]
            words = dict(enumerate(struct.unpack(f">{len(data) // 2}H", data), start=address))
            cooling_unset = 1 in words and words.get(2) == 0 and not words.get(3)  # as in a PLC's output block
            for place, word in words.items():
                if word or place < 2 or not cooling_unset:
                    expected[place] = word
    setpoint, _, on, off, aim = connection.read_words(1, "holding", 0, 5)
    assert [setpoint, on, off, aim] == [expected[0], *expected[2:]]
    assert (setpoint <= 20000, off < on <= 1000, aim <= 1000) == (True, True, True)


def send_line(can_id, data):
    return f"< send {can_id:0{8 if can_id > 0x7FF else 3}X} {len(data)} {data.hex(' ')} >".encode()


IDS = st.sampled_from([0x100, 0x18FF1010, 0x180, 0x7FF])
BODIES = st.binary(min_size=7, max_size=7)
LINES = st.builds(send_line, IDS, BODIES.map(lambda body: body + bytes([codec.checksum(body)])) | st.binary(max_size=9))


@pytest.fixture(scope="module")
def can():
    with CanRig("hub") as rig:
        yield rig


@share_of_examples(5)
@given(st.booleans(), st.lists(with_junk(LINES), min_size=1, max_size=8).map(b"".join))
def test_can_nodes_change_only_by_sound_frames_that_they_accept(can, greets, stream):
    def state():
        return nodes.fuel_cell.request, replace(nodes.load.setting)

    def receive(frame):
        before, command = state(), Nodes.receive(nodes, frame)
        if command is None or command.refusal:
            assert state() == before
        else:
            assert (len(frame.data), frame.data[-1]) == (8, codec.checksum(frame.data[:7]))

    nodes = can.nodes = new_nodes(FuelCell(), Load(), 1e6)
    nodes.receive, before = receive, state()
    exchange(can.bus, b"< open can0 >< rawmode >" * greets + stream)
    assert can.call(lambda: can.errors) == []
    assert greets or state() == before


def test_ids_in_these_tests_are_those_of_the_commands():
    ids = [codec.database().get_message_by_name(name).frame_id for name in ("FuelCellCommand", "LoadCommand")]
    assert ids == [0x100, 0x18FF1010]


def is_closed(peer):
    peer.setblocking(False)
    try:
        while peer.recv(4096):
            pass
    except BlockingIOError:
        return False
    except ConnectionError:
        pass
    return True


def test_both_servers_keep_their_stated_number_of_connections(plc, can):
    can.nodes = new_nodes(FuelCell(), Load(), 1e6)
    with CanClient(can.bus) as client:
        for endpoint, most, regular in (
            (plc[0], server.MAX_CONNECTIONS, ElectrolyzerClient(plc[1])),
            (can.bus, hub.MAX_CONNECTIONS, client),
        ):
            regular.read()
            with ExitStack() as stack:
                peers = [stack.enter_context(connect(endpoint)) for _ in range(most + 20)]
                wait_for(lambda peers=peers: sum(map(is_closed, peers)) == 21, 10)
                assert regular.read()
