"""Point tables, with the one unit that serves them and the one client that reads them, against known words."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plc_emulator import tables
from plc_emulator.client import Command, State, UnitState
from plc_emulator.modbus.point import Point
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.table import Log, PointTable
from plc_emulator.modbus.unit import ServedDevice, TableUnit
from plc_emulator.parameters import MOST_STACKS
from plc_emulator.point_client import PointClient


class Shown(ServedDevice):
    """A device that shows what it is given. Each list among its values is a log, which ends at `time_s`."""

    def __init__(self, **values):
        self.shown = values

    def values(self):
        return self.shown

    def write(self, values):
        self.shown |= values

    def log(self, names, start_s, end_s):
        first_s = self.shown["time_s"] - len(self.shown[names[0]])
        span = slice(max(start_s - first_s, 0), max(end_s - first_s, 0))
        return {name: np.array(self.shown[name][span], float) for name in names}


class Wire:
    """Hands a client's requests to a unit, and keeps them."""

    def __init__(self, unit):
        self.unit = unit
        self.requests = []

    def read_words(self, unit_id, table, address, count):
        self.requests.append((table, address, count))
        return getattr(self.unit, f"read_{table}")(address, count)

    def write_words(self, unit_id, address, words, what, function):
        self.requests.append((function, address, words))
        self.unit.write(address, words)


def refusal(request, *arguments):
    with pytest.raises(Refused) as refused:
        request(*arguments)
    return refused.value.code


@pytest.mark.parametrize("name", [path.stem for path in Path(tables.__file__).parent.glob("*.toml")])
def test_no_two_points_of_a_table_share_an_address_and_each_sensor_is_shown(name):
    table = tables.load(name, tables.numbers(MOST_STACKS))
    places = [(point.table, address) for point in table.points.values() for address in point.addresses]
    places += [("input", address) for log in table.logs.values() for address in range(log.address, log.end)]
    assert len(set(places)) == len(places) > 0
    assert set(table.sensors) <= {point.shows for point in table.points.values()}


@pytest.mark.parametrize(
    ("table", "point", "numbers"),
    [("electrolyzer", "state", State), ("electrolyzer", "command", Command), ("off_grid_unit", "state", UnitState)],
)
def test_a_description_lists_the_numbers_that_the_code_uses(table, point, numbers):
    listed = ", ".join(f"{each.value} {each.name.lower()}" for each in numbers)
    assert tables.load(table)[point].description.partition(".")[0] == listed


def test_a_tank_with_the_name_of_a_point_takes_nothing_from_the_meter():
    table = tables.load("meter", ("pv_kw", "store"))
    addresses = {point.shows: point.address for point in table.points.values()}
    assert (addresses["pv_kw"], addresses["pv_kw.tank_kwh"], addresses["store.tank_kwh"]) == (4, 100, 102)


@pytest.mark.parametrize(
    ("keys", "value", "words"),
    [
        ({"scale": 0.01}, 123.45, [12345]),
        ({"type": "int32", "scale": 0.001}, -0.1, [0xFFFF, 0xFF9C]),
        ({"type": "uint32", "word_order": "low_first"}, 70000, [0x1170, 0x0001]),
        ({"type": "float32"}, 0.1, [0x3DCC, 0xCCCD]),
        ({"type": "float64", "word_order": "low_first"}, 1.5, [0, 0, 0, 0x3FF8]),
        ({"type": "uint128"}, 65536, [0, 0, 0, 0, 0, 0, 1, 0]),
        ({"scale": 0.1, "offset": -273.15}, 60.05, [3332]),
        ({"type": "float32", "when_zero": "nan"}, 0, [0x7FC0, 0]),
        ({"bit": 5}, 1, [0b100000]),
    ],
)
def test_a_point_has_the_same_known_words_alone_and_in_a_request(keys, value, words):
    point = Point("input", 3, name="x", **keys)
    layout = PointTable.of([point]).read_layout("input", 3, len(words))
    assert point.encode(value) == layout.encode({"x": value}) == words
    assert point.decode(words) == layout.decode(words)["x"] == value


def test_no_number_is_never_served_as_a_number():
    with pytest.raises(ValueError, match="power_dc_kw is NaN"):
        tables.electrolyzer()["power_dc_kw"].encode(math.nan)


def test_a_read_may_cover_half_of_a_value_and_a_write_may_not():
    unit = TableUnit(tables.CLOCK, Shown(target_s=0, time_s=0x10002, end_s=0x30004))
    assert unit.read_input(1, 2) == [2, 3]
    assert refusal(unit.write, 1, [5]) == refusal(unit.read_input, 5, 2) == ExceptionCode.ILLEGAL_ADDRESS


def test_spare_bits_fill_the_last_word_and_take_only_zero():
    device = Shown(run=0)
    unit = TableUnit(tables.electrolyzer(), device)
    assert refusal(unit.write_coils, 0, [1, 1]) == refusal(unit.read_coils, 0, 17) == ExceptionCode.ILLEGAL_ADDRESS
    assert device.shown == {"run": 0}
    unit.write_coils(0, [1] + [0] * 15)
    assert unit.read_coils(0, 16) == [1] + [0] * 15


def test_a_sensor_fault_meets_only_the_sensors_that_a_request_reads():
    met = []
    unit = TableUnit(tables.load("battery"), Shown(time_s=7, battery_kw=1, battery_soc=0.5, watchdog_alarm=0))
    unit.distort = lambda time_s, readings: met.append((time_s, *readings)) or dict.fromkeys(readings, 2.0)
    assert (unit.read_input(0, 4), unit.read_input(6, 1)) == ([0, 7, 0x4000, 0], [0])
    assert (met, unit.true_readings()) == ([(7, "battery_kw")], {"battery_kw": 1, "battery_soc": 0.5})


def test_a_log_sums_up_what_the_faulty_sensors_showed_in_each_second():
    device = Shown(time_s=902, power_dc_kw=[1, 1, 1], stack1_current_a=[3, 3, 3], stack2_current_a=[0, 0, 0])
    unit = TableUnit(tables.electrolyzer(2), device)
    unit.distort = lambda time_s, readings: readings | {"stack2_current_a": 5.0 * (time_s == 901)}
    rows = PointClient(Wire(unit), unit.table).read_log("wide", 898, 902)
    assert rows == [(0, 0, 0, 0), (1, 3, 3, 1), (1, 5, 8, 2), (1, 3, 3, 1)]


@given(
    st.sampled_from(["uint16", "int16", "uint32", "int32", "float32"]),
    st.sampled_from([1.0, 0.1, 0.01]),
    st.lists(st.floats(-1e6, 1e6) | st.sampled_from([math.inf, -math.inf, 0.5, 1.5]), min_size=1, max_size=20),
)
def test_a_column_of_a_log_has_the_words_of_its_single_values(kind, scale, values):
    point = Point("input", 0, type=kind, scale=scale, name="x")
    unit = TableUnit(PointTable({}, logs={"x": Log(100, 30, [point])}), Shown(time_s=len(values), x=values))
    assert unit.read_input(100, len(values) * point.words) == [word for each in values for word in point.encode(each)]


def test_the_client_splits_a_long_block_between_points():
    table = tables.electrolyzer(MOST_STACKS)
    shown = {point.shows: place for place, point in enumerate(table.block("time_s_wide"))}
    wire = Wire(TableUnit(table, Shown(**shown)))
    assert PointClient(wire, table).read_block("time_s_wide") == shown
    assert wire.requests == [("input", 1000, 119), ("input", 1119, 119), ("input", 1238, 7)]


def test_the_client_writes_only_adjoining_points_and_with_a_function_that_the_unit_takes():
    table = replace(tables.electrolyzer(), write_functions=[6])
    wire = Wire(TableUnit(table, Shown()))
    client = PointClient(wire, table)
    client.write({"cooling_on_c": 55.5})
    with pytest.raises(ValueError, match="cooling_on_c does not follow"):
        client.write({"power_setpoint_kw": 1, "cooling_on_c": 50})
    with pytest.raises(ValueError, match="no function that writes 2"):
        client.write({"cooling_on_c": 50, "cooling_off_c": 45})
    assert wire.requests == [(6, 2, [555])]
