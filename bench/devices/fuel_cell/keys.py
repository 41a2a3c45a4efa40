"""The keys of a fuel cell and its bus."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bench.core.fields import key
from bench.core.ports import POWER
from bench.scenario.equipment import CanInterface, ExternalCanDevice
from can_bus.parameters import TICK_S, FuelCell, Load
from can_bus.states import LoadMode
from plc_emulator.parameters import Parameters, assumed, paper

SERVED_MAP_MEANING = (
    "Show the fuel cell and the load to a controller behind this [map of your DBC](can.md#your-own-dbc)"
)
_FULL_RATE_UP_TO = 10  # times real time


class CanBus(CanInterface):
    """The bus that the emulated nodes are on."""

    controller_channel: str | int | None = key(None, "The channel for a controller under `run`, if it is another")
    cycle_s: float = key(0.1, "Cycle of the status frames. Above --speed 10 it grows with the speed", ge=TICK_S)
    lockstep_cycle_s: float = key(10.0, "The same in lock-step, where a controller asks for the status", ge=TICK_S)
    steps_per_s: Literal[1, 2, 5, 10] = key(1, "Of the fuel cells and their loads. No cycle is shorter than a step")


class Operation(Parameters):
    """How the fuel cell may be used, and what that costs."""

    start_cost_eur: float = assumed(0.05, "Cost of one start of the fuel cell", ge=0)
    starts_per_day: int = paper(3, "Most starts in any 24 h that pass", ge=0)
    extra_start_cost_eur: float = assumed(5.0, "What the MPC charges itself for each start beyond those", ge=0)
    ramp_a_per_min: float = assumed(50.0, "Fastest change of current that the controllers plan", gt=0)


@dataclass(frozen=True)
class FuelCellSetup:
    """One fuel cell and its load, as a plant gathers them from the scenario."""

    cell: FuelCell
    load: Load
    can: CanBus
    seed: int
    table: str = "fuel_cell"  # the dotted key of `cell`
    operation: Operation | None = None  # without it, starts are free and not limited
    limit_c: float | None = None  # of the check on its temperature, if it has one
    modules: float = 1  # equal fuel cells that work in unison. The frames are those of one
    nominal_kw: float | None = None  # DC, of all of them
    power_bus: str = POWER
    heats_room: bool = False  # its cooling is commanded, and all of its heat goes to the heat bus
    reserve_kwh: float = 0.0  # of the hydrogen line, that it cannot draw on
    address: int = 0  # on the bus
    served_map: Path | None = None  # of the DBC that a controller speaks, if that is not ours
    real: ExternalCanDevice = field(default_factory=ExternalCanDevice)
    real_table: str = "external.fuel_cell"  # the dotted key of `real`
    built_in_load_mode: LoadMode = LoadMode.CURRENT  # in which the plant's own controllers command the load

    def cycle_s(self, speed: float | None) -> float | None:
        """The plant time between the status frames of our DBC. Behind a user's DBC, they are not sent."""
        if self.served_map:
            return None
        return self.can.lockstep_cycle_s if speed is None else self.can.cycle_s * math.ceil(speed / _FULL_RATE_UP_TO)
