"""What is known of a plant before it runs."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any

from bench.core.errors import BadInput, missing_extra
from bench.core.faults import Catalogue, Fault
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal
from bench.core.playback import Playback
from bench.core.series import Inputs
from bench.plants.assembly import Plant
from bench.plants.naming import joint_catalogue, joint_playback, named_signals, named_symbols, qualified, titled
from bench.plants.panels import site_panels
from bench.plants.scenario import SiteScenario
from bench.plants.site import Site
from bench.scenario.schema import Scenario
from bench.scenario.temporal.rules import Rule, parse_rule

_COST_MEANINGS = {
    "objective_eur": "Energy and start costs, less the value of what is left in store, or gained there",
    "total_cost_eur": "The objective, with the cost of wear and of any missing reserve",
}
_COSTS = {"objective_eur": KpiLabel("Objective", "EUR"), "total_cost_eur": KpiLabel("Total cost", "EUR")}


class PlantDescription:
    """The plant of one scenario, described by its devices."""

    def __init__(self, scenario: SiteScenario) -> None:
        """Raises BadInput if the devices cannot be joined."""
        plant = scenario.plant_file
        self.name = plant.name
        self.controllers = plant.controllers
        self.planners = plant.planners
        self._extras = plant.extras
        self._scenario = scenario
        self._site = Site(scenario)
        self._devices = self._site.devices

    @cached_property
    def signals(self) -> Sequence[Signal]:
        """Device by device, as the recording's columns are."""
        return tuple(each for device in self._devices for each in named_signals(device, device.signals()))

    @cached_property
    def kpis(self) -> dict[str, str]:
        """A description of each KPI. Those of the whole plant come first."""
        meanings: dict[str, str] = {}
        for device in self._devices:
            own = device.kpi_meanings()
            summed = {name: f"{own[name]}, of all devices together" for name in device.summed_kpis if device.name}
            least = {name: f"{own[name]}, for the worst device" for name in device.least_kpis}
            meanings |= summed | least if device.name else own
        for device in (device for device in self._devices if device.name):
            meanings |= qualified(device, device.kpi_meanings())
        return (_COST_MEANINGS if "energy_cost_eur" in meanings else {}) | meanings

    @cached_property
    def panels(self) -> Sequence[Panel]:
        """For the report, the live page and Grafana."""
        return site_panels(self._scenario.plant_file, self._devices)

    @property
    def check_labels(self) -> dict[str, CheckLabel]:
        """The labels of the checks and cautions, under the names that the plant knows."""
        return {
            device.qualified(name): replace(label, text=titled(device, label.text))
            for device in self._devices
            for name, label in device.check_labels.items()
        }

    @property
    def kpi_labels(self) -> dict[str, KpiLabel]:
        """The labels of the devices' KPIs, of a site's sums of those, and of the plant's costs."""
        labels = dict(_COSTS)
        for device in self._devices:
            for name, label in device.kpi_labels.items():
                labels[device.qualified(name)] = replace(label, text=titled(device, label.text))
                if device.name and name in device.summed_kpis:
                    labels[name] = replace(label, text=f"{label.text}, all devices")
                if device.name and name in device.least_kpis:
                    labels[name] = replace(label, text=f"{label.text}, worst device")
        return {name: label for name, label in labels.items() if name in self.kpis}

    @property
    def schematic(self) -> list[dict[str, Any]]:
        """Each symbol as a table, with its device's name, and with signals and checks under the plant's names."""
        return [
            {"device": device.name, **asdict(symbol)} for device in self._devices for symbol in named_symbols(device)
        ]

    @cached_property
    def faults(self) -> Catalogue:
        """Those that it can have."""
        return joint_catalogue(self._devices)

    @cached_property
    def playback(self) -> Playback | None:
        """How a user's log drives it, if one can."""
        return joint_playback(self._devices)

    def require_installed(self, controller: str) -> None:
        """Raises BadInput if that built-in controller needs an extra which is not installed."""
        extra = self._extras.get(controller)
        if extra and (problem := missing_extra(extra["module"], extra["name"], f"The {self.name}'s {controller}")):
            raise BadInput(problem)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        """The plant's part of briefing.json."""
        return self._site.briefing(inputs)

    def start(self, inputs: Inputs, mode: RunMode) -> Plant:
        """New devices, joined and at time 0. Raises BadInput. The caller must close the plant."""
        names = [signal.name for signal in self.signals]
        return Plant(Site(self._scenario), names, inputs, mode)

    def parse_fault(self, table: Mapping[str, Any], scenario: Scenario) -> Fault:
        """Raises Conflict."""
        return self.faults.parse(table, scenario)

    def parse_rule(self, table: Mapping[str, Any], scenario: Scenario) -> Rule:
        """Raises Conflict."""
        return parse_rule(table, self.signals, scenario.end_s)
