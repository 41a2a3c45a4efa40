"""Seawater pumps, reverse osmosis and three tanks. Stage n fills tank n from the tank before it, or from the sea."""

from dataclasses import dataclass
from typing import Annotated

from plc_emulator.devices.buses import PowerBus
from plc_emulator.parameters import STEP_H, STEP_S

TANKS = ("seawater", "fresh", "demineralised")
STAGES = len(TANKS)
MOST_MACHINES = 16


@dataclass
class Machine:
    """A pump or a section of reverse osmosis. It is off, or runs at its power and its flow."""

    stage: int
    power_kw: float
    flow_m3_per_h: float


@dataclass
class WaterTank:
    """One tank. Its flows are those during the last second."""

    volume_m3: float
    recovery: float  # of the stage that fills it
    offtake_m3_per_h: float
    level: float
    in_m3_per_h: float = 0.0
    drawn_m3_per_h: float = 0.0  # by the next stage
    delivered_m3: float = 0.0  # to the offtake


@dataclass
class WaterWorks:
    """The machines, the tanks and their level switches. Bit n of a mask is machine n + 1."""

    machines: Annotated[list[Machine], MOST_MACHINES]
    tanks: Annotated[list[WaterTank], STAGES]
    min_level: float
    max_level: float
    run_cmd: int = 0
    running: int = 0
    lost: int = 0
    blocked: int = 0  # by a level switch
    power_kw: float = 0.0
    time_s: int = 0


def run_machines(works: WaterWorks, bus: PowerBus) -> None:
    """Begin a second: run the machines that are asked for, but for those that a level switch blocks."""
    if bus.stops_devices:
        works.run_cmd = 0
    asked = works.run_cmd & ~works.lost
    _run(works, asked)
    stopped_stages = 0
    for stage in range(STAGES):
        tank = works.tanks[stage]
        if tank.level + tank.in_m3_per_h * STEP_H / tank.volume_m3 > works.max_level:
            stopped_stages |= 1 << stage
        if tank.level - tank.drawn_m3_per_h * STEP_H / tank.volume_m3 < works.min_level:
            stopped_stages |= 1 << stage + 1
    works.blocked = 0
    for n in range(len(works.machines)):
        if stopped_stages >> works.machines[n].stage & 1:
            works.blocked |= asked & 1 << n
    _run(works, asked & ~works.blocked)


def move_water(works: WaterWorks, bus: PowerBus) -> None:
    """End the second: stop all machines if power lacks, move the water between the tanks, and deliver the offtake."""
    if bus.lacks_power:
        works.run_cmd = 0
        _run(works, 0)
    for stage in range(STAGES):
        tank = works.tanks[stage]
        tank.level += (tank.in_m3_per_h - tank.drawn_m3_per_h) * STEP_H / tank.volume_m3
        usable_m3 = max(tank.level - works.min_level, 0.0) * tank.volume_m3
        tank.delivered_m3 = min(tank.offtake_m3_per_h * STEP_H, usable_m3)
        tank.level -= tank.delivered_m3 / tank.volume_m3
    works.time_s += STEP_S


def _run(works: WaterWorks, running: int) -> None:
    """Set the power and the flows of these machines."""
    works.running = running
    works.power_kw = 0.0
    for stage in range(STAGES):
        works.tanks[stage].in_m3_per_h = 0.0
    for n in range(len(works.machines)):
        if running >> n & 1:
            machine = works.machines[n]
            works.power_kw += machine.power_kw
            works.tanks[machine.stage].in_m3_per_h += machine.flow_m3_per_h
    for stage in range(1, STAGES):
        works.tanks[stage - 1].drawn_m3_per_h = works.tanks[stage].in_m3_per_h / works.tanks[stage].recovery
