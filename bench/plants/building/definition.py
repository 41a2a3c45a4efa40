"""The plant `building`: a heated room with a small electrolyzer, and a fuel cell that stands in the room."""

from typing import Any

from bench.core.panels import Panel, Trace
from bench.core.series import Inputs
from bench.devices.building.device import Building
from bench.devices.fuel_cell.device import FuelCell
from bench.devices.gas_purity.device import GasPurity
from bench.devices.grid.keys import GridKeys
from bench.devices.grid.market import MarketGrid
from bench.plants.building.accounts import Accounts
from bench.plants.building.explorer import building_cases
from bench.plants.building.inputs import load_building_inputs
from bench.plants.building.scenario import BuildingScenario
from bench.plants.definition import Explorer, Layout, PlantDefinition, merged, pick_panels

_NET_POWER = Panel(
    "Net power",
    "kW",
    (Trace("grid_kw", planned="power_kw"),),
    checks=("deadline_met", "commands_accepted", "no_plc_alarm"),
)
_HEAT = Panel("Heat", "kW", (Trace("radiators_kw"), Trace("fc_heat_kw"), Trace("electrolyzer_heat_kw")))


def _layout(scenario: BuildingScenario) -> Layout:
    operation = scenario.operation
    building = Building(scenario.building, scenario.initial, scenario.comfort, scenario.control_period)
    grid = MarketGrid(GridKeys(), scenario.control_period)
    cell = FuelCell(scenario.cell_setup(operation=operation, limit_c=operation.fc_limit_c, heats_room=True))
    accounts = Accounts(building, cell, grid, scenario.duration, scenario.hydrogen_eur_per_kg)
    devices = [grid, building, cell, accounts, GasPurity(building.anodes)]

    def briefing(inputs: Inputs) -> dict[str, Any]:
        return merged(*(device.briefing(inputs) for device in devices), _own_briefing(scenario))

    return Layout(
        devices=devices,
        buses=[building.tank, building.room, grid.bus],
        briefing=briefing,
        panels=pick_panels(
            devices,
            "Room",
            "Electricity price",
            _NET_POWER,
            "Tank pressure",
            _HEAT,
            "Making hydrogen",
            "Hydrogen in the oxygen",
            *cell.panels(),
            "Outdoor temperature",
            "Sun",
            "Energy cost",
            board="building",
        ),
    )


def _own_briefing(scenario: BuildingScenario) -> dict[str, Any]:
    """The controllers here plan the fuel cell's temperature, so they get its whole model."""
    cell = scenario.fuel_cell
    heat = cell.heat.model_dump(include={"capacity_j_per_k", "resistance_k_per_w", "cooling_w_per_k"})
    controller = scenario.controller
    return {
        "initial": {"fc_temperature_c": cell.initial_c},
        "controller": {"horizon_s": controller.horizon, "schedule_every_s": controller.schedule_every},
        "fuel_cell": cell.polarisation.model_dump() | heat,
    }


BUILDING = PlantDefinition(
    scenario=BuildingScenario,
    compose=_layout,
    load_inputs=load_building_inputs,
    explorer=Explorer(building_cases),
)
