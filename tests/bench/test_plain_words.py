"""Labels, units and cures, and what a failure says."""

from contextlib import closing

import pytest

from bench.core.checks import CheckResult
from bench.core.formatting import format_quantity
from bench.core.labels import KpiLabel, label_from_name
from bench.core.mode import RunMode
from bench.core.recording.reader import open_recording
from bench.plants.experiment import load_experiment
from bench.results.failures import explain_failures, last_commands
from bench.results.glossary import Glossary
from bench.rig.command_checks import COMMAND_CHECKS
from bench.rig.kpis import KPIS
from bench.rig.labels import CHECK_LABELS, KPI_LABELS
from bench.rig.verdict import COMPLETED, TEST_PASSED
from bench.scenario.settings import typed_setting
from bench.workflows.replay.original import MATCHES

SCENARIOS = [
    "station",
    "enapter",
    "hybrid",
    "building",
    "day-ahead",
    "offshore",
    "microgrid",
    "desalination",
    "house",
    "site-5mw",
    "site-lab",
]
PURE_NUMBERS = {"cooling_valve", "units_running", "run_cmd", "running"}  # whose labels say what they count
LOCKSTEP = RunMode(speed=None, starts_controller=True, built_in_controller=False, allow_writes=False)


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_every_check_caution_kpi_and_signal_has_its_words(scenario):
    experiment = load_experiment(scenario, [typed_setting("duration=1h")])
    plant = experiment.plant
    with closing(plant.start(experiment.inputs, LOCKSTEP)) as running:
        checks = [*running.checks(), *running.cautions(0)]
        kpis = {*running.kpis(), *plant.kpis}
    labels = plant.check_labels
    assert [check.name for check in checks if not (check.name in labels and labels[check.name].cure)] == []
    assert [check.name for check in checks if check.worst_margin is not None and not check.unit] == []
    assert {name for name, label in plant.kpi_labels.items() if label.text and label.unit} == kpis
    assert len({signal.label for signal in plant.signals if signal.label}) == len(plant.signals)
    bare = {signal.name.rpartition(".")[2] for signal in plant.signals if not (signal.unit or signal.states)}
    assert bare <= PURE_NUMBERS


@pytest.mark.parametrize(
    ("scenario", "settings", "own"),
    [
        ("enapter", ("external.electrolyzer.modbus=127.0.0.1:1",), "electrolyzer_answers"),
        ("hybrid", ("external.fuel_cell.hub=127.0.0.1:1",), "fuel_cell_is_heard"),
    ],
)
def test_the_checks_of_real_equipment_have_their_words(scenario, settings, own):
    """The plant is only loaded, so nothing connects to these addresses."""
    labels = load_experiment(scenario, [typed_setting(each) for each in settings]).plant.check_labels
    assert own in labels
    assert [name for name, label in labels.items() if not label.cure] == []


def test_the_checks_and_kpis_of_the_bench_have_their_words():
    assert {name for name, label in CHECK_LABELS.items() if label.cure} == {
        *COMMAND_CHECKS,
        COMPLETED,
        TEST_PASSED,
        MATCHES,
    }
    assert {name for name, label in KPI_LABELS.items() if label.unit} == KPIS.keys()


def test_a_quantity_has_sensible_digits_and_a_small_one_is_not_zero():
    cases = {
        (8.8471, "°C"): "8.85 °C",
        (99.99, "kW"): "100 kW",
        (12345.6, "kWh"): "12346 kWh",
        (-2.2649, "EUR"): "-2.26 EUR",
        (0.934, "p.u."): "93.4 %",
        (3e-7, "Ah"): "3.0e-07 Ah",
        (-0.0, "kW"): "0 kW",
        (1, "starts"): "1 start",
        (None, "kW"): "–",
    }
    assert {case: format_quantity(*case) for case in cases} == cases


def test_a_name_with_no_label_is_spelled_out():
    assert label_from_name("big.h2_made_kwh") == KpiLabel("big: Hydrogen made", "kWh")
    assert label_from_name("litres_per_kg").unit == ""
    meanings = {"heater.burnt_kwh": "Hydrogen burnt"}
    glossary = Glossary({"signals": [], "check_labels": {}, "kpi_labels": {}, "kpi_meanings": meanings})
    assert glossary.kpi("heater.burnt_kwh") == KpiLabel("heater: Hydrogen burnt", "kWh")
    check = CheckResult("water_is_warm", False, "A rule", -1.234, "K", 5, "it was cold", ((5, 6),))
    assert (glossary.check(check).text, glossary.margin(check)) == ("Water is warm", "1.2 K beyond the limit")


def test_a_failure_says_what_happened_what_was_commanded_before_and_the_cure(bench):
    bench.write("steps.csv", "time_s,power_kw\n0,50\n60,200\n300,20\n")
    settings = ("--controller=profile", "controller.file=steps.csv", "initial.overload_ah=67", "duration=6min")
    run = bench.run(*settings, "--verbose")
    with open_recording(run.folder) as recording:
        (failure, *_) = explain_failures(recording)
        assert last_commands(recording, Glossary(recording.meta), 59) == [
            "To electrolyzer at 0s: Power setpoint 50 kW."
        ]
    assert failure.time_s == run.check("no_overload_cutoff")["first_violation_s"]
    assert 120 < failure.time_s < 300
    assert failure.commands == [
        f"To electrolyzer at {failure.time_s // 60}min: Power setpoint 200 kW, unchanged since 1min."
    ]
    for text in ("No overload cutoff (no_overload_cutoff)", failure.happened, *failure.commands, failure.cure):
        assert text in run.stdout
    assert "°C below the limit" in run.stdout


@pytest.mark.long
def test_a_failure_on_a_site_shows_the_commands_to_its_own_device(bench):
    run = bench.run("--controller=baseline", "duration=2min", scenario="site-lab")
    with open_recording(run.folder) as recording:
        for device in ("unit2", "cell"):
            commands = last_commands(recording, Glossary(recording.meta), 100, device)
            assert {text.split()[1] for text in commands} == {device}


def test_help_leads_with_the_main_commands(bench):
    text = bench.call("--help").stdout
    assert text.index("h2bench run station") < text.index("  init ") < text.index("  test ") < text.index("  campaign ")
