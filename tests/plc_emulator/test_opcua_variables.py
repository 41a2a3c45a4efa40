"""Registers as typed values, against known words."""

import math

import pytest

from plc_emulator import tables
from plc_emulator.modbus.registers import Tag
from plc_emulator.modbus.unit import ServedDevice, TableUnit
from plc_emulator.opcua.variables import ServedUnit, Variable
from plc_emulator.profile.interface import Interface


def variable(kind, **keys):
    return Variable(Tag("x", "holding", 0, kind, "", **keys))


@pytest.mark.parametrize(
    ("given", "data_type", "value", "words"),
    [
        (variable("uint16", scale=0.01), "Double", 123.45, [12345]),
        (variable("int16"), "Int16", -2, [0xFFFE]),
        (variable("uint32"), "UInt32", 70000, [0x0001, 0x1170]),
        (variable("float32", scale=0.001, word_order="low_first"), "Double", 100.0, [0x5000, 0x47C3]),
        (variable("uint16", scale=0.1, offset=-273.15), "Double", 60.05, [3332]),
        (variable("bool", bit=5), "Boolean", True, [0b100000]),
    ],
)
def test_a_value_has_its_type_and_its_words(given, data_type, value, words):
    assert (given.data_type, given.decode(words), given.encode(value)) == (data_type, value, words)


def test_texts_and_arrays_are_read_whole():
    assert variable("uint16", count=3, is_text=True).decode([0x454C, 0x3200, 0]) == "EL2"
    assert variable("float32", count=2).decode([0x3F80, 0, 0x4000, 0]) == [1.0, 2.0]


@pytest.mark.parametrize("value", [-0.01, 655.36, math.nan, math.inf])
def test_a_value_beyond_the_register_is_never_clipped_into_it(value):
    assert variable("uint16", scale=0.01).encode(value) is None


def test_a_name_stands_for_the_register_that_holds_any_size():
    unit = TableUnit(tables.electrolyzer(6), ServedDevice())
    found = {each.tag.name: each for each in ServedUnit.of("big", unit).variables}
    assert found["power_setpoint_kw"].encode(5000) == [0x459C, 0x4000]
    assert (found["stack6_current_a"].data_type, found["stack6_cutoff"].data_type) == ("Double", "Boolean")
    assert [name for name in found if name.endswith(("_wide", "_bit"))] == []


def test_a_profile_of_nodes_gets_addresses_and_one_node_is_one_register():
    registers = {
        "power_setpoint_kw": {"node": "ns=3;i=1"},
        "start": {"node": "ns=3;i=2", "command": 1},
        "stop": {"node": "ns=3;i=2", "command": 2},
        "tank_full": {"node": "ns=3;i=3", "bit": 4},
        "power_dc_kw": {"node": "ns=3;i=4"},
    }
    placed = Interface.model_validate({"registers": registers}).registers.values()
    expected = [("holding", 0), ("holding", 4), ("holding", 4), ("input", 0), ("input", 1)]
    assert [(each.table, each.address) for each in placed] == expected
