"""The building's scenario keys."""

from typing import Self

from pydantic import model_validator

from bench.core.fields import Conflict, Duration, key
from bench.devices.building.comfort import Comfort
from bench.devices.fuel_cell.keys import CellScenario, Operation
from bench.inputs.settings import InputFiles, SeriesSource
from bench.plants.synthetic_days import Synthetic
from bench.scenario.schema import ControllerSettings
from plc_emulator.building.parameters import Building, BuildingStart
from plc_emulator.parameters import assumed, paper


class BuildingController(ControllerSettings):
    """The keys under `controller`."""

    horizon: Duration = paper(180_000, "How far the MPCs look ahead, but never beyond the run", le=14 * 86400)
    schedule_every: Duration = key(7200, "How often `mpc` chooses anew when the fuel cell is on")
    gap_eur: float = key(0.02, "Absolute gap at which that search stops", ge=0)
    max_nodes: int = key(1, "Its branch-and-bound nodes", ge=1, le=10**9)
    margin_k: float = key(0.05, "Distance that the MPCs keep from the edges of comfort", ge=0, le=0.5)
    thermostat_band_k: float = assumed(0.25, "`baseline` switches this far below and above the setpoint", ge=0)
    reply_timeout_s: float = key(2.0, "Wall time that the built-in controllers wait for a device", gt=0, le=3600)


class BuildingInputs(InputFiles):
    """Where the price and the weather come from."""

    price: SeriesSource = SeriesSource()
    temperature: SeriesSource = SeriesSource()
    irradiance: SeriesSource = SeriesSource()


class BuildingSynthetic(Synthetic):
    """The series that no file gives."""

    hourly_prices_eur_per_mwh: tuple[float, ...] = key(
        (50.0,) * 24, "A price for each hour of the day (assumed)", min_length=24, max_length=24, strict=False
    )
    scatter: float = assumed(0.05, "Share by which each hour's price may be drawn higher or lower", ge=0, le=1)
    price_step: Duration = key(3600, "For which each of those drawn prices holds")
    coldest_c: float = paper(2.0, "Outdoors, at 03:00", ge=-60, le=60)
    warmest_c: float = paper(6.0, "Outdoors, at 15:00", ge=-60, le=60)
    sun_w_per_m2: float = paper(500.0, "Irradiance at noon, between the clouds", ge=0, le=1500)


class BuildingOperation(Operation):
    """How the fuel cell may be used in a room."""

    min_a: float = assumed(10.0, "Least current that `mpc` plans while the fuel cell is on", ge=0)
    fc_limit_c: float = paper(75.0, "Highest temperature of the fuel cell that passes")


class BuildingScenario(CellScenario):
    """All keys of `building`."""

    controller: BuildingController = BuildingController()
    inputs: BuildingInputs = BuildingInputs()
    synthetic: BuildingSynthetic = BuildingSynthetic()
    initial: BuildingStart = BuildingStart()
    comfort: Comfort = Comfort()
    operation: BuildingOperation = BuildingOperation()
    building: Building = Building()
    hydrogen_eur_per_kg: float | None = key(
        None, "Value of stored hydrogen. If unset, that of stored heat: the run's mean price, or zero", ge=0
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        tank = self.building.tank
        if not tank.min_bar <= self.initial.tank_bar <= tank.max_bar:
            problem = f"keep initial.tank_bar within {tank.min_bar:g} to {tank.max_bar:g} bar"
            raise Conflict(problem, "initial.tank_bar", "building.tank.min_bar", "building.tank.max_bar")
        if self.control_period >= self.building.watchdog_s:
            problem = f"keep control_period below building.watchdog_s ({self.building.watchdog_s} s)"
            raise Conflict(problem, "control_period", "building.watchdog_s")
        if self.comfort.day_from_h > self.comfort.day_until_h:
            raise Conflict("the day must begin before it ends", "comfort.day_from_h", "comfort.day_until_h")
        return self
