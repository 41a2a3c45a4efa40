"""A room's checks, KPIs and events, declared over its signals."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from bench.core.judge import Formula, Judge, Seconds
from bench.core.labels import CheckLabel, KpiLabel
from plc_emulator.devices.room import Comfort
from plc_emulator.parameters import STEP_H

_COMFORT = CheckLabel(
    "Room comfort",
    "Heat ahead of the morning, when the band narrows, and cut the heat early when the sun or the "
    "fuel cell warms the room.",
    within="inside the band",
    beyond="outside the band",
)


def declare_comfort(judge: Judge, comfort: Comfort) -> None:
    """The check on the room's temperature, and the KPIs of that temperature."""

    def margin_k(s: Seconds) -> Any:
        return s.band_k - abs(s.room_c - comfort.setpoint_c)

    band = f"{comfort.setpoint_c:g} ± {comfort.day_k:g} °C by day, and ± {comfort.night_k:g} °C by night"
    judge.limit(
        "comfort",
        _COMFORT,
        f"The room keeps to {band}",
        "K",
        margin_k,
        lambda s: f"the room got too {'cold' if s.room_c < comfort.setpoint_c else 'warm'}",
    )
    judge.kpi(
        "discomfort_k_h",
        KpiLabel("Discomfort", "K·h"),
        "Distance from the comfort band, over time",
        judge.total(lambda s: np.maximum(-margin_k(s), 0), STEP_H),
    )
    sum_c = judge.total(lambda s: s.room_c)
    mean = KpiLabel("Mean room temperature", "°C")
    judge.kpi("room_mean_c", mean, mean.text, lambda: sum_c() / judge.time_s if judge.time_s else math.nan)


def declare_grid_kpis(judge: Judge) -> None:
    """How much the site draws from the grid, and how that follows the price."""
    first: list[Any] = []  # the sums count from the first second's values, so they stay exactly zero for a constant

    def note_first(s: Seconds) -> None:
        if not first:
            first.extend((s.grid_kw[0], s.price_eur_per_mwh[0]))

    def power(s: Seconds) -> Any:
        return s.grid_kw - first[0]

    def price(s: Seconds) -> Any:
        return s.price_eur_per_mwh - first[1]

    def covariance(x: Formula, y: Formula) -> Callable[[], float]:
        """Times the square of the number of seconds."""
        sum_x, sum_y, sum_xy = map(judge.total, (x, y, lambda s: x(s) * y(s)))
        return lambda: judge.time_s * sum_xy() - sum_x() * sum_y()

    judge.watchers.append(note_first)
    of_both, of_power, of_price = covariance(power, price), covariance(power, power), covariance(price, price)

    def correlation() -> float:
        spread = of_power() * of_price()
        return of_both() / math.sqrt(spread) if spread > 0 else math.nan

    label = KpiLabel("Correlation of power and price", "p.u.")
    judge.kpi("price_correlation", label, "Correlation of the net power with the price", correlation)
    net = KpiLabel("Net grid energy", "kWh")
    judge.kpi("grid_kwh", net, net.text, judge.integral("grid_kw"))
