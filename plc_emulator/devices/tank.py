"""A lossless hydrogen tank. The tanks on one line are full together and empty together."""

from dataclasses import dataclass

from plc_emulator.devices.buses import HydrogenLine
from plc_emulator.parameters import STEP_H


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
