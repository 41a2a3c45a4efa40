"""CAN logs and MDF files, which give the values that a live bus would."""

from datetime import UTC, datetime

import can
import numpy as np
import pytest

from bench.core.errors import BadInput
from tests.support.reading import read, rows

FIRST_S = 1747130400  # 2025-05-13 10:00 UTC
BERLIN = {"timezone": "Europe/Berlin"}
HEAD = 'VERSION ""\nNS_ :\nBS_:\nBU_: Rig\n'
DBC = f"""{HEAD}
BO_ 32 Stack: 4 Rig
 SG_ Amps : 0|16@1+ (0.5,0) [0|400] "A" Rig
 SG_ Water : 16|8@1+ (1,-50) [0|0] "degC" Rig
 SG_ Mode : 24|8@1+ (1,0) [0|255] "" Rig
BO_ 33 Cells: 8 Rig
 SG_ Page M : 0|8@1+ (1,0) [0|1] "" Rig
 SG_ Last m0 : 48|16@1+ (0.001,0) [0|3] "V" Rig
 SG_ First m1 : 8|16@1+ (0.001,0) [0|3] "V" Rig
VAL_ 32 Water 250 "SNA" ;
VAL_ 32 Mode 0 "Off" 3 "Error" ;
"""


def j1939(*ids):
    messages = "".join(
        f'BO_ {0x80000000 + can_id} Unit{n}: 8 Rig\n SG_ Amps : 0|8@1+ (1,0) [0|250] "A" Rig\n'
        for n, can_id in enumerate(ids)
    )
    return f'{HEAD}{messages}BA_DEF_ "ProtocolType" STRING ;\nBA_ "ProtocolType" "J1939";\n'


@pytest.fixture
def dbc(file):
    return file(DBC, "rig.dbc")


def candump(*frames):
    """A minute apart. A frame may begin with its bus."""
    return "".join(f"({FIRST_S + 60 * n}.0) {'' if ' ' in f else 'can0 '}{f}\n" for n, f in enumerate(frames))


def asc(mode, *events, date="Tue May 13 12:00:00.000 pm 2025"):
    return f"date {date}\nbase hex  timestamps {mode}\n" + "".join(f"  {event}\n" for event in events)


def amps(time_s, raw, bus=1):
    return f"{time_s:.6f} {bus}  20   Rx   d 4 {raw:02X} 00 00 00"


def test_relative_times_add_up_over_every_event(file, dbc):
    log = asc("relative", amps(0.5, 2), "0.250000 CAN 1 Status:chip status error active", amps(0.25, 4), amps(2, 6))
    assert rows(read(file(log), "current", dbc=dbc)) == [(0.5, 1), (1, 2), (3, 3)]


def test_frames_before_the_trigger_keep_their_negative_times(file, dbc):
    log = file(asc("absolute", amps(-60, 2), amps(60, 4)))
    assert rows(read(log, "current", dbc=dbc)) == [(-60, 1), (60, 2)]
    assert rows(read(log, "current", dbc=dbc, **BERLIN)) == [("2025-05-13 09:59", 1), ("2025-05-13 10:01", 2)]


def write_trc(path):
    path.write_text(
        ";$FILEVERSION=2.1\n;$STARTTIME=45790.5\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n"
        "  1  60000.000 DT 1  0020 Rx -  4  02 00 00 00\n"
    )


def write_asc(path):
    path.write_text(asc("absolute", amps(60, 2), date="Die Mai 13 12:00:00 2025"))


def write_blf(path):
    with can.BLFWriter(path) as log:
        for time_s, can_id in ((7200, 1), (7260, 32)):
            log(can.Message(FIRST_S + time_s, can_id, is_extended_id=False, data=[2, 0, 0, 0]))


@pytest.mark.parametrize("write", [write_trc, write_asc, write_blf])
def test_a_start_with_no_zone_is_not_taken_for_utc(tmp_path, dbc, write):
    write(path := tmp_path / "log")
    undated = read(path, "current", dbc=dbc)
    assert (rows(undated), "2025-05-13T12:00:00 in no stated zone" in undated.notes[0]) == ([(60, 1)], True)
    assert rows(read(path, "current", dbc=dbc, **BERLIN)) == [("2025-05-13 10:01", 1)]


@pytest.mark.parametrize(
    ("log", "first", "second"),
    [
        (candump("020#02000000", "can1 020#08000000", "020#04000000"), "can0", "can1"),
        (asc("absolute", amps(0, 2), amps(1, 8, bus=2), amps(2, 4)), "1", "2"),
    ],
)
def test_one_id_on_two_buses_is_two_series(file, dbc, log, first, second):
    with pytest.raises(BadInput, match=f"--where 'channel={first}'"):
        read(file(log), "current", dbc=dbc)
    for bus, values in ((first, [1, 2]), (second, [4])):
        assert read(file(log), "current", dbc=dbc, where=(("channel", bus),)).values.tolist() == values
    with pytest.raises(BadInput, match="no column bus"):
        read(file(log), "current", dbc=dbc, where=(("bus", first),))


def test_marks_and_values_beyond_the_range_are_missing_but_a_state_named_error_is_not(file, dbc):
    log = file(candump("020#02006403", "020#2103FA03", "020#FFFFFFFF"))
    current = read(log, "current", dbc=dbc)
    assert (current.known[1].tolist(), "2 values of Amps" in current.notes[0]) == ([1], True)
    assert read(log, "temperature", dbc=dbc).known[1].tolist() == [50]
    assert read(log, "number", "Mode", dbc=dbc).known[1].tolist() == [3, 3, 255]


def test_only_a_multiplexed_page_that_holds_its_signals_may_be_short(file, dbc):
    log = file(candump("021#01E803", "021#01E8", "021#00E803", "020#0200", "021#"))
    reading = read(log, "voltage", dbc=dbc)
    assert (reading.column.name, reading.values.tolist()) == ("Cells.First", [1])
    assert "4 frames do not fit" in reading.notes[0]


def test_an_error_frame_is_no_data(file):
    assert read(file(candump("020#00", "20000040#0000000000000000")), "number").values.tolist() == [32]


@pytest.mark.parametrize(
    ("in_dbc", "on_bus"), [(0x18FF01FE, "0CFF0133"), (0x18FF0100, "18FF0133"), (0x18EFFEFE, "18EF2733")]
)
def test_j1939_matches_by_pgn(file, in_dbc, on_bus):
    log = file(candump(f"{on_bus}#07FFFFFFFFFFFFFF", "18FF0233#09FFFFFFFFFFFFFF"))
    assert read(log, "current", dbc=file(j1939(in_dbc), "j.dbc")).values.tolist() == [7]


def test_two_j1939_devices_are_two_series(file):
    log = file(candump(*(f"0CFF01{source}#{source}FFFFFFFFFFFFFF" for source in ("10", "11", "10"))))
    stock = file(j1939(0x18FF01FE), "stock.dbc")
    with pytest.raises(BadInput, match="--where 'source=0x10'"):
        read(log, "current", dbc=stock)
    assert read(log, "current", dbc=stock, where=(("source", "0x11"),)).values.tolist() == [17]
    assert read(log, "current", "Unit1", dbc=file(j1939(0x18FF0110, 0x18FF0111), "own.dbc")).values.tolist() == [17]


def test_the_frames_in_an_mdf_are_decoded(tmp_path, dbc):
    with can.MF4Writer(path := tmp_path / "bus.mf4") as log:
        for n in range(3):
            log(can.Message(FIRST_S + n, 32, is_extended_id=False, channel=1, data=[2 * n, 0, 0, 0]))
    reading = read(path, "current", dbc=dbc)
    assert (reading.values.tolist(), np.diff(reading.seconds).tolist()) == ([0, 1, 2], [1, 1])
    assert read(path, "number").values.tolist() == [32] * 3


def test_mdf_channels_with_named_values_give_their_codes(tmp_path, dbc):
    from asammdf import MDF, Signal

    states = {"val_0": 0, "text_0": "Off", "val_1": 3, "text_1": "Error", "val_2": 255, "text_2": "SNA"}
    measured = {"val_0": 255, "text_0": "Error", "default_addr": {"a": 0.5, "b": -40}}
    partly = {"val_0": 3, "text_0": "Purge", "default_addr": {"a": 1, "b": 0}}
    raws = np.array([0, 3, 255], "u1")
    with MDF(version="4.10") as mdf:
        mdf.header.start_time = datetime(2025, 5, 13, 10, tzinfo=UTC)
        signals = (("", "State", states), ("degC", "Water", measured), ("", "Step", partly))
        mdf.append([Signal(raws, np.arange(3) * 60.0, unit, name, conversion=table) for unit, name, table in signals])
        path = mdf.save(tmp_path / "log.mf4")
    assert rows(read(path, "number", "State")) == [("2025-05-13 10:00", 0), ("2025-05-13 10:01", 3)]
    assert read(path, "number", "Step").values.tolist() == [0, 3, 255]
    assert read(path, "temperature").known[1].tolist() == [-40, -38.5]
    with pytest.raises(BadInput, match="--dbc does not apply"):
        read(path, "temperature", dbc=dbc)
