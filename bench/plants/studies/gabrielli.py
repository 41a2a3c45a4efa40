"""The schedules of Gabrielli et al. (2016): their keys, and the curves that they are told."""

from typing import Any

from bench.core.keys import Conflict, Duration, key
from bench.core.series import Inputs
from bench.plants.scenario import SiteScenario
from bench.plants.studies import Study
from bench.plants.studies.gabrielli_curves import steady_curves
from bench.scenario.schema import ControllerSettings
from plc_emulator.parameters import pem_paper


class ScheduleController(ControllerSettings):
    """The keys under `controller`."""

    breakpoints: int = key(2, "Of the fit. 0 is the line through the origin", ge=0, le=60)
    step: Duration = pem_paper(900, "Of the schedule")
    voltage_efficiency: float = pem_paper(0.7, "From which `paper` works out the heat", gt=0, le=1)
    max_kw: float = pem_paper(100.0, "Most power that is planned for either device", ge=1)
    design_c: float = pem_paper(70.0, "Temperature of the curves that are fitted", ge=0, le=100)
    gap_eur: float = key(0.005, "Absolute gap at which the search stops", ge=0)
    max_nodes: int = key(50, "Its branch-and-bound nodes", ge=1, le=10**9)


def _verify(scenario: SiteScenario) -> None:
    electrolyzer = scenario.placed_devices("electrolyzer")[0]
    cell = scenario.placed_devices("fuel_cell")[0]
    for physics in (electrolyzer.place.key("physics"), cell.place.key("module.physics")):
        if scenario.value(physics) != "detailed":
            raise Conflict("the schedules are made from the detailed model, and played on it", physics)
    if electrolyzer.keys.is_scaled:
        problem = "its schedules are for the paper's size. Use the station or a site for another"
        raise Conflict(problem, electrolyzer.place.key("stacks"), electrolyzer.place.key("nominal_kw"))


def _briefing(scenario: SiteScenario, inputs: Inputs) -> dict[str, Any]:
    return {
        "limits": {"modules": scenario.keys_of("fuel_cell")[0].modules},
        "model": steady_curves(scenario),
        "controller": {"step_s": scenario.value("controller.step")},
    }


def _require_working_devices(scenario: SiteScenario, inputs: Inputs) -> None:
    """Refuses a device that gives nothing, before anything starts."""
    steady_curves(scenario)


STUDY = Study(ScheduleController, _briefing, _verify, _require_working_devices)
