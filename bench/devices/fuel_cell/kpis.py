"""A fuel cell's KPIs."""

import math

import numpy as np

from bench.core.judge import Formula, Judge
from bench.core.labels import KpiLabel
from plc_emulator.parameters import STEP_H


def declare_kpis(judge: Judge, limit_c: float | None) -> None:
    """The overheating is a KPI only where the temperature has a limit."""
    if limit_c is not None:
        judge.kpi(
            "fc_excess_k_min",
            KpiLabel("Fuel cell overheating", "K·min"),
            "The fuel cell's temperature above the limit, over time",
            judge.total(lambda s: np.fmax(s.fc_temperature_c - limit_c, 0), 1 / 60),
        )
    declare_use(judge, lambda s: s.starts)
    judge.kpi(
        "electricity_sold_kwh",
        KpiLabel("Fuel cell output", "kWh"),
        "Energy that the load absorbed",
        judge.integral("load_power_kw"),
    )


def declare_use(judge: Judge, started: Formula) -> None:
    """The starts, and the running time and the hydrogen by the probe `fc_h2_kw`."""
    starts = judge.total(started)
    judge.kpi(
        "fc_starts",
        KpiLabel("Fuel cell starts", "starts"),
        "Starts of the fuel cell",
        lambda: math.nan if "starts_per_day" in judge.hidden else starts(),
        summed=True,
    )
    judge.kpi(
        "fc_hours",
        KpiLabel("Fuel cell running time", "h"),
        "Time for which the fuel cell delivered current",
        judge.total(lambda s: s.fc_h2_kw > 0, STEP_H),
    )
    judge.kpi(
        "h2_used_kwh",
        KpiLabel("Hydrogen used", "kWh"),
        "Hydrogen that the fuel cell used",
        judge.integral("fc_h2_kw"),
        summed=True,
    )
