"""Each fault does what the docs say, as seen over the real wires."""

import json
import time
from statistics import fmean, stdev

import pytest

from bench.cli.arguments import read_experiment
from bench.core.errors import BadInput
from can_bus.client import CanRefused, CanUnreachable, Request
from plc_emulator.client import Command, Connection, ElectrolyzerClient, PlcRefused, PlcUnreachable, State

QUIET = {"inputs.demand.value": 0, "initial.temperature_c": 60}


@pytest.fixture
def rig(start_rig):
    rig = start_rig("station", QUIET, manual=True)
    rig.every_period(lambda: rig.plc.set_power(100))
    rig.advance("2min")
    return rig


@pytest.fixture
def cell(start_rig):
    rig = start_rig("hybrid", QUIET, manual=True)
    rig.every_period(lambda: rig.plc.set_power(0))
    rig.can.request(Request.RUN)
    rig.advance(50)
    rig.can.set_load(50)
    rig.advance(5)
    rig.can.timeout_s = 0.3
    return rig


@pytest.mark.parametrize(
    ("kind", "keys", "reads"),
    [
        ("sensor_stuck", {}, lambda then, now: then),
        ("sensor_stuck", {"value": 7}, lambda then, now: 7),
        ("sensor_offset", {"offset": -30}, lambda then, now: now - 30),
        ("sensor_dropout", {}, lambda then, now: 0),
        ("sensor_out_of_range", {}, lambda then, now: (2**32 - 1) / 10),
    ],
)
def test_a_sensor_fault_changes_the_reading_and_not_the_truth(rig, kind, keys, reads):
    then = rig["tank_kwh"]
    rig.inject(kind, sensor="tank_kwh", duration="61s", **keys)
    rig.advance(60)
    assert rig["tank_kwh"] > then + 0.9
    assert rig.plc.read().tank_kwh == pytest.approx(reads(then, rig["tank_kwh"]), abs=0.051)
    rig.advance(1)
    assert rig.plc.read().tank_kwh == pytest.approx(rig["tank_kwh"], abs=0.051)


def test_noise_has_its_deviation_and_the_log_keeps_what_was_read(rig):
    noise = rig.inject("sensor_noise", sensor="stack[13]_current_a", deviation=10)
    rig.advance(300)
    live = rig.plc.read().currents_a
    assert rig.plc.read().currents_a == live
    rig.advance(1)
    rig.clear(noise)
    first, second, third, _ = zip(*rig.plc.read_current_log(120, 420), strict=True)
    assert (first[-1], third[-1]) == (live[0], live[2])
    assert (stdev(first), stdev(second), fmean(first)) == pytest.approx((10, 0, fmean(second)), abs=1.5)
    assert first != third


def test_modbus_faults_keep_writes_from_the_plc_and_spare_the_clock(rig):
    rig.every_period(None)
    with Connection(rig._endpoint("modbus"), timeout_s=0.2) as connection:
        plc = ElectrolyzerClient(connection)
        for kind, error in (("exception", PlcRefused), ("no_reply", PlcUnreachable), ("disconnect", PlcUnreachable)):
            rig.inject(f"modbus_{kind}", duration=5)
            with pytest.raises(error):
                plc.set_power(7)
            assert connection.read_words(247, "input", 1, 1) == [rig.time_s]
            rig.advance(5)
            assert plc.read_settings()["power_setpoint_kw"] == 100
    with pytest.raises(PlcUnreachable):  # an idle connection finds out later, and once
        rig.plc.read()
    rig.inject("modbus_delay", delay_s=0.3)
    began = time.monotonic()
    assert rig.plc.read().time_s == 135
    assert time.monotonic() - began >= 0.3


def test_a_restart_drops_power_and_loses_all_but_the_counters(rig):
    rig.every_period(None)
    rig.plc.set_cooling(55, 45, 65)
    rig.plc.set_power(200)
    rig.advance(100)
    counter_ah = rig["stack1_overload_ah"]
    rig.inject("plc_restart")
    rig.always("power_dc_kw == 0", over="30s")
    with pytest.raises(PlcUnreachable):
        rig.plc.read()
    assert (rig.plc.read().state, rig.plc.read_settings()["cooling_on_c"]) == (State.OFF, 50)
    assert rig.plc.read_current_log(200, 201) == [(0, 0, 0, 0)]
    assert rig["stack1_overload_ah"] == pytest.approx(counter_ah - 2.5)
    rig.plc.send(Command.START)
    rig.every_period(lambda: rig.plc.set_power(50))
    rig.eventually("power_dc_kw > 0", within="302s")


def test_a_failed_pump_lets_the_stacks_heat_up(rig):
    rig.always("mean_temperature_c < 62", over="10min")
    rig.inject("cooling_pump_failure")
    rig.eventually("mean_temperature_c > 65 and cooling_on and cooling_valve == 1", within="10min")


def test_the_others_take_up_a_lost_stack_and_give_it_back(rig):
    lost = rig.inject("stack_lost", stack=1)
    rig.always("stack1_power_kw == 0 and power_dc_kw >= 75", over="10s")
    assert [rig[f"stack{n}_power_kw"] for n in (2, 3, 4)] == pytest.approx([100 / 3] * 3)
    rig.clear(lost)
    rig.settles("stack1_power_kw", 25, band=1e-6, within="20s", hold="5s")
    for stack in (1, 2, 3, 4):
        rig.inject("stack_lost", stack=stack)
    rig.always("power_dc_kw == 0", over="5s")


@pytest.mark.parametrize(
    ("fault", "signal", "change"),
    [
        ({"kind": "stack_aged", "stack": 2, "loss": 0.2}, "stack2_current_a", -55.2),
        ({"kind": "stack_aged", "stack": 2, "loss": 0.2}, "h2_kw", -2.88),
        ({"kind": "wrong_parameter", "parameter": "electrolyzer.ac.slope", "factor": 1.1}, "power_ac_kw", 10.675),
        ({"kind": "tank_leak", "flow_kw": 3657.7}, "tank_kwh", -1),
        ({"kind": "surprise_car"}, "h2_demand_kw", 600),
    ],
)
def test_a_plant_fault_moves_its_signal(rig, fault, signal, change):
    before = rig[signal]
    rig.inject(**fault)
    rig.advance(1)
    assert rig[signal] - before == pytest.approx(change, rel=0.01)


def test_forecast_errors_are_seeded_and_leave_the_truth_alone(tmp_path):
    def forecast(*settings):
        experiment = read_experiment("station", ["inputs.price.value=100", *settings])
        experiment.write_briefing(tmp_path / "briefing.json", None)
        assert set(experiment.briefing(None)["forecast"]["price_eur_per_mwh"]) == {100}
        return json.loads((tmp_path / "briefing.json").read_text())["forecast"]["price_eur_per_mwh"]

    fault = 'faults.off={kind="forecast_error", series="price", at="10min", deviation=0.1, bias=0.5, memory="1s"}'
    prices = forecast(fault)
    assert prices == forecast(fault) != forecast(fault, "seed=1")
    assert prices[:10] == [100] * 10
    assert (fmean(prices[10:]), stdev(prices[10:])) == pytest.approx((150, 10), abs=1.5)


@pytest.mark.parametrize(("kind", "rejected"), [("can_loss", 0), ("can_bad_checksum", 1)])
def test_a_spoilt_command_has_no_effect(cell, kind, rejected):
    cell.inject(kind, duration=2)
    with pytest.raises(CanUnreachable):
        cell.can.open_load()
    cell.always("fc_current_a == 50", over="2s")
    assert cell.can.read().rejected == rejected


def test_a_share_of_frames_is_lost_and_the_client_asks_again(cell):
    cell.can.timeout_s = 10
    cell.inject("can_loss", share=0.3)
    outcomes = []
    for _ in range(12):
        try:
            outcomes.append(cell.can.request(Request.RUN).current_a)
        except CanRefused:
            outcomes.append("lost")
    cell.advance(1)
    assert set(outcomes) == {50, "lost"}


def test_duplicates_are_rejected_and_delays_keep_the_order(cell):
    cell.can.timeout_s = 10
    cell.inject("can_duplicates", duration=1)
    assert cell.can.request(Request.RUN).rejected == 1
    cell.inject("can_delay", delay_s=0.2)
    cell.advance(1)
    began = time.monotonic()
    assert cell.can.read().current_a == 50
    assert time.monotonic() - began >= 0.2


def test_a_silent_node_still_obeys_and_can_sensors_lie_too(cell):
    cell.inject("can_silent_node", node="load", duration=2)
    for _ in range(2):
        with pytest.raises(CanUnreachable):
            cell.can.open_load()
    cell.inject("sensor_offset", sensor="fc_temperature_c", offset=30)
    cell.always("fc_current_a == 0", over="2s")
    reading = cell.can.read()
    assert (reading.rejected, reading.temperature_c) == (0, pytest.approx(cell["fc_temperature_c"] + 30, abs=0.06))


OUTAGE = 'faults.link={kind="modbus_exception", at="90s", duration="70s"}'
INSISTENT = """
while not (status := clock.read()).finished:
    try:
        plc.set_power(10)
    except PlcError:
        continue
    clock.wait_until(status.time_s + 60 + LATE * (status.time_s > 100))
"""


@pytest.mark.parametrize(("late_s", "failed"), [(0, set()), (1, {"deadline_met"})])
def test_an_outage_excuses_only_its_own_time_and_passes_for_one_who_keeps_trying(bench, late_s, failed):
    run = bench.run("duration=6min", OUTAGE, bench.controller(INSISTENT.replace("LATE", str(late_s))))
    assert run.failed == failed
    assert [int(row["time_s"]) for row in run.table("commands")][:3] == [0, 60, 160]


def test_faults_are_on_record_and_runs_with_them_repeat(bench):
    noise = 'faults.hiss={kind="sensor_noise", sensor="tank_kwh", deviation=2, at="2min"}'
    brief = 'faults.blip={kind="modbus_no_reply", at="5s", duration="1s"}'
    settings = ("duration=6min", "--controller=threshold", "initial.tank_kwh=3", OUTAGE, noise, brief)
    run, again = bench.run(*settings), bench.run(*settings)
    assert run.table("signals") == again.table("signals")
    events = [(row["time_s"], row["text"]) for row in run.table("events") if "link" in row["text"]]
    assert events == [("90", "fault link begins: modbus_exception (code = 6)"), ("160", "fault link ends")]
    assert '"name":"hiss","text":"sensor_noise' in (run.folder / "report.html").read_text()
    assert [note for note in run.summary["notes"] if "tested nothing" in note] == [
        "The fault blip met no request or frame, so it tested nothing."
    ]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            '[faults.a]\nkind = "tank_leek"',
            "line 3: faults.a.kind: the station has no such fault. Did you mean tank_leak?",
        ),
        ('[faults.a]\nkind = "can_loss"', "has no such fault"),
        ("[faults.a]", "give its kind"),
        ('[faults.a]\nkind = "tank_leak"', "flow_kw is missing"),
        ('[faults.a]\nkind = "tank_leak"\nflow = 3', "line 4: faults.a.flow: unknown key. Did you mean flow_kw?"),
        ('[faults.a]\nkind = "tank_leak"\nflow_kw = 3\nat = "4h"', "line 5: faults.a.at: the run ends at 4h"),
        ('[faults.a]\nkind = "tank_leak"\nflow_kw = 3\nat = 5', "with a unit"),
        ('[faults.a]\nkind = "sensor_stuck"\nsensor = "tank_kw"', "Did you mean tank_kwh?"),
        ('[faults.a]\nkind = "wrong_parameter"\nparameter = "seed"\nfactor = 2', "no physical parameter"),
        (
            '[faults.a]\nkind = "wrong_parameter"\nparameter = "electrolyzer.ac.slope"\nfactor = -1',
            "greater than or equal to 1",
        ),
        ('[faults.a]\nkind = "wrong_parameter"\nparameter = "electrolyzer.ac.slope"\nfactor = 1', "there is no fault"),
        ('[faults."<b>"]\nkind = "surprise_car"', "letters, digits"),
        ('[[faults]]\nkind = "surprise_car"', "line 2: each of the faults needs a table with a name"),
        ('[faults]\nkind = "surprise_car"', "needs a table with a name"),
        ('[checks.a]\nalways = "tank > 1"', "line 3: checks.a.always: there is no signal tank"),
        ('inputs.demand.steps = [["1min", 5]]', 'from "0s"'),
        ('inputs.demand.steps = [["0s", -5]]', "steps has -5"),
    ],
)
def test_a_bad_table_is_refused_with_its_line_and_cure(bench, text, said):
    with pytest.raises(BadInput) as caught:
        read_experiment(str(bench.write("bad.toml", f'extends = "station"\n{text}\n')), [])
    assert said in str(caught.value)


def test_real_equipment_gets_no_faults(bench):
    external = ("external.electrolyzer.modbus=127.0.0.1:1", "electrolyzer.profile=enapter-el21")
    done = bench.call("serve", "enapter", OUTAGE, *external)
    assert (done.returncode, "wholly emulated" in done.stderr) == (2, True)
