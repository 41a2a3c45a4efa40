"""Device profiles. The served side is tried with stock clients, at the addresses and types in the vendor's table."""

import json
import math
import re
import signal
import struct
import subprocess
from contextlib import contextmanager

import pytest
from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

from bench.cli.arguments import read_experiment
from bench.core.errors import BadInput
from bench.scenario.settings import shipped_profiles
from bench.suites.device import is_the_papers
from bench.suites.unit_under_test import UnitUnderTest
from plc_emulator.client import ClockClient, Connection
from tests.support.command import wait_for
from tests.support.needs import ROOT, program
from tests.support.profiles import read_interface, read_setup

ACME = ROOT / "examples" / "profiles" / "acme-h50.toml"
NO_CARS = "inputs.demand.value=0"


class Vendor:
    """A stock client of one unit, and the bench's clock."""

    def __init__(self, run, client, clock, unit_id):
        self.run, self.client, self._clock, self._unit = run, client, clock, {"device_id": unit_id}

    def read(self, address, code="H", holding=False):
        read = self.client.read_holding_registers if holding else self.client.read_input_registers
        reply = read(address, count=struct.calcsize(">" + code) // 2, **self._unit)
        assert not reply.isError(), reply
        values = struct.unpack(">" + code, struct.pack(f">{len(reply.registers)}H", *reply.registers))
        return values[0] if len(values) == 1 else values

    def write(self, address, value, code="H"):
        """Returns the exception's code, or 0."""
        data = struct.pack(">" + code, value)
        words = list(struct.unpack(f">{len(data) // 2}H", data))
        if len(words) == 1:
            return self.client.write_register(address, words[0], **self._unit).exception_code
        return self.client.write_registers(address, words, **self._unit).exception_code

    def change(self, **floats):
        self.write(4000, 1)
        for address, value in floats.items():
            self.write(int(address[2:]), value, "f")
        self.write(4001, 1)
        return self.read(4002, "iH")

    def wait(self, seconds):
        self._clock.wait_until(self._clock.read().time_s + seconds)

    def finish(self):
        self._clock.wait_until(self._clock.read().end_s)
        return self.run.finish()


@contextmanager
def served(bench, *settings, scenario="enapter", unit_id=1):
    run = bench.serve("--speed=lockstep", *settings, scenario=scenario)
    host, port = run.modbus.split(":")
    with ModbusTcpClient(host, port=int(port), retries=0) as client, Connection(run.modbus) as connection:
        yield Vendor(run, client, ClockClient(connection), unit_id)


def test_the_shipped_unit_answers_at_every_address_and_runs_as_its_sheet_says(bench):
    with served(bench, NO_CARS) as unit:
        assert (unit.read(0, "4s"), unit.read(2, "BBH"), unit.read(18), unit.read(1200)) == (b"EL21", (1, 9, 3), 1, 2)
        assert 0 not in (sum(unit.read(6, "8H")), unit.read(14, "Q"))
        assert unit.read(768, "33H") == unit.read(832, "33H") == (0,) * 33
        assert (unit.read(4000, "HHiH"), unit.read(7000, "11H")[:4]) == ((0, 0, 0, 0), (0, 0, 1, 1))
        assert [unit.read(address, holding=True) for address in (4, 5, 1000, 1010, 1011, 1014, 4000, 4001)] == [0] * 8
        assert (unit.read(4308, "ff", True), unit.read(4396, "f", True), unit.read(4600, "I", True)) == (
            (35, 29),
            100,
            0,
        )
        assert unit.read(7514, "f") == pytest.approx(35 / 3)
        assert (unit.write(1002, 59, "f"), unit.write(1002, 101, "f"), unit.write(1002, math.nan, "f")) == (3, 3, 3)
        assert (unit.write(1002, 80), unit.write(9, 1), unit.client.read_input_registers(9000).exception_code) == (
            2,
            2,
            2,
        )
        assert unit.client.read_coils(0).exception_code == 1

        assert (unit.write(5, 1), unit.read(5, holding=True), unit.write(1000, 7)) == (0, 1, 0)
        unit.wait(55)
        assert (unit.read(1000, holding=True), math.isnan(unit.read(1008, "f"))) == (1, True)
        unit.wait(35)
        assert 0 < unit.read(1008, "f") < 300
        unit.wait(3510)
        *_, current_a, voltage_v, stack_bar, _, _, temperature_c, _ = unit.read(7500, "11f")
        assert (current_a, voltage_v, stack_bar, temperature_c) == pytest.approx((53, 39.85, 28.8, 55), abs=0.3)
        assert (unit.read(1200), unit.read(1008, "f")) == (3, pytest.approx(505, abs=6))
        starts, run_s, made_nl = unit.read(1002, "IIf")
        assert (starts, run_s, made_nl, unit.read(20, "II")) == (1, 3540, pytest.approx(490, abs=10), (3600, 3600))

        assert (unit.write(1002, 60, "f"), unit.read(1002, "f", True)) == (0, 60)
        unit.wait(120)
        assert unit.read(7508, "f") == pytest.approx(0.6 * 53, abs=0.01)
        unit.write(1000, 0)
        unit.wait(120)
        assert (unit.read(1200), unit.read(1000, holding=True), unit.read(7508, "f")) == (2, 0, 0)
        assert unit.read(1002, "f", True) == 60


def test_it_stands_by_at_full_pressure_and_restarts_and_that_is_no_failure(bench):
    settings = ("initial.tank_kwh=14.9", 'inputs.demand.steps=[["0s", 0], ["20min", 10], ["36min", 0]]')
    with served(bench, *settings, "duration=45min", "control_period=20min") as unit:
        unit.write(1000, 1)
        unit.wait(1200)
        assert (unit.read(1200), unit.read(7514, "f"), unit.read(7508, "f"), unit.read(1000, holding=True)) == (
            4,
            35,
            0,
            1,
        )
        unit.wait(900)
        assert (unit.read(1200), unit.read(7514, "f") > 29) == (4, True)
        unit.wait(300)
        assert (unit.read(1200), unit.read(7508, "f"), unit.read(1002, "I")) == (3, pytest.approx(53), 2)
        assert unit.finish().failed == set()


def test_a_tank_that_is_full_below_the_stand_by_pressure_is_still_overfilled(bench):
    with served(bench, "initial.tank_kwh=14.9", "tank.full_bar=30", NO_CARS, "duration=10min") as unit:
        unit.write(1000, 1)
        assert "tank_limits" in unit.finish().failed


def test_settings_take_effect_only_with_a_valid_commit_and_outlast_a_reboot(bench):
    with served(bench, NO_CARS, "duration=30min") as unit:
        assert (unit.write(4308, 30, "f"), unit.read(4308, "f", True)) == (0, 35)
        assert (unit.write(4001, 1), unit.read(4002, "i")) == (0, 2)
        assert (unit.write(4000, 1), unit.write(4000, 1), unit.read(4000, "HHi")) == (0, 0, (1, 1, 16))
        assert (unit.write(4308, 30, "f"), unit.write(4001, 0), unit.read(4308, "f", True)) == (0, 0, 35)
        assert unit.change(at4308=20) == (22, 4308)  # below the restart pressure
        assert unit.change(at4308=30, at4396=50) == (22, 4396)
        assert unit.read(4308, "f", True) == 35
        assert unit.change(at4308=12, at4310=5, at4396=70) == (0, 0)

        unit.write(1000, 1)
        unit.wait(900)
        assert (unit.read(1200), unit.read(7514, "f")) == (4, pytest.approx(12, abs=0.01))
        assert unit.write(4, 1) == 0
        with pytest.raises((ModbusException, OSError)):
            unit.read(1200)
        unit.client.close()
        unit.wait(12)
        assert (unit.read(1200), unit.read(20, "II"), unit.read(1002, "f", True)) == (2, (912, 12), 70)
        assert unit.read(4308, "ff", True) == (12, 5)
        run = unit.finish()
    assert "settings_taken" in run.failed
    assert bench.start("replay", run.folder).finish().check("matches_the_original")["passed"]


def test_a_heartbeat_that_a_client_switches_on_stops_the_unit_when_it_runs_out(bench):
    with served(bench, NO_CARS, "duration=20min") as unit:
        assert [unit.write(*each) for each in ((4000, 1), (4601, 100), (4001, 1))] == [0, 0, 0]
        for _ in range(4):
            unit.write(1000, 1)
            unit.wait(90)
        assert (unit.read(4600, "I", True), unit.read(1200), unit.read(768)) == (100, 3, 0)
        unit.wait(150)
        assert (unit.read(1200), unit.read(1000, holding=True), unit.read(768)) == (2, 0, 1)
        assert "no_plc_alarm" in unit.finish().failed


def test_a_trip_shows_in_the_state_and_the_list_of_errors(bench):
    with served(
        bench,
        NO_CARS,
        "initial.temperature_c=60",
        "faults.fan.kind=cooling_pump_failure",
        "electrolyzer.thermal.air_c=40",
    ) as unit:
        unit.write(1000, 1)
        unit.wait(3600)
        assert (unit.read(1200), unit.read(18), unit.read(832, "3H")) == (0, 2, (1, 0x0FFF, 0))


@pytest.mark.parametrize(("polls", "failed"), [(True, set()), (False, {"deadline_met"})])
def test_a_device_with_no_heartbeat_needs_no_write_but_must_be_attended_to(bench, polls, failed):
    with served(bench, NO_CARS, "duration=5min") as unit:
        unit.write(1000, 1)
        for _ in range(4 * polls):
            unit.wait(60)
            unit.read(1200)
        assert unit.finish().failed == failed


def test_coils_a_command_word_and_a_heartbeat_work_with_mbpoll_and_replay_with_no_file(bench):
    profile = bench.write("acme.toml", ACME.read_text())
    with served(
        bench, f"electrolyzer.profile={profile}", NO_CARS, "duration=10min", scenario="station", unit_id=3
    ) as unit:

        def mbpoll(table, address, *values, count=1):
            place = ["-p", unit.run.modbus.split(":")[1], "-a", "3", "-0", "-1", "-t", str(table), "-r", str(address)]
            words = [program("mbpoll"), *place, *(() if values else ("-c", str(count))), "127.0.0.1", *map(str, values)]
            done = subprocess.run(words, capture_output=True, text=True)
            return (
                [float(each) for each in re.findall(r"^\[\d+\]:\s+(\S+)", done.stdout, re.M)]
                if done.returncode == 0
                else done.stderr
            )

        assert (mbpoll(0, 1, 1), mbpoll(0, 0, count=2), mbpoll(1, 0, count=4)) == ([], [0, 1], [0, 0, 0, 0])
        assert "Illegal function" in mbpoll(4, 10, 300, 1)
        assert "Illegal function" in mbpoll(0, 0, 1, 1)
        assert "Illegal data value" in mbpoll(4, 10, 99)
        assert "Illegal data value" in mbpoll(4, 11, 3)
        assert "Illegal data value" in mbpoll(4, 20, 70)
        assert "Illegal data address" in mbpoll(3, 8, count=2)
        assert (mbpoll(4, 10, 300), mbpoll(4, 11, 1), mbpoll(4, 20, 50)) == ([], [], [])
        unit.wait(100)
        assert (mbpoll(3, 100), mbpoll(4, 12, 1)) == ([1], [])
        unit.wait(100)
        assert mbpoll(3, 100, count=2) == [2, 3000]
        assert mbpoll("3:float", 103) == [pytest.approx(25.36, abs=0.01)]
        low_wh, *higher = mbpoll(3, 4, count=4)
        assert (700 < low_wh < 1000, higher) == (True, [0, 0, 0])
        mbpoll(4, 10, 300)  # which is no heartbeat
        unit.wait(100)
        assert (mbpoll(1, 1), mbpoll(3, 101), mbpoll(4, 10), mbpoll(0, 0, 1)) == ([1], [0], [0], [])
        run = unit.finish()
    profile.unlink()
    replay = bench.start("replay", run.folder).finish()
    assert replay.check("matches_the_original")["passed"]
    accepted = [
        [(row["bus"], row["meaning"]) for row in each.table("commands") if not row["refusal"]] for each in (run, replay)
    ]
    assert accepted[0] == accepted[1]
    assert ("modbus coil", '{"reset": 1.0}') in accepted[0]


def test_the_mpc_runs_eight_units_each_off_or_within_its_range(bench):
    run = bench.run(
        "duration=30min", "hydrogen_eur_per_kg=8", scenario=ROOT / "examples" / "sites" / "eight-enapters.toml"
    )
    assert run.status == 0
    written = [json.loads(row["meaning"]) for row in run.table("commands")]
    rates = [each["current_setpoint_percent"] for each in written if "current_setpoint_percent" in each]
    assert 60 <= min(rates) <= max(rates) <= 100
    assert run.kpis["h2_made_kwh"] > 3


@contextmanager
def real_unit(bench, scenario, *settings):
    device = bench.serve("--speed=40", NO_CARS, *settings, scenario=scenario)
    yield device, (f"external.electrolyzer.modbus={device.modbus}", "--speed=40", "--allow-writes", *settings)
    device.process.send_signal(signal.SIGINT)
    device.finish()


def controllers_writes(run):
    return [json.loads(row["meaning"]) for row in run.table("commands") if row["source"] == "controller"]


@pytest.mark.parametrize(
    ("scenario", "settings", "start", "stop"),
    [
        ("enapter", (), {"run": 1}, {"run": 0}),
        ("station", (f"electrolyzer.profile={ACME}",), {"start": 1, "stop": 0}, {"start": 0, "stop": 1}),
    ],
    ids=["percent", "kw"],
)
@pytest.mark.long
def test_a_built_in_controller_starts_drives_and_stops_a_real_unit(bench, scenario, settings, start, stop):
    with real_unit(bench, scenario, *settings) as (device, external):
        run = bench.run(
            *external, "duration=7min", "inputs.price.value=-50", "--controller=threshold", scenario=scenario
        )
    assert (run.status, run.failed) == (0, set()), run.stdout
    writes = controllers_writes(device)
    assert (start in writes, writes[-1]) == (True, stop)
    assert device.failed <= {"run_completed", "deadline_met"}
    seen_kw = max(float(row["power_dc_kw"]) for row in run.table("signals"))
    assert seen_kw == pytest.approx(max(device.signals()["power_dc_kw"]), rel=0.01)
    assert seen_kw > 2
    replay = bench.start("replay", run.folder).finish()
    errors = {each["signal"]: each["rmse"] for each in replay.summary["differences"]}
    assert errors["stack1_temperature_c"] < 4
    assert max(replay.signals()["power_dc_kw"]) == pytest.approx(seen_kw, rel=0.05)


@pytest.mark.parametrize("ending", ["crash", "SIGTERM"])
def test_a_real_unit_is_stopped_on_every_exit(bench, ending):
    with real_unit(bench, "enapter") as (device, external):
        last = "os._exit(1)" if ending == "crash" else "open('started', 'w').close(); time.sleep(60)"
        code = bench.controller(f"plc.set_power(2); clock.wait_until(20); {last}")
        run = bench.start("run", "enapter", *external, code)
        if ending == "SIGTERM":
            wait_for((bench.folder / "started").exists)
            run.process.terminate()
        assert run.finish().status == (1 if ending == "crash" else 130)
    assert [each["run"] for each in controllers_writes(device) if "run" in each] == [1, 0]


def test_a_power_below_a_real_units_minimum_is_refused_and_not_rounded_up(bench):
    with real_unit(bench, "enapter") as (device, external):
        run = bench.run(*external, "duration=20s", bench.controller("plc.set_power(0.5)"), scenario="enapter")
    assert "below its minimum" in run.check("commands_accepted")["detail"]
    assert controllers_writes(device) == [{"run": 0}]


def test_a_log_is_replayed_on_the_physics_of_a_profile(bench):
    log = bench.write(
        "log.csv", "time_s,power_cmd_kw,power_dc_kw\n" + "".join(f"{t},30,30\n" for t in range(0, 120, 5))
    )
    run = bench.start("replay", log, "--scenario=station", f"electrolyzer.profile={ACME}").finish()
    assert (run.status, run.check("matches_the_original")["passed"]) == (0, True)


def test_a_logged_current_just_above_the_range_is_played_and_one_far_above_it_is_reported(bench):
    for current_a, played_a in ((53.2, 53), (60, 0)):
        rows = "".join(f"{time_s},{current_a},53\n" for time_s in range(0, 300, 5))
        log = bench.write("log.csv", f"time_s,current_cmd_a,stack1_current_a\n{rows}")
        run = bench.start("replay", log, "--scenario=enapter").finish()
        assert max(run.signals()["stack1_current_a"]) == pytest.approx(played_a, abs=0.01)
        assert any("The emulator refused 5" in note for note in run.summary["notes"]) == (not played_a)


def test_a_scenarios_own_keys_win_over_its_profiles_and_the_last_profile_counts():
    setup = read_setup("enapter-el21", "electrolyzer.sequence.startup_s=5")
    assert (setup.parameters.sequence.startup_s, setup.parameters.nominal_kw, setup.limit_c) == (5, 2.4, 62)
    setup = read_setup("enapter-el21", f"electrolyzer.profile={ACME}")
    assert (setup.parameters.physics, setup.unit_id, "reboot" in setup.interface.registers) == ("fitted", 3, False)


def test_a_counter_wraps_around_and_a_measurement_saturates():
    table = read_interface(ACME).table
    assert (table["starts"].encode(65537), table["power_dc_kw"].encode(1e4)) == ([1], [0xFFFF])


@pytest.mark.parametrize(
    ("words", "flag"), [([0, 7], 0), ([1, 0x0FFF], 1), ([1, 0x1234], 1), ([0xFFFF, 0], math.nan)], ids=str
)
def test_any_code_in_a_list_of_errors_is_a_fault(words, flag):
    decoded = read_interface("enapter-el21").table.read_layout("input", 832, 33).decode(words + [0] * 31)
    assert decoded == {"fault": pytest.approx(flag, nan_ok=True)}


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("nominal_kw = 50", "nominal_kw = -5", "electrolyzer.nominal_kw cannot be -5"),
        ("stacks = 2", "stack_count = 2", "unknown key electrolyzer.stack_count"),
        ("[electrolyzer]", "[electrolyser]", "electrolyser: unknown key"),
        ("write_functions = [5, 6]", "write_functions = [5, 7]", "write_functions: it must be 5, 6, 15, 16 or 23"),
        ("min = 10,", "min = 60,", "60 is outside the device's 0 to 50"),
        ("address = 11, command = 2", "address = 11, command = 1", "start and stop both use address 11"),
        ("address = 12 }", "address = 12, type = 'uint32' }", "it needs function 16"),
        ('reset = { table = "coil"', 'reset = { table = "input"', "its table must be holding or coil"),
        ('value = "H50"', 'value = "H50 mark two"', "at most 8 characters"),
        ("value = 0, writable", "value = 2, writable", "value = 2 does not fit"),
        ("value = 0, writable", 'source = "__import__(1)", writable', "we have no register named __import__(1)"),
        ("starts =", "stars =", "Did you mean starts?"),
        ("starts =", '"a.b" =', "cannot be named 'a.b'"),
        ("cooling_setpoint_c =", "current_setpoint_a =", "are both setpoints"),
        ("cooling_setpoint_c =", "standby_bar =", "needs electrolyzer.standby.stop_bar"),
        ("cooling_setpoint_c =", "settings_begin =", "needs a register named settings_commit"),
        ("address = 100 }", "address = 100, min = 1 }", "only for a register that can be written"),
        ("address = 101,", "", "address: it is missing"),
        ("starting = [1]", "warming = [1]", "states.warming: it must be 'off'"),
    ],
)
def test_a_wrong_profile_names_its_line_and_the_cause(bench, old, new, said):
    text = ACME.read_text()
    line = text[: text.index(old)].count("\n") + 1 + (old == "[electrolyzer]")
    with pytest.raises(BadInput, match=f"acme.toml, line {line}: .*{re.escape(said)}"):
        read_setup(bench.write("acme.toml", text.replace(old, new, 1)))


def test_a_wrong_profile_on_a_site_exits_2(bench):
    bench.write(
        "acme.toml",
        ACME.read_text().replace(", allows_zero = true", "").replace("\nst", "\n#st", 5).replace("#stacks", "stacks"),
    )
    site = 'extends = "site-lab"\ndevices.acme = { kind = "electrolyzer", profile = "%s" }'
    for name, said in (
        ("acme.toml", "acme.toml, line 27: power_setpoint_kw cannot be zero"),
        ("enapter", "Did you mean"),
    ):
        done = bench.call("run", bench.write("site.toml", site % name))
        assert (done.returncode, said in " ".join(done.stderr.split())) == (2, True), done.stderr


def test_no_code_knows_a_vendor():
    vendors = {name.partition("-")[0] for name in shipped_profiles()}
    sources = [
        path for package in ("bench", "can_bus", "mpc", "plc_emulator") for path in (ROOT / package).rglob("*.py")
    ]
    assert vendors
    assert [path for path in sources if any(vendor in path.read_text().lower() for vendor in vendors)] == []


def test_a_map_of_registers_alone_keeps_the_device_suites_tests_of_the_paper():
    mapped = read_experiment("station", [f"modbus.map={ROOT / 'examples' / 'external' / 'their-map.toml'}"])
    assert is_the_papers(UnitUnderTest(None, mapped.scenario))
    assert not is_the_papers(UnitUnderTest(None, read_experiment("enapter", []).scenario))
