"""A controller that is one function, and its run as DataFrames: `python examples/python/cheap_hours.py`."""

from typing import Any

from bench import api


def cheap_hours(measured: dict[str, float], forecast: dict[str, Any]) -> dict[str, float]:
    """Make hydrogen while the tank is low, or while power costs less than it will."""
    price = forecast["price_eur_per_mwh"]
    wanted = measured["tank_kwh"] < 200 or price[0] < price.mean()
    return {"power_setpoint_kw": 100 if wanted else 0}


run = api.run("station", cheap_hours, settings={"duration": "2h"})
print(run.verdict, run.kpis["total_cost_eur"])
print(run.signals[["power_dc_kw", "tank_kwh"]].resample("30min").mean())
