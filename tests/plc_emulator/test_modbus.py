"""Known bytes over a real socket."""

import contextlib
import random
import socket
import struct
from importlib.metadata import version

import pytest

from plc_emulator.client import Connection, ElectrolyzerClient
from plc_emulator.logic.states import State
from plc_emulator.modbus.server import MAX_CONNECTIONS
from tests.support.emulator import electrolyzer, hold, served


@pytest.fixture
def device():
    return electrolyzer()


@pytest.fixture
def endpoint(device):
    with served(device) as endpoint:
        yield endpoint


def connect(endpoint):
    return socket.create_connection(("127.0.0.1", int(endpoint.split(":")[1])), timeout=10)


def frame(pdu_hex, unit=1, transaction=7):
    pdu = bytes.fromhex(pdu_hex)
    return struct.pack(">HHHB", transaction, 0, len(pdu) + 1, unit) + pdu


def ask(endpoint, pdu_hex, unit=1):
    with connect(endpoint) as client:
        client.sendall(frame(pdu_hex, unit))
        reply = client.recv(300)
    assert reply[:7] == struct.pack(">HHHB", 7, 0, len(reply) - 6, unit)
    return reply[7:].hex()


def test_the_fixed_registers_have_their_documented_bytes(device, endpoint):
    assert ask(endpoint, "06 0000 3039") == "0600003039"
    assert device.sequencer.setpoint_kw == 123.45
    hold(device, 123.45, 60)
    device.time_s = 0x00012345
    assert ask(endpoint, "04 0000 0003") == "0406000123453039"
    assert ask(endpoint, "03 0000 0005") == "030a3039000001f401900258"


def test_both_cooling_thresholds_can_move_in_one_write(device, endpoint):
    assert ask(endpoint, "10 0002 0003 06 015e 012c 0190") == "1000020003"
    settings = device.cooling
    assert (settings.on_c, settings.off_c, settings.setpoint_c) == (35, 30, 40)


def test_the_run_coil_is_a_level_that_may_be_repeated_and_does_not_feed_the_watchdog(device, endpoint):
    assert ask(endpoint, "01 0000 0010") == "01020100"
    assert ask(endpoint, "05 0000 0000") == "0500000000"
    device.step()
    assert (device.sequencer.state, ask(endpoint, "01 0000 0001")) == (State.OFF, "010100")
    for _ in range(31):
        assert ask(endpoint, "0f 0000 0008 01 01") == "0f00000008"
        for _ in range(10):
            device.step()
    assert (device.sequencer.state, device.sequencer.watchdog.alarm) == (State.ON, True)


def test_the_flags_are_discrete_inputs(device, endpoint):
    assert ask(endpoint, "02 0000 0010") == "02020000"
    device.sequencer.watchdog.alarm = True
    device.cooling.pump_on = True
    device.stacks[3].latched = True
    assert ask(endpoint, "02 0000 0007") == "020145"
    device.tank_full = True
    assert ask(endpoint, "02 0001 0002") == "020103"


@pytest.mark.parametrize(
    ("block_hex", "settings_hex"),
    [
        ("0005 0a 2710 0000 0000 0000 0000", "01f401900258"),
        ("0003 06 2710 0000 0000", "01f401900258"),
        ("0005 0a 2710 0000 0000 0000 0226", "01f401900226"),
        ("0005 0a 2710 0000 012c 0000 0000", "012c00000000"),  # with a threshold, each zero is meant
    ],
)
def test_an_output_block_leaves_the_cooling_settings_that_its_program_has_not_set(endpoint, block_hex, settings_hex):
    assert ask(endpoint, f"10 0000 {block_hex}") == f"100000{block_hex[:4]}"
    assert ask(endpoint, "03 0000 0005") == f"030a27100000{settings_hex}"


def test_function_23_writes_before_it_reads(endpoint):
    assert ask(endpoint, "17 0000 0003 0000 0001 02 2710") == "17062710000001f4"


def test_the_identification_comes_as_a_stream_or_one_object_at_a_time(endpoint):
    name = b"h2bench".hex()
    revision = f"02{len(version('h2bench')):02x}{version('h2bench').encode().hex()}"
    assert ask(endpoint, "2b 0e 01 00") == f"2b0e01810000030007{name}0107{name}{revision}"
    assert ask(endpoint, "2b 0e 01 09") == ask(endpoint, "2b 0e 01 00")
    assert ask(endpoint, "2b 0e 04 02") == f"2b0e0481000001{revision}"


@pytest.mark.parametrize(
    ("request_hex", "reply_hex"),
    [
        ("06 0000 4e21", "8603"),  # 200.01 kW
        ("06 0001 0004", "8603"),  # no such command
        ("06 0003 01f4", "8603"),  # off = on
        ("06 0002 0190", "8603"),  # on = off
        ("06 0004 03e9", "8603"),  # 100.1 °C
        ("10 0000 0004 08 2710 0002 0190 01f4", "9003"),  # a good setpoint and stop, with bad thresholds
        ("10 0000 0006 0c 2710 0000 01f4 0190 0258 0000", "9002"),  # runs off the map
        ("10 0000 0002 02 2710", "9003"),
        ("10 0000 0000 00", "9003"),
        ("06 0000 27", "8603"),
        ("06 0000 2710 00", "8603"),
        ("06 0005 0000", "8602"),
        ("03 0005 0001", "8302"),
        ("04 001e 0002", "8402"),
        ("04 0064 0004", "8402"),  # the counters are not published
        ("04 ffff 0002", "8402"),
        ("04 0000 0000", "8403"),
        ("04 2710 007e", "8403"),
        ("01 0001 0001", "8102"),
        ("02 0000 0011", "8202"),
        ("05 0000 0001", "8503"),
        ("05 0001 0000", "8502"),  # a spare coil alone
        ("0f 0000 0008 01 02", "8f02"),  # a stop, with a spare coil set
        ("10 0000 0005 0a 2710 0000 0000 0190 0000", "9003"),  # only one threshold is left at zero
        ("06 0002 0000", "8603"),  # a zero that is not part of a block
        ("08 0000 1234", "8801"),
        ("14 07 06 0001 0000 0001", "9401"),
        ("16 0000 0000 2710", "9601"),
        ("17 0005 0001 0000 0001 02 2710", "9702"),  # a good write, with a bad read
        ("17 0000 0001 0000 0001 02 4e21", "9703"),
        ("17 0000 0001 0000 0002 02 2710", "9703"),
        ("17 0000 007e 0000 0001 02 2710", "9703"),
        ("18 0000", "9801"),
        ("2b 0d 01 00", "ab01"),
        ("2b 0e 05 00", "ab03"),
        ("2b 0e 04 03", "ab02"),
        ("00", "8001"),
    ],
)
def test_a_bad_request_gets_its_exception_and_changes_nothing(device, endpoint, request_hex, reply_hex):
    for _ in range(200):
        device.step()
    before = ask(endpoint, "03 0000 0005"), ask(endpoint, "04 0000 001e")
    assert ask(endpoint, request_hex) == reply_hex
    assert (ask(endpoint, "03 0000 0005"), ask(endpoint, "04 0000 001e")) == before
    assert device.sequencer.watchdog.alarm


@pytest.mark.parametrize("unit", [0, 2, 255])
def test_another_unit_is_not_there(device, endpoint, unit):
    assert ask(endpoint, "06 0000 2710", unit) == "860b"
    assert device.sequencer.setpoint_kw == 0


def test_frames_may_come_in_pieces_or_all_at_once(endpoint):
    with connect(endpoint) as client:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        for byte in frame("03 0000 0001", transaction=0):
            client.sendall(bytes([byte]))
        client.sendall(b"".join(frame("03 0000 0001", transaction=n) for n in range(1, 100)))
        replies = client.makefile("rb").read(100 * 11)
    assert replies == b"".join(frame("03 02 0000", transaction=n) for n in range(100))


@pytest.mark.parametrize("junk", ["0001 0000 ffff 01 03", "0001 0001 0006 01 06 0000 2710", "0001 0000 0001 01"])
def test_a_malformed_header_costs_only_its_own_connection(device, endpoint, junk):
    with Connection(endpoint) as good, connect(endpoint) as bad:
        ElectrolyzerClient(good).set_power(12)
        bad.sendall(bytes.fromhex(junk))
        with contextlib.suppress(ConnectionResetError):
            assert bad.recv(100) == b""
        assert ElectrolyzerClient(good).read_settings()["power_setpoint_kw"] == 12


def test_stalled_and_deaf_clients_do_not_disturb_the_others(endpoint):
    with Connection(endpoint) as good, contextlib.ExitStack() as stack:
        plc = ElectrolyzerClient(good)
        plc.set_power(1)
        deaf = stack.enter_context(connect(endpoint))
        deaf.settimeout(0.5)
        with pytest.raises(TimeoutError):  # the server stops reading from a client that collects no replies
            deaf.sendall(frame("04 2710 007d") * 3_000_000)
        for _ in range(2 * MAX_CONNECTIONS):
            stack.enter_context(connect(endpoint)).sendall(frame("03 0000 0001")[:9])
        plc.set_power(2)
        assert ask(endpoint, "03 0000 0001") == "030200c8"


def test_random_requests_always_get_an_answer(endpoint):
    draw = random.Random(1)
    with connect(endpoint) as client:
        for _ in range(1500):
            function = draw.choice([1, 2, 3, 4, 5, 6, 15, 16, 23, 43, draw.randrange(256)])
            body = bytes(
                draw.choice([0, 0, 1, 2, draw.randrange(256)]) for _ in range(draw.choice([0, 3, 4, 4, 6, 7, 9, 11]))
            )
            client.sendall(frame(f"{function:02x}{body.hex()}"))
            assert client.recv(300)[7] & 0x7F == function & 0x7F
