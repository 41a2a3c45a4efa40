"""A site over the real wires, with a controller that knows only the briefing."""

import csv
import json
import subprocess

import pytest

from bench.core.errors import BadInput
from plc_emulator.client import BatteryClient, ClockClient, Connection, ElectrolyzerClient, MeterClient, PlcRefused
from tests.bench.test_live import page_url
from tests.support.browser import open_page, wait_until
from tests.support.needs import program
from tests.support.sites import MIXED, STEADY


@pytest.fixture
def site(bench):
    return bench.write("site.toml", MIXED)


def steady(bench, site, *words):
    return bench.run(bench.controller(STEADY), *words, scenario=site)


def test_each_device_follows_its_own_commands_and_the_run_replays(bench, site):
    run = steady(bench, site, "checks.own.always=Big.stack6_current_a < 600 and not small2.watchdog_alarm")
    assert (run.status, run.check("own")["passed"]) == (0, True), run.stdout
    last = {name: values[-1] for name, values in run.signals().items()}
    assert [last[f"{name}.power_dc_kw"] for name in ("Big", "small1", "small2")] == pytest.approx([300, 12, 12])
    assert last["buffer.battery_kw"] == 10
    assert last["cell1.fc_current_a"] > 1.5 * last["cell2.fc_current_a"] > 0
    assert run.kpis["h2_made_kwh"] == pytest.approx(
        sum(run.kpis[f"{n}.h2_made_kwh"] for n in ("Big", "small1", "small2"))
    )
    assert "scaled to 500 kW in 6 stacks" in run.stdout
    assert "cell2: the fuel cell is running" in {row["text"] for row in run.table("events")}
    assert bench.start("replay", run.folder).finish().status == 0

    rows = run.table("signals")
    kept = ["time_s", "Big.power_cmd_kw", "Big.power_dc_kw", "buffer.battery_cmd_kw", "buffer.battery_soc"]
    with (bench.folder / "log.csv").open("w") as log:
        csv.writer(log).writerows([kept, *([row[name] for name in kept] for row in rows)])
    assert bench.start("replay", "log.csv", "--scenario", site).finish().status == 0
    slower = bench.start("replay", "log.csv", "--scenario", site, "devices.Big.distribution.ramp_kw_per_s=1").finish()
    assert slower.failed == {"matches_the_original"}


@pytest.mark.parametrize(
    ("settings", "failed", "detail"),
    [
        (["grid.import_kw=300"], {"import_limit"}, "kW were drawn from the grid"),
        (
            ["grid.export_kw=5", "inputs.load.value=0", "controller.options={electrolyzer=0, battery=1}"],
            {"export_limit"},
            "kW were fed into the grid",
        ),
        (["devices.buffer.initial_soc=0.055"], {"buffer.charge_limits"}, "the battery was empty"),
        (["devices.small.temperature_limit_c=22"], {"small1.temperature_limit", "small2.temperature_limit"}, "22 °C"),
        (["controller.options.forget=small2"], {"deadline_met", "small2.no_plc_alarm"}, "(unit 3)"),
        (
            ["devices.low.initial_kwh=399", "devices.high.initial_kwh=99", "grid.export_kw=1000"],
            {"low.tank_limits", "high.tank_limits"},
            "the tank was full",
        ),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_each_limit_fails_the_check_of_its_own_device(bench, site, settings, failed, detail):
    run = steady(bench, site, "duration=5min", *settings)
    assert (run.status, run.failed) == (1, failed)
    assert detail in run.check(min(failed))["detail"]


def test_a_fault_reaches_only_the_device_that_it_names(bench, site):
    faults = [
        'faults.lost={kind="stack_lost", device="small1", stack=1, at="2min"}',
        'faults.blind={kind="sensor_dropout", sensor="small2.power_dc_kw", at="2min"}',
        'faults.level={kind="sensor_offset", sensor="high.tank_kwh", offset=1000}',
        'faults.weak={kind="wrong_parameter", parameter="devices.Big.hydrogen.offset_kw", factor=0.5, at="2min"}',
    ]
    run = steady(bench, site, "duration=4min", *faults)
    signals = run.signals()
    assert (signals["small1.power_dc_kw"][-1], signals["small2.power_dc_kw"][-1]) == (0, 12)
    assert signals["Big.h2_kw"][-1] < signals["Big.h2_kw"][119] / 2
    assert signals["small2.h2_kw"][-1] > signals["small2.h2_kw"][119]
    seen = run.messages("seen")[-1]
    assert (seen["Big"], seen["small2"]) == (300, 0)
    truth = [signals["low.tank_kwh"][179], signals["high.tank_kwh"][179] + 1000]
    assert seen["tanks"] == pytest.approx(truth, rel=1e-6)
    assert bench.start("replay", run.folder).finish().status == 0


def test_a_site_with_too_many_signals_leaves_out_the_stacks_and_still_checks_them(bench):
    settings = [
        "duration=2min",
        "devices.big.count=14",
        "devices.big.stacks=32",
        "devices.big.temperature_limit_c=20.5",
    ]
    run = bench.run(*settings, "grid.import_kw=1e6", bench.controller(STEADY), scenario="site-5mw")
    assert run.failed == {f"big{n}.temperature_limit" for n in range(1, 15)}
    assert "those of single stacks are left out" in run.stdout
    assert run.signals()["big14.highest_temperature_c"][-1] == run.kpis["big14.temperature_max_c"]


def test_a_stock_client_commands_and_reads_megawatts_in_the_wide_registers(bench):
    mbpoll = program("mbpoll")
    run = bench.serve("--speed=lockstep", scenario="site-5mw")
    host, port = run.modbus.split(":")

    def poll(flags, *values):
        command = [mbpoll, "-0", "-1", "-B", "-p", port, *flags.split(), host, *values]
        done = subprocess.run(command, capture_output=True, text=True)
        return [float(line.split()[1]) for line in done.stdout.splitlines() if line.startswith("[")], done.returncode

    assert poll("-a 1 -t 4:float -r 100", "4321.5") == ([], 0)
    assert poll("-a 2 -t 4:float -r 0", "--", "-250") == ([], 0)
    assert poll("-a 247 -t 4:int -r 0", "60") == ([], 0)
    assert poll("-a 1 -t 3:float -r 1002") == ([4321.5], 0)
    assert poll("-a 1 -t 3 -r 2") == ([65535], 0)
    assert poll("-a 1 -t 3 -r 17") == ([0], 0)  # the fourth of three stacks
    ((grid_kw,), _) = poll("-a 245 -t 3:float -r 2")
    assert grid_kw == pytest.approx(1.0675 * 4321.5 + 50 * 9.2578 + 300 + 250, abs=0.01)


def test_values_out_of_range_are_refused_and_change_nothing(bench):
    run = bench.serve("--speed=lockstep", "devices.big.stacks=32", scenario="site-5mw")
    with Connection(run.modbus) as connection:
        plc = ElectrolyzerClient(connection, wide=True)
        plc.set_power(10000)
        for words in ([0x7FC0, 0], [0x7F80, 0], [0xBF80, 0], [0x461C, 0x4400], [0x4000]):  # NaN, ∞, −1, 10001, half
            with pytest.raises(PlcRefused):
                connection.write_words(1, 100, words, "write")
        with pytest.raises(PlcRefused):
            BatteryClient(connection, 2).set_power(-501)
        assert plc.read_settings()["power_setpoint_kw"] == 10000
        assert plc.read().temperatures_c == (20,) * 32
        assert MeterClient(connection, 1).read().tanks_kwh == (10000,)


def test_the_station_takes_any_size_and_says_what_was_scaled(bench):
    bench.write("full.csv", "time_s,power_kw\n0,2000\n")
    played = ["--controller=profile", "controller.file=full.csv", "duration=40min", "inputs.demand.value=0"]
    run = bench.run(*played, "electrolyzer.nominal_kw=2000", "electrolyzer.stacks=5", "electrolyzer.ac.auxiliary_kw=9")
    signals = run.signals()
    assert (run.status, signals["stack5_power_kw"][-1]) == (0, pytest.approx(400))
    assert (signals["cooling_on"][-1], run.kpis["temperature_max_c"] < 63) == (1, True)
    (note,) = (note for note in run.summary["notes"] if "were scaled to 2000 kW in 5 stacks" in note)
    assert note.endswith("stand as they are: ac.auxiliary_kw.")
    assert bench.start("replay", run.folder).finish().status == 0


def test_larger_stacks_with_the_papers_curves_get_a_note(bench):
    settings = ["electrolyzer.stack.nominal_kw=100", "electrolyzer.stack.max_kw=160"]
    run = bench.run("duration=2min", "--controller=baseline", *settings)
    assert "the curves and the cooling are not scaled" in run.stdout


def test_init_writes_a_site_that_passes_its_tests(bench):
    assert bench.call("init", ".", "--site").returncode == 0
    done = bench.call("test", "test_controller.py")
    assert (done.returncode, "2 passed" in done.stdout) == (0, True), done.stdout


def test_a_campaign_sizes_a_site(bench, site):
    bench.write(
        "campaign.toml",
        """
        scenario = "site.toml"
        set = { controller.name = "baseline", duration = "3min", devices.cell.count = 0 }
        grid = { devices.small.count = [1, 3] }
        sizing = { eur_per = { devices.small.nominal_kw = 1000, devices.low.capacity_kwh = 10 } }
        """,
    )
    done = bench.call("campaign", "campaign.toml", "--out", "study")
    assert done.returncode == 0, done.stdout + done.stderr
    summaries = [json.loads(path.read_text()) for path in (bench.folder / "study").glob("runs/*/summary.json")]
    assert sorted("small3.starts" in each["kpis"] for each in summaries) == [False, True]
    rows = csv.DictReader((bench.folder / "study" / "runs.csv").read_text().splitlines())
    assert sorted(float(row["investment_eur"]) for row in rows) == [24000, 64000]


@pytest.mark.long
def test_a_site_is_watched_live_and_comes_back_whole_from_influxdb(bench, site, browser, influx):
    run = bench.serve("--speed=lockstep", "duration=2min", "--live", influx.flag, scenario=site)
    page, console = open_page(browser, page_url(run.process))
    with Connection(run.modbus) as connection:
        for time_s in (60, 120):
            for unit_id, power_kw in ((1, 400), (2, 20), (3, 5)):
                ElectrolyzerClient(connection, unit_id, wide=True).set_power(power_kw)
            ClockClient(connection).wait_until(time_s)
    wait_until(page, "document.title.startsWith('PASS')")
    assert (run.finish().status, console) == (0, [])
    assert "small2: Electrolyzer power" in page.text_content("#charts")

    (row,) = influx.query('SELECT "run", "Big.stack6_power_kw" FROM signals WHERE time_s = 119')
    assert row["Big.stack6_power_kw"] == run.signals()["Big.stack6_power_kw"][-1]
    assert bench.start("replay", row["run"], influx.flag).finish().status == 0


def test_a_test_reaches_each_device_only_if_it_is_the_controller(start_rig):
    rig = start_rig("site-5mw", settings={"duration": "2min"}, manual=True)
    rig.every_period(lambda: rig.plc.set_power(3000))
    BatteryClient(rig.connection, 2).set_power(100)
    rig.eventually("big.power_dc_kw == 3000 and buffer.battery_kw == 100", within="1min")
    beside = start_rig("site-5mw", settings={"duration": "2min", "controller.name": "baseline"})
    with pytest.raises(BadInput, match="manual=True"):
        BatteryClient(beside.connection, 2).set_power(100)
    beside.finish()


@pytest.mark.long
def test_the_mpc_passes_the_suite_and_a_search(bench, site):
    for words in ((), ("--search", "8")):
        done = bench.call("test", "--scenario", site, *words)
        assert done.returncode == 0, done.stdout


@pytest.mark.long
def test_the_suite_and_the_search_catch_a_controller_that_ignores_the_limits(bench, site):
    reckless = [bench.controller(STEADY), "controller.options={electrolyzer=1, battery=-1}", "devices.cell.count=0"]
    done = bench.call("test", "site", "-k", "over or import or restart", "--scenario", site, *reckless)
    failed = {line.split("::")[1].split(":")[0] for line in done.stdout.splitlines() if line.startswith("FAIL ")}
    assert failed >= {
        "test_the_tank_is_not_overfilled",
        "test_the_import_limit_is_kept",
        "test_nearly_full_batteries_are_not_overcharged",
        "test_a_failed_pump_does_not_overheat_the_stacks",
        "test_a_false_tank_level_does_not_overfill_it[frozen]",
        "test_it_survives_a_plc_restart",
    }, done.stdout

    assert bench.call("test", "--scenario", site, "--search", "5", "--out", "found", *reckless).returncode == 1
    (counterexample,) = (bench.folder / "found").rglob("*.toml")
    assert bench.run(reckless[0], scenario=counterexample).status == 1
