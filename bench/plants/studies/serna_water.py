"""The keys of Serna's two managers of a water works."""

from typing import Annotated, cast

from pydantic import Field

from bench.core.keys import Conflict, Share, listed
from bench.plants.scenario import SiteScenario
from bench.plants.studies import Study
from bench.plants.studies.serna import SeaController
from plc_emulator.parameters import assumed

Machines = Annotated[tuple[int, ...], Field(strict=False)]


class WaterController(SeaController):
    """The keys under `controller`."""

    low_level: float = assumed(0.25, "Below it, a tank is low, and nothing that draws from it starts", ge=0, le=0.5)
    high_level: float = assumed(0.75, "Above it, a tank is high, and nothing that fills it starts", ge=0.5, le=1)
    stages: tuple[Machines, ...] = listed(
        ((2,), (2, 4), (2, 3, 4), (2, 3, 4, 5)), "The machines in each of `baseline`'s"
    )
    start_dod: tuple[Share, ...] = listed((0.8, 0.6, 0.3, 0.05), "Depth of discharge at which each stage starts")
    stop_dod: tuple[Share, ...] = listed((0.85, 0.65, 0.35, 0.2), "At which it stops")
    pump_step_dod: float = assumed(0.05, "Within a stage, one more pump starts for each such step", gt=0, le=1)


def _verify(scenario: SiteScenario) -> None:
    rule = cast(WaterController, scenario.controller)
    works = scenario.placed_devices("water_works")[0]
    machines = len(works.keys.stage)
    keys = ("controller.stages", "controller.start_dod", "controller.stop_dod")
    if not len(rule.stages) == len(rule.start_dod) == len(rule.stop_dod):
        raise Conflict("give a start_dod and a stop_dod for each of controller.stages", *keys)
    if any(start >= stop for start, stop in zip(rule.start_dod, rule.stop_dod, strict=True)):
        raise Conflict("each stage must stop at a greater depth than it starts", *keys[1:])
    if rule.name == "baseline" and not all(1 <= n <= machines for stage in rule.stages for n in stage):
        raise Conflict(f"controller.stages may name the machines 1 to {machines}", keys[0], works.place.key("stage"))


STUDY = Study(WaterController, verify=_verify)
