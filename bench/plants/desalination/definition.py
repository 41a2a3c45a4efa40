"""The plant `desalination`: pumps and reverse osmosis on wind and waves."""

from bench.devices.off_grid_bus.device import OffGridBus
from bench.devices.water_works.demand import WaterDemand
from bench.devices.water_works.device import LEVELS, WaterWorks
from bench.plants.definition import Layout, PlantDefinition
from bench.plants.desalination.scenario import WaterScenario
from bench.plants.off_grid.explorer import explorer, sea_conditions
from bench.plants.off_grid.layout import sea_layout
from bench.plants.off_grid.weather import load_sea_inputs


def _layout(scenario: WaterScenario) -> Layout:
    works = WaterWorks(scenario.water, scenario.initial.levels)

    def watchers(plc: OffGridBus) -> list[WaterDemand]:
        return [WaterDemand(plc, works.emulator, scenario.most_unserved, scenario.control_period)]

    return sea_layout(scenario, works, briefing={}, watchers=watchers)


DESALINATION = PlantDefinition(
    scenario=WaterScenario,
    compose=_layout,
    load_inputs=load_sea_inputs,
    explorer=explorer(sea_conditions, ("supply_kw", *LEVELS), "supply"),
)
