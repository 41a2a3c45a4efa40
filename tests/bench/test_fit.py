import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from bench.core.errors import BadInput
from bench.inputs.sheet import Options
from bench.workflows.fit.estimation import Size, Trial, estimate
from bench.workflows.fit.job import fit_logs
from tests.support.command import Bench

ELECTROLYZER = {
    "electrolyzer.hydrogen.offset_kw": 48.0,
    "electrolyzer.hydrogen.kw_per_c": 0.13,
    "electrolyzer.hydrogen.low_slope": 0.52,
    "electrolyzer.hydrogen.high_slope": 0.43,
    "electrolyzer.current.offset_a": 242.0,
    "electrolyzer.current.a_per_c": 0.55,
    "electrolyzer.current.low_a_per_kw": 10.4,
    "electrolyzer.current.high_a_per_kw": 8.3,
    "electrolyzer.ac.slope": 1.11,
    "electrolyzer.ac.auxiliary_kw": 7.0,
    "electrolyzer.thermal.capacity_kj_per_k": 750.0,
    "electrolyzer.thermal.loss_kw_per_k": 0.06,
    "electrolyzer.thermal.cooling_kw_per_k": 0.55,
}
FUEL_CELL = {
    "fuel_cell.polarisation.open_circuit_v": 140.0,
    "fuel_cell.polarisation.a": -0.1,
    "fuel_cell.polarisation.b": 9.0,
    "fuel_cell.polarisation.c": 0.008,
    "fuel_cell.polarisation.d": -0.43,
    "fuel_cell.heat.capacity_j_per_k": 26000.0,
    "fuel_cell.heat.resistance_k_per_w": 0.09,
    "fuel_cell.heat.noise_k_per_sqrt_s": 0.03,
}
NOISE = {"_kw": (0.3, 0.1), "_a": (1.0, 0.1), "_c": (0.15, 0.1), "_v": (0.2, 0.1)}  # a deviation, and a step
STATION_LOG = ["power_cmd_kw", "power_dc_kw", "power_ac_kw", "h2_kw", "cooling_valve", "stack1_power_kw"]
STATION_LOG += ["stack1_current_a", *(f"stack{n}_temperature_c" for n in range(1, 5))]
CELL_LOG = ["fc_current_a", "fc_voltage_v", "fc_temperature_c"]


def experiment(folder, scenario, parameters):
    run = Bench(folder).run(*(f"{key}={value}" for key, value in parameters.items()), scenario=scenario)
    assert run.status == 0, run.stdout
    return {name: np.array(values) for name, values in run.signals().items()}


@pytest.fixture(scope="module")
def steps(tmp_path_factory):
    return experiment(tmp_path_factory.mktemp("steps"), "station-steps", ELECTROLYZER)


@pytest.fixture(scope="module")
def cell_steps(tmp_path_factory):
    return experiment(tmp_path_factory.mktemp("cell"), "hybrid-steps", FUEL_CELL)


def logged(folder, signals, names, seed=0, rows=slice(None)):
    """Noisy and quantised, as sensors would show it."""
    random, columns = np.random.default_rng(seed), [signals["time_s"]]
    for name in names:
        deviation, step = (0, 0.01) if name == "power_cmd_kw" else NOISE.get(name[name.rfind("_") :], (0, 0.01))
        columns.append(np.round((signals[name] + random.normal(0, deviation, len(columns[0]))) / step) * step)
    table = np.transpose(columns)[rows]
    np.savetxt(folder / "log.csv", table, "%.3f", ",", header=",".join(["time_s", *names]), comments="")
    return folder / "log.csv"


def fit(model, log, size=None, scale=False):
    return fit_logs(model, [log], Options(), [], None, [], size or Size(), scale).fitted


def missed(fitted, truth):
    found = {key: fitted.estimates[key] for key in truth}
    return {
        key: each
        for key, each in found.items()
        if each.error is None or abs(each.value - truth[key]) > max(3 * each.error, 0.02 * abs(truth[key]))
    }


SEEDS = [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, 10))]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_electrolyzer_is_recovered_from_a_noisy_log(tmp_path, steps, seed):
    fitted = fit("electrolyzer", logged(tmp_path, steps, STATION_LOG, seed))
    assert missed(fitted, ELECTROLYZER) == {}
    assert all(fitted.estimates[key].error < 0.05 * value for key, value in ELECTROLYZER.items())
    assert fitted.estimates["electrolyzer.overload.limit_ah"].why_held == "the log shows no cutoff"
    assert all(trial.held_out.mean() == pytest.approx(0.2, abs=0.01) for trial in fitted.trials)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_fuel_cell_is_recovered_from_a_noisy_log(tmp_path, cell_steps, seed):
    assert missed(fit("fuel-cell", logged(tmp_path, cell_steps, CELL_LOG, seed)), FUEL_CELL) == {}


@pytest.mark.long
def test_the_overload_limit_is_recovered_with_or_without_the_cutoff_flag(tmp_path):
    truth = {"electrolyzer.overload.limit_ah": 60.0}
    signals = experiment(tmp_path, "station-prbs", truth)
    for names in (["stack1_current_a", "stack1_cutoff"], ["stack1_current_a", "power_cmd_kw"]):
        fitted = fit("overload", logged(tmp_path, signals, names))
        assert fitted.values == pytest.approx(truth, rel=0.02)


def test_what_a_log_cannot_identify_is_said_and_keeps_its_value(tmp_path, steps):
    fitted = fit("current", logged(tmp_path, steps, STATION_LOG, rows=steps["stack1_temperature_c"] > 58.5))
    held = fitted.estimates["electrolyzer.current.a_per_c"]
    assert (held.value, held.error, held.why_held) == (0.6731, None, "the temperature moves by less than 4 K")
    steady = {"time_s": np.arange(900), "fc_current_a": 50, "fc_voltage_v": 110, "fc_temperature_c": 60}
    with pytest.raises(BadInput, match=r"(?s)identifies no parameter.*the current hardly moves"):
        fit("fuel-cell", logged(tmp_path, steady, CELL_LOG))


@pytest.mark.parametrize(("model", "name", "factor"), [("hydrogen", "h2_kw", 3), ("ac", "power_ac_kw", 0.7)])
def test_more_out_than_in_is_refused(tmp_path, steps, model, name, factor):
    with pytest.raises(BadInput, match="which cannot be"):
        fit(model, logged(tmp_path, steps | {name: factor * steps[name]}, STATION_LOG))


def test_a_recording_brings_its_own_surroundings(bench):
    run = bench.run("duration=40min", "electrolyzer.thermal.air_c=5", scenario="station-steps")
    assert missed(fit("thermal", run.folder), {"electrolyzer.thermal.loss_kw_per_k": 0.046}) == {}


def test_a_frozen_stretch_is_pointed_out_and_left_out(tmp_path, steps):
    log = logged(tmp_path, steps, ["power_dc_kw", "power_ac_kw"])
    lines = log.read_text().splitlines()
    lines[3000:6000] = (line.rpartition(",")[0] + ",77.7" for line in lines[3000:6000])
    log.write_text("\n".join(lines))
    fitted = fit("ac", log)
    assert fitted.notes == ["power_ac_kw is frozen at 77.7 for 49min59s, from 49min59s after its first row."]
    assert missed(fitted, {key: value for key, value in ELECTROLYZER.items() if ".ac." in key}) == {}


def test_a_log_of_smaller_stacks_is_fitted_at_its_size_or_scaled_to_ours(tmp_path, steps):
    small = {name: values / 5 if name.endswith(("_kw", "_a")) else values for name, values in steps.items()}
    log, size = logged(tmp_path, small, STATION_LOG), Size(stack_kw=5, stack_a=60)
    key = "electrolyzer.hydrogen.offset_kw"
    assert fit("hydrogen", log, size).values[key] == pytest.approx(48 / 5, rel=0.02)
    assert fit("hydrogen", log, size, scale=True).values[key] == pytest.approx(48, rel=0.02)


@pytest.mark.long
def test_the_fitted_file_drives_the_emulator_and_the_mpc(bench, steps):
    result = bench.fit("electrolyzer", logged(bench.folder, steps, STATION_LOG))
    stored = tomllib.loads((bench.folder / result["file"]).read_text())
    run = bench.run(f"parameters={result['file']}", "duration=30min")
    signals, told = run.signals(), json.dumps(json.loads((run.folder / "briefing.json").read_text())["model"])
    assert run.status == 0
    assert signals["power_ac_kw"][-1] == pytest.approx(1.11 * signals["power_dc_kw"][-1] + 7, abs=0.1)
    assert all(
        str(value) in told for value in (stored["thermal_model"]["decay"], stored["electrolyzer"]["ac"]["slope"])
    )
    assert Path(bench.folder / result["page"]).exists()


def test_standard_errors_and_the_whiteness_check_see_correlated_noise():
    random, x, covered = np.random.default_rng(0), np.linspace(1, 2, 3000), 0
    for _ in range(50):
        drifting = np.convolve(random.normal(size=3019), np.ones(20), "valid")
        y = 100 * x + drifting
        slope = estimate(lambda values, y=y: y - values["slope"] * x, {"slope": 90}, {})["slope"]
        covered += abs(slope.value - 100) < 2 * slope.error
    assert 42 <= covered < 50
    white, correlated = (Trial("", "", x, e, 0 * x, x > 1.8) for e in (random.normal(size=3000), drifting))
    assert white.whiteness_p > 0.05 > 1e-6 > correlated.whiteness_p
