"""The operator's panel, over real HTTP and in a real browser."""

import http.client
import json
import math
import signal
import subprocess
import tomllib
from contextlib import closing, suppress
from urllib.parse import urlsplit

import pytest

from bench.plants.experiment import load_experiment
from bench.rig.operator.fault_forms import fault_forms
from bench.rig.wall_clock import WallClock
from bench.scenario.settings import builtin_scenarios
from plc_emulator.client import ClockClient, Connection, ElectrolyzerClient, PlcRefused
from tests.bench.test_external import real_electrolyzer
from tests.bench.test_live import page_url, watching
from tests.support.browser import open_page, wait_until
from tests.support.command import wait_for


class Panel:
    """Sends what the page would send."""

    def __init__(self, run):
        self.page = page_url(run.process)
        self.link = next(run.process.stdout).removeprefix("Operator's panel: ").strip()
        self.token = self.link.partition("#token=")[2]

    def post(self, request, **headers):
        body = request if isinstance(request, bytes) else json.dumps(request)
        status, text = ask(self.page, "POST", "/operator", body, {"Authorization": f"Bearer {self.token}"} | headers)
        return status, json.loads(text)

    def do(self, action, **more):
        status, answer = self.post({"action": action, **more})
        assert status == 200, answer
        return answer

    def refusal(self, action, **more):
        status, answer = self.post({"action": action, **more})
        assert status == 400, answer
        return answer["problem"]

    @property
    def time_s(self):
        return self.do("state")["time_s"]


def ask(url, method, path, body=None, headers=None):
    with closing(http.client.HTTPConnection("127.0.0.1", urlsplit(url).port, timeout=60)) as connection:
        connection.request(method, path, body, headers or {})
        response = connection.getresponse()
        return response.status, response.read().decode()


def interrupted(run):
    run.process.send_signal(signal.SIGINT)
    return run.finish()


def test_only_the_token_from_the_own_origin_acts_and_bad_input_changes_nothing(bench):
    run = bench.serve("--speed=lockstep", "duration=10min", "--live")
    panel = Panel(run)
    leak = {"action": "start_fault", "kind": "tank_leak", "keys": {"flow_kw": 5}}
    for headers in (
        {"Authorization": ""},
        {"Authorization": f"Bearer {panel.token[:-1]}"},
        {"Authorization": "Bearer é"},
        {"Origin": "http://other.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Host": "other.invalid"},
        {"Host": "localhost:1.other.invalid"},
    ):
        assert panel.post(leak, **headers)[0] == 403, headers
    for body in (b"", b"[]", b"{", b"\xff", b'{"a":' + b"[" * 900 + b"]" * 900 + b"}"):
        assert panel.post(body)[0] == 400
    for kind, keys, problem in (
        ("tank_leek", {}, "Did you mean tank_leak?"),
        ("tank_leak", {}, "flow_kw is missing"),
        ("tank_leak", {"flow_kv": 1}, "flow_kv: unknown key. Did you mean flow_kw?"),
        ("tank_leak", {"flow_kw": "-1"}, "flow_kw: it must be greater than 0"),
        ("tank_leak", {"flow_kw": "nan"}, "flow_kw: it must be a finite number"),
        ("tank_leak", {"flow_kw": "much"}, "flow_kw: it must be a valid number"),
        ("tank_leak", {"flow_kw": 1, "duration": "5"}, "duration: write a positive number with a unit"),
        ("tank_leak", {"flow_kw": 1, "at": "0s"}, "at: the plant is at 0s"),
        ("tank_leak", {"flow_kw": 1, "at": "1h"}, "at: the run ends at 10min"),
        ("sensor_stuck", {"sensor": "tank_kw"}, "Did you mean tank_kwh?"),
        ("sensor_stuck", {"sensor": "[t\ud800]*"}, "sensor: write one line"),
        ("sensor_stuck", [], "keys: give an object"),
    ):
        assert problem in panel.refusal("start_fault", kind=kind, keys=keys)
    assert "letters, digits" in panel.refusal(**leak, name="<b>")
    assert "no fault named" in panel.refusal("end_fault", name="other")
    assert "In lock-step" in panel.refusal("pause")
    assert "In lock-step" in panel.refusal("speed", speed=5)
    assert "action: use one of" in panel.refusal("explode")
    assert panel.post({"action": "state"}, Origin=panel.page.rstrip("/"))[1]["faults"] == []
    assert not any(panel.token in ask(panel.page, "GET", path)[1] for path in ("/", "/data", "/panel.js"))
    assert panel.token not in subprocess.run(["ps", "-A", "-ww", "-o", "args="], capture_output=True, text=True).stdout

    with watching(run.folder) as url:
        assert ask(url, "POST", "/operator", json.dumps(leak), {"Authorization": f"Bearer {panel.token}"})[0] == 501
        assert "panel.js" not in ask(url, "GET", "/")[1]
    assert not any("operator" in note for note in interrupted(run).summary["notes"])
    assert not (run.folder / "scenario.toml").exists()


def test_a_pause_keeps_the_part_of_a_tick_that_has_passed_and_leaves_nothing_to_catch_up():
    clock = WallClock(2, ticks_per_s=1)
    clock.start(100)
    assert clock.due_at(7) == 103.5
    clock.change_speed(0, now=103.25, ticks=6)
    assert clock.due_at(7) == math.inf
    clock.change_speed(0.25, now=500, ticks=6)
    assert (clock.due_at(7), clock.due_at(8)) == (502, 506)
    clock.change_speed(1, now=900, ticks=8)
    assert clock.due_at(9) == 901


def command_each_minute(run, between):
    """The controller goes silent from 2 to 6 minutes. `between` is called at each half minute."""
    with Connection(run.modbus) as connection:
        for time_s in range(0, 600, 30):
            if time_s % 60 == 0 and not 120 < time_s < 360:
                with suppress(PlcRefused):
                    ElectrolyzerClient(connection).set_power(80)
            between(time_s)
            ClockClient(connection).wait_until(time_s + 30)
    return run.finish()


@pytest.mark.long
@pytest.mark.parametrize(("begin_s", "end_s", "in_time"), [(150, 300, True), (210, 300, False), (150, 270, False)])
def test_faults_by_hand_excuse_and_record_what_their_scenario_does(bench, begin_s, end_s, in_time):
    planned = 'faults.planned={kind="stack_lost", stack=1, at="8min"}'
    run = bench.serve("--speed=lockstep", "duration=10min", "--live", planned)
    panel = Panel(run)

    def operate(time_s):
        if time_s == 60:
            panel.do("start_fault", kind="tank_leak", name="leak", keys={"flow_kw": "40", "duration": ""})
            panel.do("start_fault", kind="sensor_noise", keys={"sensor": "tank_*", "deviation": 2, "at": "90s"})
            assert "another fault is named" in panel.refusal("start_fault", kind="modbus_no_reply", name="leak")
        if time_s == begin_s:
            panel.do("start_fault", kind="modbus_exception")
        if time_s == end_s:
            panel.do("end_fault", name="modbus_exception")
            panel.do("end_fault", name="leak")
            panel.do("end_fault", name="planned")
            assert "over at" in panel.refusal("end_fault", name="leak")

    command_each_minute(run, operate)
    assert run.check("deadline_met")["passed"] is in_time
    assert any(
        note.startswith("An operator acted in this run: at 1min, started the fault leak;")
        for note in run.summary["notes"]
    )
    assert not any(panel.token.encode() in path.read_bytes() for path in run.folder.iterdir())

    saved = run.folder / "scenario.toml"
    assert list(tomllib.loads(saved.read_text())["faults"]) == ["leak", "sensor_noise", "modbus_exception"]
    again = command_each_minute(bench.serve("--speed=lockstep", scenario=saved), lambda time_s: None)
    assert again.signals() == run.signals()
    judged = [(check["name"], check["passed"], check["spans_s"]) for check in run.summary["checks"]]
    assert judged == [(check["name"], check["passed"], check["spans_s"]) for check in again.summary["checks"]]


@pytest.mark.long
@pytest.mark.parametrize("scenario", ["station", "hybrid"])
def test_a_paused_and_hurried_run_replays_to_the_same_signals(bench, scenario):
    run = bench.serve("duration=2h", "--live", scenario=scenario)
    panel = Panel(run)
    with Connection(run.modbus) as connection:
        plc = ElectrolyzerClient(connection)
        plc.set_power(90)
        paused_s = panel.do("pause")["time_s"]
        panel.do("speed", speed="300")
        assert "a factor from" in panel.refusal("speed", speed="lockstep")
        panel.do("start_fault", kind="tank_leak", keys={"flow_kw": 50})
        panel.do("start_fault", kind="plc_restart", keys={"at": "20s", "duration": "5s"})
        assert {panel.time_s for _ in range(50)} == {paused_s}
        panel.do("resume")
        wait_for(lambda: panel.time_s > 40)
        panel.do("end_fault", name="tank_leak")
        wait_for(lambda: panel.time_s > 100)
    interrupted(run)
    assert sum(event["kind"] == "operator" for event in run.table("events")) == 6
    replay = bench.start("replay", run.folder).finish()
    assert (replay.status, replay.signals()) == (0, run.signals())
    assert any("An operator acted in the original" in note for note in replay.summary["notes"])


@pytest.mark.long
@pytest.mark.parametrize("request_", [{"action": "pause"}, {"action": "speed", "speed": 0.001}])
def test_a_pause_or_a_low_speed_does_not_hide_a_late_command(bench, request_):
    run = bench.serve("--speed=60", "duration=2h", "--live")
    panel = Panel(run)
    with Connection(run.modbus) as connection:
        clock = ClockClient(connection)
        panel.do("pause")
        began_s = clock.read().time_s
        ElectrolyzerClient(connection).set_power(50)
        panel.do("resume")
        clock.wait_until(began_s + 60)
        panel.post(request_)
        wait_for(lambda: not panel.do("state")["waits_for_command"])  # the controller is still computing
        ElectrolyzerClient(connection).set_power(50)
    assert "deadline_met" in interrupted(run).failed
    assert run.check("deadline_met")["detail"].startswith("no command for")


@pytest.mark.long
def test_a_pause_or_a_high_speed_makes_no_command_late(bench):
    run = bench.serve("duration=20min", "--live")
    panel = Panel(run)
    with Connection(run.modbus) as connection:
        clock = ClockClient(connection)
        for minute in range(1, 21):
            ElectrolyzerClient(connection).set_power(50)
            panel.do("speed", speed=1e6)  # at which any request takes many control periods
            if minute == 5:
                panel.do("pause")
                panel.do("resume")
            clock.wait_until(60 * minute)
    assert run.finish().check("deadline_met")["passed"] is True
    assert run.check("deadline_met")["rule"] == "A command comes at least every 66 s"


@pytest.mark.long
def test_a_forecast_error_by_hand_changes_what_the_controller_can_read(bench):
    run = bench.serve("--speed=lockstep", "duration=1h", "--live")
    panel = Panel(run)
    with Connection(run.modbus) as connection:

        def forecasts():
            briefing = json.loads((run.folder / "briefing.json").read_text())
            return briefing["forecast"], connection.read_words(246, "input", 0, 8)

        before = forecasts()
        panel.do("start_fault", kind="forecast_error", keys={"series": "price", "bias": 1})
        assert all(new != old for new, old in zip(forecasts(), before, strict=True))
        panel.do("end_fault", name="forecast_error")
        assert forecasts() == before
    assert any("changed the forecasts" in note for note in interrupted(run).summary["notes"])


@pytest.mark.long
def test_a_sites_fault_by_hand_reaches_another_controller_by_replay_and_by_the_saved_scenario(bench):
    run = bench.serve("--speed=lockstep", "duration=30min", "--live", scenario="site-lab")
    panel = Panel(run)
    form = next(form for form in panel.do("catalogue")["kinds"] if form["kind"] == "tank_leak")
    tank = next(key["choices"][0] for key in form["keys"] if key["name"] == "device")
    assert "Set device to one of" in panel.refusal("start_fault", kind="tank_leak", keys={"flow_kw": 1, "device": "x"})
    panel.do("start_fault", kind="tank_leak", keys={"flow_kw": 1, "device": tank, "duration": "1min"})
    with Connection(run.modbus) as connection:
        ClockClient(connection).wait_until(1800)
    run.finish()

    def faults(run):
        return [event for event in run.table("events") if event["kind"] == "fault"]

    expected = faults(run)
    assert [event["time_s"] for event in expected] == ["1", "61"]
    assert faults(bench.start("replay", run.folder, "--controller=baseline").finish()) == expected
    assert faults(bench.run("--controller=baseline", scenario=run.folder / "scenario.toml")) == expected


@pytest.mark.long
def test_run_and_real_equipment_have_no_panel(bench):
    _, external = real_electrolyzer(bench)
    real = bench.serve("--live", *external)
    own = bench.start("run", "station", "--controller=baseline", "--speed=1", "plan.regret=false", "--live")
    for run in (real, own):
        url = page_url(run.process)
        assert ask(url, "POST", "/operator", '{"action": "pause"}')[0] == 501
        assert ask(url, "GET", "/panel.js")[0] == 404
        run.process.send_signal(signal.SIGINT)
        assert "token" not in run.process.stdout.read()
        run.finish()


@pytest.mark.long
def test_every_built_in_plant_has_a_form_for_each_of_its_faults():
    for name in builtin_scenarios():
        experiment = load_experiment(name)
        forms = fault_forms(experiment.plant.faults, experiment.scenario)
        assert [form["kind"] for form in forms] == [kind.KIND for kind in experiment.plant.faults.kinds]
        assert all(form["about"] and form["keys"][-1]["name"] == "duration" for form in json.loads(json.dumps(forms)))


@pytest.mark.long
def test_the_panel_works_in_a_browser(bench, browser):
    run = bench.serve("--speed=20", "duration=2h", "--live")
    panel = Panel(run)
    page, console = open_page(browser, panel.page)
    page.set_viewport_size({"width": 1280, "height": 900})
    assert page.locator("#operator button").count() == 0

    page.goto(panel.link)
    page.get_by_text("Start a fault").click()
    page.select_option("#op-kind", "sensor_offset")
    assert panel.token not in page.url
    page.fill("[name=sensor]", "tank_kwh")
    page.fill("[name=offset]", "25")
    page.click("#op-start")
    wait_until(page, "document.querySelector('.op-active') !== null")
    page.fill("#op-speed", "30")
    page.click("#op-set-speed")
    page.click("#op-pause")
    wait_until(page, "document.getElementById('op-clock').textContent.endsWith(', paused')")
    assert (panel.do("state")["speed"], console) == (30, [])
    page.locator("#operator").screenshot(path=bench.folder / "panel.png")  # the picture in the manual

    page.fill("[name=offset]", "<img src=x>")
    page.click("#op-start")
    assert wait_until(page, "document.getElementById('op-problem').textContent") == "offset: it must be a valid number."
    assert page.evaluate("document.documentElement.scrollWidth") <= 1280
    page.get_by_role("button", name="End", exact=True).click()
    with page.expect_download() as download:
        page.click("#op-save")
    download.value.save_as(saved := bench.folder / "saved.toml")
    fault = load_experiment(str(saved)).faults["sensor_offset"]
    assert (fault.offset, fault.at + fault.duration) == (25, panel.time_s + 1)
    assert bench.run("--controller=baseline", scenario=saved).check("run_completed")["passed"] is True

    interrupted(run)
    wait_until(page, "document.getElementById('op-controls').disabled")


@pytest.mark.long
def test_a_double_click_acts_once(bench, browser):
    panel = Panel(bench.serve("--live"))
    page, _ = open_page(browser, panel.link)

    def after_a_double_click(button):
        page.get_by_role("button", name=button).first.dblclick(delay=150)
        page.wait_for_timeout(700)
        state = panel.do("state")
        return [fault["name"] for fault in state["faults"]], state["paused"]

    page.get_by_text("Start a fault").click()
    page.select_option("#op-kind", "tank_leak")
    page.fill("[name=flow_kw]", "1")
    page.fill("[name=at]", "1h")
    assert after_a_double_click("Start the fault") == (["tank_leak"], False)
    assert after_a_double_click("Start the fault") == (["tank_leak", "tank_leak_2"], False)
    assert after_a_double_click("Cancel") == (["tank_leak_2"], False)
    assert after_a_double_click("Pause") == (["tank_leak_2"], True)
