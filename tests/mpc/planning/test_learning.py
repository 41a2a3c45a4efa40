"""`mpc` learns the emulated plant, stays safe while it does, and says what it has learned."""

import pytest

long = pytest.mark.long

BUSY = ("inputs.price.value=10", "hydrogen_eur_per_kg=5", "inputs.demand.value=0", "inputs.pv.value=0")
STEPS = ('inputs.price.steps=[["0s",10],["15min",65],["30min",10]]', *BUSY[1:])


def learned(run):
    return run.messages("estimate")[-1]


def test_stacks_that_heat_nine_times_as_fast_as_briefed_keep_their_limit_from_the_first_minute(bench):
    run = bench.run(*BUSY, "duration=21min", "initial.temperature_c=55", scenario="station-detailed")
    assert run.status == 0
    assert 0.06 < learned(run)["heating_k_per_kw_min"] < 0.1
    assert run.kpis["temperature_max_c"] > 62


@long
def test_the_papers_mpc_overheats_those_stacks(bench):
    run = bench.run(*BUSY, "duration=1h", "--controller=mpc-paper", scenario="station-detailed")
    assert "temperature_limit" in run.failed


@long
def test_it_finds_a_plant_that_makes_less_hydrogen_and_draws_more_current(bench):
    wrong = 'faults.{}={{kind="wrong_parameter", parameter="electrolyzer.{}", factor={}}}'
    faults = (wrong.format("a", "hydrogen.offset_kw", 0.8), wrong.format("b", "current.offset_a", 1.05))
    run = bench.run(*STEPS, "duration=61min", *faults)
    assert run.status == 0
    assert learned(run)["hydrogen_share"] == pytest.approx(1 - 0.2 * 51.46 / 57.6, abs=0.04)
    assert learned(run)["current_offset_a"] == pytest.approx(0.05 * 235.24, abs=1.5)


@long
def test_it_finds_that_the_pump_has_failed(bench):
    warm = (*BUSY, "duration=46min", "initial.temperature_c=58")
    sound, failed = bench.run(*warm), bench.run(*warm, "faults.pump.kind=cooling_pump_failure")
    assert (sound.status, failed.status) == (0, 0)
    assert learned(sound)["cooling_per_min"] == pytest.approx(0.045, rel=0.35)  # 0.45 kW/K over 600 kJ/K
    assert learned(failed)["cooling_per_min"] < 0.01


@long
@pytest.mark.parametrize(
    ("sensor", "kind", "names"),
    [
        ("h2_flow_nm3_per_h", "dropout", ("hydrogen_share", "hydrogen_overload_share")),
        ("stack*_current_a", "dropout", ("current_offset_a", "current_slope_share")),
        ("stack1_temperature_c", "out_of_range", ("heating_k_per_kw_min", "cooling_per_min")),
    ],
)
def test_it_learns_nothing_from_a_sensor_that_is_in_doubt(bench, sensor, kind, names):
    run = bench.run(*STEPS, "duration=41min", f'faults.bad={{kind="sensor_{kind}", sensor="{sensor}", at="8min"}}')
    assert len({tuple(message[name] for name in names) for message in run.messages("estimate")[2:]}) == 1
    assert any("distrusts" in note for note in run.summary["notes"])


@long
def test_the_report_plots_the_estimates(bench):
    run = bench.run("duration=11min", scenario="site-lab")
    assert "unit2.hydrogen_share" in learned(run)
    assert "Controller's estimate: Hydrogen share" in (run.folder / "report.html").read_text()
