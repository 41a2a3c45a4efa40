"""The controllers for any site: their keys, and hard but fair cases for the search. Each device brings its own."""

import math
from collections.abc import Iterator, Mapping, Sequence
from random import Random

from bench.core.capabilities import Case
from bench.core.durations import format_duration
from bench.core.faults import Fault
from bench.core.series import Inputs
from bench.devices.demand.electric import LOAD
from bench.devices.demand.hydrogen import DEMAND
from bench.devices.electrolyzer.datasheet import Datasheet
from bench.devices.supply.device import PV
from bench.devices.tank.faults import leak_kw
from bench.plants.scenario import PlacedDevice, SiteScenario
from bench.plants.site import Site, electrolyzer_datasheets
from bench.plants.studies import Explorer, Study
from bench.plants.studies.mpc_settings import MpcSettings, mpc_briefing
from plc_emulator.physics.curves import hydrogen_kw

_PERIODS = (20, 30, 45)
_PRICES = (-100, -20, 5, 40, 300)
_SURE_SHARE = 0.6  # of the hydrogen at the power that the grid has room for, that any controller can make
_REACTION_PERIODS = 3
_MOST_DEVICES = 6  # whose cases are drawn in one round


class SiteController(MpcSettings):
    """The keys under `controller`."""

    commands_load_power = True


def site_cases(draw: Random, scenario: SiteScenario) -> Iterator[Case]:
    """Round after round of all kinds of trouble in a drawn order. PV, load and demand stay the site's own."""
    period_s = scenario.control_period
    placed = scenario.placed_devices()
    devices = Site(scenario).by_name
    watchdog_s = min((s for each in placed for s in each.keys.watchdogs_s().values()), default=2 * period_s)
    outage = {"duration": format_duration(max(min(period_s, int(watchdog_s - period_s) // 2), 1))}
    of_the_site: list[Case] = [
        {},
        {},
        {"faults.modbus_disconnect": {"kind": "modbus_disconnect", **outage}},
        {"faults.modbus_exception": {"kind": "modbus_exception", **outage}},
        {"faults.forecast_error": {"kind": "forecast_error", "series": "price", "deviation": 0.5}},
    ]
    electrolyzers = electrolyzer_datasheets(scenario)
    while True:
        chosen = draw.sample(placed, min(len(placed), _MOST_DEVICES))
        troubles = list(of_the_site)
        for each in chosen:
            troubles += (case for case in devices[each.name].hard_cases(draw) if _applies(case, each, electrolyzers))
        for trouble in draw.sample(troubles, len(troubles)):
            at = {"at": format_duration(draw.randint(2, 8) * period_s)}
            timed = {key: value | at if key.startswith("faults.") else value for key, value in trouble.items()}
            yield _drawn_day(draw, period_s, tempting=bool(trouble)) | timed


def _applies(case: Case, device: PlacedDevice, electrolyzers: Mapping[str, Datasheet]) -> bool:
    """Whether the trouble in that case of that device can come about, and reach a controller."""
    if device.keys.kind == "tank" and f"{device.place.table}.initial_kwh" in case:  # nearly full
        return not electrolyzers or any(each.can_overfill for each in electrolyzers.values())
    if (datasheet := electrolyzers.get(device.name)) is None:
        return True
    setup = datasheet.setup
    if "faults.cooling_pump_failure" in case:
        start_c = case[f"{setup.initial_table}.temperature_c"]
        return datasheet.seconds_to_heat(start_c, setup.limit_c, pump_failed=True) is not None
    if f"{setup.initial_table}.overload_ah" in case and not datasheet.can_overload:
        return False
    sensors = (fault["sensor"] for key, fault in case.items() if key.startswith("faults.sensor_"))
    return all(datasheet.shows(sensor.removeprefix(f"{device.name}.")) for sensor in sensors)


def _drawn_day(draw: Random, period_s: int, tempting: bool) -> Case:
    """A `tempting` day begins with a price that pays for power, so that the limits matter."""
    periods = draw.choice(_PERIODS)
    changes = sorted(draw.sample(range(5, periods, 5), draw.randint(1, 3)))
    first_price = draw.choice(_PRICES[:2] if tempting else _PRICES)
    steps = [["0s", first_price], *([format_duration(n * period_s), draw.choice(_PRICES)] for n in changes)]
    return {"duration": format_duration(periods * period_s), "seed": draw.randrange(1000), "inputs.price.steps": steps}


def site_waivers(scenario: SiteScenario, inputs: Inputs, faults: Sequence[Fault]) -> list[str]:
    """A check is waived where it would fail even with the devices doing, with ease, all that they can for it."""
    duration_s = scenario.duration
    series = (inputs.series[name].seconds(0, duration_s) for name in (LOAD, PV))
    net_load_kw = [load_kw - pv_kw for load_kw, pv_kw in zip(*series, strict=True)]
    room_kw = math.inf if scenario.grid.import_kw is None else scenario.grid.import_kw - max(net_load_kw)
    waived = ["import_limit"] if room_kw < 0 else []

    tanks = scenario.keys_of("tank")
    electrolyzers = list(electrolyzer_datasheets(scenario).values())
    made_kw = sum(each.hydrogen_kw for each in electrolyzers)
    lead_s = max((each.lead_s for each in electrolyzers), default=0)
    sure_kw = 0.0 if faults else _SURE_SHARE * _cold_hydrogen_kw(electrolyzers, room_kw)
    capacity_kwh = sum(tank.capacity_kwh for tank in tanks)
    usable_kwh = min((each.usable_kwh for each in electrolyzers), default=capacity_kwh)
    level_kwh = sum(tank.initial_kwh for tank in tanks) - leak_kw(faults) * duration_s / 3600
    for time_s, demand_kw in enumerate(inputs.series[DEMAND].seconds(0, duration_s)):
        producing = time_s >= _REACTION_PERIODS * scenario.control_period + lead_s and level_kwh <= usable_kwh
        level_kwh = min(level_kwh + (sure_kw * producing - demand_kw) / 3600, capacity_kwh)
        if demand_kw and level_kwh < made_kw / 20:
            return [*waived, "demand_met"]
    return waived


def _cold_hydrogen_kw(electrolyzers: Sequence[Datasheet], room_kw: float) -> float:
    """What they make at 0 °C and up to nominal power, from so much AC power.

    Their auxiliaries take theirs first. One whose share is below its minimum load makes nothing.
    """
    if not electrolyzers:
        return 0.0
    left_kw = max(room_kw - sum(each.parameters.ac.auxiliary_kw for each in electrolyzers), 0.0)
    share = min(left_kw / sum(each.parameters.ac.slope * each.nominal_kw for each in electrolyzers), 1.0)
    running = (each for each in electrolyzers if share * each.nominal_kw >= each.min_kw)
    return sum(hydrogen_kw(each.parameters, share * each.nominal_kw, 0.0) for each in running)


STUDY = Study(SiteController, Explorer(site_cases, site_waivers), mpc_briefing)
