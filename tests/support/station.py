"""The controllers' view of a scenario, and the sheet's equations written out once more."""

import json

from bench.cli.arguments import read_experiment
from mpc.briefing import Briefing
from mpc.site import Site
from mpc.studies.station.setup import Setup


def briefing(*settings):
    return json.loads(json.dumps(read_experiment("station", list(settings)).briefing(None)))


def station_setup(*settings):
    return Setup(Site(Briefing.parse(briefing(*settings))))


def replay_plan(powers_kw, given):
    """Asserts every constraint of problem 8, and returns the objective, the unmet demand and the last tank level."""
    price, pv, demand = (given["forecast"][name] for name in ("price_eur_per_mwh", "pv_kw", "h2_demand_kw"))
    tank, heat, counter = (given["initial"][name] for name in ("tank_kwh", "temperature_c", "overload_ah"))
    cost = unmet = 0
    for t, power in enumerate(powers_kw):
        stack = power if power < 25 else max(25, power / 4)
        current = 0.6731 * heat + 235.2359 + (10.9871 if stack <= 25 else 8.9992) * (stack - 25)
        hydrogen = 0.1029 * heat + 51.4613 + (0.5521 if power <= 100 else 0.4698) * (power - 100)
        ac = 1.0675 * power + 9.2578
        cost += price[t] / 1000 * (ac if price[t] < 0 else max(ac - pv[t], 0)) / 60
        heat = 0.9584 * heat + 0.0087217 * power + 1.5496
        counter = max(counter + (current - 300) / 60, 0)
        tank += (hydrogen - demand[t]) / 60
        unmet, tank = unmet - min(tank, 0), max(tank, 0)
        assert 0 <= power <= 200
        assert min(current, hydrogen) >= -1e-3
        assert heat <= 70 + 1e-3
        assert counter <= 75 + 1e-3
        assert tank <= 4200 + 1e-3
    value = max(sum(price[: len(powers_kw)]), 0) / len(powers_kw) / 1000 * 116.0078 / 56.6063
    return cost - value * tank, unmet, tank
