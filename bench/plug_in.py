"""All that a device of your own needs. This module is public API: see docs/how-to/plug-ins.md."""

from bench.core.checks import Check, CheckResult
from bench.core.controller_io import RegisterIo
from bench.core.device import Device
from bench.core.errors import BadInput
from bench.core.events import Event
from bench.core.faults import Catalogue, DeviceFault, Fault
from bench.core.keys import key
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.ports import HEAT, HYDROGEN, POWER, Port
from bench.core.series import Inputs, Series
from bench.core.symbols import Level, Symbol
from bench.devices.kinds import DeviceKeys, DeviceKind, ModbusDeviceKeys, Place
from bench.inputs.sources import Wanted
from bench.scenario.faults.modbus import MODBUS_KINDS
from bench.scenario.faults.sensors import SENSOR_KINDS
from plc_emulator.modbus.refusals import ExceptionCode, Refused
from plc_emulator.modbus.registers import Block, Kind, Register, Tag, block_tags

__all__ = [
    "HEAT",
    "HYDROGEN",
    "MODBUS_KINDS",
    "POWER",
    "SENSOR_KINDS",
    "BadInput",
    "Block",
    "Catalogue",
    "Check",
    "CheckLabel",
    "CheckResult",
    "Device",
    "DeviceFault",
    "DeviceKeys",
    "DeviceKind",
    "Event",
    "ExceptionCode",
    "Fault",
    "Inputs",
    "Kind",
    "KpiLabel",
    "Level",
    "LimitLine",
    "ModbusDeviceKeys",
    "Panel",
    "Place",
    "Port",
    "Refused",
    "Register",
    "RegisterIo",
    "RunMode",
    "Series",
    "Signal",
    "Symbol",
    "Tag",
    "Trace",
    "Wanted",
    "block_tags",
    "key",
]
