"""The MPC on drawn prices, demand, starting states and sites."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.cli.arguments import read_experiment
from mpc import programs
from mpc.briefing import Briefing
from mpc.studies.station import programs as station_programs
from mpc.studies.station.programs import plan
from tests.support.closed_loop import assert_within_limits, played
from tests.support.drawn import SEEDS, site_near_its_limits
from tests.support.examples import share_of_examples
from tests.support.station import briefing, replay_plan

PRICES = st.sampled_from([-150, -5, 0, 12, 40, 400])
DEMANDS = st.sampled_from([0, 0, 30, 90, 600])


def drawn_settings(minutes, prices, demands, initial, hold_min=1):
    def steps(values):
        return [[f"{60 * hold_min * n}s", value] for n, value in enumerate(values)]

    settings = [
        f"duration={minutes}min",
        f"inputs.price.steps={steps(prices)}",
        f"inputs.demand.steps={steps(demands)}",
    ]
    return [*settings, "controller.horizon_steps=20", *(f"initial.{k}={v}" for k, v in initial.items())]


def starts(tank_kwh, hottest_c=66):
    overload_ah = st.sampled_from([0, 60, 72, 74.4])
    return st.fixed_dictionaries(
        {"tank_kwh": tank_kwh, "temperature_c": st.integers(15, hottest_c), "overload_ah": overload_ah}
    )


def four(values):
    return st.lists(values, min_size=4, max_size=4)


@share_of_examples(0.2)
@given(four(PRICES), four(DEMANDS), starts(st.sampled_from([0, 8, 100, 4180]), 69))
def test_plans_satisfy_the_nonlinear_equations(prices, demands, initial):
    given = briefing(*drawn_settings(20, prices, demands, initial, hold_min=5))
    result = plan(Briefing.parse(given))
    objective_eur, unmet_kwh, tank_kwh = replay_plan(result["power_kw"], given)
    assert (result["unmet_demand_kwh"], result["tank_kwh"][-1]) == pytest.approx((unmet_kwh, tank_kwh), abs=1e-4)
    assert result["objective_eur"] == pytest.approx(objective_eur, rel=1e-5, abs=1e-4)


def least_shortfall_kwh(demands, tank_kwh, temperature_c, overload_ah):
    """Over every sequence of three powers, 4 kW apart."""
    powers_kw = np.array(list(itertools.product(range(0, 201, 4), repeat=3)), dtype=float)
    keeps, unmet_kwh = True, 0
    for power_kw, demand_kw in zip(powers_kw.T, demands, strict=True):
        made_kw = 0.1029 * temperature_c + 51.4613 + np.where(power_kw <= 100, 0.5521, 0.4698) * (power_kw - 100)
        stack_kw = np.where(power_kw < 25, power_kw, np.maximum(25, power_kw / 4))
        drawn_a = 0.6731 * temperature_c + 235.2359 + np.where(stack_kw <= 25, 10.9871, 8.9992) * (stack_kw - 25)
        overload_ah = np.maximum(overload_ah + (drawn_a - 300) / 60, 0)
        temperature_c = 0.9584 * temperature_c + 0.0087217 * power_kw + 1.5496
        tank_kwh = tank_kwh + (made_kw - demand_kw) / 60
        unmet_kwh, tank_kwh = unmet_kwh - np.minimum(tank_kwh, 0), np.maximum(tank_kwh, 0)
        keeps = keeps & (overload_ah <= 75) & (temperature_c <= 70) & (made_kw >= 0) & (drawn_a >= 0)
    return unmet_kwh[keeps].min()


@share_of_examples(0.3)
@given(four(PRICES), st.lists(st.sampled_from([0, 90, 150, 600]), min_size=3, max_size=3), starts(st.floats(0, 3), 69))
def test_the_shortfall_is_the_least_possible(prices, demands, initial):
    given = briefing(*drawn_settings(3, prices, demands, initial))
    _, unmet_kwh, _ = replay_plan(plan(Briefing.parse(given))["power_kw"], given)
    assert unmet_kwh <= least_shortfall_kwh(demands, **initial) + 0.011  # the search stops within 0.01 kWh


CONTROLLERS = {"mpc": programs.controller, "mpc-paper": station_programs.controller}


@pytest.mark.parametrize("name", CONTROLLERS)
@share_of_examples(0.15)
@given(four(PRICES), four(DEMANDS), starts(st.sampled_from([0, 8, 100, 4185, 4198, 4200])))
def test_in_closed_loop_it_never_trips_the_plant(name, prices, demands, initial):
    settings = drawn_settings(20, prices, demands, initial, hold_min=5)
    experiment = read_experiment("station", [*settings, f"controller.name={name}"])
    assert_within_limits(experiment, played(experiment, CONTROLLERS[name]))


@pytest.mark.parametrize("name", ["mpc", "baseline"])
@share_of_examples(0.1)
@given(SEEDS)
def test_in_closed_loop_it_keeps_a_drawn_site_within_its_limits(name, seed):
    experiment = site_near_its_limits(seed, name)
    assert_within_limits(experiment, played(experiment, programs.controller))
