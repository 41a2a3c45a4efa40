"""What the studies of the off-grid plants share: their controllers' keys."""

from typing import Any

from bench.core.keys import key
from bench.core.series import Inputs
from bench.plants.scenario import SiteScenario
from bench.scenario.schema import ControllerSettings


class OffGridController(ControllerSettings):
    """The keys under `controller` that all off-grid plants have."""

    reserve_soc: float = key(0.1, "Charge that the built-in controllers keep above `min_soc`", ge=0, le=0.5)


def horizon_briefing(scenario: SiteScenario, inputs: Inputs) -> dict[str, Any]:
    """The key `controller.horizon`, in seconds."""
    return {"controller": {"horizon_s": scenario.value("controller.horizon")}}
