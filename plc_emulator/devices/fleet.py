"""Electrolyzers that their setpoint alone starts and stops, which are called units, and a fleet of them."""

import math
from dataclasses import dataclass

from plc_emulator.constants import LHV_KWH_PER_NM3
from plc_emulator.devices.buses import HydrogenLine, PowerBus
from plc_emulator.devices.electrolyzer import Electrolyzer, draw_power, give_command, produce, settle
from plc_emulator.logic.distribution import drop_power
from plc_emulator.logic.sequencer import write_setpoint
from plc_emulator.logic.states import Command, State, UnitState

_GAMMA = 1.41  # the adiabatic index of hydrogen
_INLET_PA = 1e5


def write_unit_setpoint(unit: Electrolyzer, setpoint_kw: float) -> None:
    """Take a setpoint. Zero switches the unit off at once, so that it needs a whole start-up again."""
    write_setpoint(unit.sequencer, setpoint_kw)
    if setpoint_kw == 0:
        unit.sequencer.state = State.OFF


def start_up_left_s(unit: Electrolyzer) -> int:
    """The seconds for which it will draw no power, once it has a setpoint."""
    whole_s = unit.parameters.sequence.startup_s
    return whole_s if unit.sequencer.state == State.OFF else max(whole_s - unit.sequencer.pressurised_s, 0)


def unit_state(unit: Electrolyzer) -> UnitState:
    """The state in which it will spend the next second."""
    if not unit.distributor.working:
        return UnitState.LOST
    if not unit.sequencer.setpoint_kw:
        return UnitState.OFF
    return UnitState.STARTING if start_up_left_s(unit) else UnitState.RUNNING


def run_unit(unit: Electrolyzer, line: HydrogenLine, bus: PowerBus) -> None:
    """Begin a second: start the unit if it has a setpoint and is in service, and drive its stack."""
    if bus.stops_devices:
        write_unit_setpoint(unit, 0.0)
    if unit.sequencer.setpoint_kw > 0 and unit.distributor.working > 0:
        give_command(unit, Command.START)
    else:
        unit.sequencer.state = State.OFF
    produce(unit, line)


def cut_unit(unit: Electrolyzer) -> None:
    """Draw and make nothing in the second that has begun."""
    drop_power(unit.distributor)
    unit.stacks[0].power_kw = 0.0
    unit.stacks[0].current_a = 0.0
    unit.h2_kw = 0.0
    draw_power(unit)


def shed_unit(unit: Electrolyzer, bus: PowerBus) -> None:
    """Switch the unit off if power lacks."""
    if bus.lacks_power:
        write_unit_setpoint(unit, 0.0)
        cut_unit(unit)


def compression_kwh_per_nm3(outlet_bar: float) -> float:
    """Adiabatic, from 1 bar: Serna's equation 25."""
    return _GAMMA / (_GAMMA - 1) * _INLET_PA * (math.pow(outlet_bar, 1 - 1 / _GAMMA) - 1) / 3.6e6


@dataclass
class Fleet:
    """The sums over the units in one second, and the compressor that takes their hydrogen."""

    compression_kwh_per_nm3: float
    drawn_kw: float = 0.0  # by the units and the compressor
    compressor_kw: float = 0.0
    h2_kw: float = 0.0
    h2_nm3_per_h: float = 0.0
    units_running: int = 0
    h2_in_o2_percent: float = 0.0  # of the unit that has the most


def clear_fleet(fleet: Fleet) -> None:
    """Begin the sums of a second."""
    fleet.drawn_kw = 0.0
    fleet.compressor_kw = 0.0
    fleet.h2_kw = 0.0
    fleet.h2_nm3_per_h = 0.0
    fleet.units_running = 0
    fleet.h2_in_o2_percent = 0.0


def run_in_fleet(unit: Electrolyzer, fleet: Fleet, line: HydrogenLine, bus: PowerBus) -> None:
    """Run one unit, and compress its hydrogen."""
    run_unit(unit, line, bus)
    made_nm3_per_h = unit.h2_kw / LHV_KWH_PER_NM3
    compressor_kw = fleet.compression_kwh_per_nm3 * made_nm3_per_h
    fleet.drawn_kw += unit.power_ac_kw + compressor_kw
    fleet.compressor_kw += compressor_kw
    fleet.h2_kw += unit.h2_kw
    fleet.h2_nm3_per_h += made_nm3_per_h


def shed_fleet(fleet: Fleet, bus: PowerBus) -> None:
    """If power lacks, the fleet draws and makes nothing."""
    if bus.lacks_power:
        clear_fleet(fleet)


def settle_in_fleet(unit: Electrolyzer, fleet: Fleet, line: HydrogenLine, bus: PowerBus) -> None:
    """End the second of one unit."""
    shed_unit(unit, bus)
    settle(unit, line)
    fleet.units_running += unit.power_ac_kw > 0
    fleet.h2_in_o2_percent = max(fleet.h2_in_o2_percent, unit.h2_in_o2_percent)
