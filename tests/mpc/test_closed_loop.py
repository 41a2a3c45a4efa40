"""The built-in controllers, in their own process, against the emulator."""

import pytest

from tests.support.needs import reference_day

long = pytest.mark.long


def beats_the_baseline_safely(bench, *settings):
    run = bench.run(*settings, regret=True)
    kpis = run.kpis
    assert kpis["overload_cutoffs"] == 0
    assert run.failed <= ({"demand_met"} if kpis["plan_unmet_demand_kwh"] > 1e-3 else set())
    assert kpis["objective_eur"] < bench.run(*settings, "--controller=baseline").kpis["objective_eur"]
    assert {message["source"] for message in run.messages("decision")} == {"plan"}


@long
@pytest.mark.parametrize("day", "abcde")
def test_mpc_on_the_reference_days(bench, day):
    beats_the_baseline_safely(bench, *reference_day(day)[1])


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=long) for seed in range(1, 20))])
def test_mpc_on_the_built_in_day(bench, seed):
    beats_the_baseline_safely(bench, f"--seed={seed}")


@long
@pytest.mark.parametrize("settings", [("seed=3",), ("seed=1", "synthetic.cars_per_day=22")])
def test_mpc_meets_demand_that_needs_nearly_all_the_plant_can_make(bench, settings):
    assert bench.run("initial.tank_kwh=40", *settings).status == 0


@long
def test_mpc_runs_through_a_night(bench):
    assert bench.run("duration=30h").status == 0


def test_each_command_is_chosen_a_period_ahead(bench):
    run = bench.run("duration=20min", "hydrogen_eur_per_kg=5")
    chosen_kw = [message["next_kw"] for message in run.messages("decision")]
    assert run.signals()["power_cmd_kw"][60::60] == pytest.approx(chosen_kw[:-1], abs=0.005)
    assert max(chosen_kw) > 100


@pytest.mark.parametrize("controller", ["mpc-paper", "lp", "mpc-t-measured", "mpc-t-50", "threshold"])
def test_the_comparisons_pass(bench, controller):
    run = bench.run("duration=45min", "controller.horizon_steps=60", f"--controller={controller}")
    assert run.status == 0
    assert run.kpis["h2_made_kwh"] > 10


def test_the_papers_mpc_sees_the_tank_only_to_the_papers_tenth_of_a_kwh(bench):
    run = bench.run("duration=30min", "controller.horizon_steps=30", scenario="station-paper")
    assert run.kpis["rmse_tank_kwh"] == pytest.approx(0.1 / 12**0.5, rel=0.4)


def test_baseline_holds_100_kw_after_the_first_period(bench):
    assert bench.run("duration=5min", "--controller=baseline").signals()["power_cmd_kw"] == [0] * 60 + [100] * 240


def test_threshold_runs_only_while_the_price_is_low(bench):
    bench.write("price.csv", "time_s,value\n0,10\n360,50\n660,10\n")
    run = bench.run("duration=15min", "--controller=threshold", "inputs.price.file=price.csv", "inputs.demand.value=0")
    assert run.signals()["power_cmd_kw"][::60] == [0] + [100] * 5 + [0] * 5 + [100] * 4


def test_profile_is_played_to_the_second_and_unfiltered(bench):
    bench.write("steps.csv", "time_s,power_kw\n5,30.5\n77,200\n")
    run = bench.run("duration=10min", "--controller=profile", "controller.file=steps.csv", "initial.overload_ah=70")
    assert run.signals()["power_cmd_kw"] == [0] * 5 + [30.5] * 72 + [200] * 523
    assert (run.status, run.failed, run.kpis["overload_cutoffs"]) == (1, {"no_overload_cutoff"}, 4)


@pytest.mark.parametrize("tank_kwh", [4180, 4200])
def test_negative_prices_do_not_overfill_the_tank(bench, tank_kwh):
    bench.write("price.csv", "time_s,value\n0,-200\n1800,300\n")
    hot = ("initial.temperature_c=60", "controller.horizon_steps=30", "inputs.price.file=price.csv")
    run = bench.run("duration=1h", f"initial.tank_kwh={tank_kwh}", "inputs.demand.value=0", *hot)
    assert run.status == 0
    assert run.kpis["tank_end_kwh"] > 4195


@pytest.mark.long
def test_infeasible_demand_is_said_and_only_that_check_fails(bench):
    overrun = ("initial.tank_kwh=0", "inputs.demand.value=300", "controller.horizon_steps=40")
    run = bench.run("duration=40min", *overrun, regret=True)
    assert (run.status, run.failed) == (1, {"demand_met"})
    assert run.kpis["unmet_demand_kwh"] == pytest.approx(run.kpis["plan_unmet_demand_kwh"], rel=0.01)
    assert "least shortfall" in run.stdout


@pytest.mark.parametrize(
    ("name", "source"), [("mpc", "baseline"), pytest.param("mpc-paper", "safe command", marks=long)]
)
def test_with_no_solver_time_the_fallback_still_serves_the_cars(bench, name, source):
    run = bench.run("duration=2h", "controller.time_limit_s=0", f"--controller={name}")
    assert run.status == 0
    assert {message["source"] for message in run.messages("decision")} == {source}
    assert run.kpis["h2_served_kwh"] > 100
    assert "time limit" in run.stdout


def test_the_projection_keeps_a_limit_that_the_planning_model_cannot_see(bench):
    warm = ("initial.temperature_c=50", "site.temperature_limit_c=55", "controller.horizon_steps=30")
    run = bench.run("duration=30min", "--controller=mpc-t-50", "waive=cycling", *warm)
    assert run.status == 0
    assert run.kpis["temperature_max_c"] > 53
    assert "temperature" in {message["reason"] for message in run.messages("projection")}


def test_a_plant_that_is_off_gets_started(bench):
    run = bench.run("duration=15min", "initial.running=false", "hydrogen_eur_per_kg=20")
    power_kw = run.signals()["power_dc_kw"]
    assert (run.status, max(power_kw[:300])) == (0, 0)
    assert max(power_kw) > 0


@pytest.mark.parametrize(("controller", "used_ah"), [("mpc", 20), pytest.param("mpc-paper", 60, marks=long)])
def test_sensors_that_freeze_while_cold_do_not_hide_the_overload(bench, controller, used_ah):
    frozen = 'faults.frozen={kind="sensor_stuck", sensor="*", at="1min"}'
    words = ('inputs.price.steps=[["0s",-20],["1h",60]]', "controller.horizon_steps=25", "inputs.demand.value=120")
    run = bench.run(
        f"--controller={controller}", "stop_at=45min", *words, "initial.tank_kwh=30", "waive=demand_met", frozen
    )
    assert (run.status, run.kpis["overload_max_ah"] > used_ah) == (0, True)
    assert any("distrusts the temperature" in note for note in run.summary["notes"])
