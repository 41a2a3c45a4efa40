"""What a run prints at its end, and the hint for a name that is not known."""

import shutil
from dataclasses import replace

import pytest

from bench.cli.run_display import show_summary
from bench.core.checks import Check
from bench.core.keys import nearest
from bench.core.recording.reader import open_recording
from bench.core.summary import Difference, Verdict
from bench.rig.verdict import waive
from tests.bench.test_pages import RECORDINGS

NAMES = [
    "duration",
    "grid",
    "initial.tank_kwh",
    "inputs.demand.value",
    "inputs.price.value",
    "electrolyzer.cooling.on_c",
    "electrolyzer.profile",
    "can_loss",
    "sensor_dropout",
    "sensor_out_of_range",
    "tank_leak",
]


@pytest.fixture
def printed(tmp_path, capsys):
    """Prints a stored run's summary with some changes, and returns the summary and its lines."""
    shutil.copy(RECORDINGS / "station-faults.sqlite", tmp_path / "recording.sqlite")

    def show(verbose=False, **changes):
        with open_recording(tmp_path) as recording:
            summary = replace(recording.summary, **changes)
        show_summary(summary, tmp_path, verbose)
        return summary, [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]

    return show


def test_the_short_form_has_eight_kpis_and_no_passed_check_and_the_verbose_one_has_all(printed):
    def keys(verbose):
        summary, lines = printed(verbose)
        last_words = {line.rpartition(" ")[2] for line in lines}
        passed = {check.name for check in summary.checks if check.passed}
        return len(last_words & summary.kpis.keys()), len(last_words & passed)

    summary, _ = printed()
    assert keys(verbose=False) == (8, 0)
    assert keys(verbose=True) == (len(summary.kpis), sum(check.passed is True for check in summary.checks))


@pytest.mark.parametrize("verdict", [Verdict.PASS, Verdict.FAIL, Verdict.ABORTED])
def test_the_short_form_has_every_note_and_every_check_that_is_no_pass(printed, verdict):
    broken = Check("spilled", "Nothing spills")
    broken.violate(60, "it spilled")
    hidden = Check("inside", "", hidden={"inside": "the device hides it"})
    checks = [*waive([broken.result()], ["spilled"]), hidden.result(), Check("blind", "").result()]
    _, lines = printed(verdict=verdict, checks=checks, notes=["It MAY STILL BE RUNNING."])
    assert {
        "waived Spilled waived. At 1min (09:31:00), it spilled spilled",
        "not judged Inside the device hides it inside",
        "no data Blind blind",
        "Note: It MAY STILL BE RUNNING.",
    } <= set(lines)


def test_the_short_form_of_a_replay_has_the_signals_that_diverged_first(printed):
    differences = [Difference(f"s{n}_kw", "kW", 1, 2, 0.5, 100 - n) for n in range(9)]

    def listed(verbose):
        _, lines = printed(verbose, differences=differences)
        return "".join(line[1] for line in lines if "0.5 kW" in line)

    assert (listed(verbose=False), listed(verbose=True)) == ("876543", "876543210")


@pytest.mark.long
def test_a_check_that_many_devices_fail_is_explained_once_unless_verbose(bench):
    hot = 'devices.el = { kind = "electrolyzer", count = 3, initial.temperature_c = 78 }'
    site = bench.write("site.toml", f'plant = "site"\nduration = "1min"\ndevices.store.kind = "tank"\n{hot}')
    short, verbose = (bench.run("--controller=baseline", *flag, scenario=site).stdout for flag in ([], ["--verbose"]))
    assert (short.count("Usual cure"), short.count("Last commands")) == (1, 0)
    assert (verbose.count("Usual cure"), verbose.count("Last commands")) == (3, 3)
    assert "explain 2 more: el2.temperature_limit at 0s" in short


@pytest.mark.parametrize(
    ("unknown", "meant"),
    [
        ("duraton", "duration"),
        ("Duration", "duration"),
        ("gird", "grid"),
        ("leak", "tank_leak"),
        ("tank-leak", "tank_leak"),
        ("intial.tank", "initial.tank_kwh"),
        ("initial.tank_kg", "initial.tank_kwh"),
        ("tank_kwh", "initial.tank_kwh"),
        ("site.tank_kwh", "initial.tank_kwh"),
        ("price.value", "inputs.price.value"),
        ("inputs.wind.value", None),
        ("electrolyzer.power", None),
        ("electrolyzer.cooling.fan", None),
        ("grid_outage", None),
        ("water_loss", None),
        ("sensor_drift", None),
        ("tank_rupture", None),
        ("", None),
    ],
)
def test_a_hint_is_given_only_when_it_is_near(unknown, meant):
    assert nearest(unknown, NAMES) == meant
