"""The plant `house`: a household with PV, a battery, hydrogen storage and the grid."""

from dataclasses import replace
from random import Random
from typing import Any

from bench.core.capabilities import Case
from bench.core.panels import Panel, Signal, Trace
from bench.core.series import Inputs
from bench.devices.demand.electric import ElectricLoad
from bench.devices.gas_purity.device import GasPurity
from bench.devices.grid.tariff import TariffGrid
from bench.devices.house_converters.device import HouseConverters
from bench.devices.off_grid_bus.device import OffGridBus
from bench.devices.supply.device import PvArray
from bench.devices.tank.device import Tank
from bench.devices.tank.line import HydrogenLine
from bench.plants.definition import Layout, PlantDefinition, merged, pick_panels
from bench.plants.house.accounts import Accounts
from bench.plants.house.idle_stores import IdleStores
from bench.plants.house.inputs import LOAD, PV, load_house_inputs
from bench.plants.house.scenario import HouseScenario
from bench.plants.off_grid import layout as off_grid
from bench.plants.off_grid.explorer import explorer, steps
from plc_emulator.parameters import Tank as TankParameters

_GRID = Panel("Grid", "kW", (Trace("grid_kw", planned="power_kw"), Trace(LOAD)))


def _layout(scenario: HouseScenario) -> Layout:
    house = scenario.house
    prices = scenario.prices
    pv = PvArray(scenario.control_period, off_grid.SUPPLY_SIGNAL, "curtailed_kw")
    household = ElectricLoad(Signal(LOAD, "kW", "Household"), scenario.control_period, sheddable=True)
    battery = off_grid.battery_of(scenario, commanded=True)
    grid = TariffGrid(prices.buy_eur_per_mwh, prices.sell_eur_per_mwh, scenario.duration, scenario.control_period)
    size = TankParameters.model_construct(capacity_kwh=house.tank_kwh)  # unchecked, since a house may have 0
    tank = Tank(size, scenario.initial.tank_kwh, "initial.tank_kwh", guards_empty=True)
    line = HydrogenLine([tank.vessel])
    converters = HouseConverters(house, line, household, scenario.battery.max_kw + house.electrolyzer.rated_kw)
    plc = OffGridBus(pv, converters, battery, scenario.watchdog, grid=(grid, house.grid))
    accounts = Accounts(plc, household, battery, tank, prices.stored_eur_per_mwh)
    watchers = (IdleStores(scenario, plc, grid, converters.emulator), GasPurity(converters.emulator.anodes))
    devices = [pv, household, plc, battery, converters, tank, grid, accounts, *watchers]

    def briefing(inputs: Inputs) -> dict[str, Any]:
        peak_kw = max(float(inputs.series[PV].values.max()), scenario.synthetic.pv_peak_kw)
        own = {
            "objective": {name.replace("mwh", "kwh"): price / 1000 for name, price in prices},
            "controller": {"horizon_s": scenario.controller.horizon},
        }
        parts = (device.briefing(inputs) for device in (pv, household, converters, grid))
        return merged(off_grid.bus_briefing(scenario, peak_kw), *parts, own)

    (level,) = tank.panels()
    unpredicted = replace(level, traces=(replace(level.traces[0], predicted=False),))
    return Layout(
        devices=devices,
        buses=[plc.bus, line],
        briefing=briefing,
        panels=pick_panels(
            devices,
            *(*off_grid.FIRST_PANELS, _GRID, unpredicted, "Hydrogen devices", "Hydrogen in the oxygen"),
            *("Battery power", "Electricity price", "Energy cost"),
            board=scenario.plant,
        ),
    )


def _conditions(draw: Random, scenario: HouseScenario) -> Case:
    peak_kw = scenario.synthetic.pv_peak_kw
    mean_kw = scenario.synthetic.load_mean_kw
    return {
        "inputs.pv.steps": steps(scenario, draw.choices((0, peak_kw / 4, peak_kw), k=3)),
        "inputs.load.steps": steps(scenario, draw.choices((0, mean_kw, 4 * mean_kw), k=4)),
        "initial.tank_kwh": draw.choice((0, 0.03, 0.97)) * scenario.house.tank_kwh,
    }


HOUSE = PlantDefinition(
    scenario=HouseScenario,
    compose=_layout,
    load_inputs=load_house_inputs,
    explorer=explorer(_conditions, ("battery_soc", "tank_kwh"), "pv"),
)
