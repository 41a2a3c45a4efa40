"""A live bus: J1939 messages by their PGN, and a bus-off."""

import uuid
from contextlib import closing

import can
import pytest

from bench.scenario.can_maps import read_can_map
from can_bus.foreign.listener import Listener
from can_bus.link import CanUnreachable, Link
from tests.support.command import wait_for

DBC = """VERSION ""
NS_ :
BS_:
BU_: Cell
BO_ {0} Stack: 8 Cell
 SG_ Amps : 0|8@1+ (1,0) [0|250] "A" Cell
BA_DEF_ BO_ "VFrameFormat" ENUM "StandardCAN","ExtendedCAN","reserved","J1939PG";
BA_DEF_DEF_ "VFrameFormat" "StandardCAN";
BA_ "VFrameFormat" BO_ {0} 3;
"""


@pytest.fixture
def wire():
    channel = uuid.uuid4().hex
    with can.Bus(channel, "virtual") as device, closing(Link(can.Bus(channel, "virtual"), "the wire")) as link:
        yield link, device


def listener(file, link, can_id):
    file(DBC.format(0x80000000 + can_id), "cell.dbc")
    protocol = read_can_map(file('dbc = "cell.dbc"\nsignals.fc_current_a = "Stack.Amps"', "map.toml")).protocol
    return closing(Listener(link, protocol, {}, timeout_s=0.02))


def amps(can_id, value):
    return can.Message(arbitration_id=can_id, data=[value, *[0xFF] * 7])


def test_a_stock_dbc_takes_any_one_source_address_but_never_mixes_two(file, wire):
    link, device = wire
    with listener(file, link, 0x18FF01FE) as heard:
        device.send(amps(0x0CFF0121, 40))
        wait_for(lambda: heard.values == {"fc_current_a": 40}, timeout_s=5)
        device.send(amps(0x0CFF0122, 90))
        wait_for(lambda: "several source addresses" in (heard.silence or ""), timeout_s=5)
        assert heard.values == {"fc_current_a": 40}


def test_a_source_address_in_the_dbc_chooses_the_device(file, wire):
    link, device = wire
    with listener(file, link, 0x18FF0121) as heard:
        device.send(amps(0x18FF0122, 90))
        device.send(amps(0x0CFF0121, 40))
        wait_for(lambda: heard.values, timeout_s=5)
        assert heard.values == {"fc_current_a": 40}


def test_a_bus_off_is_named_and_other_error_frames_are_passed_over(wire):
    link, device = wire
    device.send(can.Message(arbitration_id=0x88, is_error_frame=True))
    device.send(can.Message(arbitration_id=0x40, data=[1]))
    assert link.receive(1).data == b"\1"
    device.send(can.Message(arbitration_id=0x40, is_error_frame=True))
    with pytest.raises(CanUnreachable, match="bus-off"):
        link.receive(1)
