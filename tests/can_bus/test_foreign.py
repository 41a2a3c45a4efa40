"""A user's DBC and its map, without a run. cantools reads and writes the frames on the other side."""

import math
import re
import time
import uuid
from collections import Counter
from contextlib import closing

import can
import pytest

from bench.core.errors import BadInput
from bench.scenario.can_maps import read_can_map
from can_bus.foreign.can_map import ChecksumKeys, MapError
from can_bus.foreign.gateway import Gateway
from can_bus.foreign.listener import Listener
from can_bus.foreign.served import ServedNodes
from can_bus.frames import Frame, FuelCellState, Request, Trip
from can_bus.link import Link
from can_bus.parameters import FuelCell, Load
from tests.support.can import new_nodes, tick_nodes
from tests.support.command import wait_for
from tests.support.needs import ROOT
from tests.support.their_dbc import DATABASE, MAP, changed_map, converter_command, crc8, decoded, fuel_cell_command


@pytest.mark.parametrize(
    ("keys", "check"),
    [
        ({"kind": "crc8_sae_j1850"}, 0x4B),
        ({"kind": "crc8_autosar"}, 0xDF),
        ({"kind": "crc8", "polynomial": 0x07}, 0xF4),  # SMBUS
        ({"kind": "crc8", "polynomial": 0x07, "final_xor": 0x55}, 0xA1),  # I-432-1
        ({"kind": "crc8", "polynomial": 0x31, "reflected": True}, 0xA1),  # MAXIM-DOW
        ({"kind": "crc8", "polynomial": 0x1D, "reflected": True, "initial": 0xFF}, 0x97),  # TECH-3250
        ({"kind": "crc8_sae_j1850", "initial": 0, "final_xor": 0}, 0x37),  # GSM-A
        ({"kind": "sum"}, 0xDD),  # 49 + 50 + ... + 57 = 477
        ({"kind": "sum", "initial": 0xFF, "final_xor": 0xFF}, 0x100 - 0xDD),
        ({"kind": "xor"}, 0x31),
    ],
)
def test_checksums_have_their_check_values(keys, check):
    """Those of the CRCs are from Greg Cook's catalogue of CRC algorithms."""
    assert ChecksumKeys(signal="any", **keys).algorithm.of(b"123456789") == check


class Emulator:
    """The emulator behind a map, with the test in charge of both clocks."""

    def __init__(self, path=MAP, speed=1):
        self.nodes = new_nodes(FuelCell(start_s=1, purge_s=1, trips={"heartbeat_s": 60}), Load(watchdog_s=60), None)
        self.served = ServedNodes(self.nodes, read_can_map(path).protocol, speed)
        self._now = 0

    def send(self, message):
        """Returns the refusal."""
        return self.served.receive(Frame(message.arbitration_id, message.is_extended_id, bytes(message.data))).refusal

    def advance(self, seconds):
        for _ in range(seconds * 10):
            tick_nodes(self.nodes, 100)

    def shown(self):
        self._now += 100
        self.served.outbox.clear()
        self.served.report(self._now)
        return dict(decoded(frame.can_id, frame.data) for frame in self.served.outbox)


def test_readings_come_in_the_vendors_units_with_constants_and_marks():
    emulator = Emulator()
    assert emulator.send(fuel_cell_command(0, "Operate")) is None
    emulator.advance(12)
    assert emulator.send(converter_command(0, 40)) is None
    emulator.advance(2)
    cell = emulator.nodes.fuel_cell
    shown = emulator.shown()
    assert shown["FCU_Stack"]["StackCurrent"] == 40
    assert shown["FCU_Stack"]["StackVoltage"] == pytest.approx(1000 * cell.voltage_v, abs=10)
    assert shown["FCU_Thermal"]["CoolantOut"] == pytest.approx(cell.temperature_c + 273.15, abs=0.016)
    assert shown["FCU_Thermal"]["AirPressure"] == pytest.approx(6553.5)
    assert shown["DCDC_Status"]["InputPower"] == pytest.approx(40 * cell.voltage_v, abs=5)
    assert (shown["FCU_State"]["State"], shown["FCU_State"]["ProtocolVersion"]) == (4, 2)


def test_the_allowed_current_is_never_rounded_up():
    emulator = Emulator()
    emulator.nodes.fuel_cell.allowed_a = 100.24
    assert emulator.shown()["FCU_State"]["CurrentLimit"] == 100


def test_a_reading_beyond_the_range_is_not_sent_as_a_mark(tmp_path):
    emulator = Emulator(changed_map(tmp_path, ("[0|1285100]", "[0|0]")))
    emulator.nodes.distort = lambda time_s, readings: readings | {"fc_voltage_v": 1e9}
    assert emulator.shown()["FCU_Stack"]["StackVoltage"] == 20 * 0xFFFE


def test_a_trip_has_the_vendors_code_and_the_reset_flag_clears_it():
    emulator = Emulator()
    emulator.send(fuel_cell_command(0, "Operate", FaultReset=1))
    emulator.advance(2)
    assert emulator.nodes.fuel_cell.state is FuelCellState.RUNNING
    emulator.send(converter_command(0, 190))
    emulator.advance(5)
    state = emulator.shown()["FCU_State"]
    assert (state["State"], state["FaultCode"]) == (14, 0x101)
    emulator.send(fuel_cell_command(1, "Shutdown", FaultReset=1))
    emulator.advance(1)
    assert emulator.shown()["FCU_State"]["State"] == 1


@pytest.mark.parametrize(
    ("speed", "counts"),
    [
        (1, {"FCU_Stack": 100, "FCU_State": 40, "DCDC_Status": 20, "FCU_Thermal": 10}),
        (10, {"FCU_Stack": 200, "FCU_State": 200, "DCDC_Status": 200, "FCU_Thermal": 100}),
    ],
)
def test_each_message_keeps_its_cycle_without_drift(speed, counts):
    served = Emulator(speed=speed).served
    now = 0
    while now < 1.995:
        now = served.report(now) + 0.002  # always woken late
    assert Counter(decoded(frame.can_id, frame.data)[0] for frame in served.outbox) == counts


def damaged(message, **changes):
    fields = {"arbitration_id": message.arbitration_id, "is_extended_id": message.is_extended_id}
    return can.Message(**fields | changes)


GOOD = fuel_cell_command(1, "Operate")


@pytest.mark.parametrize(
    ("message", "said"),
    [
        (damaged(GOOD, data=bytes([GOOD.data[0] ^ 1]) + GOOD.data[1:]), "its checksum is wrong"),
        (damaged(GOOD, data=GOOD.data[:3]), "it has 3 bytes, not 4"),
        (damaged(GOOD, data=GOOD.data + b"\0"), "it has 5 bytes, not 4"),
        (fuel_cell_command(0, "Operate"), "its counter 0 is stale after 0"),
        (fuel_cell_command(8, "Operate"), "its counter 8 is stale after 0"),
        (fuel_cell_command(1, 2), "its request 2 is not in the map"),
        (fuel_cell_command(1, "Operate", ProtocolVersion=3), "its ProtocolVersion is not 2"),
        (converter_command(0, 220), "220 A is above 200 A"),
        (converter_command(0, 6553.5), "CurrentSetpoint is marked as not available"),
        (converter_command(0, 10, ControlMode=3), "its mode 3 has no setpoint"),
    ],
)
def test_a_bad_command_is_ignored(message, said):
    emulator = Emulator()
    emulator.send(fuel_cell_command(0, "Shutdown"))
    assert said in emulator.send(message)
    assert (emulator.nodes.fuel_cell.request, emulator.nodes.load.setting.input_on) == (Request.STOP, False)
    assert emulator.send(GOOD) is None


def test_a_counter_wraps_at_the_end_of_its_range_in_the_dbc():
    emulator = Emulator()
    assert [emulator.send(fuel_cell_command(number, "Operate")) for number in range(32)] == [None] * 32
    assert [emulator.shown()["FCU_State"]["Alive"] for _ in range(17)] == [*range(15), 0, 1]


def test_a_finer_setpoint_than_ours_is_rounded_down(tmp_path):
    emulator = Emulator(changed_map(tmp_path, ("[scales]", "[scales]\nload_cmd_a = 0.01")))
    assert emulator.send(converter_command(0, 101.9)) is None
    assert emulator.nodes.load.setting.current_a == 1.01


def test_a_switch_that_is_neither_on_nor_off_is_ignored(tmp_path):
    emulator = Emulator(changed_map(tmp_path, ("FaultReset : 20|1@0+ (1,0) [0|1]", "FaultReset : 20|2@0+ (1,0) [0|3]")))
    message = fuel_cell_command(0, "Operate", FaultReset=1)  # the higher of its two bits
    assert "FaultReset is 2, and not 0 or 1" in emulator.send(message)


def test_an_id_of_the_other_width_is_another_frame():
    assert Emulator().served.receive(Frame(800, True, bytes(converter_command(0, 1).data))) is None


ONE_MESSAGE_DBC = """
VERSION ""
BO_ 16 Ask: 3 C
 SG_ Run : 0|1@1+ (1,0) [0|1] "" F
 SG_ Amps : 8|16@1- (0.1,0) [0|0] "" F
BO_ 17 Tell: 5 F
 SG_ Page M : 0|8@1+ (1,0) [0|0] "" C
 SG_ Amps m2 : 8|32@1- (1,0) [0|0] "" C
 SG_ Other m3 : 8|32@1+ (1,0) [0|0] "" C
SIG_VALTYPE_ 17 Amps : 1;
"""
ONE_MESSAGE_MAP = """
dbc = "one.dbc"
signals.fc_current_a = "Tell.Amps"
commands = { fc_request = "Ask.Run", load_cmd_a = "Ask.Amps" }
scales.load_cmd_a = -1
requests = { stop = 0, run = 1 }
messages.Tell = { cycle_s = 1, constants = { Page = 2 } }
"""


def test_one_message_can_carry_both_commands_and_a_constant_selects_a_page(bench):
    bench.write("one.dbc", ONE_MESSAGE_DBC)
    emulator = Emulator(bench.write("one.toml", ONE_MESSAGE_MAP))

    def ask(run, raw):
        data = bytes([run]) + raw.to_bytes(2, "little", signed=True)
        return emulator.send(can.Message(arbitration_id=16, is_extended_id=False, data=data))

    assert ask(1, -15) is None
    emulator.advance(3)
    emulator.served.report(0)
    assert emulator.served.outbox == [Frame(17, False, bytes.fromhex("02 0000C03F"))]  # 1.5 as a float
    assert "does not fit" in ask(0, 15)
    assert emulator.nodes.fuel_cell.request is Request.RUN
    with pytest.raises(MapError, match="Give Page as a constant"):
        Emulator(bench.write("other.toml", ONE_MESSAGE_MAP.replace("Page = 2", "Page = 3")))


def test_the_map_in_the_manual_works_in_both_directions(bench):
    dbc = """
        VERSION ""
        BO_ 1 Control: 4 C
         SG_ Run : 0|1@1+ (1,0) [0|1] "" F
         SG_ Alive : 4|4@1+ (1,0) [0|15] "" F
         SG_ Setpoint : 8|16@1+ (0.1,0) [0|200] "A" F
         SG_ Crc : 24|8@1+ (1,0) [0|255] "" F
        BO_ 2 Status: 3 F
         SG_ State : 0|8@1+ (1,0) [0|9] "" C
         SG_ Current : 8|16@1+ (0.1,0) [0|200] "A" C
        BA_DEF_ BO_ "GenMsgCycleTime" INT 0 1000;
        BA_DEF_DEF_ "GenMsgCycleTime" 100;
    """
    bench.write("theirs.dbc", dbc)
    text = re.search(r"```toml\n(dbc = .*?)```", (ROOT / "docs" / "reference/can.md").read_text(), re.DOTALL)[1]
    path = bench.write("map.toml", text)
    read_can_map(path).protocol.require_drivable()
    emulator = Emulator(path)
    body = bytes([1, 25, 0])
    assert emulator.send(can.Message(arbitration_id=1, is_extended_id=False, data=[*body, crc8(body, 0x1D)])) is None
    emulator.advance(3)
    emulator.served.report(0)
    assert emulator.served.outbox == [Frame(2, False, bytes([2, 25, 0]))]


@pytest.fixture
def wire():
    """The bench's link, and the device's end of the same bus."""
    channel = uuid.uuid4().hex
    link = Link.to_interface({"interface": "virtual", "channel": channel})
    with closing(link), can.Bus(channel, "virtual", ignore_config=True) as device:
        yield link, device


def stack_frame(number, current_raw=800, voltage_raw=6000, checksum_error=0):
    message = DATABASE.get_message_by_name("FCU_Stack")
    raws = {"StackCurrent": current_raw, "StackVoltage": voltage_raw, "Alive": number, "Sum": 0}
    body = message.encode(raws, scaling=False, strict=False)[:-1]
    return can.Message(arbitration_id=message.frame_id, data=body + bytes([(sum(body) + checksum_error) % 256]))


@pytest.mark.parametrize(
    ("frame", "said"),
    [
        (stack_frame(1, 1000, checksum_error=1), "its checksum is wrong"),
        (stack_frame(0, 1000), "its counter stands still"),
        (stack_frame(1, 0x7FFF), "reads as not available"),
        (stack_frame(1, -0x8000), "reads as not available"),
        (stack_frame(1, 20001), "reads as not available"),  # beyond the DBC's range
        (stack_frame(1, 14000), "fc_current_a = 700, which cannot be"),
    ],
)
def test_a_damaged_marked_or_impossible_value_is_no_reading(bench, wire, frame, said):
    link, device = wire
    only_current = f"""
        dbc = "{MAP.with_name("their-fuel-cell.dbc")}"
        signals.fc_current_a = "FCU_Stack.StackCurrent"
        messages.FCU_Stack = {{ counter = "Alive", checksum = {{ signal = "Sum", kind = "sum" }} }}
    """
    protocol = read_can_map(bench.write("map.toml", only_current)).protocol
    with closing(Listener(link, protocol, {"fc_current_a": (-600, 600)}, timeout_s=0.02)) as listener:
        device.send(stack_frame(0))
        device.send(frame)
        wait_for(lambda: said in (listener.silence or ""), timeout_s=5)
        assert listener.values == {"fc_current_a": 40}
        device.send(stack_frame(2, 1000))
        wait_for(lambda: listener.values == {"fc_current_a": 50}, timeout_s=5)


def gateway_on(link, readings=None, timeout_s=60):
    cell = FuelCell(trips={"heartbeat_s": timeout_s})
    settings = {"cycle_s": None, "ticks_per_s": 10, "address": 0, "speed": 1}
    return Gateway(link, read_can_map(MAP).protocol, lambda: readings, cell, Load(watchdog_s=timeout_s), **settings)


def command(gateway, name, **values):
    """Returns the refusal."""
    idle = {"Remote": 1, "InputOn": 0, "Mode": 0, "Current": 0, "Power": 0, "Resistance": 0}
    return gateway.receive(gateway.next_command(name, idle | values)).refusal


def next_values(device, name):
    while True:
        frame = device.recv(5)
        heard, values = decoded(frame.arbitration_id, frame.data)
        if heard == name:
            return values


def test_a_command_is_repeated_only_until_the_controllers_time_out(wire):
    link, device = wire
    gateway = gateway_on(link, timeout_s=0.3)
    assert device.recv(0.05) is None
    with closing(gateway.transmitter):
        began = time.monotonic()
        command(gateway, "FuelCellCommand", Request=Request.RUN)
        assert next_values(device, "VCU_FcControl")["ModeRequest"] == 3
        wait_for(lambda: next_values(device, "VCU_FcControl")["ModeRequest"] == 1, timeout_s=5)
        assert time.monotonic() - began >= 0.3
    assert "ceased" in gateway.transmitter.problem


def test_a_setpoint_is_rounded_down_and_nothing_follows_the_last_stop(wire):
    link, device = wire
    gateway = gateway_on(link)
    with closing(gateway.transmitter):
        command(gateway, "LoadCommand")
        assert command(gateway, "LoadCommand", InputOn=1, Current=40.09) is None
        assert "above 200 A" in command(gateway, "LoadCommand", InputOn=1, Current=210)
        assert "does not fit" in command(gateway, "LoadCommand", InputOn=1, Mode=1, Power=31)
        assert "no setpoint of resistance" in command(gateway, "LoadCommand", InputOn=1, Mode=2, Resistance=3)
        gateway.make_safe()
        command(gateway, "LoadCommand", InputOn=1, Current=70)
        command(gateway, "FuelCellCommand", Request=Request.RUN)
    sent = [decoded(frame.arbitration_id, frame.data)[1] for frame in iter(lambda: device.recv(0), None)]
    setpoints = [values["CurrentSetpoint"] for values in sent if "CurrentSetpoint" in values]
    assert (set(setpoints), setpoints[-1]) == ({0, 40}, 0)
    assert {values["ModeRequest"] for values in sent if "ModeRequest" in values} == {1}


@pytest.mark.parametrize(
    ("code", "shown"),
    [
        (0, (FuelCellState.RUNNING, Trip.NONE)),
        (0x401, (FuelCellState.RUNNING, Trip.LOST_HEARTBEAT)),
        (Trip.LOST_HEARTBEAT.value, (FuelCellState.FAULT, Trip.NONE)),  # which a controller of ours would reset
    ],
)
def test_a_trip_that_the_map_does_not_name_is_shown_as_a_fault(wire, code, shown):
    status = gateway_on(wire[0], {"fc_current_a": 3, "fc_state": 5, "fc_trip": code}).status()
    assert (status["fc_state"], status["fc_trip"]) == shown
    assert math.isnan(status["fc_voltage_v"])


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ('"their-fuel-cell.dbc"', '"theirs.dbc"', "toml, line 2: dbc: there is no file"),
        ("Stack.StackCurrent", "Stack.StackCurent", "line 5: signals.fc_current_a: their-fuel-cell.dbc has no FCU_"),
        ("fc_allowed_a =", "fc_alowed_a =", "line 8: signals.fc_alowed_a: unknown name. Did you mean fc_allowed_a?"),
        ("[states]", "[state]", "line 32: state: unknown key. Did you mean states?"),
        ("purging = 8", "purging = 5", "line 36: states.purging: the number 5 stands under two states"),
        ("purging = 8", "purging = 16", "line 36: states.purging: FCU_State.State cannot be 16"),
        ("purging = 8", 'purging = "8"', "line 36: states.purging: it must be a valid integer"),
        ("run = 3\n", "", "line 46: requests: give the device's numbers for at least stop and run"),
        ("overdraw = 0x101", "overdraw = 0", "line 39: trips: 0 means that there is no trip"),
        ("load_cmd_kw = 0.001", "load_cmd_kw = -0.001", "line 21: commands.load_cmd_kw: it must reach from zero up"),
        (
            "VCU_FcControl.FaultReset",
            "VCU_DcdcControl.Enable",
            "line 18: commands.load_cmd_on: VCU_DcdcControl.Enable is",
        ),
        ("VCU_FcControl.FaultReset", "DCDC_Status.Timeout", "line 17: commands.fc_reset: DCDC_Status is also"),
        ("DCDC_Status.Active", "VCU_DcdcControl.Enable", "VCU_DcdcControl is also under [signals]"),
        ("Enable : 7|1@0+ (1,0) [0|1]", "Enable : 7|1@0+ (1,1) [1|2]", "line 18: commands.load_cmd_on: VCU_DcdcC"),
        ('counter = "Alive"', 'counter = "Crc"', "line 57: messages.VCU_FcControl.checksum.signal: Crc is already"),
        ('counter = "Alive"', 'counter = "alive"', "line 56: messages.VCU_FcControl.counter: VCU_FcControl has no"),
        ('"crc8_autosar"', '"crc16"', "line 57: messages.VCU_FcControl.checksum.kind: it must be 'sum'"),
        (", polynomial = 0x07", "", "line 80: messages.DCDC_Status.checksum: the kind crc8 needs a polynomial"),
        ('kind = "sum"', 'kind = "sum", over = [0, 7]', "checksum.over: choose from the bytes 0, 1, 2, 3, 4, 5, 6."),
        ("Xor : 39|8", "Xor : 39|4", "line 72: messages.FCU_Thermal.checksum.signal: Xor must fill one whole byte"),
        ("ProtocolVersion = 2", "ProtocolVersion = 256", "line 58: messages.VCU_FcControl.constants.ProtocolVersion"),
        ("AirPressure = 0xFFFF", "AirPressure = 0x1FFFF", "line 73: messages.FCU_Thermal.not_available.AirPressure"),
        ("cycle_s = 0.2", "", "line 70: messages.FCU_Thermal.cycle_s: the DBC gives this message no GenMsgCycleTime"),
        ("FaultCode : 23|16", "FaultCode : 23|17", "dbc, line 16: FCU_State: The signals"),
        ("(0.05,0)", "(0,0)", "dbc, line 25: FCU_Stack: StackCurrent has the factor 0"),
        ("BO_ 801 DCDC", "BO_ 800 DCDC", "dbc, line 43: DCDC_Status: VCU_DcdcControl has the same id"),
        ("DCDC_Status: 4", "DCDC_Status: 12", "dbc, line 43: DCDC_Status: it has 12 bytes"),
        ("(0.25,0) [0|1000]", "(0.25,2000) [0|1000]", "dbc, line 21: FCU_State: the bits of CurrentLimit can hold no"),
        ("BO_ 801 DCDC", "BO_ 8010 DCDC", "dbc, line 43: not a valid DBC"),
        ("23|3@0+", "23|3@0", "dbc, line 12: not a valid DBC"),
    ],
)
def test_a_wrong_map_or_dbc_names_its_file_line_and_cause(tmp_path, old, new, said):
    def serve():
        description = read_can_map(changed_map(tmp_path, (old, new)))
        with description.located():
            description.protocol.require_servable()

    with pytest.raises(BadInput, match=re.escape(said)):
        serve()
