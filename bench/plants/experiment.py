"""A scenario with its files read: all that a run or a plan needs, checked before anything starts."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from random import Random
from typing import Any

from bench.core.faults import Fault
from bench.core.series import Inputs
from bench.plants.description import PlantDescription
from bench.plants.forecasts import Forecasts
from bench.plants.inputs import load_site_inputs
from bench.plants.loading import load_scenario
from bench.plants.realistic_forecasts import forecasters
from bench.plants.scenario import SiteScenario
from bench.scenario.faults.forecasts import ForecastError
from bench.scenario.settings import Setting
from bench.scenario.temporal.rules import Rule

BRIEFING_FORMAT = 1
UPDATES_FILE = "forecasts.json"


@dataclass(frozen=True)
class Experiment:
    """A scenario with its plant and its series."""

    name: str
    plant: PlantDescription
    scenario: SiteScenario
    inputs: Inputs

    @cached_property
    def faults(self) -> dict[str, Fault]:
        """The scenario's faults, by name."""
        return {name: self.plant.parse_fault(table, self.scenario) for name, table in self.scenario.faults.items()}

    @cached_property
    def rules(self) -> dict[str, Rule]:
        """The scenario's own checks, by name."""
        return {name: self.plant.parse_rule(table, self.scenario) for name, table in self.scenario.checks.items()}

    def briefing(self, speed: float | None, controller: str | None = None) -> dict[str, Any]:
        """`speed` is None in lock-step. `controller` replaces the scenario's choice. The forecasts are exact."""
        return self._briefing(self.inputs, speed, controller)

    def forecasts(self) -> Forecasts:
        """What a controller may know at each time of the run."""
        period_s = self.scenario.control_period
        exact = self.plant.briefing(self.inputs).get("forecast", {})
        factors = self._spoilt({name: [1.0] * len(values) for name, values in exact.items()})
        return Forecasts(self.inputs, period_s, exact, forecasters(self.scenario, self.inputs), factors)

    def write_briefing(self, path: Path, speed: float | None) -> Forecasts | None:
        """For a controller, and so with the forecasts' errors.

        Returns the forecasts if they change during the run. The caller must keep them in `UPDATES_FILE` beside `path`.
        """
        forecasts = None
        if forecasters(self.scenario, self.inputs):
            forecasts = self.forecasts()
            briefing = self._briefing(forecasts.expected_inputs(), speed)
            briefing["forecast"] = forecasts.initial()
            briefing["uncertainty"] = {
                "updates": str(path.resolve().with_name(UPDATES_FILE)),
                **forecasts.uncertainty(),
            }
        else:
            briefing = self.briefing(speed)
            if "forecast" in briefing:
                briefing["forecast"] = self._spoilt(briefing["forecast"])
        path.write_text(json.dumps(briefing), encoding="utf-8")
        return forecasts

    def _spoilt(self, forecast: dict[str, list[float]]) -> dict[str, list[float]]:
        """Those series with the errors of all forecast faults."""
        for name, fault in self.faults.items():
            if isinstance(fault, ForecastError):
                series = self.plant.faults.forecasts[fault.series]
                draw = Random(f"{self.scenario.seed}/{name}")
                forecast = forecast | {series: fault.spoil(forecast[series], self.scenario.control_period, draw)}
        return forecast

    def _briefing(self, inputs: Inputs, speed: float | None, controller: str | None = None) -> dict[str, Any]:
        scenario = self.scenario
        settings = scenario.controller.model_dump(mode="json", exclude={"connect_timeout", "hang_timeout"})
        own = self.plant.briefing(inputs)
        return {
            "format": BRIEFING_FORMAT,
            "plant": self.plant.name,
            "start": self.inputs.start.isoformat(),
            "duration_s": scenario.duration,
            "control_period_s": scenario.control_period,
            "speed": speed,
            "strict": scenario.strict,
            "plan": scenario.plan.model_dump(mode="json"),
            **own,
            "controller": settings | own.get("controller", {}) | {"name": controller or scenario.controller.name},
        }


def load_experiment(
    reference: str, overrides: Sequence[Setting] = (), day: Sequence[Setting] | None = None
) -> Experiment:
    """Load a built-in scenario or a file, and read its input series. Raises BadInput."""
    plant, scenario = load_scenario(reference, overrides, day)
    return Experiment(Path(reference).stem, plant, scenario, load_site_inputs(scenario))
