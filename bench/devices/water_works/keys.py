"""The keys of a water works. The machines are those of Serna's section 3.1.3.1."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from bench.core.keys import Amount, Conflict, Size, listed
from bench.devices.kinds import ModbusDeviceKeys
from plc_emulator.devices.water_works import MOST_MACHINES
from plc_emulator.parameters import Parameters, assumed


class Water(Parameters):
    """Stage 0 pumps the sea into tank 0. Stage 1 fills tank 1 from that, and stage 2 fills tank 2 from tank 1."""

    stage: tuple[Annotated[int, Field(ge=0, le=2)], ...] = listed(
        (0, 1, 1, 2, 2), "Of each machine: 0 seawater pump, 1 and 2 reverse osmosis"
    )
    power_kw: tuple[Size, ...] = listed((51, 155, 155, 38, 38), "Of each machine")
    flow_m3_per_h: tuple[Size, ...] = listed((256, 57, 57, 34, 34), "That each delivers")
    recovery: tuple[Annotated[float, Field(ge=0.05, le=1)], ...] = listed((1, 0.45, 0.75), "Of each stage")
    tank_m3: tuple[Annotated[float, Field(ge=1)], ...] = listed(
        (1000, 500, 500), "For seawater, fresh and demineralised water"
    )
    offtake_m3_per_h: tuple[Amount, ...] = listed((0, 12.5, 45), "From each tank, down to its lowest level (assumed)")
    min_level: float = assumed(0.05, "Below it, a switch stops what draws from a tank", ge=0, le=0.15)
    max_level: float = assumed(0.95, "Above it, one stops what fills it", ge=0.85, le=1)

    @model_validator(mode="after")
    def _lengths(self) -> Self:
        if not len(self.stage) == len(self.power_kw) == len(self.flow_m3_per_h) <= MOST_MACHINES:
            raise ValueError(
                f"stage, power_kw and flow_m3_per_h need a value for each of up to {MOST_MACHINES} machines"
            )
        if not len(self.recovery) == len(self.tank_m3) == len(self.offtake_m3_per_h) == 3:
            raise ValueError("recovery, tank_m3 and offtake_m3_per_h need three values each")
        return self


class WaterStart(Parameters):
    """The tanks at time 0."""

    seawater_level: float = assumed(0.5, "Share of that tank")
    fresh_level: float = assumed(0.5, "The same")
    demineralised_level: float = assumed(0.5, "The same")


class WaterKeys(Water, ModbusDeviceKeys):
    """The table of a water works."""

    initial: WaterStart = WaterStart()
    most_unserved: float = assumed(
        0.25, "Share of a tank's offtake that may be neglected, while the supply could make that water", ge=0, lt=1
    )

    @model_validator(mode="after")
    def _starts_within_its_limits(self) -> Self:
        for name, level in self.initial:
            if not self.min_level <= level <= self.max_level:
                problem = f"keep initial.{name} within {self.min_level:g} to {self.max_level:g}"
                raise Conflict(problem, f"initial.{name}", "min_level", "max_level")
        return self
