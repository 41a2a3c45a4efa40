"""The controllers after Sossan et al. (2014): their keys, and hard but fair cases for the search."""

from collections.abc import Iterator
from random import Random
from typing import Any

from bench.core.capabilities import Case
from bench.core.fields import Duration, key
from bench.core.series import Inputs
from bench.devices.room_electrolyzer.kind import hydrogen_eur_per_kwh
from bench.plants.scenario import SiteScenario
from bench.plants.studies import Explorer, Study
from bench.plants.studies.cases import draw_steps, outages, rounds, sensor_faults, with_fault
from bench.scenario.schema import ControllerSettings
from plc_emulator.parameters import assumed, paper


class HeatingController(ControllerSettings):
    """The keys under `controller`."""

    horizon: Duration = paper(180_000, "How far the MPCs look ahead, but never beyond the run", le=14 * 86400)
    schedule_every: Duration = key(7200, "How often `mpc` chooses anew when the fuel cell is on")
    gap_eur: float = key(0.02, "Absolute gap at which that search stops", ge=0)
    max_nodes: int = key(1, "Its branch-and-bound nodes", ge=1, le=10**9)
    margin_k: float = key(0.05, "Distance that the MPCs keep from the edges of comfort", ge=0, le=0.5)
    thermostat_band_k: float = assumed(0.25, "`baseline` switches this far below and above the setpoint", ge=0)
    fc_min_a: float = assumed(10.0, "Least current that `mpc` plans while the fuel cell is on", ge=0)

    def look_ahead_s(self, period_s: int) -> int:
        return self.horizon


def _briefing(scenario: SiteScenario, inputs: Inputs) -> dict[str, Any]:
    """These controllers plan the fuel cell's temperature, so they get its whole model."""
    keys = scenario.keys_of("fuel_cell")[0]
    cell = keys.module
    heat = cell.heat.model_dump(include={"capacity_j_per_k", "resistance_k_per_w", "cooling_w_per_k"})
    limits = {"min_a": scenario.value("controller.fc_min_a"), "fc_limit_c": keys.temperature_limit_c}
    return {
        "initial": {"fc_temperature_c": cell.initial_c},
        "controller": {f"{name}_s": scenario.value(f"controller.{name}") for name in ("horizon", "schedule_every")},
        "fuel_cell": limits | cell.polarisation.model_dump() | heat,
        "objective": {"hydrogen_eur_per_kwh": hydrogen_eur_per_kwh(scenario, inputs)},
    }


def _cases(draw: Random, scenario: SiteScenario) -> Iterator[Case]:
    """Sunless hours in which the comfort band narrows, with one trouble after another."""
    tank = scenario.keys_of("tank")[0]
    comfort = scenario.keys_of("room")[0].comfort
    faults = [
        *sensor_faults("room_c", "tank_bar"),
        {"kind": "sensor_out_of_range", "sensor": "fc_temperature_c"},
        *outages(f"{scenario.control_period}s"),
        {"kind": "can_loss", "share": 0.2},
        {"kind": "can_duplicates"},
        {"kind": "wrong_parameter", "parameter": "building.room.resistance_k_per_w", "factor": 0.85},
        {"kind": "forecast_error", "series": "temperature", "bias": 0.3},
    ]
    for fault in rounds(draw, faults):
        case: Case = {
            "duration": "3h",
            "start": f"2024-03-18T{(comfort.day_from_h - 2) % 24:02}:00+01:00",
            "inputs.price.steps": draw_steps(draw, 180, (-50, 5, 60, 600)),
            "inputs.temperature.value": draw.choice((-5, 2, 8)),
            "inputs.irradiance.value": 0,
            "initial.tank_bar": round(
                tank.empty_bar + draw.choice((0.1, 0.5, 0.9)) * (tank.full_bar - tank.empty_bar), 2
            ),
        }
        yield with_fault(draw, case, fault, 1, 4)


STUDY = Study(HeatingController, Explorer(_cases), _briefing)
