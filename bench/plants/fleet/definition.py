"""The plants `offshore` and `microgrid`: a fleet of electrolyzers on wind and waves."""

from collections.abc import Sequence
from typing import Any

from bench.core.panels import Panel, Trace
from bench.devices.battery.device import Battery
from bench.devices.fleet.device import Fleet
from bench.devices.gas_purity.device import GasPurity
from bench.plants.definition import Layout, PlantDefinition
from bench.plants.fleet.scenario import FleetScenario, MicrogridScenario
from bench.plants.off_grid.explorer import explorer, sea_conditions
from bench.plants.off_grid.layout import sea_layout
from bench.plants.off_grid.weather import load_sea_inputs

_EXPLORER = explorer(sea_conditions, ("supply_kw", "battery_soc"), "supply")
_STORES = Panel("Stores", "kW", (Trace("battery_kw"), Trace("ultracapacitor_kw")))


def _layout(
    scenario: FleetScenario,
    briefing: dict[str, Any],
    ultracapacitor: Battery | None = None,
    panels: Sequence[str | Panel] = (),
) -> Layout:
    fleet = Fleet(scenario.fleet, scenario.objective)
    gas = GasPurity(fleet.emulator.anodes)
    return sea_layout(scenario, fleet, briefing, ultracapacitor, panels, lambda plc: (gas,))


def _offshore(scenario: FleetScenario) -> Layout:
    briefing = {"controller": {"horizon_s": scenario.controller.horizon}}
    return _layout(scenario, briefing)


def _microgrid(scenario: MicrogridScenario) -> Layout:
    ultracapacitor = Battery(
        scenario.ultracapacitor,
        scenario.initial.ultracapacitor_soc,
        table="ultracapacitor",
        initial_key="initial.ultracapacitor_soc",
        commanded=False,
        noun="ultracapacitor",
    )
    briefing = {
        "controller": {"horizon_s": scenario.controller.horizon},
        "model": {"ultracapacitor": scenario.ultracapacitor.model_dump()},
    }
    return _layout(scenario, briefing, ultracapacitor, (_STORES, "Ultracapacitor charge"))


OFFSHORE = PlantDefinition(
    scenario=FleetScenario,
    compose=_offshore,
    load_inputs=load_sea_inputs,
    explorer=_EXPLORER,
)
MICROGRID = PlantDefinition(
    scenario=MicrogridScenario,
    compose=_microgrid,
    load_inputs=load_sea_inputs,
    explorer=_EXPLORER,
)
