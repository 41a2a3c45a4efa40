"""The keys of Serna's MPC that acts each second, on a fleet with a battery and an ultracapacitor."""

from bench.core.keys import Conflict
from bench.plants.scenario import SiteScenario
from bench.plants.studies import Study
from bench.plants.studies.off_grid import horizon_briefing
from bench.plants.studies.serna import FleetController, require_whole_hours
from plc_emulator.parameters import Parameters, assumed


class ShortTermWeights(Parameters):
    """Powers count as shares of the fleet's rating, and in `unit` as shares of that unit's."""

    unit: float = assumed(1.0, "Of a unit's distance from its hourly reference", gt=0)
    unit_ripple: float = assumed(100.0, "Of its change in a second", ge=0)
    start: float = assumed(0.3, "Of a start", ge=0)
    stop: float = assumed(0.3, "Of a stop", ge=0)
    battery: float = assumed(0.5, "Of the battery's distance from its reference power", gt=0)
    battery_ripple: float = assumed(20.0, "Of its change in a second", ge=0)
    battery_soc: float = assumed(500.0, "Of its distance from the reference charge", ge=0)
    ultracapacitor: float = assumed(15.0, "Of the ultracapacitor's power", ge=0)
    ultracapacitor_soc: float = assumed(1500.0, "Of its distance from the reference charge", ge=0)
    tail: float = assumed(60.0, "Seconds for which the horizon's last one counts, so that a start can pay", ge=1)


class MicrogridController(FleetController):
    """What the microgrid adds under `controller`."""

    reference_soc: float = assumed(0.5, "That `mpc` steers both stores to", ge=0, le=1)
    weights: ShortTermWeights = ShortTermWeights()


def _verify(scenario: SiteScenario) -> None:
    require_whole_hours(scenario)
    for store in scenario.placed_devices("battery"):
        if store.keys.capacity_kwh < 0.01:
            raise Conflict("the microgrid needs 0.01 kWh or more in each store", store.place.key("capacity_kwh"))


STUDY = Study(MicrogridController, horizon_briefing, _verify)
