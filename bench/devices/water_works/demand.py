"""The water that is asked for and not delivered."""

import math
from collections.abc import Mapping, Sequence

from plc_emulator.physics.tank import STEP_H

from bench.core.checks import Check, CheckResult
from bench.core.device import Device
from bench.core.labels import CheckLabel, KpiLabel
from bench.devices.off_grid_bus.device import OffGridBus
from bench.devices.off_grid_bus.missed import MissedWork, judge_share
from bench.devices.water_works.device import AMPLE_LEVEL
from plc_emulator.off_grid.names import TANKS
from plc_emulator.off_grid.water import WaterWorks

_ROUNDING_M3 = 1e-9


class WaterDemand(Device):
    """It only watches. Wind and waves cannot serve all demand, so it judges only the shortfall that was avoidable.

    A shortfall is avoidable while the supply could run a machine of each stage up to the tank, and none refills it.
    """

    check_labels: Mapping[str, CheckLabel] = {
        "water_served": CheckLabel.upper_limit(
            "Neglected water demand", "While the supply allows it, first run the machines that refill an empty tank."
        )
    }
    kpi_labels: Mapping[str, KpiLabel] = {"unserved_m3": KpiLabel("Water not delivered", "m³")}

    def __init__(self, plc: OffGridBus, works: WaterWorks, most_unserved: float, period_s: int) -> None:
        super().__init__()
        self._bus = plc.emulator
        self._works = works
        self._most_unserved = most_unserved
        offtakes = enumerate(works.water.offtake_m3_per_h)
        self._asked_m3 = {tank: m3_per_h * STEP_H for tank, m3_per_h in offtakes if m3_per_h}  # in each second
        self._water = {tank: MissedWork(period_s) for tank in self._asked_m3}
        self._delivered_m3 = list(works.delivered_m3)
        self._unserved_m3 = 0.0
        self._chains_kw: dict[tuple[int, int], float] = {}

    def kpi_meanings(self) -> Mapping[str, str]:
        return {"unserved_m3": "Water that was asked for while the tank was empty"}

    def observe(self, time_s: int) -> Mapping[str, float]:
        delivered_m3 = self._works.delivered_m3
        for tank, asked_m3 in self._asked_m3.items():
            short_m3 = asked_m3 - (delivered_m3[tank] - self._delivered_m3[tank])
            is_short = short_m3 > _ROUNDING_M3
            self._unserved_m3 += short_m3 * is_short
            if self._bus.latest.supply_kw >= self._chain_kw(tank):
                avoidable_m3 = short_m3 if is_short and not self._is_being_refilled(tank) else 0.0
                self._water[tank].count(asked_m3 - avoidable_m3, avoidable_m3)
        self._delivered_m3[:] = delivered_m3
        return {}

    def checks(self) -> Sequence[CheckResult]:
        most = self._most_unserved
        rule = f"Of the water that is asked for while the supply could make it, at most {most:.0%} is neglected"
        share, tank = max(((water.share, tank) for tank, water in self._water.items()), default=(0.0, 0))
        detail = f"the {TANKS[tank]} tank was empty, and no machine refilled it, for {share:.0%} of that water"
        return (judge_share(Check("water_served", rule, "p.u."), share, most, self._bus.time_s, detail),)

    def kpis(self) -> Mapping[str, float]:
        return {"unserved_m3": self._unserved_m3}

    def _chain_kw(self, tank: int) -> float:
        """The power of the smallest machine of each stage up to that tank. It is infinite if a stage has none left."""
        water = self._works.water
        lost = self._works.lost
        if (tank, lost) not in self._chains_kw:
            least_kw = [math.inf] * len(TANKS)
            for n, (stage, power_kw) in enumerate(zip(water.stage, water.power_kw, strict=True)):
                if not lost >> n & 1:
                    least_kw[stage] = min(least_kw[stage], power_kw)
            self._chains_kw[tank, lost] = sum(least_kw[: tank + 1])
        return self._chains_kw[tank, lost]

    def _is_being_refilled(self, tank: int) -> bool:
        """Whether a machine fills that tank, or its inlet tank is low and is itself being refilled."""
        works = self._works
        if works.flows(works.running).into_m3_per_h[tank]:
            return True
        return tank > 0 and works.levels[tank - 1] <= AMPLE_LEVEL and self._is_being_refilled(tank - 1)
