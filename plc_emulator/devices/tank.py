"""A lossless hydrogen tank. The tanks on one line are full together and empty together."""

from dataclasses import dataclass

from plc_emulator.constants import GAS_J_PER_MOL_K, J_PER_KWH, LHV_J_PER_MOL, ZERO_C_K
from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.parameters import STEP_H, Tank
from plc_emulator.physics.back_pressure import pressure_bar

_PA_PER_BAR = 1e5


@dataclass
class Vessel:
    """One tank's part of a line."""

    capacity_kwh: float
    content_kwh: float
    leak_kw: float = 0.0
    h2_kw: float = 0.0  # its net inflow


def leak_into(vessel: Vessel, line: HydrogenLine) -> None:
    """Add its leak to those of the line, before that is balanced."""
    line.leak_kw += vessel.leak_kw


def follow_line(vessel: Vessel, line: HydrogenLine) -> None:
    """The line's gain goes to the tanks in proportion to their room, and a loss in proportion to their content."""
    before_kwh = vessel.content_kwh
    capacity_kwh = line.tank.capacity_kwh
    if vessel.capacity_kwh == capacity_kwh:
        vessel.content_kwh = line.content_kwh
    elif line.content_kwh < line.before_kwh:
        vessel.content_kwh *= line.content_kwh / line.before_kwh
    elif line.content_kwh > line.before_kwh:
        room_left = (capacity_kwh - line.content_kwh) / (capacity_kwh - line.before_kwh)
        vessel.content_kwh = vessel.capacity_kwh - (vessel.capacity_kwh - before_kwh) * room_left
    vessel.h2_kw = (vessel.content_kwh - before_kwh) / STEP_H


@dataclass
class Gauge:
    """The pressure of one tank."""

    tank: Tank
    tank_bar: float


def read_gauge(gauge: Gauge, vessel: Vessel) -> None:
    """After `follow_line`."""
    gauge.tank_bar = pressure_bar(gauge.tank, vessel.content_kwh)


def kwh_per_bar(volume_m3: float, gas_c: float) -> float:
    """The hydrogen that a volume holds for each bar, by the ideal gas law."""
    return _PA_PER_BAR * volume_m3 / (GAS_J_PER_MOL_K * (gas_c + ZERO_C_K)) * LHV_J_PER_MOL / J_PER_KWH
