"""The station's cases, with price peaks that make the fuel cell pay, and faults of its bus."""

from random import Random
from typing import Any

from bench.inputs.sources import Inputs
from bench.plants.hybrid.scenario import HybridScenario
from bench.plants.station.explorer import draw_station, station_waivers

_BUS_FAULTS: tuple[dict[str, Any], ...] = (
    {"kind": "can_loss", "share": 0.2},
    {"kind": "can_bad_checksum", "share": 0.2},
    {"kind": "can_duplicates"},
    {"kind": "can_delay", "delay_s": 0.05},
    {"kind": "can_silent_node", "node": "fuel_cell"},
)
_DRAINING = ("tank_leak", "surprise_car", "forecast_error")


def draw_hybrid(draw: Random, scenario: HybridScenario) -> dict[str, Any]:
    case = draw_station(draw, scenario)
    if draw.random() < 0.7:
        start, low = draw.randint(1, 8), draw.choice((-20, 5))
        case["inputs.price.steps"] = [["0s", low], [f"{start}min", 1000], [f"{start + draw.randint(4, 8)}min", low]]
        if not any(key.startswith("faults.") for key in case):
            fault = draw.choice(_BUS_FAULTS)
            case[f"faults.{fault['kind']}"] = fault | {"at": f"{start + 2}min", "duration": "4min"}
    return case


def hybrid_waivers(scenario: HybridScenario, inputs: Inputs) -> list[str]:
    """A tank that empties with no warning can starve the fuel cell within a period."""
    own = {name: table for name, table in scenario.faults.items() if not table["kind"].startswith("can_")}
    waived = station_waivers(scenario.model_copy(update={"faults": own}), inputs)
    unforeseen = any(table["kind"] in _DRAINING for table in own.values())
    starved = unforeseen and (waived or scenario.initial.tank_kwh < 100)
    return [*waived, *(("no_overdraw", "no_fuel_cell_trip") if starved else ())]
