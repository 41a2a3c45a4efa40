"""The hybrid plant, as the bench's plug-in."""

from dataclasses import replace
from importlib import import_module
from typing import Any

from bench.faults.can import CAN_KINDS
from bench.inputs.sources import Inputs
from bench.panels import LimitLine, Panel, Signal, Trace
from bench.plants.api import Circumstances, Explorer, Plant, PlantType
from bench.plants.hybrid.explorer import hybrid_cases, hybrid_waivers
from bench.plants.hybrid.playback import PLAYBACK
from bench.plants.hybrid.scenario import HybridScenario
from bench.plants.station.inputs import load_station_inputs
from bench.plants.station.plugin import STATION
from can_bus.physics import hydrogen_kw
from can_bus.states import SENSORS, SENT_BY

_SIGNALS = (
    Signal("fc_current_a", "A", "Current"),
    Signal("fc_voltage_v", "V", "Voltage"),
    Signal("fc_temperature_c", "°C", "Temperature"),
    Signal("fc_allowed_a", "A", "Allowed"),
    Signal("fc_state", "", "State", whole=True),
    Signal("fc_trip", "", "Trip", whole=True),
    Signal("load_watchdog_alarm", "", "Load watchdog", whole=True),
    Signal("fc_h2_kw", "kW", "Hydrogen used"),
    Signal("load_power_kw", "kW", "Sold"),
)
_KPIS = {
    "energy_cost_eur": "Grid energy at its price, less what the load absorbed at that price",
    "objective_eur": "Energy and start costs, less the value of the hydrogen left in the tank",
    "fc_starts": "Starts of the fuel cell",
    "fc_hours": "Time for which the fuel cell delivered current",
    "electrolyzer_hours": "Time for which the electrolyzer took power",
    "h2_used_kwh": "Hydrogen that the fuel cell used",
    "electricity_sold_kwh": "Energy that the load absorbed",
}


def _panels(scenario: HybridScenario) -> tuple[Panel, ...]:
    power, price, tank, *others = STATION.panels(scenario)
    trips = scenario.fuel_cell.trips
    own = (
        Panel(
            "Fuel cell current",
            "A",
            (Trace("fc_current_a", planned="fc_current_a"), Trace("fc_allowed_a")),
            checks=("no_overdraw", "one_device_at_a_time"),
        ),
        Panel("Fuel cell power", "kW", (Trace("load_power_kw"), Trace("fc_h2_kw"))),
        Panel("Fuel cell temperature", "°C", (Trace("fc_temperature_c"),), (LimitLine(trips.temperature_c, "trip"),)),
        Panel("Fuel cell voltage", "V", (Trace("fc_voltage_v"),), (LimitLine(trips.voltage_v, "trip", below=True),)),
        Panel(
            "Fuel cell state",
            "0 off, 1 starting, 2 running, 3 purging, 4 fault",
            (Trace("fc_state"),),
            checks=("no_fuel_cell_trip", "purge_after_use", "starts_per_day"),
        ),
    )
    return (power, price, tank, *(replace(panel, board="fuel cell and load") for panel in own), *others)


def _briefing(scenario: HybridScenario, inputs: Inputs) -> dict[str, Any]:
    cell, fit = scenario.fuel_cell, scenario.fuel_cell.polarisation
    return STATION.briefing(scenario, inputs) | {
        "can": scenario.external.fuel_cell.bus or scenario.can.python_can(scenario.can.controller_channel),
        "fuel_cell": {
            "enabled": cell.enabled,
            "max_a": min(cell.allowed.max_a, scenario.load.max_a),
            "open_circuit_v": fit.open_circuit_v,
            "sqrt_drop_v": fit.a * fit.hottest_c + fit.b,
            "linear_drop_v": fit.c * fit.hottest_c + fit.d,
            "hydrogen_kw_per_a": hydrogen_kw(cell.cells, 1),
            "low_hydrogen_kwh": cell.allowed.low_hydrogen_kwh,
            "hot_c": cell.allowed.hot_c,
            "start_s": cell.start_s,
            "purge_s": cell.purge_s,
            **scenario.operation.model_dump(),
        },
    }


def _build(scenario: HybridScenario, inputs: Inputs, circumstances: Circumstances) -> Plant:
    from bench.plants.hybrid.plant import Hybrid  # python-can and cantools are slow to import

    return Hybrid(scenario, inputs, circumstances)


HYBRID: PlantType[HybridScenario] = PlantType(
    name="hybrid",
    scenario=HybridScenario,
    controllers={
        "mpc": "One MPC for the electrolyzer, the fuel cell and the load",
        "baseline": "100 kW at or below the mean price; 100 A from the fuel cell above three times that",
        "profile": "Runs the fuel cell, and plays controller.file on the load, unfiltered",
    },
    planners=("mpc",),
    signals=(*STATION.signals, *_SIGNALS),
    kpis={**STATION.kpis, **_KPIS},
    panels=_panels,
    load_inputs=lambda scenario: load_station_inputs(scenario, ("load_a", "A", scenario.load.max_a)),
    briefing=_briefing,
    build=_build,
    faults=replace(
        STATION.faults,
        kinds=(*STATION.faults.kinds, *CAN_KINDS),
        sensors=(*STATION.faults.sensors, *SENSORS),
        can_nodes=tuple(SENT_BY),
        physics=(*STATION.faults.physics, "fuel_cell.polarisation", "fuel_cell.heat"),
    ),
    explorer=Explorer(hybrid_cases, hybrid_waivers),
    playback=PLAYBACK,
    fits=lambda: {**STATION.fits(), **import_module("bench.plants.hybrid.fits").MODELS},
)
