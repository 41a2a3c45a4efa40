"""A fleet's KPIs, declared over its probes. Those that begin with `unit_` have a row for each unit."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from bench.core.judge import Judge, Seconds
from bench.core.labels import KpiLabel
from bench.devices.fleet.keys import FleetObjective, repeated
from plc_emulator.constants import LHV_KWH_PER_KG, LHV_KWH_PER_NM3
from plc_emulator.parameters import STEP_H


def column(values: Iterable[float]) -> Any:
    """A value for each unit, to compute with their rows."""
    return np.array(list(values))[:, None]


def over_units(rows: Any) -> Any:
    """The sum in each second. It adds one by one, since the rounding of `sum` depends on the length of the block."""
    return sum(rows)


class _Runs:
    """Counts each unit's starts, and its short runs. A unit runs while it is in service and has a setpoint."""

    def __init__(self, units: int, min_run_s: int) -> None:
        self.starts = [0] * units
        self.short_runs = 0
        self._min_run_s = min_run_s
        self._since_s = [0] * units
        self._was_on = np.zeros((units, 1), dtype=bool)

    def count(self, s: Seconds) -> None:
        is_on = (s.unit_cmd_kw > 0) & (s.unit_working > 0)
        for unit, index in np.argwhere(np.diff(is_on, prepend=self._was_on)).tolist():
            if is_on[unit, index]:
                self.starts[unit] += 1
                self._since_s[unit] = s.first_s + index
            else:
                self.short_runs += s.first_s + index - self._since_s[unit] < self._min_run_s
        self._was_on = is_on[:, -1:]


def declare_kpis(judge: Judge, objective: FleetObjective, units: int) -> None:
    """The thesis's cost, the hydrogen, the starts and the ripple."""
    lists = (objective.target_nm3_per_h, objective.hydrogen_weight, objective.on_weight)
    target, weight, on_weight = (column(repeated(values, units)) for values in lists)

    def cost_per_h(s: Seconds) -> Any:
        return over_units(weight * (s.unit_h2_kw / LHV_KWH_PER_NM3 - target) ** 2 + on_weight * (s.unit_power_kw == 0))

    def change_kw(s: Seconds) -> Any:
        before_kw = s.before.unit_power_kw
        return over_units(np.abs(s.unit_power_kw - before_kw) * ((s.unit_power_kw > 0) & (before_kw > 0)))

    def per_day(starts: int) -> float:
        return starts / max(judge.time_s, 1) * 86400

    runs = _Runs(units, objective.min_run)
    judge.watchers.append(runs.count)
    cost = judge.total(cost_per_h, STEP_H)
    made_nm3 = judge.integral("h2_nm3_per_h")
    meaning = "The thesis's cost, Σ w_H (H − H̄)² + w_δ (δ − 1)², over the hours"
    judge.kpi("objective", KpiLabel("Objective", "points"), meaning, cost)
    judge.kpi(
        "objective_with_starts",
        KpiLabel("Objective with start costs", "points"),
        "The objective, with a cost for each start",
        lambda: cost() + objective.start_cost * sum(runs.starts),
    )
    judge.kpi("h2_made_nm3", KpiLabel("Hydrogen made, by volume", "Nm³"), "Hydrogen made", made_nm3)
    judge.kpi(
        "h2_made_kg",
        KpiLabel("Hydrogen made, by mass", "kg"),
        "Hydrogen made",
        lambda: made_nm3() * LHV_KWH_PER_NM3 / LHV_KWH_PER_KG,
    )
    judge.kpi("starts", KpiLabel("Electrolyzer starts", "starts"), "Starts of all units", lambda: sum(runs.starts))
    judge.kpi(
        "least_cycles_per_day",
        KpiLabel("Fewest starts of a unit", "per day"),
        "Starts a day of the unit that has fewest",
        lambda: per_day(min(runs.starts)),
    )
    judge.kpi(
        "most_cycles_per_day",
        KpiLabel("Most starts of a unit", "per day"),
        "Starts a day of the unit that has most",
        lambda: per_day(max(runs.starts)),
    )
    meaning = "Runs that ended before `objective.min_run`"
    judge.kpi("short_runs", KpiLabel("Short runs", "runs"), meaning, lambda: runs.short_runs)
    meaning = "Sum of all changes in the power of running units"
    judge.kpi("ripple_kw", KpiLabel("Power ripple", "kW"), meaning, judge.total(change_kw))
