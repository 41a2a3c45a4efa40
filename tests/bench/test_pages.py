"""Reports, comparisons and exports."""

import os
import re
import shutil
import sqlite3

import pytest

from bench.core.checks import CheckResult
from bench.core.recording.reader import open_recording
from bench.results.glossary import Glossary
from bench.results.report.panels import run_panels
from bench.results.report.run_page import write_report
from bench.results.report.thinning import Envelope
from tests.support.browser import FIRST_RANGES, drag_a_box, open_page, point_at, wait_until
from tests.support.needs import ROOT

HOSTILE = "</script><img src=x onerror=console.error(1)>"
RECORDINGS = ROOT / "fixtures" / "recordings"


def draw(browser, path):
    """The page as the browser has it once its plots are drawn, and what it wrote to the console."""
    page, console = open_page(browser, path.as_uri())
    return re.sub(r"<script.*?</script>", "", page.content(), flags=re.S), console


def test_the_report_draws_offline_with_limits_and_violations(bench, browser):
    run = bench.run(f"description={HOSTILE}", scenario="station-overload", regret=True)
    page, console = draw(browser, run.folder / "report.html")
    assert console == []
    assert page.count("js-plotly-plot") >= 11
    assert {"cutoff", "No overload cutoff", "Perfect foresight"} <= set(re.findall(r'data-unformatted="([^"]*)"', page))
    assert "<strong>FAIL</strong>" in page
    assert "<img" not in page


@pytest.mark.parametrize("recording", sorted(RECORDINGS.iterdir()), ids=lambda path: path.stem)
def test_a_stored_recording_gives_a_report(recording, tmp_path):
    shutil.copy(recording, tmp_path / "recording.sqlite")
    write_report(tmp_path)
    with open_recording(tmp_path) as opened:
        assert f"<title>{opened.summary.verdict.upper()}: " in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize(
    ("time_s", "text"), [(0, "0s (23:30:00)"), (1368, "22min48s (23:52:48)"), (1800, "30min (2024-03-01 00:00:00)")]
)
def test_a_moment_has_its_time_of_day_and_after_midnight_its_date(time_s, text):
    assert Glossary({"signals": [], "start": "2024-02-29T23:30:00+02:00"}).moment(time_s) == text


@pytest.mark.parametrize(
    ("name", "unit", "signals", "drawn"),
    [
        ("d3.overload", "Ah", (), ["d3.counter_ah"]),
        ("d3.heat", "°C", (), ["d3.inlet_c", "d3.outlet_c"]),
        ("d3.alarm", "", (), ["d3.power_kw"]),
        ("mine", "", ("d3.counter_ah",), ["d3.counter_ah"]),
        ("mine", "", ("d3.inlet_c",), ["d3.inlet_c"]),
        ("run_completed", "", (), ["grid_kw"]),
    ],
)
def test_every_violated_check_of_a_large_site_has_a_plot_of_its_own(name, unit, signals, drawn):
    def panel(signal, unit, *checks):
        return {"unit": unit, "traces": [{"signal": signal}], "checks": checks}

    panels = [panel("grid_kw", "kW")]
    for device in (f"d{number}" for number in range(9)):
        panels += [
            panel(f"{device}.{each}", unit, f"{device}.overload")
            for each, unit in [("power_kw", "kW"), ("counter_ah", "Ah")]
        ]
    temperatures = [{"name": f"d{n}.{end}_c", "unit": "°C", "label": ""} for n in (2, 3) for end in ("inlet", "outlet")]
    check = CheckResult(name, False, "", None, unit, 5, "", ((5, 6),), signals)
    shown = run_panels({"panels": panels, "signals": temperatures}, [check])
    (own,) = [each for each in shown if each["own_checks"] == [name]]
    assert [trace["signal"] for trace in own["traces"]] == drawn
    assert len(shown) == (10 if drawn[0].endswith("_kw") else 11)


@pytest.mark.long
def test_the_cursor_reads_a_flat_stretch_and_both_buttons_undo_a_dragged_zoom(bench, browser):
    page, console = open_page(browser, (bench.run(scenario="station-overload").folder / "report.html").as_uri())
    point_at(page, 0.35)
    heading, *values = page.inner_text("#cursor").splitlines()
    assert re.fullmatch(r"10min(\d\d)s \(09:40:\1\)", heading)
    assert values == ["DC power: 200 kW power_dc_kw", "Power setpoint: 200 kW power_cmd_kw"]

    _, all_values = page.evaluate(FIRST_RANGES)
    for button in ("Zoom out", "Zoom to 22min48s (09:52:48)"):
        drag_a_box(page)
        page.get_by_role("button", name=button).click()
        wait_until(page, f"String({FIRST_RANGES}[1]) === String({all_values})")
    assert console == []


@pytest.mark.long
def test_a_fits_page_zooms_out_and_reads_its_curve_between_the_knots(bench, browser):
    bench.write("curve.csv", f"x{HOSTILE},y\n" + "".join(f"{x},{min(2 * x, 50 + x)}\n" for x in range(0, 101, 10)))
    fitted = bench.fit("curve", "curve.csv", "--breakpoints=1")
    page, console = open_page(browser, (bench.folder / fitted["page"]).as_uri())
    point_at(page, 0.3)
    x, _, y = map(float, re.findall(r": ([\d.]+)", page.inner_text("#cursor")))
    assert y == pytest.approx(2 * x, abs=0.05)

    whole = page.evaluate(FIRST_RANGES)
    drag_a_box(page)
    page.click("text=Zoom out")
    wait_until(page, f"String({FIRST_RANGES}) === String({whole})")
    assert (console, page.locator("img").count(), page.text_content(".xtitle")) == ([], 0, f"x{HOSTILE}")


def test_compare_shows_kpis_and_overlays_the_runs(bench, browser):
    first, second = bench.run("duration=10min", "--controller=baseline"), bench.run("duration=10min", "--seed=1")
    named = second.folder.rename(bench.folder / "<b>[red]&")
    done = bench.call("compare", first.folder, named, "--out", "both.html")
    assert done.returncode == 0
    shown_eur = re.search(r"Energy cost +energy_cost_eur +(\S+) EUR", done.stdout)[1]
    assert float(shown_eur) == pytest.approx(first.kpis["energy_cost_eur"], abs=0.005)
    assert "<b>[red]& differs from run0 in its input series" in done.stdout
    assert bench.call("compare", first.folder, "--out", "both.html").returncode == 2
    page, console = draw(browser, bench.folder / "both.html")
    assert console == []
    assert page.count(">&lt;b&gt;[red]&amp;</text>") == 13


@pytest.mark.long
def test_thinning_keeps_a_peak_of_one_second(bench):
    bench.write("spike.csv", "time_s,power_kw\n0,10\n12345,77\n12346,10\n")
    run = bench.run("duration=13h", "--controller=profile", "controller.file=spike.csv")
    with open_recording(run.folder) as recording:
        points = Envelope.of(recording).arrays()
    assert (12345, 77) in zip(*points["power_cmd_kw"], strict=True)
    assert len(points["stack1_temperature_c"][0]) <= 15000


@pytest.mark.parametrize("damage", ["missing", "text", "foreign", "truncated", "newer"])
def test_what_is_no_readable_recording_exits_2(bench, damage):
    path = bench.folder / "copy.sqlite"
    if damage in ("truncated", "newer"):
        shutil.copy(bench.run(scenario="station-ramp").folder / "recording.sqlite", path)
    if damage == "text":
        path.write_text("time_s,power_kw\n" * 20)
    elif damage == "truncated":
        os.truncate(path, path.stat().st_size // 2)
    elif damage != "missing":
        db = sqlite3.connect(path)
        db.execute("PRAGMA user_version = 99")
        db.close()
    for command in ("export", "compare"):
        done = bench.call(command, path)
        assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (2, "", 1)
        assert str(path) in done.stderr


def test_export_writes_a_new_file_and_keeps_an_old_one(bench):
    run = bench.run(scenario="station-ramp")
    assert bench.call("export", run.folder, "--format", "csv", "--out", "ramp.csv").returncode == 0
    assert bench.call("export", run.folder, "--table", "events", "--out", "ramp.csv").returncode == 2
    assert (bench.folder / "ramp.csv").read_text() == bench.call("export", run.folder).stdout
