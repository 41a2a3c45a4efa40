"""Modbus RTU's frames, and the client's side of a serial line."""

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from plc_emulator.client import Connection, ElectrolyzerClient, PlcUnreachable
from plc_emulator.modbus.rtu import PseudoTerminal, Request, RequestFinder, with_crc
from plc_emulator.serial_line import SerialLine

READ = bytes.fromhex("01 03 0000 000a c5cd")
WRITE = with_crc(bytes.fromhex("01 10 0000 0002 04 2710 0000"))


def test_the_crc_has_its_low_byte_first():
    assert with_crc(READ[:-2]) == READ


def test_a_request_is_found_as_soon_as_its_last_byte_is_there():
    finder = RequestFinder()
    found = [list(finder.feed(bytes([byte]))) for byte in WRITE]
    assert found == [[]] * (len(WRITE) - 1) + [[Request(1, WRITE[1:-2])]]
    assert finder.silence() is None


@pytest.mark.parametrize(
    "before",
    [
        b"\xff\x00",
        WRITE[:8],
        WRITE[:-1] + b"\x55",
        with_crc(bytes.fromhex("09 03 04 0001 0002")),
        bytes(range(256)) * 2,
    ],
    ids=["noise", "half a request", "wrong CRC", "another device's reply", "much noise"],
)
def test_what_is_no_request_does_not_hide_the_next_one(before):
    assert list(RequestFinder().feed(before + READ)) == [Request(1, READ[1:-2])]


def test_no_flipped_bit_leaves_a_request():
    for place in range(8 * len(WRITE)):
        finder = RequestFinder()
        spoilt = (int.from_bytes(WRITE) ^ 1 << place).to_bytes(len(WRITE))
        assert (list(finder.feed(spoilt)), finder.silence()) == ([], None)


def test_silence_ends_a_request_for_a_function_that_is_not_served():
    finder = RequestFinder()
    assert list(finder.feed(with_crc(b"\x01\x11"))) == []
    assert finder.silence() == Request(1, b"\x11")


@pytest.mark.parametrize(
    ("text", "settings"),
    [("/dev/x", (19200, "E", 1)), ("/dev/x,9600", (9600, "E", 1)), ("/dev/x,1200,8n2", (1200, "N", 2))],
)
def test_a_line_has_the_defaults_of_modbus(text, settings):
    assert SerialLine.parse(text) == SerialLine("/dev/x", *settings)


@pytest.mark.parametrize("text", ["", ",9600", "/dev/x,", "/dev/x,0", "/dev/x,fast", "/dev/x,9600,7E1", "/dev/x,8N1"])
def test_wrong_settings_are_refused_with_the_right_form(text):
    with pytest.raises(ValueError, match="PATH,BAUD,FORMAT"):
        SerialLine.parse(text)


@pytest.fixture
def line():
    with closing(PseudoTerminal()) as terminal:
        os.set_blocking(terminal.descriptor, True)
        yield terminal


def play_device(line, replies):
    """It gives one of these replies to each request."""

    def answer():
        for reply in replies:
            os.read(line.descriptor, 256)
            os.write(line.descriptor, with_crc(bytes.fromhex(reply)))

    threading.Thread(target=answer, daemon=True).start()


@pytest.mark.parametrize("late_reply", ["01 04 02 0000", "01 10 0001 0001"])
def test_a_late_reply_to_another_request_does_not_confirm_a_write(line, late_reply):
    play_device(line, [late_reply, "01 10 0000 0001"])
    with Connection(line.path, 60) as connection:
        with pytest.raises(PlcUnreachable):
            ElectrolyzerClient(connection).set_power(0)
        ElectrolyzerClient(connection).set_power(0)


def test_a_silent_device_is_unreachable(line):
    with Connection(line.path, 0.05) as connection, pytest.raises(PlcUnreachable, match=f"no answer from {line.path}"):
        ElectrolyzerClient(connection).read()


def test_two_connections_take_turns_on_one_port(line):
    play_device(line, ["01 04 02 002a"] * 20)

    def poll(_):
        with Connection(line.path, 60) as connection:
            return [connection.read_words(1, "input", 2, 1) for _ in range(10)]

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(poll, range(2))) == [[[42]] * 10] * 2


def test_a_port_that_cannot_be_opened_names_the_cause(line, tmp_path):
    (tmp_path / "file").touch()
    causes = {tmp_path / "none": "no such file", tmp_path / "file": "no serial port", line.path: "another program"}
    with closing(SerialLine(line.path).open(0)):
        for path, cause in causes.items():
            with Connection(str(path)) as connection, pytest.raises(PlcUnreachable, match=cause):
                ElectrolyzerClient(connection).read()
