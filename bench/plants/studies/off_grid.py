"""What the studies of the off-grid plants share: their controllers' keys, and hard but fair cases for the search."""

from collections.abc import Callable, Iterator, Sequence
from random import Random
from typing import Any

from bench.core.capabilities import Case
from bench.core.faults import Fault
from bench.core.fields import key
from bench.core.series import Inputs
from bench.plants.scenario import PlacedDevice, SiteScenario
from bench.plants.site import Site
from bench.plants.studies import Explorer
from bench.plants.studies.cases import FaultTable, rounds
from bench.scenario.schema import ControllerSettings

_PERIODS = 36
_LEAST_S = 600
_ON_USE = ("not_idle", "supply_used", "water_served")


class OffGridController(ControllerSettings):
    """The keys under `controller` that all off-grid plants have."""

    reserve_soc: float = key(0.1, "Charge that the built-in controllers keep above `min_soc`", ge=0, le=0.5)


def bus_battery(scenario: SiteScenario) -> PlacedDevice:
    """The battery of the off-grid bus."""
    batteries = scenario.placed_devices("battery")
    return next(each for each in batteries if each.keys.store == "battery" and not each.keys.has_inverter)


def horizon_briefing(scenario: SiteScenario, inputs: Inputs) -> dict[str, Any]:
    """The key `controller.horizon`, in seconds."""
    return {"controller": {"horizon_s": scenario.value("controller.horizon")}}


def duration_s(scenario: SiteScenario) -> int:
    """Of a short case, in whole periods."""
    return max(_PERIODS, -(-_LEAST_S // scenario.control_period)) * scenario.control_period


def steps(scenario: SiteScenario, values: Sequence[float]) -> list[list[object]]:
    """Evenly over a short case. They come at the start of a period, where a controller can see them."""
    periods = duration_s(scenario) // scenario.control_period // len(values)
    return [[f"{n * periods * scenario.control_period}s", value] for n, value in enumerate(values)]


def explorer(conditions: Callable[[Random, Any], Case], sensors: Sequence[str], forecast: str) -> Explorer:
    """The search cases of an off-grid plant: drawn conditions, with faults of these sensors and of this forecast."""

    def cases(draw: Random, scenario: SiteScenario) -> Iterator[Case]:
        placed = bus_battery(scenario)
        battery = placed.keys
        period_s = scenario.control_period
        faults: list[FaultTable] = [
            *({"kind": "forecast_error", "series": forecast, "bias": bias} for bias in (-0.9, 3)),
            *({"kind": "sensor_stuck", "sensor": name} for name in sensors),
        ]
        for fault in rounds(draw, faults):
            stuck = bool(fault and fault["kind"] == "sensor_stuck")  # which a charged battery must bridge
            share = 0.9 if stuck else draw.choice((0, 0.1, 0.5, 1))
            soc = battery.min_soc + share * (battery.max_soc - battery.min_soc)
            case = {
                "duration": f"{duration_s(scenario)}s",
                placed.place.key("initial_soc"): min(soc, battery.max_soc),
            }
            case |= conditions(draw, scenario)
            yield case | ({f"faults.{fault['kind']}": fault | {"at": f"{period_s}s"}} if fault else {})

    return Explorer(cases, _waivers)


def checks_on_use(scenario: SiteScenario) -> list[str]:
    """The plant's checks that fail a controller which leaves the supply unused."""
    devices = Site(scenario).by_name.values()
    return [device.qualified(name) for name in _ON_USE for device in devices if name in device.check_labels]


def _waivers(scenario: SiteScenario, inputs: Inputs, faults: Sequence[Fault]) -> Sequence[str]:
    """A controller that distrusts a sensor may leave the supply unused."""
    return checks_on_use(scenario) if "sensor_stuck" in scenario.faults else ()
