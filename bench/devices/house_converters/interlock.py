"""One second of a house's electrolyzer and fuel cell, which their PLC never lets work at once."""

from dataclasses import dataclass

from can_bus.parameters import Ratio
from can_bus.physics import ratio_hydrogen_kw
from plc_emulator.devices.buses import Blocked, HydrogenLine, PowerBus
from plc_emulator.devices.electrolyzer import Electrolyzer, settle
from plc_emulator.devices.fleet import cut_unit, run_unit, shed_unit
from plc_emulator.parameters import STEP_H


@dataclass
class Converters:
    """The fuel cell, which is commanded in kW, and the interlocks. Flows and flags are those during the last second."""

    fuel_cell: Ratio
    fuel_cell_cmd_kw: float = 0.0
    fuel_cell_kw: float = 0.0
    used_kw: float = 0.0  # of hydrogen
    both_asked: bool = False  # both have a setpoint, and so both are stopped
    starved: bool = False  # the tank holds too little for the fuel cell


def run_converters(pair: Converters, unit: Electrolyzer, line: HydrogenLine, bus: PowerBus) -> None:
    """Begin a second: each follows its setpoint, unless the other has one too, or the tank stops it."""
    if bus.stops_devices:
        pair.fuel_cell_cmd_kw = 0.0
    run_unit(unit, line, bus)
    pair.both_asked = unit.sequencer.setpoint_kw > 0 and pair.fuel_cell_cmd_kw > 0
    if pair.both_asked:
        cut_unit(unit)
    needed_kwh = ratio_hydrogen_kw(pair.fuel_cell, pair.fuel_cell_cmd_kw) * STEP_H
    pair.starved = not pair.both_asked and needed_kwh > line.content_kwh
    pair.fuel_cell_kw = 0.0 if pair.both_asked or pair.starved else pair.fuel_cell_cmd_kw
    pair.used_kw = ratio_hydrogen_kw(pair.fuel_cell, pair.fuel_cell_kw)


def shed_converters(pair: Converters, unit: Electrolyzer, bus: PowerBus) -> None:
    """Switch both off if power lacks."""
    shed_unit(unit, bus)
    if bus.lacks_power:
        pair.fuel_cell_cmd_kw = 0.0
        pair.used_kw = 0.0


def settle_converters(pair: Converters, unit: Electrolyzer, line: HydrogenLine) -> None:
    """End the second, and tell the line if either has run against it."""
    settle(unit, line)
    if pair.starved:
        line.blocked = Blocked.EMPTY
