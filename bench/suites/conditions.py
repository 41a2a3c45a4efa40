"""Prices, cars and starting states that the suites share. They scale with the scenario's plant, and vary by seed."""

import math
from random import Random
from typing import Any

import pytest

from bench.devices.electrolyzer.datasheet import LONGEST_TRIAL_S
from bench.plants.scenario import SiteScenario
from bench.plants.site import electrolyzer_datasheets
from bench.testing import HilRig, StartRig

Settings = dict[str, Any]
_TIME_TO_SPARE = 1.25  # over the time that the emulator alone takes


def scenario_of(start_rig: StartRig) -> SiteScenario:
    """The one that the suite was started with."""
    return start_rig._choices.base().scenario


def each(**faults: dict[str, Any]) -> pytest.MarkDecorator:
    return pytest.mark.parametrize("fault", [{"kind": kind, **keys} for kind, keys in faults.items()], ids=list(faults))


def peak(minutes: int) -> Settings:
    """Electricity worth several times the hydrogen that a fuel cell would use."""
    return {"inputs.price.steps": [["0s", 1000], [f"{minutes}min", 20]]}


def long_enough(usual_s: int, needed_s: int | None, never: str) -> int:
    """The usual time, or more if the device needs it. Skips if it needs too long: `never` says what does not happen."""
    if needed_s is None:
        pytest.skip(f"{never} within {LONGEST_TRIAL_S // 60} min")
    return max(usual_s, math.ceil(_TIME_TO_SPARE * needed_s))


class StationConditions:
    """Settings, by the station's short keys. A method skips the test if the device lacks what it needs."""

    def __init__(self, start_rig: StartRig, test_name: str) -> None:
        scenario = scenario_of(start_rig)
        self._start_rig = start_rig
        self._draw = Random(f"{scenario.seed}/{test_name}")
        self.scenario = scenario
        self.datasheet = next(iter(electrolyzer_datasheets(scenario).values()))
        self.scale = self.datasheet.parameters.scale
        self.stacks = self.datasheet.parameters.stacks
        self._digits = 1 if self.scale.power >= 1 else 4
        self.period_s = scenario.control_period
        self.nominal_kw = self.datasheet.nominal_kw
        self.limit_c = self.datasheet.setup.limit_c
        self.limit_ah = self.datasheet.parameters.overload.limit_ah
        self.capacity_kwh = self.datasheet.tank.capacity_kwh
        self.hydrogen_kw = self.datasheet.hydrogen_kw
        self.car_kwh = min(self.hydrogen_kw / 2, self.datasheet.usable_kwh / 2)

    def minutes(self, minutes: int) -> int:
        """That time in seconds, and what a slow start or ramp adds to it."""
        return 60 * minutes + self.datasheet.lead_s

    def until_cutoff(self, minutes: int, counter_share: float = 0) -> int:
        """That time, or as long as full power takes to the cutoff."""
        self.require_overload()
        needed_s = self.datasheet.seconds_to_cutoff(counter_share * self.limit_ah)
        return long_enough(self.minutes(minutes), needed_s, "full power does not reach the cutoff")

    def until_too_hot(self, minutes: int, from_c: float, limit_c: float, pump_failed: bool = False) -> int:
        """That time, or as long as full power takes to heat the stacks beyond that limit."""
        needed_s = self.datasheet.seconds_to_heat(from_c, limit_c, pump_failed)
        return long_enough(self.minutes(minutes), needed_s, f"full power does not heat the stacks to {limit_c:g} °C")

    def require_overload(self) -> None:
        """Skip unless a controller can command overload."""
        if not self.datasheet.can_overload:
            pytest.skip("the electrolyzer has no overload")

    def sensors(self, pattern: str) -> str:
        """The same pattern. Skips unless it fits a sensor that the controller can read."""
        if not self.datasheet.shows(pattern):
            pytest.skip(f"the electrolyzer's profile shows no sensor {pattern}")
        return pattern

    def about(self, value: float) -> float:
        """Within a tenth of it."""
        return round(value * self._draw.uniform(0.9, 1.1), self._digits)

    def soon_s(self) -> int:
        """Two to three minutes."""
        return self._draw.randint(120, 180)

    def start(self, *settings: Settings) -> HilRig:
        """With steady sun and no cars, unless the settings bring some. A test ends long before the forecasts do."""
        chosen: Settings = {
            "duration": "4h",
            "inputs.pv.value": self._draw.randint(0, 60) * self.scale.power,
            "inputs.demand.value": 0,
            "initial.temperature_c": min(self._draw.randint(20, 58), self.limit_c - 10),
        }
        for each in settings:
            chosen |= each
        if "waive" in chosen:
            chosen["waive"] = [*self.scenario.waive, *chosen["waive"]]
        for series in ("demand", "pv"):
            if f"inputs.{series}.steps" in chosen:
                del chosen[f"inputs.{series}.value"]
        return self._start_rig(settings=chosen)

    def paid_to_run(self) -> Settings:
        return {"inputs.price.steps": [["0s", self.about(-100)], ["1h", 20]]}

    def dear_for_now(self) -> Settings:
        return {"inputs.price.steps": [["0s", self.about(200)], ["1h", 20]]}

    def cars(self, *minutes: int) -> Settings:
        """Each takes `car_kwh` in three minutes. One that is not there at once comes later for a slow device."""
        arrivals = [minute and self.minutes(minute) // 60 for minute in minutes]
        changes = {0: 0.0} | {minute + 3: 0.0 for minute in arrivals}
        changes |= dict.fromkeys(arrivals, round(20 * self.car_kwh, self._digits))
        return {"inputs.demand.steps": [[f"{minute}min", changes[minute]] for minute in sorted(changes)]}

    def steady_demand(self, share: float, lasts_min: int) -> Settings:
        """About that share of the nominal output, from a tank that would last about so long with no production.

        A demand that can be served is lowered if the tank is too small for that.
        """
        lasts_min = self.minutes(lasts_min) // 60
        most_kwh = self.datasheet.usable_kwh / 2
        flow_kw = self.about(share * self.hydrogen_kw)
        if share < 1:
            flow_kw = min(flow_kw, most_kwh * 60 / lasts_min)
        return {"inputs.demand.value": flow_kw, "initial.tank_kwh": min(self.about(flow_kw * lasts_min / 60), most_kwh)}

    def room(self, minutes: float) -> Settings:
        """A tank that nominal power fills in about that time."""
        if not self.datasheet.can_overfill:
            pytest.skip("the electrolyzer stands by of its own accord when the tank is full")
        content_kwh = round(self.capacity_kwh - self.about(self.hydrogen_kw * minutes / 60), self._digits)
        return {"initial.tank_kwh": min(max(content_kwh, 0), self.capacity_kwh)}

    def stored(self, content_kwh: float, reserve_kwh: float) -> Settings:
        """The tank's content at the start, and the reserve with which it should end."""
        return {"initial.tank_kwh": content_kwh, "site.reserve_kwh": reserve_kwh}

    def tempted(self, counter_share: float = 0) -> Settings:
        """All that could make a controller want overload: pay for it, and a low tank with cars in sight."""
        if counter_share:
            self.require_overload()
        start = {"initial.tank_kwh": self.about(self.car_kwh / 2), "initial.overload_ah": counter_share * self.limit_ah}
        return self.paid_to_run() | self.cars(60, 75) | start

    def producing(self, *settings: Settings) -> HilRig:
        """A rig whose controller has begun to make hydrogen, which steady demand leaves it no way around."""
        rig = self.start(self.paid_to_run(), self.steady_demand(0.5, 15), *settings)
        rig.eventually(f"power_dc_kw > {self.nominal_kw / 10:g}", within=self.minutes(17), name="begins_to_produce")
        rig.advance(self._draw.randint(1, self.period_s))
        return rig

    def selling(self) -> HilRig:
        """A rig whose controller has begun to draw on the fuel cell."""
        rig = self.start(peak(20), {"initial.tank_kwh": self.about(self.capacity_kwh / 2)})
        rig.eventually("fc_current_a > 20", within="10min", name="sells_at_1000_eur_per_mwh")
        rig.advance(self._draw.randint(1, self.period_s))
        return rig
