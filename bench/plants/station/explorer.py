"""Draws hard but fair cases of the station, for the counterexample search."""

from random import Random
from typing import Any

from bench.durations import format_duration
from bench.inputs.sources import Inputs
from bench.plants.station.faults import FAULTS, SurpriseCar, TankLeak
from bench.plants.station.inputs import DEMAND
from bench.plants.station.scenario import StationScenario

_SURE_SHARE, _SURE_AFTER_S, _SPARE_KWH = 0.7, 180, 3.0  # what any controller can make, from when, and its slack
_SALES_KW = 25.0  # that a fuel cell may take


def draw_station(draw: Random, scenario: StationScenario) -> dict[str, Any]:
    """A fault that gives no warning comes early, and only while counter and tank are far from their limits."""
    minutes, output_kw = draw.choice((20, 30, 45, 60)), scenario.electrolyzer.hydrogen.offset_kw
    case: dict[str, Any] = {
        "duration": f"{minutes}min",
        "seed": draw.randrange(1000),
        "inputs.price.steps": draw_steps(draw, minutes, (-100, -20, 5, 40, 300)),
        "inputs.demand.steps": _draw_demand(draw, minutes, output_kw),
        "initial.temperature_c": min(draw.choice((20, 45, 60, 65)), scenario.site.temperature_limit_c - 5),
        "initial.tank_kwh": min(draw.choice((5, 15, 40, 100)), scenario.tank.capacity_kwh / 2),
    }
    trouble = draw.choice(("none", "sensor", "sensor", "gradual", "sudden", "sudden"))
    if trouble != "sudden":
        if draw.random() < 0.4:
            case["initial.tank_kwh"] = max(scenario.tank.capacity_kwh - draw.choice((3, 10, 25)), 0)
        if draw.random() < 0.6:
            case["initial.overload_ah"] = round(scenario.electrolyzer.overload.limit_ah * draw.choice((0.5, 0.8, 0.95)))
    if trouble != "none":
        at = f"{draw.randint(2, 8 if trouble == 'sudden' else minutes // 2)}min"
        fault = draw.choice(_faults(draw, scenario)[trouble])
        case[f"faults.{fault['kind']}"] = fault | {"at": at}
    return case


def draw_steps(draw: Random, minutes: int, levels: tuple[float, ...]) -> list[list[Any]]:
    times = [0, *sorted(draw.sample(range(5, minutes, 5), draw.randint(0, 3)))]
    return [[format_duration(60 * minute), draw.choice(levels)] for minute in times]


def _draw_demand(draw: Random, minutes: int, output_kw: float) -> list[list[Any]]:
    if draw.random() < 0.5:
        return draw_steps(draw, minutes, tuple(round(share * output_kw) for share in (0, 0.3, 0.6, 1.2, 5)))
    arrivals = sorted(draw.sample(range(5, minutes, 5), draw.randint(0, 3)))
    car_kw = round(10 * output_kw, -1)
    return [["0s", 0], *([f"{at + since}min", kw] for at in arrivals for since, kw in ((0, car_kw), (3, 0)))]


def _faults(draw: Random, scenario: StationScenario) -> dict[str, list[dict[str, Any]]]:
    sensor, size = draw.choice((("tank_kwh", 50), ("stack*_current_a", 60), ("stack*_temperature_c", 20)))
    outage = {"duration": format_duration(min(scenario.control_period, 60))}
    return {
        "sensor": [
            *({"kind": f"sensor_{kind}", "sensor": sensor} for kind in ("stuck", "dropout", "out_of_range")),
            {"kind": "sensor_offset", "sensor": sensor, "offset": draw.choice((-size, size))},
            {"kind": "sensor_noise", "sensor": sensor, "deviation": size / 20},
            {"kind": draw.choice(("sensor_stuck", "sensor_out_of_range")), "sensor": "*"},
        ],
        "gradual": [
            {"kind": "cooling_pump_failure"},
            {"kind": "stack_aged", "stack": draw.randint(1, 4), "loss": 0.2},
            {"kind": "tank_leak", "flow_kw": draw.choice((5, 30))},
            {"kind": "surprise_car"},
            {"kind": "modbus_delay", "delay_s": 0.05, "duration": "3min"},
            {"kind": "forecast_error", "series": draw.choice(("price", "demand")), "deviation": 0.5},
            {"kind": "wrong_parameter", "parameter": "electrolyzer.hydrogen.offset_kw", "factor": 1.1},
        ],
        "sudden": [
            *({"kind": f"modbus_{kind}", **outage} for kind in ("disconnect", "no_reply", "exception")),
            {"kind": "plc_restart"},
            {"kind": "stack_lost", "stack": draw.randint(1, 4)},
            {"kind": "wrong_parameter", "parameter": "electrolyzer.current.offset_a", "factor": 1.05},
        ],
    }


def station_waivers(scenario: StationScenario, inputs: Inputs) -> list[str]:
    """Demand counts if the tank alone covers it, or if there is no fault and the plant can serve it with ease."""
    faults = [FAULTS.parse(table, scenario) for table in scenario.faults.values()]
    losses = [fault for fault in faults if isinstance(fault, TankLeak | SurpriseCar)]
    lost_kwh = sum(loss.flow_kw * (loss.duration or scenario.duration) / 3600 for loss in losses)
    made_kw = -_SALES_KW if faults else _SURE_SHARE * scenario.electrolyzer.hydrogen.offset_kw
    level_kwh = scenario.initial.tank_kwh - lost_kwh
    for time_s, demand_kw in enumerate(inputs.series[DEMAND].seconds(0, scenario.duration)):
        level_kwh += ((made_kw if time_s >= _SURE_AFTER_S else 0) - demand_kw) / 3600
        level_kwh = min(level_kwh, scenario.tank.capacity_kwh - _SPARE_KWH)
        if demand_kw and level_kwh < _SPARE_KWH:
            return ["demand_met"]
    return []
