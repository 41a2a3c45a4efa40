"""Draws hard but fair cases of the building, for the counterexample search."""

from collections.abc import Iterator
from random import Random
from typing import Any

from bench.core.capabilities import Case
from bench.plants.building.scenario import BuildingScenario
from bench.plants.studies.flamm_cases import draw_steps


def building_cases(draw: Random, scenario: BuildingScenario) -> Iterator[Case]:
    """Sunless hours in which the comfort band narrows, with one trouble after another."""
    tank = scenario.building.tank
    outage = {"duration": f"{scenario.control_period}s"}
    troubles: list[dict[str, Any] | None] = [
        None,
        None,
        *(
            {"kind": f"sensor_{kind}", "sensor": name}
            for kind in ("stuck", "dropout")
            for name in ("room_c", "tank_bar")
        ),
        {"kind": "sensor_out_of_range", "sensor": "fc_temperature_c"},
        *({"kind": f"modbus_{kind}", **outage} for kind in ("disconnect", "no_reply", "exception")),
        {"kind": "can_loss", "share": 0.2},
        {"kind": "can_duplicates"},
        {"kind": "wrong_parameter", "parameter": "building.room.resistance_k_per_w", "factor": 0.85},
        {"kind": "forecast_error", "series": "temperature", "bias": 0.3},
    ]
    while True:
        for fault in draw.sample(troubles, len(troubles)):
            case: Case = {
                "duration": "3h",
                "start": f"2024-03-18T{(scenario.comfort.day_from_h - 2) % 24:02}:00+01:00",
                "inputs.price.steps": draw_steps(draw, 180, (-50, 5, 60, 600)),
                "inputs.temperature.value": draw.choice((-5, 2, 8)),
                "inputs.irradiance.value": 0,
                "initial.tank_bar": round(
                    tank.min_bar + draw.choice((0.1, 0.5, 0.9)) * (tank.max_bar - tank.min_bar), 2
                ),
            }
            yield case | ({f"faults.{fault['kind']}": fault | {"at": f"{draw.randint(1, 4)}min"}} if fault else {})
