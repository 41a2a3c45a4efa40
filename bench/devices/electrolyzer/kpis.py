"""An electrolyzer's KPIs: those that add up its signals, and those of its wear."""

import math
from collections.abc import Callable
from statistics import fmean

import numpy as np

from bench.core.judge import Judge
from bench.core.labels import KpiLabel
from plc_emulator.constants import LHV_KWH_PER_KG
from plc_emulator.devices.electrolyzer import Electrolyzer
from plc_emulator.parameters import STEP_H, Wear
from plc_emulator.physics.wear import gained_wear_v


def declare_kpis(judge: Judge) -> None:
    """Those that follow from the signals alone."""
    cutoffs = judge.highest(lambda s: s.cutoffs_so_far)
    ac_kwh = judge.integral("power_ac_kw")
    judge.kpi(
        "overload_cutoffs",
        KpiLabel("Overload cutoffs", "cutoffs"),
        "Cutoffs, counted for each stack",
        lambda: math.nan if "no_overload_cutoff" in judge.hidden else cutoffs(),
        summed=True,
    )
    judge.kpi(
        "setpoint_travel_kw",
        KpiLabel("Setpoint travel", "kW"),
        "Sum of all setpoint changes",
        judge.total(lambda s: abs(s.power_cmd_kw - s.before.power_cmd_kw)),
        summed=True,
    )
    judge.kpi(
        "kwh_per_kg",
        KpiLabel("Specific energy use", "kWh/kg"),
        "AC energy for each kg of hydrogen made",
        lambda: ac_kwh() / made_kwh() * LHV_KWH_PER_KG if made_kwh() else None,
    )
    made_kwh = declare_hydrogen_made(judge)
    judge.kpi(
        "temperature_max_c",
        KpiLabel("Highest stack temperature", "°C"),
        "Highest stack temperature",
        judge.highest(lambda s: np.fmax(s.highest_temperature_c, s.before.highest_temperature_c)),
    )
    judge.kpi(
        "overload_max_ah",
        KpiLabel("Highest overload counter", "Ah"),
        "Highest overload counter",
        judge.highest(lambda s: np.fmax(s.highest_overload_ah, s.before.highest_overload_ah)),
    )
    judge.kpi(
        "electrolyzer_hours",
        KpiLabel("Electrolyzer running time", "h"),
        "Time for which the electrolyzer took power",
        judge.total(lambda s: s.power_dc_kw > 0, STEP_H),
    )


def declare_hydrogen_made(judge: Judge) -> Callable[[], float]:
    """The KPI of the probe `h2_kw`. Returns its value."""
    made_kwh = judge.integral("h2_kw")
    judge.kpi("h2_made_kwh", KpiLabel("Hydrogen made", "kWh"), "Hydrogen made", made_kwh, summed=True)
    return made_kwh


class WearAccount:
    """What the stacks have lost since time 0. It is NaN for a real device that hides a voltage or a current."""

    def __init__(self, judge: Judge, device: Electrolyzer, rates: Wear) -> None:
        self._judge = judge
        self._device = device
        self._rates = rates
        meaning = "Voltage that a cell of the most worn stack has lost for good in this run"
        judge.kpi("wear_uv", KpiLabel("Cell wear", "µV"), meaning, self.worst_uv)
        meaning = "Time until that stack is worn out, if all its hours are like this run's"
        judge.kpi("stack_life_h", KpiLabel("Projected stack life", "h"), meaning, self._life_h)
        meaning = "The share of their life that the stacks have lost, at the price of new ones"
        judge.kpi("wear_cost_eur", KpiLabel("Cost of wear", "EUR"), meaning, self.cost_eur, summed=True)

    def worst_uv(self) -> float:
        """Of a cell of the most worn stack."""
        return max(self._each_uv())

    def cost_eur(self) -> float:
        """The mean share of their life that the stacks have lost, at the price of new ones."""
        used_share = fmean(self._each_uv()) / self._rates.end_of_life_uv
        return used_share * self._rates.stack_eur_per_kw * self._device.parameters.nominal_kw

    def _life_h(self) -> float | None:
        """Stacks that have not worn imply no life."""
        wear_uv = self.worst_uv()
        left_uv = max(self._rates.end_of_life_uv - 1e6 * self._device.initial_wear_v - wear_uv, 0.0)
        return left_uv / wear_uv * self._judge.time_s * STEP_H if wear_uv > 0 else None

    def _each_uv(self) -> list[float]:
        parameters = self._device.parameters
        stacks = self._device.stacks[: parameters.stacks]
        if any(math.isnan(stack.power_kw) for stack in stacks):
            return [math.nan]
        return [1e6 * gained_wear_v(self._rates, parameters, stack) for stack in stacks]
