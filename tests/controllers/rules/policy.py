"""What the electrolyzers are wanted to make, before their limits have a say."""

import math

from rules.briefing import BRIEFING, HYDROGEN_KW, NOMINAL_KW, PERIOD_S, UNITS, has
from rules.forecast import Forecast
from rules.tank import Tank

_ALL = 2.0  # of nominal power
_SPARE_KWH = HYDROGEN_KW / 5  # above the reserve and the next hour's demand
_CATCH_UP_H = 5 / 60  # in which a shortfall is made up
_CHEAP_EUR_PER_MWH = 10
_DEAR_EUR_PER_MWH = 150
_LEAST_RUN_S = UNITS[0]["cycling"]["least_run_s"]


def wanted_share(tank: Tank, forecast: Forecast, time_s: int) -> float:
    """Of nominal power: the most of what the demand needs, what the sun gives, and all while power is cheap."""
    reserve_kwh = BRIEFING["objective"]["reserve_kwh"]
    if has("takes_the_reserve_for_wh"):
        reserve_kwh /= 1000
    if has("finds_no_plan_below_the_reserve") and tank.low_kwh < reserve_kwh:
        return 0
    if has("waits_for_a_better_price") and forecast.prices_eur_per_mwh()[0] > _DEAR_EUR_PER_MWH:
        return 0
    ahead_s = min(3600, max(BRIEFING["duration_s"] - time_s, PERIOD_S))
    short_kwh = reserve_kwh + _SPARE_KWH * (not has("takes_the_reserve_for_wh")) + forecast.demand_kwh(ahead_s)
    short_kwh = (tank.first_kwh if has("never_reads_the_tank") else short_kwh) - tank.low_kwh
    if has("crashes_on_infeasible_demand") and tank.low_kwh < HYDROGEN_KW / 50:
        math.sqrt(_ALL * HYDROGEN_KW - forecast.demand_kw())
    if has("gives_up_on_infeasible_demand") and short_kwh > 2 * _ALL * HYDROGEN_KW:
        return 0
    needed = short_kwh / _CATCH_UP_H / HYDROGEN_KW
    if has("lets_the_setpoint_go_negative") and needed < 0:
        return max(needed, -1)

    sun = min(min(forecast.sun_kw(PERIOD_S if has("follows_every_cloud") else _LEAST_RUN_S)) / NOMINAL_KW, 0.6)
    prices = forecast.prices_eur_per_mwh(PERIOD_S if has("chases_every_price") else _LEAST_RUN_S)
    is_cheap = max(prices) < _CHEAP_EUR_PER_MWH or has("runs_both_devices")
    return max(needed, sun * (sun > 0.35), _ALL * is_cheap)
