"""The live page, in a real browser."""

import http.client
import json
import shutil
import signal
import sqlite3
import subprocess
from contextlib import closing, contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.core.panels import Signal
from bench.core.recording import reader
from bench.core.recording.format import create_tables
from bench.core.recording.reader import Recording
from bench.results.live.server import View
from bench.results.report import thinning
from plc_emulator.client import ClockClient, Connection, ElectrolyzerClient
from tests.bench.test_pages import HOSTILE, RECORDINGS
from tests.support.browser import FIRST_RANGES, drag_a_box, open_page, wait_for_plots, wait_until
from tests.support.command import H2BENCH

LAST_X = "document.querySelector('.chart').data[0].x.at(-1)"


def page_url(process):
    return next(line for line in process.stdout if line.startswith("Live page: ")).split()[-1]


@contextmanager
def watching(folder):
    with subprocess.Popen([H2BENCH, "watch", folder], stdout=subprocess.PIPE, text=True) as process:
        try:
            yield page_url(process)
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0


def test_the_page_draws_updates_and_ends_with_the_verdict(bench, browser):
    own = ("checks.low.always=tank_kwh < 101", 'faults.leak={kind="tank_leak", flow_kw=1}', f"description={HOSTILE}")
    run = bench.serve("--speed=lockstep", "duration=10min", "--live", *own)
    page, console = open_page(browser, page_url(run.process))
    assert (page.inner_text("header strong"), page.locator(".pass").count()) == ("RUNNING", 0)

    with Connection(run.modbus) as connection:
        for minute in range(1, 11):
            ElectrolyzerClient(connection).set_power(100)
            ClockClient(connection).wait_until(60 * minute)
            if minute in (1, 5):
                wait_until(page, f"{LAST_X} === '2018-06-01T09:{29 + minute}:59.000'")
                assert page.locator(".badges .fail b").all_inner_texts() == ["Low"] * (minute == 5)
                assert "°C below the limit" in page.inner_text(".badges")
                assert (
                    page.inner_text("#schematic .time") == {1: "at 59s (09:30:59)", 5: "at 4min59s (09:34:59)"}[minute]
                )
                assert ("Fails: Low" in page.inner_text("#schematic .notices")) == (minute == 5)
    wait_until(page, "document.title.startsWith('FAIL')")
    assert run.finish().status == 1
    assert (console, page.locator("img").count(), HOSTILE in page.inner_text("#lower")) == ([], 0, True)
    assert "fault: leak" in page.text_content("#charts")

    assert str(run.folder) in page.inner_text("#report")
    with page.expect_popup() as popup:
        page.click("text=Open the report")
    wait_for_plots(popup.value)
    assert (popup.value.inner_text("header strong"), popup.value.locator("img").count()) == ("FAIL", 0)


def test_a_view_forgets_a_run_whose_folder_another_has_taken(tmp_path):
    def put(name):
        shutil.copy(RECORDINGS / name, tmp_path / "recording.sqlite")

    put("station-faults.sqlite")
    view = View(tmp_path)
    old = view.snapshot(None)
    put("house-faults.sqlite")
    assert view.identity() != old["identity"]
    shown, fresh = (json.dumps(each.snapshot(None), default=thinning.listed) for each in (view, View(tmp_path)))
    assert shown == fresh


@pytest.mark.long
def test_an_open_page_of_watch_changes_to_a_new_run_in_its_folder(bench, browser):
    folder = bench.run(scenario="station-overload").folder
    with watching(folder) as url:
        page, console = open_page(browser, url)
        whole = page.evaluate(FIRST_RANGES)
        drag_a_box(page)
        page.click("text=Zoom out")
        page.wait_for_timeout(2500)  # for the page to fetch and draw the whole run again
        assert page.evaluate(FIRST_RANGES) == whole

        shutil.rmtree(folder)
        wait_until(page, "document.getElementById('status').textContent.includes('no such file')")
        with page.expect_navigation():
            bench.call("run", "station", "duration=5min", f"--out={folder}")
        wait_for_plots(page)
        wait_until(page, f"document.title.startsWith('PASS') && {LAST_X} === '2018-06-01T09:34:59.000'")
        assert console == []


@pytest.mark.long
def test_an_estimate_that_comes_late_is_drawn_under_its_own_heading(bench, browser):
    controller = bench.controller("""
        for minute in range(1, 3):
            plc.set_power(50)
            clock.wait_until(60 * minute)
        while not os.path.exists("go"):
            time.sleep(0.05)
        print(json.dumps({"kind": "estimate", "leak_kw": 7}), flush=True)
        plc.set_power(50)
        clock.wait_until(180)
    """)
    run = bench.start("run", "station", "duration=3min", "plan.regret=false", "--live", controller)
    page, console = open_page(browser, page_url(run.process))
    wait_until(page, "document.getElementById('charts').textContent.includes('Controller time')")
    bench.write("go", "")
    lines = "[...document.querySelectorAll('.chart')].map((c) => [c.previousSibling.textContent, c.data?.[0].name])"
    wait_until(page, f"{lines}.some(([_, name]) => name === 'Estimate') && {lines}.at(-1)[1] === 'Wall time'")
    assert page.evaluate(lines)[-2:] == [
        ["Controller's estimate: Leak kW", "Estimate"],
        ["Controller time s", "Wall time"],
    ]
    assert (run.finish().status, console) == (0, [])


@pytest.mark.long
def test_watch_zooms_into_a_long_run_and_keeps_names_as_text(bench, browser):
    folder = bench.folder / 'a b,"c"\n<img src=x onerror=console.error(1)>'
    bench.call("run", "station-cool-down", "duration=6h", f"--out={folder}")
    with closing(sqlite3.connect(folder / "recording.sqlite")) as db, db:
        db.execute("UPDATE signals SET power_dc_kw = time_s % 7 + 70 * (time_s = 12345)")
    with watching(folder) as url:
        page, console = open_page(browser, url)
        power = "document.querySelector('.chart').data[0].y"
        wait_until(page, f"Math.max(...{power}) === 74")
        assert page.evaluate(f"{power}.length") <= 1300
        zoom = "{'xaxis.range': ['2018-06-01 12:55:00', '2018-06-01 12:56:00']}"
        page.evaluate(f"void Plotly.relayout(document.querySelectorAll('.chart')[2], {zoom})")
        assert wait_until(page, f"{power}.length < 99 && {power}")[:60] == [
            t % 7 + 70 * (t == 12345) for t in range(12300, 12360)
        ]
        assert (console, page.locator("img").count(), "<img src=x" in page.inner_text("#lower")) == ([], 0, True)


def test_the_server_only_reads_and_only_for_loopback_names(bench):
    run = bench.run("duration=1min", "--controller=baseline")
    before = (run.folder / "recording.sqlite").read_bytes()
    with watching(run.folder) as url:

        def ask(method, path, **headers):
            with closing(http.client.HTTPConnection("127.0.0.1", urlsplit(url).port)) as connection:
                connection.request(method, path, headers=headers)
                response = connection.getresponse()
                return response.status, response.read()

        assert urlsplit(url).hostname == "127.0.0.1"
        assert json.loads(ask("GET", "/data?from=50&to=9")[1])["running"] is False
        refused = [ask("POST", "/data"), ask("GET", "/../summary.json"), ask("GET", "/data?from=x&to=1")]
        assert [status for status, _ in [*refused, ask("GET", "/", Host="other.invalid")]] == [501, 404, 400, 403]
    assert (run.folder / "recording.sqlite").read_bytes() == before
    assert bench.call("watch", "nowhere").returncode == 2


def test_a_killed_run_is_not_shown_as_going(bench):
    run = bench.serve()
    assert run.modbus
    assert View(run.folder).snapshot(None)["title"].startswith("RUNNING")
    run.process.kill()
    run.process.wait()
    assert "it was killed" in View(run.folder).snapshot(None)["upper"]


@given(st.lists(st.lists(st.none() | st.integers(-9, 9), max_size=60), min_size=1, max_size=5), st.integers(1, 20))
def test_an_envelope_has_true_points_and_every_peak_however_it_grew(batches, buckets):
    usual, thinning.MOST_BUCKETS, rows = thinning.MOST_BUCKETS, 16, []
    with closing(sqlite3.connect(":memory:")) as db:
        create_tables(db, [Signal("x", "", "")])
        meta = dict.fromkeys(reader._NEEDED, "") | {"scenario": {}, "signals": [{"name": "x"}]}
        db.executemany("INSERT INTO meta VALUES (?, ?)", ((key, json.dumps(value)) for key, value in meta.items()))
        recording = Recording(None, db, False)
        envelope = thinning.Envelope(recording.signal_names)
        for batch in batches:
            db.executemany("INSERT INTO signals VALUES (?, ?)", enumerate(batch, start=len(rows)))
            rows += batch
            envelope.read_more(recording)
    thinning.MOST_BUCKETS = usual
    times_s, values = map(thinning.listed, envelope.arrays(buckets)["x"])
    assert [rows[time_s] for time_s in times_s] == values
    assert (len(values) <= 2 * min(buckets, 16), bool((np.diff(times_s) > 0).all())) == (True, True)
    known, kept = ({value for value in each if value is not None} or {0} for each in (rows, values))
    assert (min(kept), max(kept)) == (min(known), max(known))
