"""Draws hard but fair cases of the off-grid plants, for the counterexample search."""

from collections.abc import Callable, Iterator, Sequence
from random import Random
from typing import Any

from bench.core.capabilities import Case
from bench.core.faults import Fault
from bench.core.series import Inputs
from bench.plants.definition import Explorer
from bench.plants.desalination.scenario import WaterScenario
from bench.plants.off_grid.scenario import OffGridScenario, SeaScenario

_PERIODS = 36
_LEAST_S = 600


def duration_s(scenario: OffGridScenario) -> int:
    """Of a short case, in whole periods."""
    return max(_PERIODS, -(-_LEAST_S // scenario.control_period)) * scenario.control_period


def steps(scenario: OffGridScenario, values: Sequence[float]) -> list[list[object]]:
    """Evenly over a short case. They come at the start of a period, where a controller can see them."""
    periods = duration_s(scenario) // scenario.control_period // len(values)
    return [[f"{n * periods * scenario.control_period}s", value] for n, value in enumerate(values)]


def sea_conditions(draw: Random, scenario: OffGridScenario) -> Case:
    """Draw the weather of one case for a plant on wind and waves."""
    return {
        "inputs.wind_speed.steps": steps(scenario, draw.choices((0, 4, 7, 12, 30), k=3)),
        "inputs.wave_height.steps": steps(scenario, draw.choices((0, 1, 2, 5), k=4)),
    }


def explorer(conditions: Callable[[Random, Any], Case], sensors: Sequence[str], forecast: str) -> Explorer[Any]:
    """The search cases of an off-grid plant: drawn conditions, with faults of these sensors and of this forecast."""

    def cases(draw: Random, scenario: OffGridScenario) -> Iterator[Case]:
        battery = scenario.battery
        period_s = scenario.control_period
        troubles: list[dict[str, Any] | None] = [
            None,
            None,
            *({"kind": "forecast_error", "series": forecast, "bias": bias} for bias in (-0.9, 3)),
            *({"kind": "sensor_stuck", "sensor": name} for name in sensors),
        ]
        while True:
            for fault in draw.sample(troubles, len(troubles)):
                stuck = bool(fault and fault["kind"] == "sensor_stuck")  # which a charged battery must bridge
                share = 0.9 if stuck else draw.choice((0, 0.1, 0.5, 1))
                soc = battery.min_soc + share * (battery.max_soc - battery.min_soc)
                case = {"duration": f"{duration_s(scenario)}s", "initial.battery_soc": min(soc, battery.max_soc)}
                case |= conditions(draw, scenario)
                yield case | ({f"faults.{fault['kind']}": fault | {"at": f"{period_s}s"}} if fault else {})

    return Explorer(cases, _waivers)


def checks_on_use(scenario: OffGridScenario) -> list[str]:
    """The plant's checks that fail a controller which leaves the supply unused."""
    return [
        "not_idle",
        *["supply_used"] * isinstance(scenario, SeaScenario),
        *["water_served"] * isinstance(scenario, WaterScenario),
    ]


def _waivers(scenario: OffGridScenario, inputs: Inputs, faults: Sequence[Fault]) -> Sequence[str]:
    """A controller that distrusts a sensor may leave the supply unused."""
    return checks_on_use(scenario) if "sensor_stuck" in scenario.faults else ()
