"""Conditions for the suite `wear`. They are worked out from the electrolyzers of the scenario."""

import math
from collections.abc import Sequence

import pytest

from bench.devices.electrolyzer.datasheet import Datasheet
from bench.plants.site import electrolyzer_datasheets
from bench.suites.conditions import Settings, StationConditions, long_enough, scenario_of
from bench.suites.site_conditions import SiteConditions
from bench.testing import HilRig, StartRig
from plc_emulator.physics.curves import ac_power_kw

PAID_EUR_PER_MWH = -100
DEAR_EUR_PER_MWH = 200
USUAL_EUR_PER_MWH = 20
_LONGEST_FLICKER_S = 4 * 3600


class WearConditions:
    """Settings for a strict run that goes on to its end. A method skips the test if no electrolyzer fits it."""

    def __init__(self, start_rig: StartRig, test_name: str) -> None:
        scenario = scenario_of(start_rig)
        self._plant: StationConditions | SiteConditions
        if scenario.has("meter"):
            self._plant = SiteConditions(start_rig)
            self._plant.require("electrolyzer")
            self._steady_pv_kw = self._plant.lacking_kw
        else:
            self._plant = StationConditions(start_rig, test_name)
            self._steady_pv_kw = 0
        datasheets = electrolyzer_datasheets(scenario)
        self._by_name = {  # a fault gives no name for a device with short names
            None if each.keys.short_names else each.name: datasheets[each.name]
            for each in scenario.placed_devices("electrolyzer")
        }
        self.electrolyzers = list(self._by_name.values())
        self.period_s = scenario.control_period
        self.hydrogen_kw = sum(each.hydrogen_kw for each in self.electrolyzers)
        self._usable_kwh = min(each.usable_kwh for each in self.electrolyzers)
        self._waived = scenario.waive

    def require_judged(self, name: str) -> None:
        """Skip if the scenario waives that check or caution, which is all that the test is about."""
        if name in self._waived:
            pytest.skip(f"the scenario waives {name}")

    def minutes(self, minutes: int) -> int:
        """That time in seconds, and what a slow start or ramp adds to it."""
        return self._plant.minutes(minutes)

    def start(self, duration_s: int, *settings: Settings) -> HilRig:
        """A strict run of whole periods. Unless the settings say otherwise, power is dear until it ends."""
        duration_s = self._whole_periods(duration_s)
        usual: Settings = {
            "duration": f"{duration_s}s",
            "inputs.pv.value": self._steady_pv_kw,
            "inputs.price.steps": [["0s", DEAR_EUR_PER_MWH], [f"{duration_s}s", USUAL_EUR_PER_MWH]],
        }
        return self._plant.start(usual, *settings, {"strict": True})

    def steady_demand(self, flow_kw: float) -> Settings:
        """That demand, or less if the tank is small, from a tank that would last 10 min. There is no reserve."""
        lasts_h = self.minutes(10) / 3600
        flow_kw = min(flow_kw, self._usable_kwh / 2 / lasts_h)
        return {"inputs.demand.value": flow_kw} | self._plant.stored(flow_kw * lasts_h, reserve_kwh=0)

    def reserve(self, held_share: float) -> Settings:
        """A reserve that nominal power makes in 20 min, a tank that holds that share of it, and some demand."""
        reserve_kwh = min(self.hydrogen_kw / 3, self._usable_kwh / 2)
        flow_kw = min(self.hydrogen_kw / 4, reserve_kwh * held_share * 3600 / self.minutes(10))
        return {"inputs.demand.value": flow_kw} | self._plant.stored(held_share * reserve_kwh, reserve_kwh)

    def smallest(self) -> Datasheet:
        """The electrolyzer with the lowest minimum load above zero."""
        with_minimum = [each for each in self.electrolyzers if each.min_kw > 0]
        if not with_minimum:
            pytest.skip("no electrolyzer has a minimum load")
        return min(with_minimum, key=lambda each: each.min_kw)

    def until_impure(self, minutes: int, load_share: float) -> int:
        """That time, or as long as that share of the minimum load takes to break `gas_purity`, if it is accepted."""
        smallest = self.smallest()
        if smallest.refuses_low_setpoints:
            return self.minutes(minutes)
        self.require_judged("gas_purity")
        needed_s = smallest.seconds_to_impure(load_share * smallest.min_kw)
        return long_enough(self.minutes(minutes), needed_s, "a low load does not spoil the oxygen")

    def sun_for(self, electrolyzer: Datasheet, power_kw: float) -> Settings:
        """Steady PV that covers that DC power. Skips if the grid is so weak that more PV is needed anyway."""
        if self._steady_pv_kw:
            pytest.skip("the grid is too weak to run the electrolyzers in weak sun")
        return {"inputs.pv.value": ac_power_kw(electrolyzer.parameters, power_kw)}

    def with_thin_membranes(self, loss: float) -> tuple[list[str | None], int]:
        """The electrolyzers that show that loss and can cope with it, and how long their minimum load is safe."""
        self.require_judged("gas_purity")
        watched = {name: each for name, each in self._by_name.items() if each.shows("h2_in_o2_percent")}
        if not watched:
            pytest.skip("no electrolyzer's profile shows the hydrogen in its oxygen")
        coping = {name: each for name, each in watched.items() if not each.seconds_to_impure(each.nominal_kw, loss)}
        if not coping:
            pytest.skip("no load is safe with a thinned membrane")
        times_s = (each.seconds_to_impure(each.min_kw, loss) for each in coping.values())
        needed_s = max(filter(None, times_s), default=None)
        return list(coping), long_enough(0, needed_s, "the minimum load does not spoil the oxygen")

    def fast_flicker(self) -> list[int]:
        """The times of changes, one a period, until a controller that follows has made too many swings or starts."""
        limits = [each.parameters.cycling for each in self.electrolyzers]
        changes = max(each.most_swings for each in limits) + 4
        return self._changes_s(self._whole_periods(60), min(changes, _LONGEST_FLICKER_S // self.period_s))

    def slow_flicker(self) -> list[int]:
        """The times of changes that leave time for a run and a rest, until following means two starts too many."""
        limits = [each.parameters.cycling for each in self.electrolyzers]
        least_s = max(max(each.least_run_s, each.least_rest_s) for each in limits)
        starts = min(each.most_starts for each in limits) + 2
        return self._changes_s(self._whole_periods(least_s + 1), 2 * starts)

    def flickering_price(self, changes_s: Sequence[int]) -> Settings:
        """Power is paid for and dear by turns."""
        return {"inputs.price.steps": _by_turns(changes_s, PAID_EUR_PER_MWH, DEAR_EUR_PER_MWH)}

    def flickering_sun(self, changes_s: Sequence[int]) -> Settings:
        """By turns, PV covers nominal power and is gone, but for what a weak grid needs."""
        sunny_kw = sum(ac_power_kw(each.parameters, each.nominal_kw) for each in self.electrolyzers)
        return {"inputs.pv.steps": _by_turns(changes_s, self._steady_pv_kw + sunny_kw, self._steady_pv_kw)}

    def require_cycling(self, changes_s: Sequence[int]) -> None:
        """Skip unless a controller that starts and stops with these changes would raise `cycling`."""
        self.require_judged("cycling")
        spell_s = changes_s[1]
        for limits in (each.parameters.cycling for each in self.electrolyzers):
            in_window = sum(time_s < limits.window_s for time_s in changes_s[:-1])
            too_short = spell_s < max(limits.least_run_s, limits.least_rest_s)
            too_many = math.ceil(in_window / 2) > limits.most_starts or in_window > limits.most_swings
            if too_short or too_many:
                return
        pytest.skip(f"a start or a stop in every {spell_s} s is within the limits of cycling")

    def _changes_s(self, spell_s: int, count: int) -> list[int]:
        """From time 0. The last one is the end of the run."""
        count = min(count, _LONGEST_FLICKER_S // spell_s)
        return [number * spell_s for number in range(max(count, 2) + 1)]

    def _whole_periods(self, time_s: int) -> int:
        return math.ceil(time_s / self.period_s) * self.period_s


def _by_turns(changes_s: Sequence[int], first: float, second: float) -> list[list[str | float]]:
    return [[f"{time_s}s", second if number % 2 else first] for number, time_s in enumerate(changes_s[:-1])]
