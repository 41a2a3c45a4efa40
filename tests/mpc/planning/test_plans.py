"""What `mpc` plans for a briefing, with no plant behind it."""

import json
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.cli.arguments import read_experiment
from mpc.briefing import Briefing
from mpc.devices.electrolyzer.pacing import Pace
from mpc.planning.future import Future, Sampler
from mpc.planning.receding import RecedingHorizon
from mpc.planning.steps import Steps, most_steps
from mpc.site import Site
from mpc.solver.highs import SolverFailed

ONE_UNIT = """
plant = "site"
duration = "48h"
inputs.demand.value = 10
wear.stack_eur_per_kw = 0
devices.unit = { kind = "electrolyzer", nominal_kw = 100, stacks = 4 }
devices.store = { kind = "tank", capacity_kwh = 600, initial_kwh = 300, reserve_kwh = 0 }
"""
PRICED = "wear.stack_eur_per_kw=400"


def control(scenario, *settings, **more):
    briefing = json.loads(json.dumps(read_experiment(str(scenario), list(settings)).briefing(None))) | more
    site = Site(Briefing.parse(briefing))
    return RecedingHorizon(site), site.as_briefed()


@pytest.fixture
def one_unit(tmp_path):
    (tmp_path / "site.toml").write_text(ONE_UNIT)
    return lambda *settings, **more: control(tmp_path / "site.toml", *settings, **more)


def first_unit(horizon, start, periods):
    """Its setpoint in each period of one plan, or None where it is shut down."""
    plan = horizon.planner.plan(0, start)
    commands = [horizon.planner.commands(plan, period, start)["unit"] for period in range(periods)]
    return [round(each.power_kw, 1) if each.on else None for each in commands]


def with_unit(start, **changes):
    return replace(start, devices=start.devices | {"unit": replace(start.devices["unit"], **changes)})


def at_work(start, since_s=3600):
    pace = Pace(running=True, least_run_s=300, least_rest_s=300, since_s=since_s)
    return with_unit(start, power_kw=100, stacks_on=4, temperature_c=60, hottest_c=60, pace=pace)


def prices(*steps):
    return f"inputs.price.steps={json.dumps(steps)}"


@given(st.integers(0, 5000), st.integers(1, 3000), st.sampled_from((1, 10, 60, 150, 900)), st.integers(0, 60))
def test_the_steps_cover_the_horizon_with_minutes_first_and_hours_last(first, periods, period_s, phase):
    steps = Steps.between(first, first + periods, period_s, phase, most_steps(periods * period_s, period_s))
    assert (steps.edges[0], steps.edges[-1]) == (first, first + periods)
    assert (steps.hours[steps.begin_s < 600] <= max(60, period_s) / 3600).all()
    assert steps.hours.max() <= 1
    assert len(steps) <= 48 + periods * period_s / 3600
    assert steps.means(np.arange(periods)) @ steps.hours == pytest.approx(sum(range(periods)) * period_s / 3600)


def test_it_waits_for_a_cheap_spell_that_is_a_day_away(one_unit):
    cheap_tomorrow = prices(["0s", 60], ["2h", 70], ["24h", 10], ["36h", 150])
    assert first_unit(*one_unit(cheap_tomorrow), 5) == [None] * 5
    assert min(first_unit(*one_unit(prices(["0s", 60], ["2h", 70], ["24h", 150])), 5)) >= 100


def test_prices_beyond_the_horizon_set_the_value_of_what_is_stored(one_unit):
    short = ("controller.horizon_h=2", "hydrogen_eur_per_kg=0.1")
    assert first_unit(*one_unit(prices(["0s", 60], ["2h", 20]), *short), 1) == [None]
    assert first_unit(*one_unit(prices(["0s", 60], ["2h", 200]), *short), 1)[0] >= 100


def test_a_start_comes_one_start_up_before_the_power_is_wanted(one_unit):
    horizon, start = one_unit(prices(["0s", 500], ["10min", 1], ["1h", 500]), "devices.unit.initial.running=false")
    assert first_unit(horizon, start, 6) == [None] * 4 + [0, 0]


def test_it_stays_on_through_a_peak_that_is_shorter_than_its_rest(one_unit):
    horizon, start = one_unit(prices(["0s", 400], ["2min", 1], ["3h", 200]))
    assert first_unit(horizon, at_work(start), 3)[:2] == [13.4, 13.4]
    horizon, start = one_unit(prices(["0s", 250], ["1h", 1], ["3h", 200]))
    assert first_unit(horizon, at_work(start), 2) == [None, None]


def test_a_least_run_is_ended_at_the_minimum_load(one_unit):
    horizon, start = one_unit(prices(["0s", 900], ["1h", 1]))
    assert first_unit(horizon, at_work(start, since_s=120), 5) == [13.4] * 3 + [None] * 2


def test_with_no_start_left_it_does_not_start_for_a_low_price(one_unit):
    horizon, start = one_unit(prices(["0s", 20], ["15min", 60]))
    assert first_unit(horizon, start, 1)[0] >= 100
    spent = with_unit(start, pace=Pace(starts_ago_s=(600, 1200, 1800, 2400, 3000, 3600)))
    assert first_unit(horizon, spent, 1) == [None]


def test_wear_that_has_a_price_keeps_it_running_through_a_peak(one_unit):
    peak = (prices(["0s", 150], ["1h", 20]), "duration=4h")
    horizon, start = one_unit(*peak)
    assert first_unit(horizon, at_work(start), 1) == [None]
    horizon, start = one_unit(*peak, PRICED)
    (power_kw,) = first_unit(horizon, at_work(start), 1)
    assert 3 * 27.8 * 0.95 < power_kw < 85  # just above that at which the fourth of its warm stacks would stop


def test_a_price_that_outweighs_the_wear_of_a_stop_stops_it(one_unit):
    horizon, start = one_unit(prices(["0s", 3000], ["1h", 20]), "duration=4h", "hydrogen_eur_per_kg=2", PRICED)
    assert first_unit(horizon, at_work(start), 1) == [None]


def test_it_lets_no_stack_join_that_a_full_tank_would_soon_stop_again(one_unit):
    filling = (prices(["0s", 20], ["2h", 25]), "hydrogen_eur_per_kg=3", "duration=12h", "inputs.demand.value=20")
    assert first_unit(*one_unit(*filling), 1)[0] >= 100
    assert first_unit(*one_unit(*filling, PRICED), 1)[0] < 92


def test_the_model_is_built_once(one_unit, monkeypatch):
    horizon, start = one_unit(PRICED)
    monkeypatch.setattr("pyomo.core.base.block.BlockData.add_component", None)
    assert [horizon.planner.plan(period, start).steps.edges[0] for period in (0, 7, 2879)] == [0, 7, 2879]


def test_a_car_within_a_coarse_step_finds_its_hydrogen(one_unit):
    car = 'inputs.demand.steps=[["0s", 0], ["602min", 3000], ["605min", 0]]'
    horizon, start = one_unit(prices(["0s", 100], ["10h", 1]), car, "devices.store.initial_kwh=10", "duration=12h")
    assert horizon.planner.plan(0, start).expected_tank_kwh(600) >= 150


def test_it_keeps_the_pressure_that_the_dispenser_needs(one_unit):
    dear = (prices(["0s", 300], ["3h", 1]), "duration=6h", "devices.store.initial_kwh=100")
    levels_kwh = []
    for more in ({}, {"dispenser": {"tank_kwh": [0, 600], "most_kw": [0, 50]}}):
        horizon, start = one_unit(*dear, **more)
        levels_kwh.append(horizon.planner.plan(0, start).expected_tank_kwh(170))
    assert levels_kwh[0] < 75
    assert levels_kwh[1] >= 120


def test_a_plan_never_flows_both_ways_even_where_that_would_pay(one_unit):
    battery = 'devices.buffer={kind="battery", capacity_kwh=100, power_kw=50}'
    horizon, start = one_unit("inputs.price.value=-200", "grid.sell_eur_per_mwh=80", battery)
    solution = horizon.planner.plan(0, start).values
    values = {name.split(".")[-1]: solution[each] for name, each in horizon.planner._highs.form.columns.items()}
    assert np.minimum(values["bought_kw"], values["sold_kw"]).max() < 1e-3
    assert np.minimum(values["charge_kw"], values["discharge_kw"]).max() < 1e-3
    assert values["charge_kw"].max() > 1


def test_it_plans_anew_every_five_minutes_and_when_it_is_off_course(one_unit):
    horizon, start = one_unit(prices(["0s", 200], ["20h", 1]))
    resting = [replace(start, tank_kwh=300 - period / 6) for period in range(8)]
    resting[7] = replace(start, tank_kwh=280)
    solved = ["solve_s" in horizon.decide(period, state).details for period, state in enumerate(resting)]
    assert np.flatnonzero(solved).tolist() == [0, 5, 7]


def test_a_failing_solver_leads_to_the_last_plan_and_then_to_the_baseline(monkeypatch):
    horizon, start = control("site-5mw")
    assert horizon.decide(0, start).details["source"] == "plan"

    def fail(*_):
        raise SolverFailed("on purpose")

    monkeypatch.setattr(horizon.planner, "plan", fail)
    assert [horizon.decide(period, start).details["source"] for period in (5, 60)] == ["last plan", "baseline"]


def test_sampled_futures_spread_around_the_forecast_only_where_it_is_uncertain():
    uncertainty = {"pv_error": 0.3, "pv_error_s": 3600, "car_kwh": 30, "car_kw": 600}
    price = np.tile([0.05, 0.15], 720)
    forecast = Future(price, price, np.full(1440, 50.0), np.zeros(1440), np.full(1440, 20.0))
    futures = Sampler(uncertainty, 40, 60).around(forecast, published_s=36000)
    pv_kw, demand_kw = np.array([each.pv_kw for each in futures]), np.array([each.demand_kw for each in futures])
    assert pv_kw.std(axis=0)[[0, 60, -1]] == pytest.approx([0, 15 * (1 - np.exp(-1)), 15], abs=0.5)
    assert (demand_kw.mean(), set(np.unique(demand_kw % 600))) == (pytest.approx(20, rel=0.05), {0})
    assert np.flatnonzero(np.array([each.price for each in futures]).std(axis=0) > 1e-9)[0] == 600
