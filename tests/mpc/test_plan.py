from dataclasses import replace

import numpy as np
import pytest

from benchmarks import textbook
from mpc.margins import Margins
from mpc.solver.search import Effort
from mpc.studies.station.planner import Planner
from tests.support.needs import reference_day
from tests.support.station import briefing, replay_plan, station_setup

NEGATIVE = ("synthetic.price_low_eur_per_mwh=-80", "synthetic.price_mean_eur_per_mwh=-15")


@pytest.mark.parametrize("day", [*"abcd", pytest.param("e", marks=pytest.mark.long)])
def test_plan_meets_the_reference_optimum(bench, day):
    row, settings = reference_day(day)
    plan = bench.plan(*settings)
    assert plan["objective_eur"] == pytest.approx(float(row["objective_eur"]), abs=float(row["tolerance_eur"]))
    assert plan["bound_eur"] <= min(plan["objective_eur"], float(row["objective_eur"]) + 1e-4)
    objective_eur, unmet_kwh, tank_kwh = replay_plan(plan["power_kw"], briefing(*settings))
    assert (len(plan["power_kw"]), objective_eur) == (240, pytest.approx(plan["objective_eur"], abs=1e-6))
    assert unmet_kwh < 1e-4
    assert tank_kwh > 30 - 1e-4


def agrees_with_textbook(bench, settings, steps, tolerance_eur):
    settings = (*settings, f"duration={steps}min")
    given, plan = briefing(*settings), bench.plan(*settings)
    series = [given["forecast"][name][:steps] for name in ("price_eur_per_mwh", "pv_kw", "h2_demand_kw")]
    states = [given["initial"][name] for name in ("tank_kwh", "temperature_c", "overload_ah")]
    model = textbook.build(*series, *states, forbid_waste=min(series[0]) < 0)
    best_eur, bound_eur = textbook.solve(model, mip_abs_gap=5e-4, mip_rel_gap=0, mip_max_nodes=1000, threads=1)
    assert bound_eur - 1e-4 <= plan["objective_eur"] <= best_eur + tolerance_eur
    assert plan["bound_eur"] <= best_eur + 1e-4
    assert replay_plan(plan["power_kw"], given)[0] == pytest.approx(plan["objective_eur"], abs=1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        ("seed=1",),
        ("seed=2", "initial.overload_ah=70", "initial.temperature_c=65"),
        ("seed=3", "initial.tank_kwh=35", "synthetic.pv_peak_kw=200"),
        ("seed=4", *NEGATIVE, "initial.overload_ah=60"),
        ("seed=5", "inputs.price.value=-40", "initial.tank_kwh=4185", "inputs.demand.value=0"),
    ],
)
@pytest.mark.long
def test_plan_agrees_with_an_independent_formulation(bench, settings):
    agrees_with_textbook(bench, settings, 40, 0.002)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(100, 104))
def test_plan_agrees_with_an_independent_formulation_on_whole_days(bench, seed):
    agrees_with_textbook(bench, (f"seed={seed}", f"initial.overload_ah={seed % 4 * 20}"), 240, 0.005)


def test_infeasible_demand_gives_the_least_shortfall(bench):
    """For 15 minutes no limit binds, so full power is the best there is."""
    settings = ("duration=15min", "initial.tank_kwh=0", "inputs.demand.value=300", "inputs.price.value=900")
    plan = bench.plan(*settings)
    assert plan["power_kw"] == pytest.approx([200] * 15, abs=0.05)
    assert plan["unmet_demand_kwh"] == pytest.approx(replay_plan([200] * 15, briefing(*settings))[1], abs=1e-3)
    assert "least shortfall" in plan["notes"][0]


def test_after_the_shortfall_cost_counts_again(bench):
    bench.write(
        "day.csv", "time_s,price_eur_per_mwh,pv_kw,h2_demand_kw\n0,20,0,600\n300,200,0,0\n1800,5,0,0\n3600,5,0,0"
    )
    plan = bench.plan("inputs.file=day.csv", "duration=1h", "initial.tank_kwh=10")
    assert plan["power_kw"][:5] == pytest.approx([200] * 5, abs=0.05)
    assert max(plan["power_kw"][5:30]) < 3
    assert plan["tank_kwh"][-1] >= 30


def test_equipment_limits_win_over_demand(bench):
    settings = ("duration=40min", "initial.tank_kwh=0", "inputs.demand.value=300", "initial.overload_ah=60")
    plan = bench.plan(*settings)
    _, unmet_kwh, _ = replay_plan(plan["power_kw"], briefing(*settings))
    assert unmet_kwh == pytest.approx(plan["unmet_demand_kwh"])
    assert max(plan["overload_ah"]) == pytest.approx(75, abs=1e-3)


@pytest.mark.parametrize("price", [-100, 0, 100])
def test_a_full_tank_can_be_planned(bench, price):
    full = ("initial.tank_kwh=4200", "initial.temperature_c=60", "inputs.demand.value=0")
    plan = bench.plan("duration=30min", f"inputs.price.value={price}", *full)
    assert max(plan["power_kw"]) < 2
    assert max(plan["tank_kwh"]) <= 4200
    assert "full tank" in plan["notes"][0]


def test_a_start_above_the_temperature_limit_cools_at_least_power(bench):
    plan = bench.plan("duration=20min", "initial.temperature_c=78", "inputs.price.value=-50")
    assert max(plan["power_kw"][:3]) < 0.01
    assert max(plan["temperature_c"][8:]) <= 70 + 1e-6


def test_a_latched_plant_is_not_planned_into_overload():
    setup = station_setup("duration=30min", "inputs.demand.value=70", "initial.tank_kwh=0", "initial.overload_ah=40")
    planner = Planner(setup, 30, Margins(), Effort(0.001, 0, 0))
    start = setup.site.as_briefed()
    cut_back = replace(start, devices={"electrolyzer": replace(start.devices["electrolyzer"], latched=True)})
    free, latched = (planner.plan(state, setup.forecast(0, 30), setup.goal) for state in (start, cut_back))
    assert free.trajectory.power_kw[:8].max() > 100
    assert latched.trajectory.power_kw[:8].max() <= 100 + 1e-6


def test_lp_uses_a_convex_least_squares_fit_of_the_current():
    exact, fitted = station_setup().model.current, station_setup("controller.name=lp").model.current
    low, high = fitted.slopes((0, 100, 200))
    assert (fitted.knots_kw, 0 < low < high) == ((0, 100, 200), True)
    grid_kw = np.linspace(0, 200, 2001)
    residual_a = fitted(grid_kw, 50) - exact(grid_kw, 50)
    for basis in (np.ones_like(grid_kw), grid_kw, np.maximum(grid_kw - 100, 0)):
        assert residual_a @ basis == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("controller", "held_c"), [("mpc-t-measured", 33), ("mpc-t-50", 50)])
def test_the_fixed_temperature_variants_hold_it(bench, controller, held_c):
    plan = bench.plan("duration=10min", "initial.temperature_c=33", f"--controller={controller}")
    assert plan["temperature_c"] == [held_c] * 10
