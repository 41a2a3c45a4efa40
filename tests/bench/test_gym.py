"""Scenarios as Gymnasium environments."""

import importlib
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from bench import api
from bench.gym import PlantEnv
from bench.scenario.settings import builtin_scenarios
from tests.support.examples import install_example
from tests.support.needs import ROOT

pytestmark = pytest.mark.filterwarnings("ignore:.*we recommend using a symmetric and normalized space")
LONG = pytest.mark.long


def fault(kind, at, **keys):
    return {f"faults.{kind}": {"kind": kind, "at": at, **keys}}


def play(env, policy):
    """Returns each step's observation and reward, and the last `info`."""
    observations = [env.reset()[0]]
    rewards = []
    done = False
    while not done:
        observation, reward, done, truncated, info = env.step(policy(len(rewards)))
        assert not truncated
        observations.append(observation)
        rewards.append(reward)
    return observations, rewards, info


@pytest.mark.parametrize(
    "name",
    [name if name in ("station", "site-lab") else pytest.param(name, marks=LONG) for name in builtin_scenarios()],
)
def test_each_built_in_scenario_passes_check_env(name):
    with gymnasium.make("h2bench/Plant-v0", scenario=name) as env:
        check_env(env.unwrapped)
        names = env.unwrapped.observation_names
        assert len(set(names)) == len(names) == env.observation_space.shape[0]


@pytest.mark.filterwarnings("ignore:.*not in the possible render_modes")
def test_make_takes_render_mode_none_and_names_the_cure_for_any_other():
    with gymnasium.make("h2bench/Plant-v0", render_mode=None) as env:
        assert env.render_mode is None
    with pytest.raises(api.BadInput, match="render_mode cannot be 'human': give `out`"):
        gymnasium.make("h2bench/Plant-v0", render_mode="human")


MODBUS_TROUBLE = {
    **fault("sensor_noise", "1min", sensor="*tank_kwh", deviation=5),
    **fault("modbus_exception", "2min", duration="70s"),
    **fault("plc_restart", "5min"),
}
CAN_TROUBLE = fault("can_loss", "2min", share=0.3, duration="4min")
ENAPTER = {"profile": "enapter-el21", "kind": "electrolyzer"}
PATIENT = {"controller.reply_timeout_s": 60}  # so that a busy machine loses no request


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [
        ("station", PATIENT | MODBUS_TROUBLE | {"duration": "10min"}),
        ("site-lab", PATIENT | {"duration": "4min"}),
        *(
            pytest.param(*case, marks=LONG)
            for case in (
                ("station", fault("modbus_no_reply", "1min", duration="5s") | {"duration": "4min"}),
                ("station", fault("modbus_delay", "1min", duration="5s", delay_s=6) | {"duration": "3min"}),
                ("hybrid", PATIENT | CAN_TROUBLE | MODBUS_TROUBLE | {"duration": "12min"}),
                ("site-lab", PATIENT | MODBUS_TROUBLE | {"duration": "10min", "devices.theirs": ENAPTER}),
                ("enapter", PATIENT | MODBUS_TROUBLE | {"duration": "20min"}),
                ("building", PATIENT | {"stop_at": "1h"}),
                ("day-ahead", PATIENT | {"stop_at": "10min"}),
                ("offshore", PATIENT | {"stop_at": "2h"}),
                ("microgrid", PATIENT | {"stop_at": "1min", "waive": ["deadline_met"]}),
                ("desalination", PATIENT | {"stop_at": "1h"}),
                ("house", PATIENT | {"stop_at": "3h"}),
            )
        ),
    ],
)
def test_an_episode_equals_a_run_on_the_wire(tmp_path, scenario, settings):
    settings = settings | {"plan.regret": False}
    with PlantEnv(scenario, settings=settings, forecast_steps=0, out=tmp_path) as env:
        space = env.action_space
        space.seed(1)
        actions = [space.sample() / 2 for _ in range(100)]
        observations, _, info = play(env, actions.__getitem__)
    episode = api.open_run(info["folder"])

    seen = []

    def controller(measured, forecast):
        seen.append(np.nan_to_num(list(measured.values())).astype(np.float32))
        return dict(zip(env.action_names, actions[len(seen) - 1].tolist(), strict=True))

    wire = api.run(scenario, controller, settings=settings, out=tmp_path / "wire")
    assert wire.signals.equals(episode.signals)
    assert wire.commands.equals(episode.commands)
    assert wire.events.equals(episode.events)
    np.testing.assert_array_equal(seen, observations[:-1])
    assert (info["verdict"], info["reason"], info["failures"]) == (wire.verdict, wire.reason, wire.failures)
    assert info["kpis"].items() <= wire.kpis.items()
    assert any(each[1] for each in seen) == any(key.startswith("faults") for key in settings)  # `stale`


def test_the_rewards_add_up_to_the_kpis_and_a_violation_fails_the_episode(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = {"duration": "5min", "initial.overload_ah": 70}
    env = PlantEnv(settings=settings, reward={"energy_cost_eur": -2, "overload_cutoffs": -10})
    _, rewards, info = play(env, lambda _: [200])
    assert (info["verdict"], info["failures"][0]) == ("fail", "no_overload_cutoff")
    assert sum(rewards) == pytest.approx(-2 * info["kpis"]["energy_cost_eur"] - 10 * info["kpis"]["overload_cutoffs"])
    assert play(env, lambda _: [90])[2]["verdict"] == "pass"
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([90])
    env.reset()
    assert [env.step([200])[4] for _ in range(4)][::3] == [{"failures": []}, {"failures": ["no_overload_cutoff"]}]
    assert list(tmp_path.iterdir()) == []


def test_a_setpoint_starts_an_electrolyzer_that_is_off_and_a_current_starts_the_fuel_cell():
    env = PlantEnv("site-lab", settings={"duration": "6min", "devices.unit.initial.running": False})
    observations, _, _ = play(env, lambda _: [2, 0, 20, 0])
    last = dict(zip(env.observation_names, observations[-1], strict=True))
    assert [last[name] for name in ("unit1.power_dc_kw", "unit2.power_dc_kw", "cell.fc_current_a")] == [2, 0, 20]


def test_forecasts_are_means_of_quarter_hours():
    steps = [["0s", 10], ["20min", 40]]
    env = PlantEnv(settings={"duration": "1h", "inputs.price.steps": steps}, forecast_steps=3)
    place = env.observation_names.index("forecast.price_eur_per_mwh[0]")
    assert env.reset()[0][place : place + 3].tolist() == [10, 30, 40]
    assert env.step([0])[0][place : place + 3].tolist() == [10, 32, 40]


def test_a_seed_chooses_the_day():
    env = PlantEnv(settings={"seed": 7})
    first, info = env.reset()
    assert info == {"seed": 7}
    drawn, info = env.reset()
    assert not np.array_equal(drawn, first)
    np.testing.assert_array_equal(env.reset(seed=info["seed"])[0], drawn)


def test_an_episode_that_is_left_or_broken_is_no_pass(tmp_path):
    env = PlantEnv(out=tmp_path)
    env.reset()
    env.step([100])
    env.reset()
    with pytest.raises(api.BadInput, match="finite number"):
        env.step([np.nan])
    env.close()
    assert [api.open_run(tmp_path / f"episode-{number}").verdict for number in (1, 2)] == ["aborted", "error"]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: PlantEnv("statoin"), "Did you mean station"),
        (lambda: PlantEnv(reward={"objective": -1}), "Did you mean objective_eur"),
        (lambda: PlantEnv(forecast_steps=-1), "whole number"),
        (lambda: PlantEnv(ROOT / "examples" / "external" / "real-electrolyzer.toml"), "real equipment"),
        (lambda: (env := PlantEnv(), env.reset(), env.step([1, 2])), "one value for each"),
    ],
)
def test_bad_input_names_its_cause(make, cause):
    with pytest.raises(api.BadInput, match=cause):
        make()


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "bench.gym")
    with pytest.raises(ModuleNotFoundError, match=r"pip install 'h2bench\[gym]'"):
        importlib.import_module("bench.gym")


@LONG
def test_a_plug_in_with_controller_io_is_an_environment(bench, monkeypatch):
    install_example(bench, monkeypatch, ROOT / "examples" / "device")
    code = f"""if True:
        from gymnasium.utils.env_checker import check_env
        from bench.gym import PlantEnv
        env = PlantEnv({str(ROOT / "examples" / "device" / "burner.toml")!r}, reward={{"bought_kwh": -1}})
        check_env(env)
        print(env.observation_names)"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "water_c" in done.stdout, done.stderr


@LONG
def test_the_example_passes_and_the_docs_show_it(tmp_path):
    example = ROOT / "examples" / "python" / "gym_episode.py"
    done = subprocess.run([sys.executable, example], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.startswith("pass"), done.stderr
    assert example.read_text().split('"""\n\n', 1)[1] in (ROOT / "docs" / "how-to/gymnasium.md").read_text()
