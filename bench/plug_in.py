"""All that a plant of your own needs. This module is public API: see docs/plants.md."""

from bench.checks import Check, CheckResult
from bench.errors import BadInput
from bench.faults.base import Catalogue, Fault
from bench.faults.modbus import MODBUS_KINDS
from bench.faults.sensors import SENSOR_KINDS
from bench.inputs.series import Series
from bench.inputs.sources import Inputs, Wanted, load_inputs
from bench.panels import LimitLine, Panel, Signal, Trace
from bench.plants.api import BasePlant, Event, PlantType
from bench.scenario.schema import InputFiles, Scenario, SeriesSource, key
from plc_emulator.modbus.registers import Block, ExceptionCode, Kind, Refused, Register

__all__ = [
    "MODBUS_KINDS", "SENSOR_KINDS", "BadInput", "BasePlant", "Block", "Catalogue", "Check", "CheckResult", "Event",
    "ExceptionCode", "Fault", "InputFiles", "Inputs", "Kind", "LimitLine", "Panel", "PlantType", "Refused", "Register",
    "Scenario", "Series", "SeriesSource", "Signal", "Trace", "Wanted", "key", "load_inputs",
]  # fmt: skip
