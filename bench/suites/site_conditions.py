"""Prices, demand and starting states for the suite `site`. They are worked out from the scenario's devices."""

import pytest

from bench.core.durations import format_duration
from bench.devices.electrolyzer.datasheet import Datasheet
from bench.plants.site import electrolyzer_datasheets
from bench.suites.conditions import Settings, long_enough, scenario_of
from bench.testing import HilRig, StartRig
from plc_emulator.physics.curves import ac_power_kw

PAID_TO_RUN: Settings = {"inputs.price.steps": [["0s", -100], ["1h", 20]]}
DEAR: Settings = {"inputs.price.steps": [["0s", 200], ["1h", 20]]}
PEAK: Settings = {"inputs.price.steps": [["0s", 1000], ["20min", 20]]}
_SPARE_SUPPLY = 1.2  # over the AC power of all electrolyzers at their nominal power
_LEAST_PERIODS = 8


def _warm_c(electrolyzer: Datasheet) -> float:
    return min(max(electrolyzer.setup.limit_c - 10, 0), 100)


class SiteConditions:
    """Each method gives settings for `start`, and skips the test if the site lacks the devices for them."""

    def __init__(self, start_rig: StartRig) -> None:
        scenario = scenario_of(start_rig)
        self.scenario = scenario
        self.period_s = scenario.control_period
        self._start_rig = start_rig
        self._placed = scenario.placed_devices()
        self._electrolyzers = list(electrolyzer_datasheets(scenario).values())
        self._tanks = {each.place.table: each.keys for each in scenario.placed_devices("tank")}
        self._batteries = {each.place.table: each.keys for each in scenario.placed_devices("battery")}
        self._nominal_ac_kw = sum(ac_power_kw(each.parameters, each.nominal_kw) for each in self._electrolyzers)
        self._hydrogen_kw = sum(each.hydrogen_kw for each in self._electrolyzers)
        self._lead_s = max((each.lead_s for each in self._electrolyzers), default=0)
        self._capacity_kwh = sum(keys.capacity_kwh for keys in self._tanks.values())

    def start(self, *settings: Settings) -> HilRig:
        """With no load and no demand. Steady PV makes up for a grid that is too weak for nominal power."""
        chosen: Settings = {
            "duration": format_duration(max(4 * 3600, 6 * _LEAST_PERIODS * self.period_s)),
            "inputs.pv.value": self.lacking_kw,
            "inputs.load.value": 0,
            "inputs.demand.value": 0,
        }
        for each in settings:
            chosen |= each
        if "inputs.pv.steps" in chosen:
            del chosen["inputs.pv.value"]
        return self._start_rig(settings=chosen)

    @property
    def lacking_kw(self) -> float:
        """The PV that the electrolyzers need besides the grid, to reach nominal power."""
        import_kw = self.scenario.grid.import_kw
        return 0 if import_kw is None else max(_SPARE_SUPPLY * self._nominal_ac_kw - import_kw, 0)

    def names(self, kind: str) -> list[str]:
        """Of the devices of that kind."""
        return [each.name for each in self.scenario.placed_devices(kind)]

    def require(self, *kinds: str) -> None:
        """Skip unless the site has a device of one of these kinds."""
        if not any(map(self.names, kinds)):
            pytest.skip(f"the site has no {' and no '.join(kinds)}")

    def require_start_command(self) -> None:
        """Skip unless a controller can start one of the electrolyzers."""
        self.require("electrolyzer")
        if not any(each.takes_start for each in self._electrolyzers):
            pytest.skip("no electrolyzer of the site has a start command")

    def minutes(self, minutes: int) -> int:
        """That time in seconds, but at least a few control periods, and what a slow start or ramp adds to it."""
        return max(60 * minutes, _LEAST_PERIODS * self.period_s) + self._lead_s

    def until_too_hot(self, minutes: int) -> int:
        """That time, or as long as full power takes to overheat `warm` stacks with no cooling."""
        self.require("electrolyzer")
        times_s = (
            each.seconds_to_heat(_warm_c(each), each.setup.limit_c, pump_failed=True) for each in self._electrolyzers
        )
        needed_s = max(filter(None, times_s), default=None)
        return long_enough(self.minutes(minutes), needed_s, "full power does not overheat any stack")

    @property
    def outage_s(self) -> int:
        """A period, or less if a watchdog would run out."""
        timeouts_s = (timeout_s for each in self._placed for timeout_s in each.keys.watchdogs_s().values())
        spare_s = int(min(timeouts_s, default=3 * self.period_s)) - self.period_s
        return max(min(self.period_s, spare_s // 2), 1)

    def room_for(self, minutes: float) -> Settings:
        """Tanks that nominal power fills in about that time."""
        self.require("electrolyzer")
        if not any(each.can_overfill for each in self._electrolyzers):
            pytest.skip("each electrolyzer stands by of its own accord when the tanks are full")
        return self._filled_to(self._capacity_kwh - self._hydrogen_kw * minutes / 60)

    def low_tanks(self) -> Settings:
        """Tanks that leave the electrolyzers all the room that they can."""
        self.require("electrolyzer")
        return self._filled_to(self._capacity_kwh / 100)

    def steady_demand(self, lasts_min: float) -> Settings:
        """Half of the nominal output, from tanks that would last so long, or a few periods, with no production."""
        self.require("electrolyzer")
        flow_kw = self._hydrogen_kw / 2
        lasts_s = max(60 * lasts_min, 4 * self.period_s) + self._lead_s
        usable_kwh = min(each.usable_kwh for each in self._electrolyzers)
        flow_kw = min(flow_kw, usable_kwh * 3600 / lasts_s)
        return {"inputs.demand.value": flow_kw} | self._filled_to(flow_kw * lasts_s / 3600)

    def weak_grid(self) -> Settings:
        """No PV, and room for half of the nominal power."""
        self.require("electrolyzer")
        return {"inputs.pv.value": 0, "grid.import_kw": self._nominal_ac_kw / 2}

    def weak_export(self) -> Settings:
        """Room for half of what the batteries and fuel cells can give."""
        self.require("battery", "fuel_cell")
        batteries_kw = sum(keys.storage().max_kw for keys in self._batteries.values())
        cells_kw = sum(
            keys.nominal_kw or (keys.modules or 1) * keys.module_kw for keys in self.scenario.keys_of("fuel_cell")
        )
        return {"grid.export_kw": (batteries_kw + cells_kw) / 2} | self._filled_to(self._capacity_kwh / 2)

    def counters(self, share: float) -> Settings:
        """Overload counters at that share of their limit."""
        overloading = [each.setup for each in self._electrolyzers if each.can_overload]
        if not overloading:
            pytest.skip("no electrolyzer of the site has overload")
        return {f"{each.initial_table}.overload_ah": share * each.parameters.overload.limit_ah for each in overloading}

    def warm(self) -> Settings:
        """Stacks that are 10 K below their limit."""
        return {f"{each.setup.initial_table}.temperature_c": _warm_c(each) for each in self._electrolyzers}

    def charged(self, share: float) -> Settings:
        """Batteries at that share of the range between their limits."""
        return {
            f"{table}.initial_soc": keys.min_soc + share * (keys.max_soc - keys.min_soc)
            for table, keys in self._batteries.items()
        }

    def stored(self, content_kwh: float, reserve_kwh: float) -> Settings:
        """The content of all tanks at the start, and the reserve with which they should end."""
        return self._filled_to(content_kwh) | {"site.reserve_kwh": reserve_kwh}

    def _filled_to(self, content_kwh: float) -> Settings:
        share = min(max(content_kwh / self._capacity_kwh, 0), 1) if self._tanks else 0
        return {f"{table}.initial_kwh": share * keys.capacity_kwh for table, keys in self._tanks.items()}
