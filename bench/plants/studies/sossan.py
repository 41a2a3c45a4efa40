"""The controllers after Sossan et al. (2014): their keys, and what they are told."""

from typing import Any

from bench.core.keys import Duration, key
from bench.core.series import Inputs
from bench.devices.room_electrolyzer.kind import hydrogen_eur_per_kwh
from bench.plants.scenario import SiteScenario
from bench.plants.studies import Study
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


STUDY = Study(HeatingController, _briefing)
