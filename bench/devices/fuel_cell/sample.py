"""A fuel cell at one tick, emulated or real, and the steps that join it to the plant's buses."""

import math
from dataclasses import dataclass

from bench.core.compiled.steps import Number
from can_bus.fuel_cell import FuelCellUnit, tick_cell
from can_bus.load import DcLoad, asked_a
from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.parameters import STEP_H

NOISE_A = 2.0  # what a real current sensor may show at rest


@dataclass
class CellSample:
    """One module and its load. What a real device does not publish is NaN."""

    current_a: float = 0.0
    voltage_v: float = 0.0
    temperature_c: float = 0.0
    allowed_a: float = 0.0
    state: float = 0.0
    trip: float = 0.0
    load_watchdog_alarm: float = 0.0
    load_cmd_a: float = math.nan  # this and the next are unknown where the commands go past the bench
    request: float = math.nan
    cooling_cmd_kw: float = 0.0
    h2_kw: float = 0.0
    net_kw: float = 0.0
    heat_kw: float = 0.0  # that goes into a room


@dataclass
class Modules:
    """Equal fuel cells that work in unison. Their flows are the means over the ticks of a second."""

    count: float
    reserve_kwh: float  # of the hydrogen line, that they cannot draw on
    heats_room: bool
    ticks_per_s: int
    sample: CellSample
    ticks: int = 0
    h2_kw: float = 0.0
    granted_h2_kw: float = 0.0  # by the line
    power_kw: float = 0.0
    heat_kw: float = 0.0


def sense_room(cell: FuelCellUnit, room_c: Number) -> None:
    """Give the stack the temperature of the room that it stands in. That is NaN if there is no room."""
    cell.room_c = room_c.value


def emulate_tick(modules: Modules, cell: FuelCellUnit, load: DcLoad, line: HydrogenLine) -> None:
    """Advance the emulator, and sample it. A tank changes once a second, so what is claimed of it is taken off."""
    supply_kwh = (line.content_kwh - modules.reserve_kwh - line.claimed_kw * STEP_H) / modules.count
    tick_cell(cell, load, math.inf if math.isnan(supply_kwh) else supply_kwh)
    sample = modules.sample
    sample.current_a = cell.current_a
    sample.voltage_v = cell.voltage_v
    sample.temperature_c = cell.temperature_c
    sample.allowed_a = cell.allowed_a
    sample.state = cell.state
    sample.trip = cell.trip
    sample.load_watchdog_alarm = load.watchdog_alarm
    sample.load_cmd_a = asked_a(load, cell.voltage_v)
    sample.request = cell.request
    sample.cooling_cmd_kw = cell.commanded_cooling_w / 1000
    sample.h2_kw = cell.hydrogen_kw
    sample.net_kw = cell.net_kw
    sample.heat_kw = (cell.cooling_w + cell.loss_w) / 1000 if modules.heats_room else 0.0


def add_flows(modules: Modules, line: HydrogenLine) -> None:
    """Add the sample's flows to those of this second, and claim its hydrogen."""
    if modules.ticks % modules.ticks_per_s == 0:
        modules.h2_kw = 0.0
        modules.power_kw = 0.0
        modules.heat_kw = 0.0
    modules.ticks += 1
    sample = modules.sample
    weight = modules.count / modules.ticks_per_s
    line.claimed_kw += weight * sample.h2_kw
    modules.h2_kw += weight * sample.h2_kw
    modules.granted_h2_kw = modules.h2_kw
    modules.power_kw += weight * sample.net_kw
    modules.heat_kw += weight * sample.heat_kw


def release_claim(modules: Modules, line: HydrogenLine) -> None:
    """The line has given this second's hydrogen. In the next one, the modules claim theirs tick by tick again."""
    line.claimed_kw -= modules.h2_kw
