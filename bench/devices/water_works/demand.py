"""The water that is asked for and not delivered. The probes that begin with `tank_` have a row for each tank."""

from functools import partial
from typing import Any

import numpy as np

from bench.core.judge import Judge, Seconds
from bench.core.labels import CheckLabel, KpiLabel
from bench.devices.off_grid_bus.missed import declare_share, missed_share
from bench.devices.water_works.keys import WaterKeys
from plc_emulator.devices.water_works import TANKS
from plc_emulator.parameters import STEP_H

AMPLE_LEVEL = 0.3  # assumed: of its inlet tank, above which nobody would doubt that a machine can start
_ROUNDING_M3 = 1e-9
_SERVED = CheckLabel.upper_limit(
    "Neglected water demand", "While the supply allows it, first run the machines that refill an empty tank."
)


def has_machine(mask: Any, index: int) -> Any:
    """The seconds in which a mask has the bit of that machine, counted from 0."""
    return mask.astype(int) >> index & 1 == 1


def declare_demand(judge: Judge, keys: WaterKeys, import_kw: float, period_s: int) -> None:
    """Wind and waves cannot serve all demand, so the check judges only the shortfall that was avoidable.

    A shortfall is avoidable while the supply and the `import_kw` of a grid could run a machine of each stage up to the
    tank, and none refills it.
    """
    asked_m3 = {tank: m3_per_h * STEP_H for tank, m3_per_h in enumerate(keys.offtake_m3_per_h) if m3_per_h}

    def short_m3(tank: int, s: Seconds) -> Any:
        lacking_m3 = asked_m3[tank] - s.tank_delivered_m3[tank]
        return lacking_m3 * (lacking_m3 > _ROUNDING_M3)

    def could_be_made(tank: int, s: Seconds) -> Any:
        chain_kw = _chain_kw(keys, tank, s)
        return np.isfinite(chain_kw) & (s.supply_kw + import_kw >= chain_kw)

    def neglected_m3(tank: int, s: Seconds) -> Any:
        return short_m3(tank, s) * (could_be_made(tank, s) & ~_is_being_refilled(tank, s))

    def attended_m3(tank: int, s: Seconds) -> Any:
        return asked_m3[tank] * could_be_made(tank, s) - neglected_m3(tank, s)

    shares = {
        tank: missed_share(judge, partial(attended_m3, tank), partial(neglected_m3, tank), period_s)
        for tank in asked_m3
    }
    most = keys.most_unserved
    rule = f"Of the water that is asked for while the supply could make it, at most {most:.0%} is neglected"

    def worst() -> tuple[float, str]:
        share, tank = max(((share(), tank) for tank, share in shares.items()), default=(0.0, 0))
        return share, f"the {TANKS[tank]} tank was empty, and no machine refilled it, for {share:.0%} of that water"

    declare_share(judge, "water_served", _SERVED, rule, most, worst)
    unserved_m3 = [judge.total(partial(short_m3, tank)) for tank in asked_m3]
    judge.kpi(
        "unserved_m3",
        KpiLabel("Water not delivered", "m³"),
        "Water that was asked for while the tank was empty",
        lambda: sum(each() for each in unserved_m3),
    )


def _chain_kw(keys: WaterKeys, tank: int, s: Seconds) -> Any:
    """The power of the smallest machine of each stage up to that tank. It is infinite if a stage has none left."""
    least_kw = np.full((len(TANKS), s.count), np.inf)
    for index, (stage, power_kw) in enumerate(zip(keys.stage, keys.power_kw, strict=True)):
        least_kw[stage] = np.minimum(least_kw[stage], np.where(has_machine(s.lost, index), np.inf, power_kw))
    return sum(least_kw[: tank + 1])


def _is_being_refilled(tank: int, s: Seconds) -> Any:
    """Whether a machine fills that tank, or its inlet tank is low and is itself being refilled."""
    is_filled = s.tank_in_m3_per_h[tank] > 0
    if tank == 0:
        return is_filled
    return is_filled | (s.tank_level[tank - 1] <= AMPLE_LEVEL) & _is_being_refilled(tank - 1, s)
