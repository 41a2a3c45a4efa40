"""The schematic of a plant, and the click that zooms to a failure."""

import shutil

import pytest

from bench.plants.loading import load_scenario
from bench.results.report.run_page import shown_signals, write_report
from tests.bench.test_plain_words import SCENARIOS
from tests.support.browser import open_page, wait_until
from tests.support.needs import ROOT

RANGES = "[...document.querySelectorAll('.chart')].map(plot => plot.layout.xaxis.range.map(plot._fullLayout.xaxis.r2l))"
CROWDED_SITE = """
plant = "site"
duration = "2min"
devices.el = { kind = "electrolyzer", count = COUNT }
devices.store = { kind = "tank", count = 3 }
devices.bat = { kind = "battery", count = 3 }
devices.hot = { kind = "electrolyzer", initial.temperature_c = 78 }
"""


def heading_below_the_schematic(page):
    """That of the marked plot which is wholly in the window, and which the schematic does not cover."""
    return page.evaluate("""[...document.querySelectorAll('.chart')].find((plot) => {
        const { top, bottom } = plot.parentNode.getBoundingClientRect();
        const covered = document.getElementById('schematic').getBoundingClientRect();
        const inSight = covered.top >= 0 && top >= covered.bottom - 1 && bottom <= innerHeight;
        return inSight && plot.layout.annotations.some((note) => note.hovertext);
    })?.previousSibling.textContent""")


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_symbols_of_a_plant_show_only_its_own_signals(scenario):
    plant, _ = load_scenario(scenario)
    shown = {name for symbol in plant.schematic for name in shown_signals(symbol)}
    assert len(plant.schematic) >= 4
    assert shown <= {signal.name for signal in plant.signals}


@pytest.mark.long
def test_the_schematic_shows_the_failure_and_follows_the_cursor_and_one_click_zooms_every_plot(bench, browser):
    run = bench.run(scenario="station-overload")
    signals = run.signals()
    failed_s = run.check("no_overload_cutoff")["first_violation_s"]
    page, console = open_page(browser, (run.folder / "report.html").as_uri())
    assert page.locator(".symbol > b").all_inner_texts() == ["Grid", "PV", "Electrolyzer", "Tank", "Cars"]
    assert "Fails: No overload cutoff" in page.inner_text(".symbol[data-alarm=fail]")
    assert page.inner_text(".level").startswith(f"{signals['tank_kwh'][failed_s]:.0f} kWh")
    flows = page.eval_on_selector_all(".flow.upper", "all => all.map(e => [e.dataset.way, parseFloat(e.innerText)])")
    grid_kw = signals["grid_kw"][failed_s]
    drawn_kw = signals["power_ac_kw"][failed_s]
    assert [way for way, _ in flows] == ["up", "up", "down"]
    assert [kw for _, kw in flows] == pytest.approx([grid_kw, drawn_kw - grid_kw, drawn_kw], rel=0.005)

    (start_ms, end_ms), *_ = page.evaluate(RANGES)
    page.click(".failure button")
    close_up = [start_ms + 1000 * (failed_s - 300), start_ms + 1000 * (failed_s + 120)]
    wait_until(page, f"{RANGES}.every(([from, to]) => from === {close_up[0]} && to === {close_up[1]})")
    assert heading_below_the_schematic(page) == "Overload counters Ah"

    page.evaluate("document.getElementById('views').scrollIntoView()")
    page.locator(".chart .nsewdrag").first.hover(position={"x": 20, "y": 50}, force=True)
    assert page.inner_text("#schematic .time").startswith(f"at {(failed_s - 292) // 60}min")
    assert page.locator(".symbol[data-alarm=fail]").count() == 0

    page.click("text=Zoom out")
    wait_until(page, f"{RANGES}.every(([from, to]) => from === {start_ms} && to === {end_ms})")
    assert console == []


@pytest.mark.long
@pytest.mark.parametrize(("electrolyzers", "scrolls"), [(12, False), (40, True)])
def test_a_large_site_shows_the_failed_device_above_the_checks_own_plot(bench, browser, electrolyzers, scrolls):
    site = bench.write("site.toml", CROWDED_SITE.replace("COUNT", str(electrolyzers)))
    run = bench.run("--controller=baseline", scenario=site)
    page, console = open_page(browser, (run.folder / "report.html").as_uri())
    page.click("[data-check='hot.temperature_limit']")
    assert heading_below_the_schematic(page) == "hot: Stack temperatures °C"
    assert page.eval_on_selector(".viewport", "view => view.scrollHeight > view.clientHeight") == scrolls
    view, box = (page.locator(part).bounding_box() for part in (".viewport", ".symbol[data-alarm=fail]"))
    assert view["y"] - 1 <= box["y"] <= view["y"] + view["height"] - box["height"] + 1
    assert (console, page.locator("h3", has_text="Stack temperatures").count()) == ([], 1)


@pytest.mark.long
def test_a_released_recording_has_a_report_with_no_schematic(tmp_path, browser):
    shutil.copy(ROOT / "fixtures" / "recordings" / "hybrid-format-1.sqlite", tmp_path / "recording.sqlite")
    write_report(tmp_path)
    page, console = open_page(browser, (tmp_path / "report.html").as_uri())
    assert (console, page.is_hidden("#schematic")) == ([], True)
    assert "No overload cutoff" in page.inner_text(".badges")
