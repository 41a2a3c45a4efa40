import socket
import subprocess
import sys
import threading
from contextlib import contextmanager

import pytest

from plc_emulator.client import Command, Connection, ElectrolyzerClient, PlcError, PlcRefused, PlcUnreachable, State
from plc_emulator.modbus.registers import Block, Kind, Register
from tests.support.emulator import electrolyzer, hold, served


def test_sensors_are_quantised():
    device = electrolyzer(temperature_c=60, tank_kwh=2100)
    true = hold(device, 133.33, 100)[-1]
    with served(device) as endpoint, Connection(endpoint) as connection:
        read = ElectrolyzerClient(connection).read()
    assert (read.time_s, read.state, read.power_dc_kw, read.cooling_on) == (100, State.ON, 133.33, True)
    assert read.currents_a == tuple(round(current_a) for current_a in true.currents_a) != true.currents_a
    assert read.temperatures_c == tuple(round(temperature_c) for temperature_c in true.temperatures_c)
    assert read.h2_flow_nm3_per_h == round(true.h2_kw / 3)
    assert read.voltages_v[0] == round(1000 * true.powers_kw[0] / true.currents_a[0], 2)
    assert (read.tank_kwh, read.tank_bar) == (round(true.tank_kwh, 1), 32.51)


def test_the_log_holds_the_last_900_seconds_across_its_wrap():
    device = electrolyzer()
    steps = [second for power_kw in range(0, 200, 2) for second in hold(device, power_kw, 10)]
    with served(device) as endpoint, Connection(endpoint) as connection:
        plc = ElectrolyzerClient(connection)
        assert plc.read_current_log(100, 1000) == [tuple(map(round, second.currents_a)) for second in steps[100:]]
        for start_s, end_s in ((99, 1000), (990, 1001)):
            with pytest.raises(LookupError):
                plc.read_current_log(start_s, end_s)


def test_counters_are_published_only_on_request():
    with served(electrolyzer(overload_ah=12)) as endpoint, Connection(endpoint) as connection:
        with pytest.raises(PlcRefused, match="illegal address") as refused:
            ElectrolyzerClient(connection).read_overload_ah()
        assert refused.value.code == 2
    device = electrolyzer({"overload": {"publish": True}}, overload_ah=12.345678)
    with served(device) as endpoint, Connection(endpoint) as connection:
        assert ElectrolyzerClient(connection).read_overload_ah() == (12.35,) * 4


def test_commands_and_settings_arrive():
    with served(electrolyzer(running=False)) as endpoint, Connection(endpoint) as connection:
        plc = ElectrolyzerClient(connection)
        plc.send(Command.START)
        plc.set_cooling(on_c=55.5, off_c=45, setpoint_c=58)
        assert plc.read().state is State.STARTING
        assert plc.read_settings()["cooling_on_c"] == 55.5
        with pytest.raises(PlcRefused):
            plc.set_power(250)
        for unsendable in (-1, 700, float("nan")):
            with pytest.raises(ValueError, match="does not fit"):
                plc.set_power(unsendable)


def test_an_unanswered_write_is_sent_once():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        with Connection(f"127.0.0.1:{silent.getsockname()[1]}", timeout_s=0.2) as connection:
            plc = ElectrolyzerClient(connection)
            with pytest.raises(PlcUnreachable):
                plc.set_power(1)
        peer, _ = silent.accept()
        with peer:
            assert peer.makefile("rb").read()[6:].hex() == "011000000001020064"


@contextmanager
def answered_with(reply):
    """A client whose first request gets that PDU, with the right transaction id and unit."""

    def answer(device):
        with device.accept()[0] as peer:
            request = peer.recv(256)
            peer.sendall(request[:4] + (1 + len(reply)).to_bytes(2) + request[6:7] + reply)

    with socket.create_server(("127.0.0.1", 0)) as device:
        threading.Thread(target=answer, args=[device]).start()
        with Connection(f"127.0.0.1:{device.getsockname()[1]}") as connection:
            yield ElectrolyzerClient(connection)


@pytest.mark.parametrize("count", [0, 2, 125])
def test_a_reply_with_another_number_of_registers_is_an_error(count):
    with (
        answered_with(bytes([4, 2 * count]) + bytes(2 * count)) as plc,
        pytest.raises(PlcError, match=f"sent {count} registers from address 0, and not"),
    ):
        plc.read()


@pytest.mark.parametrize(
    "reply", ["0600000064", "1000070001", "1000000002", "8302"], ids=["function", "address", "count", "exception"]
)
def test_the_reply_to_another_request_confirms_no_write(reply):
    with answered_with(bytes.fromhex(reply)) as plc, pytest.raises(PlcUnreachable, match="reply to another request"):
        plc.set_power(1)


def test_holding_registers_are_not_taken_for_input_registers():
    with answered_with(bytes.fromhex("03020001")) as plc, pytest.raises(PlcUnreachable, match="another request"):
        plc.read()


@pytest.mark.parametrize(
    ("kind", "value", "words"),
    [(Kind.INT16, -1.5, [0xFFF1]), (Kind.UINT32, 6553.7, [1, 1]), (Kind.UINT16, 6553.5, [0xFFFF])],
)
def test_registers_have_known_words(kind, value, words):
    register = Register("x", 0, "", decimals=1, kind=kind)
    assert (register.encode(value), register.decode(words)) == (words, value)


def test_a_map_with_a_gap_is_refused():
    with pytest.raises(ValueError, match="gap"):
        Block([Register("a", 0, ""), Register("b", 2, "")])


def test_the_client_starts_without_pydantic_and_numpy():
    program = "import sys, plc_emulator.client; sys.exit('pydantic' in sys.modules or 'numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
