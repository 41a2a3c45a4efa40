"""What is known of a plant before it runs."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

from bench.core.errors import BadInput
from bench.core.extras import missing_extra
from bench.core.faults import Catalogue, Fault
from bench.core.forecaster import Forecaster
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal
from bench.core.playback import Playback
from bench.core.series import Inputs
from bench.core.shipped import OWN_CONTROLLERS
from bench.plants import presentation
from bench.plants.assembly import Plant
from bench.plants.naming import joint_catalogue, joint_playback, named_signals
from bench.plants.plant_file import plant_file
from bench.plants.site.inputs import load_site_inputs
from bench.plants.site.layout import site_layout
from bench.scenario.schema import Scenario
from bench.scenario.temporal.rules import Rule, parse_rule


class PlantDescription:
    """The plant of one scenario, described by its devices."""

    program = OWN_CONTROLLERS  # runs the controller that the briefing names; with `plan`, it prints its plan

    def __init__(self, scenario: Any) -> None:
        """Raises BadInput if the devices cannot be joined."""
        plant = plant_file(scenario.plant)
        self.name = plant.name
        self.controllers = plant.controllers
        self.planners = plant.planners
        self.suites = plant.suites
        self._extras = plant.extras
        self._scenario = scenario
        self.explorer = scenario.study.explorer
        self._layout = site_layout(scenario)

    @cached_property
    def signals(self) -> Sequence[Signal]:
        """Device by device, as the recording's columns are."""
        return tuple(each for device in self._layout.devices for each in named_signals(device, device.signals()))

    @cached_property
    def kpis(self) -> Mapping[str, str]:
        """Each name with its description."""
        return presentation.kpi_meanings(self._layout.devices)

    @property
    def panels(self) -> Sequence[Panel]:
        """For the report, the live page and Grafana."""
        return self._layout.panels

    @property
    def check_labels(self) -> Mapping[str, CheckLabel]:
        """Those that its devices give for their checks and cautions, by name."""
        return presentation.check_labels(self._layout.devices)

    @property
    def kpi_labels(self) -> Mapping[str, KpiLabel]:
        """Those that its devices give for the KPIs that it reports, by name."""
        return {
            name: label for name, label in presentation.kpi_labels(self._layout.devices).items() if name in self.kpis
        }

    @property
    def schematic(self) -> list[dict[str, Any]]:
        """The symbols of its devices, as a recording stores them."""
        return presentation.schematic(self._layout.devices)

    @cached_property
    def faults(self) -> Catalogue:
        """Those that it can have."""
        return joint_catalogue(self._layout.devices)

    @cached_property
    def playback(self) -> Playback | None:
        """How a user's log drives it, if one can."""
        return joint_playback(self._layout.devices)

    def require_installed(self, controller: str) -> None:
        """Raises BadInput if that built-in controller needs an extra which is not installed."""
        extra = self._extras.get(controller)
        if extra and (problem := missing_extra(extra["module"], extra["name"], f"The {self.name}'s {controller}")):
            raise BadInput(problem)

    def load_inputs(self) -> Inputs:
        """Read every file that the scenario names, or raise BadInput."""
        return load_site_inputs(self._scenario)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        """The plant's part of briefing.json."""
        return self._layout.briefing(inputs)

    def forecasters(self, inputs: Inputs) -> Mapping[str, Forecaster]:
        """For each series that a controller cannot know exactly."""
        return self._layout.forecasters(inputs)

    def start(self, inputs: Inputs, mode: RunMode) -> Plant:
        """New devices, joined and at time 0. Raises BadInput. The caller must close the plant."""
        names = [signal.name for signal in self.signals]
        return Plant(site_layout(self._scenario), names, inputs, mode)

    def parse_fault(self, table: Mapping[str, Any], scenario: Scenario) -> Fault:
        """Raises Conflict."""
        return self.faults.parse(table, scenario)

    def parse_rule(self, table: Mapping[str, Any], scenario: Scenario) -> Rule:
        """Raises Conflict."""
        return parse_rule(table, self.signals, scenario.end_s)
