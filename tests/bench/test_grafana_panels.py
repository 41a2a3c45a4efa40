"""What the panels show: the answers of a real influxd, passed through Grafana's own `@grafana/data`."""

import re
from collections import defaultdict
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest

from bench.core.recording.reader import open_recording
from bench.plants.loading import load_scenario
from bench.results.influx.identity import Identity, dashboard_uid
from bench.scenario.settings import builtin_scenarios
from tests.support.command import wait_for
from tests.support.grafana import node_modules, views
from tests.support.influx import send, with_column_limit
from tests.support.sites import MIXED, STEADY

CHOSEN = "The signal that is chosen above"
PUMP = 'faults.pump={kind="cooling_pump_failure", at="1min"}'
COLD = "checks.cold.always=mean_temperature_c < 50"
REPORTER = """
while not (status := clock.read()).finished:
    plc.set_power(50)
    now = {"time_s": status.time_s}
    print(json.dumps(now | {"kind": "prediction", "tank_kwh": 4000, "stack1_overload_ah": 0}))
    print(json.dumps(now | {"kind": "projection", "asked_kw": 80, "sent_kw": 50, "reason": "heat"}), flush=True)
    clock.wait_until(status.time_s + 60)
"""


@pytest.fixture(autouse=True)
def _needs_grafana():
    node_modules()


def printed_link(run):
    return next(line.split()[1] for line in run.process.stdout if line.startswith("Grafana: "))


def changed(link, board=None, **given):
    parts = urlsplit(link)
    path = f"/d/{dashboard_uid(board)}" if board else parts.path
    return parts._replace(path=path, query=urlencode(dict(parse_qsl(parts.query)) | given)).geturl()


def wait_for_point(influx, link, measurement, time_s):
    tag = dict(parse_qsl(urlsplit(link).query))["var-run"]
    query = f"SELECT time_s FROM {measurement} WHERE \"run\"::tag = '{tag}' AND time_s >= {time_s} LIMIT 1"
    wait_for(lambda: influx.query(query))


def meta_of(run):
    with open_recording(run.folder) as recording:
        return recording.meta


def fields(view, title):
    (panel,) = (panel for panel in view["panels"] if panel["title"] == title)
    return {field["name"]: field for field in panel["fields"]}


def assert_shows_the_reports_panels(influx, link, meta):
    """Each line of the run's own panels is drawn once under its label, and none is empty. Returns views by board."""
    labels = {signal["name"]: signal["label"] for signal in meta["signals"]}
    wanted = defaultdict(set)
    optional = defaultdict(set)
    for panel in meta["panels"]:
        device, _, title = panel["title"].rpartition(": ")
        place = (panel["board"], title)
        wanted[place] |= {labels[trace["signal"]] for trace in panel["traces"]}
        optional[place] |= {f"{labels[trace['signal']]}, predicted" for trace in panel["traces"] if trace["predicted"]}
        for limit in panel["limits"]:
            (optional if limit["far"] else wanted)[place].add(f"{device.lower()}: " * bool(device) + limit["label"])
    boards = sorted({board for board, _ in wanted})
    seen = dict(zip(boards, views(influx, *(changed(link, board) for board in boards)), strict=True))
    drawn = defaultdict(set)
    for board, view in seen.items():
        assert sorted(view["choices"]["signal"]) == sorted(labels)
        assert list(fields(view, CHOSEN)) == view["choices"]["signal"][:1]
        for panel in (panel for panel in view["panels"] if panel["type"] == "timeseries" and panel["title"] != CHOSEN):
            names = [field["name"] for field in panel["fields"]]
            assert len(set(names)) == len(names)
            for field in panel["fields"]:
                name = re.sub(r" \((min|max)\)$", "", field["name"])
                assert len(field["texts"]) >= (2 if name in labels.values() else 1), (panel["title"], field)
                drawn[board, panel["title"].partition(" (")[0]].add(name)
    for place in drawn.keys() | wanted.keys():
        unplotted = drawn[place] - wanted[place] - optional[place]
        assert wanted[place] <= drawn[place], place
        assert unplotted <= set(labels.values()), place  # such as the overload counter of a unit with no cutoff
    return seen


def empty_panels(*seen):
    return {panel["title"] for view in seen for panel in view["panels"] if not panel["fields"]}


def test_a_site_that_has_just_begun_a_day_in_real_time_fills_every_panel_and_has_no_ghosts(bench, influx):
    other = bench.write("other.toml", re.sub(r"devices\.(\w+)", r"devices.other\1", MIXED))
    site = bench.write("site.toml", MIXED)
    run = bench.serve("duration=24h", influx.flag, scenario=site)
    link = printed_link(run)
    bench.run(bench.controller(STEADY), "duration=1min", influx.flag, scenario=other)
    wait_for_point(influx, link, "signals", 4)

    (view,) = assert_shows_the_reports_panels(influx, link, meta_of(run)).values()
    assert empty_panels(view) == set()
    assert len(view["choices"]["run"]) == 2
    assert fields(view, "This run. Click it for its time range")["verdict"]["texts"] == ["running"]
    assert [row["to_ms"] for row in influx.query("SELECT to_ms FROM runs WHERE verdict = 'running'")] == ["now"]
    nominal = fields(view, "Electrolyzer power")["big: nominal"]
    assert (nominal["texts"][0], nominal["style"]) == ("500 kW", "dash")
    assert fields(view, "Tank")["low: Tank content (max)"]["texts"][0] == "40.0 kWh"
    assert fields(view, "Overload counters")["big: cutoff"]["colour"] == "red"


def test_a_run_in_progress_under_a_controller_fills_the_panels_of_all_its_dashboards(bench, influx):
    settings = ["duration=2h", "initial.tank_kwh=4000", "initial.temperature_c=60", PUMP, COLD, "plan.regret=false"]
    run = bench.start("run", "hybrid", "--speed=100", bench.controller(REPORTER), *settings, influx.flag)
    link = printed_link(run)
    wait_for_point(influx, link, "projections", 120)
    wait_for(lambda: influx.query("SELECT * FROM violations"))

    seen = assert_shows_the_reports_panels(influx, link, meta_of(run))
    controller, verdicts = views(influx, changed(link, "controller"), changed(link, "verdicts"))
    assert fields(verdicts, "All runs")["verdict"]["texts"] == ["running"]
    assert empty_panels(*seen.values(), controller, verdicts) == set()
    assert list(fields(verdicts, "Checks")) == ["Check", "Outcome", "Worst margin", "Rule", "Key"]
    assert "cold" in fields(verdicts, "Failures and cautions")["Key"]["texts"]
    assert {name: each["style"] for name, each in fields(controller, "Projected commands").items()} == {
        "Asked": "points",
        "Sent": "points",
    }
    tank = fields(seen["overview"], "Tank")
    assert (tank["full"]["texts"][0], tank["Tank content, predicted"]["style"]) == ("4.20 MWh", "points")
    overload = fields(seen["stacks"], "Overload counters")
    assert [name for name in overload if "predicted" in name] == ["Stack 1 overload, predicted"]
    assert overload["cutoff"]["texts"][0] == "75 Ah"
    assert fields(seen["stacks"], "Stack temperatures")["pump on"]["texts"][0] == "50 °C"


def test_zooming_into_a_fault_or_a_violation_keeps_its_band(bench, influx):
    pump = PUMP.replace("}", ', duration="3min"}')
    run = bench.run("duration=6min", "--controller=baseline", "initial.temperature_c=60", pump, COLD, influx.flag)
    link = re.search(r"Grafana: (\S+)", run.stdout)[1]
    origin_ms = int(dict(parse_qsl(urlsplit(link).query))["from"])
    spans = [{"from": origin_ms + 1000 * at_s, "to": origin_ms + 1000 * (at_s + 30)} for at_s in (10, 120, 300)]
    before, within, after, verdicts = views(
        influx, *(changed(link, **span) for span in spans), changed(link, "verdicts")
    )
    assert [view["annotations"]["Faults"] for view in (before, within, after)] == [[], ["pump"], []]
    assert within["annotations"]["Trips and violations"] == ["Cold"]
    assert set(fields(verdicts, "KPIs")["Key"]["texts"]) == set(run.kpis)
    assert views(influx, link)[0]["annotations"]["Events"]


def test_the_panels_find_a_run_whose_fields_are_in_further_measurements(bench, influx):
    site = bench.write("site.toml", MIXED.replace("stacks = 6", "stacks = 30").replace("= 500", "= 2500"))
    run = bench.run(bench.controller(STEADY), "duration=1min", scenario=site)
    with with_column_limit(influx, 200) as url:
        send(run.folder, url)
    assert influx.query("SELECT * FROM signals") == []
    assert len(influx.query("SELECT json FROM meta WHERE \"key\" = 'signals'")) > 1
    meta = meta_of(run)
    assert_shows_the_reports_panels(influx, Identity.of(meta).link, meta)


@pytest.mark.long
def test_each_shipped_set_of_panels_shows_a_run_in_progress_beside_the_others(bench, influx):
    for name in {tuple(load_scenario(name)[0].panels): name for name in builtin_scenarios()}.values():
        run = bench.serve(influx.flag, scenario=name)
        link = printed_link(run)
        wait_for_point(influx, link, "signals", 4)
        assert_shows_the_reports_panels(influx, link, meta_of(run))
        run.process.terminate()
        run.finish()
