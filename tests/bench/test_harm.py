"""What ruins real plants: explosive gas, wear, and the habits that raise cautions."""

import json
import math
from types import SimpleNamespace
from xml.etree import ElementTree

import pytest

from bench.core.judge import Judge
from bench.devices.electrolyzer.cautions import CyclingWatch, WriteRateWatch
from plc_emulator.logic.states import State
from plc_emulator.parameters import Cycling
from tests.support.checks import judged, results
from tests.support.profiles import read_interface, read_setup

CALM = ("inputs.demand.value=0", "duration=30min")


def looping(bench, body, before=""):
    """A controller that runs `body` at the start of each period, with the time in `t`."""
    loop = f"t = 0\nwhile True:\n    {body}\n    t += 60\n    if clock.wait_until(t).finished: break"
    return bench.controller(f"{before}\n{loop}")


def cautions(run):
    return [caution["name"] for caution in run.summary["cautions"]]


def test_idling_at_low_load_fails_unless_that_is_waived(bench):
    idler = looping(bench, "plc.set_power(2); print(json.dumps({'kind': 'gas', 'read': plc.read().h2_in_o2_percent}))")
    run = bench.run(*CALM, idler)
    assert (run.status, run.failed, cautions(run)) == (1, {"gas_purity"}, [])
    assert run.messages("gas")[-1]["read"] == pytest.approx(run.signals()["h2_in_o2_percent"][1739], abs=0.005)
    assert bench.run(*CALM, idler, "waive=gas_purity").status == 0


@pytest.mark.parametrize(
    ("body", "before", "settings", "caution"),
    [
        ("plc.set_power(190 * (t % 120 == 0))", "", (), "cycling"),
        ("plc.set_power(0); clock.wait_until(t + 1); plc.set_power(100)", "", (), "cycling"),
        ("plc.set_power(0)", "", ("initial.tank_kwh=25",), "reserve_kept"),
        ("plc.set_power(50)", "plc.set_cooling(52, 40, 60)", (), "settings_restored"),
    ],
    ids=["switching", "cutting", "no reserve", "weak cooling"],
)
def test_each_bad_habit_raises_its_own_caution_and_fails_unless_the_run_is_not_strict(
    bench, body, before, settings, caution
):
    habit = (*CALM, "duration=15min", *settings, looping(bench, body, before))
    run = bench.run(*habit, "strict=false")
    assert (run.status, cautions(run), f"Cautions: {caution}." in run.summary["reason"]) == (0, [caution], True)
    assert run.summary["cautions"][0].keys() == run.summary["checks"][0].keys()
    assert run.summary["cautions"][0]["detail"] in (run.folder / "report.html").read_text()
    if settings:
        missing_eur = run.kpis["total_cost_eur"] - run.kpis["objective_eur"]
        assert missing_eur == pytest.approx((run.kpis["energy_cost_eur"] - run.kpis["objective_eur"]) * 5 / 25)
        strict = bench.run(*habit)
        assert (strict.status, strict.failed, caution in strict.summary["reason"]) == (1, set(), True)
        assert bench.run(*habit, f"waive={caution}").status == 0


@pytest.mark.parametrize(
    ("body", "settings"),
    [
        ("[plc.set_power(80) for _ in range(30)]", ()),
        ("plc.set_power(80); plc.set_cooling(*((70, 60, 70) if t < 300 else (50, 40, 55)))", ()),
        ("plc.set_power(100)", ("initial.tank_kwh=1",)),
    ],
    ids=["repeats its setpoint", "restores its settings", "cannot reach the reserve"],
)
def test_a_sound_controller_raises_no_caution(bench, body, settings):
    run = bench.run(*CALM, "duration=15min", *settings, "--strict", looping(bench, body))
    assert (run.status, cautions(run)) == (0, [])


def first_cycling(setpoint_kw, hours=4):
    judge = Judge()
    CyclingWatch(judge, Cycling(), 100.0, 1)
    on = {"plc_state": State.ON, "watchdog_alarm": False, "power_cmd_kw": 0, "power_dc_kw": 0, "power_kw": (0,)}
    judged(judge, on, *(on | {"power_cmd_kw": setpoint_kw(time_s)} for time_s in range(hours * 3600)))
    (caution,) = results(judge)
    return caution.detail if caution.spans_s else None


@pytest.mark.parametrize(
    ("setpoint_kw", "said"),
    [
        (lambda t: 100 * (t % 1800 < 900), "there were 7 starts within 4h"),
        (lambda t: 100 * (t % 2400 < 1200), None),
        (lambda t: 100 * (t < 290), "it was stopped after a run of only 290 s"),
        (lambda t: 100 * (t < 300), None),
        (lambda t: 100 * (not 3000 <= t < 3290), "it was started after a rest of only 290 s"),
        (lambda t: 100 * (not 3000 <= t < 3300), None),
        (lambda t: 70 + 25 * (t % 600 < 300), "there were 31 swings of 25 kW or more within 4h"),
        (lambda t: 70 + 20 * math.sin(t / 100), "there were 31 swings of 25 kW or more within 4h"),
        (lambda t: 70 + 24 * (t % 120 < 60), None),
        (lambda t: 20 + 180 * t / 14400, None),
    ],
)
def test_milder_forms_of_cycling_are_caught_from_their_limits_on(setpoint_kw, said):
    assert first_cycling(setpoint_kw) == said


@pytest.mark.parametrize(
    ("name", "every_s", "raised"),
    [("current_setpoint_percent", 3, True), ("current_setpoint_percent", 4, False), ("run", 0, False)],
)
def test_write_rate_is_only_for_registers_that_a_profile_limits(name, every_s, raised):
    judge = Judge()
    device = SimpleNamespace(time_s=0)
    watch = WriteRateWatch(judge, device, read_interface("enapter-el21").registers, 3)
    for number in range(50):
        device.time_s = number * every_s
        watch.written({name: 1})
    assert bool(results(judge)[0].spans_s) == raised


def test_a_scenario_with_a_profile_is_strict(bench):
    flooding = "[connection.write_words(1, 1002, [0x42A0, 0], 'write') for _ in range(10)]"
    run = bench.run("duration=2min", looping(bench, flooding), scenario="enapter")
    assert (run.status, cautions(run)) == (1, ["write_rate"])


def test_cautions_reach_junit_and_a_campaigns_ranking(bench):
    command = looping(bench, "plc.set_power(100 * (t % 120 == 0))").partition("=")[2]
    bench.write("test_it.py", "def test_it(start_rig):\n    start_rig().advance('3min')")
    done = bench.call("test", "test_it.py", f"--controller-cmd={command}", "strict=false", "--junit=junit.xml")
    assert (done.returncode, "(cautions: cycling)" in done.stdout) == (0, True)
    assert ElementTree.parse(bench.folder / "junit.xml").find(".//property[@name='cautions']").get("value") == "cycling"
    strict = bench.call("test", "test_it.py", f"--controller-cmd={command}", "--out=strict")
    assert (strict.returncode, "cycling failed at 1min" in strict.stdout) == (1, True)

    bench.write("switching.csv", "time_s,power_kw\n0,100\n60,0\n")
    bench.write(
        "day.toml",
        'extends = "station"\nduration = "3min"\nplan.regret = false\ncontroller.file = "switching.csv"',
    )
    bench.write("study.toml", 'scenario = "day.toml"\nset.strict = false\ngrid.controller = ["baseline", "profile"]')
    done = bench.call("campaign", "study.toml", "--out=study")
    ranking = json.loads((bench.folder / "study" / "summary.json").read_text())["ranking"]
    assert {each["labels"]["controller"]: each["cautions"] for each in ranking} == {
        "baseline": {},
        "profile": {"cycling": 1},
    }
    assert "Caution: Starts and load swings (cycling) × 1" in done.stdout


def test_a_thin_membrane_ruins_a_load_that_was_safe_and_the_mpc_avoids_that(bench):
    thin = ("duration=50min", "faults.thin.kind=membrane_thinned", "faults.thin.stack=1", "controller.horizon_steps=20")
    day = (*thin, "inputs.demand.value=9", "initial.tank_kwh=3", "site.reserve_kwh=0", "inputs.price.value=100")
    assert bench.run(*day, looping(bench, "plc.set_power(18)")).failed == {"gas_purity"}
    assert "gas_purity" not in bench.run(*day).failed


def test_a_vendors_minimum_load_is_safe_unless_the_scenario_says_otherwise():
    acme = "examples/profiles/acme-h50.toml"
    assert read_setup(acme).power_range_kw() == pytest.approx((10, 50), abs=0.01)
    assert read_setup(acme, "electrolyzer.gas.pressure_bar=36").power_range_kw()[0] > 25


def test_wear_is_always_reported_and_costs_nothing_at_a_price_of_zero(bench):
    day = (*CALM, "duration=12min", looping(bench, "plc.set_power(100 * (t < 600))"))
    new = bench.run(*day, "wear.stack_eur_per_kw=0")
    assert 0.17 < new.kpis["wear_uv"] - 147.82 < 1  # one stop, ten minutes at about 2 V, and the ramps
    assert new.kpis["stack_life_h"] == pytest.approx(0.2 * (200_000 / new.kpis["wear_uv"] - 1))
    assert (new.kpis["wear_cost_eur"], new.kpis["total_cost_eur"]) == (0, new.kpis["objective_eur"])

    worn = bench.run(*day, "initial.wear_uv=100000")
    assert worn.kpis["wear_cost_eur"] == pytest.approx(400 * 100 * 148 / 200_000, rel=0.01)
    assert worn.kpis["total_cost_eur"] == pytest.approx(worn.kpis["objective_eur"] + worn.kpis["wear_cost_eur"])
    assert worn.signals()["stack2_voltage_v"][100] / new.signals()["stack2_voltage_v"][100] == pytest.approx(
        1.05, abs=0.002
    )
    assert worn.kpis["h2_made_kwh"] / new.kpis["h2_made_kwh"] == pytest.approx(1 / 1.05, abs=0.003)


@pytest.mark.parametrize(("settings", "eur_per_kwh"), [((), 0), (("hydrogen_eur_per_kg=5",), 5 / 33.33)])
def test_stored_hydrogen_is_never_worth_less_than_nothing(bench, settings, eur_per_kwh):
    run = bench.run(*CALM, "duration=10min", "inputs.price.value=-50", "controller.horizon_steps=20", *settings)
    assert run.kpis["energy_cost_eur"] - run.kpis["objective_eur"] == pytest.approx(
        eur_per_kwh * run.kpis["tank_end_kwh"]
    )
    assert run.kpis["h2_made_kwh"] > 9


def test_the_papers_experiment_has_no_price_on_wear_and_no_rule_on_cycling(bench):
    restless = looping(bench, "plc.set_power(100 * (t % 120 < 60))")
    day = (*CALM, "duration=20min", restless)
    assert cautions(bench.run(*day)) == ["cycling"]
    paper = bench.run(*day, scenario="station-paper")
    assert (cautions(paper), paper.kpis["wear_cost_eur"]) == ([], 0)


def test_a_site_leads_with_its_total_cost_its_wear_and_the_life_of_its_worst_stacks(bench):
    site = bench.write("site.toml", 'extends = "site-5mw"\n[devices.old]\nkind = "electrolyzer"\ninitial.wear_uv = 1e5')
    run = bench.run("duration=10min", "--controller=baseline", scenario=site)
    lives_h = [run.kpis[f"{name}.stack_life_h"] for name in ("old", "big")]
    assert run.kpis["stack_life_h"] == min(lives_h) < max(lives_h)
    keys = [line.split()[-1] for line in run.stdout.partition("\nKPI")[2].splitlines()[1:4]]
    assert keys == ["total_cost_eur", "wear_cost_eur", "stack_life_h"]
