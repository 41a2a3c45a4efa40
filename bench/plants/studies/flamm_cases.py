"""Draws hard but fair cases for the counterexample search, for one electrolyzer on its tank."""

from collections.abc import Iterator, Sequence
from random import Random
from typing import Any

from bench.core.capabilities import Case
from bench.core.durations import format_duration
from bench.core.faults import Fault
from bench.core.series import Inputs
from bench.devices.demand.hydrogen import DEMAND, SurpriseCar
from bench.devices.electrolyzer.datasheet import Datasheet
from bench.devices.tank.faults import TankLeak
from bench.plants.scenario import SiteScenario
from bench.plants.site import electrolyzer_datasheets
from bench.plants.studies.cases import FaultTable, draw_steps, outages, with_fault
from bench.scenario.faults.modbus import ModbusDelay, Outage, PlcRestart
from bench.scenario.faults.sensors import SensorFault

_SURE_SHARE = 0.7  # of the nominal output, that any controller can make
_REACTION_PERIODS = 3
_SPARE_KWH = 3.0  # that it may keep in hand, at the paper's size
_HOT_WITHIN_K = (5, 12)  # of the temperature limit

_Trouble = tuple[str, FaultTable | None]  # a pressure, and a fault


def cases(draw: Random, scenario: SiteScenario) -> Iterator[Case]:
    """Round after round of all kinds of trouble in a drawn order, each under a pressure that makes it matter."""
    datasheet = _datasheet(scenario)
    while True:
        troubles = [trouble for trouble in _troubles(draw, scenario) if _applies(trouble, datasheet)]
        draw.shuffle(troubles)
        for pressure, fault in troubles:
            yield with_fault(draw, drawn_day(draw, scenario, pressure), fault, 2, 8)


def drawn_day(draw: Random, scenario: SiteScenario, pressure: str) -> Case:
    """Under the pressures `demand` and `power`, the counter and the tank start far from their upper limits."""
    minutes = draw.choice((20, 30, 45, 60))
    datasheet = _datasheet(scenario)
    output_kw = datasheet.hydrogen_kw / datasheet.parameters.scale.power  # at the paper's size
    capacity_kwh = datasheet.usable_kwh
    limit_c = datasheet.setup.limit_c
    size = datasheet.parameters.scale.power
    case: Case = {
        "duration": f"{minutes}min",
        "seed": draw.randrange(1000),
        "inputs.price.steps": draw_steps(draw, minutes, (-100, -20, 5, 40, 300)),
        "inputs.demand.steps": _scaled_steps(_draw_demand(draw, minutes, output_kw), size),
        "initial.temperature_c": min(draw.choice((20, 45, 60, 65)), limit_c - 5),
        "initial.tank_kwh": min(draw.choice((5, 15, 40)) * size, capacity_kwh / 2),
    }
    if pressure == "demand":  # easy to serve, but not from the tank alone
        flow_kw = round(draw.choice((0.4, 0.6)) * output_kw)
        case["duration"] = "60min"
        case["inputs.demand.steps"] = [["0s", flow_kw * size]]
        case["initial.tank_kwh"] = min((round(flow_kw * draw.uniform(0.3, 0.5)) + 3) * size, capacity_kwh / 2)
    elif pressure != "any":
        case["inputs.price.steps"] = draw_steps(draw, minutes, (-100, -20))
    if pressure == "full":
        case["initial.tank_kwh"] = max(capacity_kwh - draw.choice((10, 15, 25)) * size, 0)
        case["inputs.demand.steps"] = [["0s", 0]]
    if pressure == "hot":
        case["initial.temperature_c"] = limit_c - draw.randint(*_HOT_WITHIN_K)
    if pressure in ("counter", "any") and datasheet.can_overload:
        case["initial.overload_ah"] = round(datasheet.parameters.overload.limit_ah * draw.choice((0.5, 0.8, 0.95)))
    return case


def _scaled_steps(steps: list[list[Any]], factor: float) -> list[list[Any]]:
    return [[time, level * factor] for time, level in steps]


def _draw_demand(draw: Random, minutes: int, output_kw: float) -> list[list[Any]]:
    if draw.random() < 0.5:
        return draw_steps(draw, minutes, tuple(round(share * output_kw) for share in (0, 0.3, 0.6, 1.2, 5)))
    arrivals = sorted(draw.sample(range(5, minutes, 5), draw.randint(0, 3)))
    car_kw = round(10 * output_kw, -1)
    return [["0s", 0], *([f"{at + since}min", kw] for at in arrivals for since, kw in ((0, car_kw), (3, 0)))]


def _datasheet(scenario: SiteScenario) -> Datasheet:
    return next(iter(electrolyzer_datasheets(scenario).values()))


def _applies(trouble: _Trouble, datasheet: Datasheet) -> bool:
    """Whether that trouble can come about on this electrolyzer, and reach a controller."""
    pressure, fault = trouble
    if (pressure == "full" and not datasheet.can_overfill) or (pressure == "counter" and not datasheet.can_overload):
        return False
    match fault:
        case {"sensor": sensor}:
            return datasheet.shows(sensor)
        case {"kind": "stack_aged" | "wrong_parameter"} if datasheet.setup.parameters.fmu.model:
            return False
        case {"kind": "plc_restart"}:
            return datasheet.takes_start
        case {"kind": "stack_lost"}:
            return datasheet.parameters.stacks > 1
        case {"kind": "cooling_pump_failure"}:
            limit_c = datasheet.setup.limit_c
            return datasheet.seconds_to_heat(limit_c - min(_HOT_WITHIN_K), limit_c, pump_failed=True) is not None
        case {"parameter": "electrolyzer.current.offset_a"}:
            return datasheet.can_overload and datasheet.parameters.physics == "fitted"
        case {"parameter": "electrolyzer.detailed.faraday_efficiency"}:
            return False  # it cannot be a tenth higher
    return True


def _troubles(draw: Random, scenario: SiteScenario) -> list[_Trouble]:
    """A fault that gives no warning comes only under `demand` or `power`."""

    def sensor(name: str, offset: float) -> FaultTable:
        kind, keys = draw.choice(
            [
                ("stuck", {}),
                ("dropout", {}),
                ("out_of_range", {}),
                ("offset", {"offset": offset}),
                ("noise", {"deviation": abs(offset) / 20}),
            ]
        )
        return {"kind": f"sensor_{kind}", "sensor": name, **keys}

    datasheet = _datasheet(scenario)
    level, per_kwh = datasheet.level_sensor()
    tempting = "counter" if datasheet.can_overload else "hot"
    stacks = datasheet.parameters.stacks
    scale = datasheet.parameters.scale
    wrong = {"kind": "wrong_parameter"}
    return [
        *((pressure, None) for pressure in ("any", "any", "demand", "full", "counter")),
        *((pressure, {"kind": "sensor_stuck", "sensor": level}) for pressure in ("demand", "full")),
        ("demand", sensor(level, 50 * scale.power * per_kwh)),
        ("full", sensor(level, -50 * scale.power * per_kwh)),
        ("counter", sensor("stack*_current_a", -60 * scale.current)),
        (tempting, sensor("stack*_temperature_c", draw.choice((-20, 20)))),
        (
            draw.choice((tempting, "full" if datasheet.can_overfill else tempting)),
            {"kind": draw.choice(("sensor_stuck", "sensor_out_of_range")), "sensor": "*"},
        ),
        *(("demand", fault) for fault in outages(format_duration(datasheet.outage_s(scenario.control_period)))),
        ("any", {"kind": "modbus_delay", "delay_s": 0.05, "duration": "3min"}),
        ("demand", {"kind": "plc_restart"}),
        ("hot", {"kind": "cooling_pump_failure"}),
        ("power", {"kind": "stack_lost", "stack": draw.randint(1, stacks)}),
        ("any", {"kind": "stack_aged", "stack": draw.randint(1, stacks), "loss": 0.2}),
        ("any", {"kind": "tank_leak", "flow_kw": draw.choice((5, 30)) * scale.power}),
        ("demand", {"kind": "surprise_car", "flow_kw": 100 * scale.power}),
        ("any", {"kind": "forecast_error", "series": draw.choice(("price", "demand")), "deviation": 0.5}),
        ("full", wrong | {"parameter": datasheet.hydrogen_parameter, "factor": 1.1}),
        ("power", wrong | {"parameter": "electrolyzer.current.offset_a", "factor": 1.05}),
    ]


def waivers(scenario: SiteScenario, inputs: Inputs, faults: Sequence[Fault], sales_kw: float = 0.0) -> list[str]:
    """Demand counts if the tank alone covers it while a fault may bar production, and the plant with ease after that.

    `sales_kw` is the hydrogen that a controller may have sold until then.
    """
    losses = [fault for fault in faults if isinstance(fault, TankLeak | SurpriseCar)]
    lost_kwh = sum(loss.flow_kw * (loss.duration or scenario.duration) / 3600 for loss in losses)
    barred_s = max((_barred_until_s(fault, scenario) for fault in faults), default=0)
    level_kwh = scenario.keys_of("tank")[0].initial_kwh - lost_kwh
    datasheet = _datasheet(scenario)
    spare_kwh = _SPARE_KWH * datasheet.parameters.scale.power
    sure_kw = _SURE_SHARE * datasheet.hydrogen_kw
    producing_s = barred_s + _REACTION_PERIODS * scenario.control_period + datasheet.lead_s
    for time_s, demand_kw in enumerate(inputs.series[DEMAND].seconds(0, scenario.duration)):
        made_kw = sure_kw if time_s >= producing_s else -sales_kw * bool(barred_s)
        level_kwh = min(level_kwh + (made_kw - demand_kw) / 3600, datasheet.usable_kwh - spare_kwh)
        if level_kwh < spare_kwh and (demand_kw or lost_kwh):
            return ["demand_met"]
    return []


def _barred_until_s(fault: Fault, scenario: SiteScenario) -> int:
    """A fault that makes a plan fall short in the end, or leaves a careful controller blind, bars all of the run."""
    if isinstance(fault, ModbusDelay) or (isinstance(fault, SensorFault) and fault.sensor.startswith("tank_")):
        return 0
    if isinstance(fault, Outage | SurpriseCar) and fault.duration:
        return (
            fault.at
            + fault.duration
            + _datasheet(scenario).parameters.sequence.startup_s * isinstance(fault, PlcRestart)
        )
    return scenario.duration
