"""Controllers that speak OPC UA to the bench."""

import asyncio
import math
import socket
import sys
import time
from pathlib import Path

import pytest

from plc_emulator.client import ClockClient, Connection, ElectrolyzerClient
from tests.support import opcua
from tests.support.command import wait_for
from tests.support.examples import install_example
from tests.support.needs import ROOT, program
from tests.support.opcua import EXAMPLE, PASSWORD, interrupt, meanings, serve, session
from tests.support.sites import MIXED

SETPOINT = "electrolyzer.power_setpoint_kw"
NODE_OPCUA = Path(sys.prefix) / "node-opcua"
LOW_TANK = ("initial.tank_kwh=150", "inputs.demand.value=20")


@pytest.fixture
def ua():
    from asyncua import ua  # which is slow to import

    return ua


def fault(kind, keys=""):
    return f'faults.x={{kind="{kind}", at="60s", duration="60s"{keys}}}'


def test_the_example_passes_in_lock_step(bench):
    run = bench.run("--opcua-port=0", EXAMPLE, "duration=3min", *LOW_TANK)
    assert (run.status, run.summary["notes"]) == (0, []), run.stdout
    assert run.kpis["h2_made_kwh"] > 1


@pytest.mark.long
def test_the_example_passes_on_the_wall_clock_and_its_recording_replays(bench):
    run = bench.run("--opcua-port=0", EXAMPLE, "duration=4min", "--speed=30", *LOW_TANK)
    assert run.status == 0, run.stdout
    assert meanings(run) == [{"power_setpoint_kw": 100}] * 4
    replayed = bench.start("replay", run.folder).finish()
    assert (replayed.status, replayed.signals()) == (0, run.signals())


@pytest.mark.long
def test_the_example_passes_a_suite(bench):
    done = bench.call("test", "smoke", "--opcua-port=0", EXAMPLE)
    assert (done.returncode, "PASS" in done.stdout) == (0, True), done.stdout + done.stderr


@pytest.mark.long
def test_the_same_commands_give_the_same_signals_and_readings_as_over_modbus(bench):
    powers_kw = [100, 62.5, 80]
    over_opcua = serve(bench, "duration=3min")
    with session(over_opcua) as plc:
        for number, power_kw in enumerate(powers_kw, start=1):
            plc.step(60 * number, power_kw)
        readings = [plc.read(f"electrolyzer.{name}") for name in ("time_s", "power_dc_kw", "tank_kwh")]
    over_modbus = bench.serve("--speed=lockstep", "duration=3min")
    with Connection(over_modbus.modbus) as connection:
        client = ElectrolyzerClient(connection, wide=True)
        for number, power_kw in enumerate(powers_kw, start=1):
            client.set_power(power_kw)
            ClockClient(connection).wait_until(60 * number)
        measured = client.read()
    assert readings == [measured.time_s, measured.power_dc_kw, measured.tank_kwh]
    assert over_opcua.finish().status == over_modbus.finish().status
    assert over_opcua.signals() == over_modbus.signals()
    assert over_opcua.table("commands") == over_modbus.table("commands")


@pytest.mark.long
def test_every_refused_write_is_recorded_changes_nothing_and_fails_the_run(bench, ua):
    double = ua.VariantType.Double
    writes = [
        (SETPOINT, 900.0, double, "BadOutOfRange", "900 kW is above 200 kW"),
        (SETPOINT, math.nan, double, "BadOutOfRange", "nan does not fit into power_setpoint_kw"),
        ("electrolyzer.cooling_on_c", -5.0, double, "BadOutOfRange", "-5 does not fit into cooling_on_c"),
        (SETPOINT, 50, ua.VariantType.Int64, "BadTypeMismatch", "has the type Double, and not Int64"),
        (SETPOINT, [50.0], double, "BadTypeMismatch", "and not Double array"),
        ("clock.target_s", 60.0, double, "BadTypeMismatch", "has the type UInt32, and not Double"),
        ("electrolyzer.tank_kwh", 1.0, double, "BadNotWritable", "tank_kwh cannot be written"),
        ("electrolyzer.power", 1.0, double, "BadNodeIdUnknown", "electrolyzer.power' is no register"),
    ]
    run = serve(bench, "duration=1min")
    with session(run) as plc:
        plc.write(SETPOINT, 80)
        for path, value, kind, status, _ in writes:
            with pytest.raises(ua.UaStatusCodeError, match=status):
                plc.write(path, value, kind)
        assert (plc.read(SETPOINT), plc.read("clock.time_s")) == (80, 0)
        plc.write("clock.target_s", 60)
    assert (run.finish().status, run.failed) == (1, {"commands_accepted"})
    refusals = [row["refusal"] for row in run.table("commands") if row["refusal"]]
    assert [write[-1] in refusal for write, refusal in zip(writes, refusals, strict=True)] == [True] * len(writes)
    assert bench.start("replay", run.folder).finish().signals() == run.signals()


@pytest.mark.long
@pytest.mark.parametrize(
    ("scenario", "devices"),
    [
        (MIXED, {"Big", "small1", "small2", "buffer", "meter"}),
        ("building", {"building"}),
        ("desalination", {"bus", "water"}),
        ("enapter", {"electrolyzer"}),
    ],
    ids=["site", "building", "off-grid", "profile"],
)
def test_every_unit_is_served_and_each_value_has_the_type_that_it_declares(bench, ua, scenario, devices):
    run = serve(bench, scenario=bench.write("site.toml", scenario) if "\n" in scenario else scenario)
    with session(run) as plc:
        objects = [node for node in plc.client.nodes.objects.get_children() if node.nodeid.NamespaceIndex == 2]
        assert {node.read_browse_name().Name for node in objects} == {*devices, "forecast", "clock"}
        variables = [variable for node in objects for variable in node.get_children()]
        access = plc.client.read_attributes(variables, ua.AttributeIds.AccessLevel)
        readable = [node for node, level in zip(variables, access, strict=True) if level.Value.Value & 1]
        declared = [
            each.Value.Value.Identifier for each in plc.client.read_attributes(readable, ua.AttributeIds.DataType)
        ]
        assert [each.Value.VariantType.value for each in plc.client.read_attributes(readable)] == declared
        assert len(readable) > 20
    assert interrupt(run).status == 130


@pytest.mark.long
def test_the_run_names_a_unit_that_cannot_be_served(bench, monkeypatch):
    example = ROOT / "examples" / "device"
    package = bench.write("untagged/pyproject.toml", (example / "pyproject.toml").read_text()).parent
    bench.write("untagged/burner.py", (example / "burner.py").read_text() + "del Burner.tags\n")
    install_example(bench, monkeypatch, package)
    run = serve(bench, scenario=example / "burner.toml")
    opcua.url_of(run)
    assert "Unit 2 is missing from OPC UA, since its plug-in has no method `tags`." in interrupt(run).summary["notes"]


@pytest.mark.long
def test_the_write_of_one_bit_keeps_the_others_of_its_word(bench):
    profile = """
        [registers]
        power_setpoint_kw = { table = "holding", address = 0 }
        run = { table = "holding", address = 1, bit = 0, readable = false }
        heartbeat = { table = "holding", address = 1, bit = 1 }
        power_dc_kw = { table = "input", address = 0 }
        model = { table = "input", address = 1, type = "text", length = 4, value = "ACME" }
    """
    run = serve(bench, f"electrolyzer.profile={bench.write('bits.toml', profile)}")
    with session(run) as plc:
        plc.write("electrolyzer.run", True)
        plc.write("electrolyzer.heartbeat", True)
        plc.write("electrolyzer.run", False)
        assert plc.read("electrolyzer.model") == "ACME"
    assert [(each["run"], each["heartbeat"]) for each in meanings(interrupt(run))] == [(1, 0), (1, 1), (0, 1)]


@pytest.mark.long
def test_a_subscription_shows_no_controller_to_be_alive(bench):
    profile = """
        heartbeat = "none"
        [registers]
        power_setpoint_kw = { table = "holding", address = 0 }
        time_s = { table = "input", address = 0 }
    """
    run = serve(bench, f"electrolyzer.profile={bench.write('quiet.toml', profile)}", "duration=4min")
    with session(run) as plc:
        plc.subscribe("electrolyzer.time_s")
        plc.write(SETPOINT, 0)
        for target_s in range(30, 240, 30):
            plc.write("clock.target_s", target_s)
            wait_for(lambda: plc.notified.get("electrolyzer.time_s") == target_s)  # noqa: B023
        plc.write("clock.target_s", 240)
    assert "deadline_met" in run.finish().failed


@pytest.mark.long
def test_a_sensor_fault_reaches_reads_and_subscriptions(bench):
    offset = fault("sensor_offset", ', sensor="tank_kwh", offset=1000')
    run = serve(bench, offset, "initial.tank_kwh=100", "inputs.demand.value=0", "duration=3min")
    with session(run) as plc:
        plc.subscribe("electrolyzer.tank_kwh")
        for target_s, expected_kwh in [(30, 100), (90, 1100), (150, 100)]:
            plc.step(target_s, 0)
            wait_for(lambda: plc.notified.get("electrolyzer.tank_kwh") == expected_kwh)  # noqa: B023
            assert plc.read("electrolyzer.tank_kwh") == expected_kwh
        plc.step(180, 0)
    assert "met no request" not in run.finish().stdout


@pytest.mark.long
def test_an_outage_refuses_a_request_once_and_gives_subscriptions_a_bad_status(bench, ua):
    run = serve(bench, fault("modbus_exception"), "duration=3min")
    with session(run) as plc:
        plc.client.create_subscription(20, plc).subscribe_data_change(plc.node(SETPOINT))
        plc.step(60, 50)
        wait_for(lambda: plc.notified.get(SETPOINT) == "BadNoCommunication")
        assert plc.read("clock.time_s") == 60
        values = plc.client.read_attributes([plc.node(SETPOINT)] * 20)
        assert {value.StatusCode.name for value in values} == {"BadResourceUnavailable"}
        assert plc.read("clock.time_s") == 66
        with pytest.raises(ua.UaStatusCodeError, match="BadResourceUnavailable"):
            plc.write(SETPOINT, 90)
        plc.write("clock.target_s", 120)
        wait_for(lambda: plc.notified.get(SETPOINT) == 50)
        plc.step(180, 50)
    assert (run.finish().status, run.stderr) == (0, ""), run.stdout


@pytest.mark.long
def test_a_lost_request_gets_no_reply_and_the_connection_lives_on(bench):
    run = serve(bench, fault("modbus_no_reply"))
    with session(run) as plc:
        plc.step(60, 50)
        with pytest.raises(TimeoutError):
            plc.client.tloop.post(asyncio.wait_for(plc.node(SETPOINT).aio_obj.write_value(90.0), timeout=0.5))
        assert plc.read("clock.time_s") == 66
    assert meanings(interrupt(run)) == [{"power_setpoint_kw": 50}]


@pytest.mark.long
def test_a_disconnect_breaks_a_session_that_was_open_however_late_it_asks(bench):
    run = serve(bench, 'faults.x={kind="modbus_disconnect", at="30s"}')
    with session(run) as plc:
        plc.step(60, 50)
        assert plc.read("clock.time_s") == 60
        with pytest.raises(Exception, match=r"(?i)connection|while sending"):
            plc.read(SETPOINT)
    with session(run) as plc:
        assert plc.read(SETPOINT) == 50
    assert "met no request" not in interrupt(run).stdout


@pytest.mark.long
def test_a_delay_holds_back_replies_and_notifications(bench):
    run = serve(bench, fault("modbus_delay", ", delay_s=1"))
    with session(run) as plc:
        plc.subscribe("electrolyzer.time_s")
        began = time.monotonic()
        plc.step(70, 50)
        wait_for(lambda: plc.notified.get("electrolyzer.time_s") == 70)
        notified = time.monotonic()
        assert plc.read("electrolyzer.time_s") == 70
        assert min(notified - began, time.monotonic() - notified) >= 1
    assert interrupt(run).status == 130


@pytest.mark.long
def test_with_a_user_only_that_user_gets_in_and_only_encrypted(bench, ua, monkeypatch):
    from asyncua.crypto.security_policies import SecurityPolicyBasic256Sha256

    monkeypatch.setenv("H2BENCH_OPCUA_PASSWORD", PASSWORD)
    own = opcua.pem_file(bench.folder / "client.pem")
    run = serve(bench, "--opcua-user=me", f"--opcua-certificate={opcua.pem_file(bench.folder / 'server.pem')}")

    def log_in(user, password, encrypted=True):
        def prepare(client):
            if user:
                client.set_user(user)
                client.set_password(password)
            if encrypted:
                trusted = run.folder / "opcua-certificate.der"
                client.set_security(SecurityPolicyBasic256Sha256, own, own, server_certificate=trusted)

        with session(run, prepare) as plc:
            plc.write(SETPOINT, 40)

    for login, status in [
        (("me", PASSWORD, False), "BadSecurityModeRejected"),
        ((None, None), "BadIdentityTokenRejected"),
        (("me", "another one"), "BadUserAccessDenied"),
        (("admin", PASSWORD), "BadUserAccessDenied"),
    ]:
        with pytest.raises(ua.UaStatusCodeError, match=status):
            log_in(*login)
    log_in("me", PASSWORD)
    assert meanings(interrupt(run)) == [{"power_setpoint_kw": 40}]
    opcua.assert_nowhere("blau", run)


@pytest.mark.long
def test_a_password_that_the_controller_prints_reaches_no_file(bench, monkeypatch):
    monkeypatch.setenv("H2BENCH_OPCUA_PASSWORD", "Tr0ub4dör&3")
    chatty = """
        password = os.environ["H2BENCH_OPCUA_PASSWORD"]
        print(json.dumps({"kind": "warning", "text": password}))
        raise ValueError(password)
    """
    run = bench.run("--opcua-port=0", "--opcua-user=me", bench.controller(chatty))
    assert "ValueError: [password]" in run.summary["reason"]
    opcua.assert_nowhere("Tr0ub4d", run)


@pytest.mark.long
def test_a_busy_port_and_a_wrong_certificate_are_bad_input(bench, monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = bench.call("run", "station", f"--opcua-port={taken.getsockname()[1]}")
    assert (done.returncode, "give another --opcua-port" in done.stderr) == (2, True)
    monkeypatch.setenv("H2BENCH_OPCUA_PASSWORD", PASSWORD)
    wrong = bench.write("wrong.pem", "nothing")
    done = bench.call("run", "station", "--opcua-port=0", "--opcua-user=me", f"--opcua-certificate={wrong}")
    assert (done.returncode, "wrong.pem holds no certificate" in done.stderr) == (2, True)


@pytest.mark.long
@pytest.mark.parametrize("user", [(), ("--opcua-user=me",)], ids=["open", "encrypted"])
def test_node_opcua_browses_subscribes_and_controls(bench, monkeypatch, user):
    program("node")
    program("node-opcua, which `make test-long` installs with npm,", found=(NODE_OPCUA / ".installed").exists())
    monkeypatch.setenv("NODE_PATH", str(NODE_OPCUA / "node_modules"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(bench.folder))  # where it keeps its certificates
    monkeypatch.setenv("H2BENCH_OPCUA_PASSWORD", PASSWORD)
    command = f"--controller-cmd=node {ROOT / 'tests' / 'controllers' / 'node_opcua.js'}{' me' * bool(user)}"
    run = bench.run("--opcua-port=0", *user, command, "duration=3min", "inputs.price.value=42", *LOW_TANK)
    assert run.status == 0, (run.folder / "controller.log").read_text()
    (seen,) = run.messages("witness")
    assert seen["objects"] == ["Server", "clock", "electrolyzer", "forecast"]
    assert (seen["unit"], seen["unit_id"], seen["data_type"]) == ("kW", int.from_bytes(b"KWT"), "Double")
    assert (seen["prices"], seen["first_price"]) == (96, 42)
    assert seen["notified_kw"] == pytest.approx([run.signals()["power_dc_kw"][end - 1] for end in (60, 120)], rel=1e-6)
    assert meanings(run) == [{"power_setpoint_kw": power_kw} for power_kw in (70, 80, 90)]
