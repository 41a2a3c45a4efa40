"""Real equipment in the loop. A second bench process, with another map, stands in for it."""

import math
import re
import signal
import socket
import struct
import time
from types import SimpleNamespace

import pytest

from bench.core.errors import BadInput
from can_bus.client import DBC, CanClient, FuelCellState, Request
from can_bus.frames import Frame
from plc_emulator.client import Connection, ElectrolyzerClient, PlcRefused
from plc_emulator.point_client import PointClient
from tests.support.can import CanRig
from tests.support.command import wait_for
from tests.support.needs import ROOT
from tests.support.profiles import read_interface

MAP = ROOT / "examples" / "external" / "their-map.toml"
FLAGS = "".join(f'stack{n}_cutoff = {{ table = "input", address = 1008, bit = {7 + n} }}\n' for n in (1, 2, 3, 4))


def real_electrolyzer(bench, *settings, register_map=MAP):
    device = bench.serve("--speed=30", f"modbus.map={register_map}", "electrolyzer.sequence.watchdog_s=9999", *settings)
    return device, (f"external.electrolyzer.modbus={device.modbus}", f"external.electrolyzer.map={register_map}")


def stop(device):
    device.process.send_signal(signal.SIGINT)
    return device.finish()


def outcomes(run):
    return {check["name"]: check["passed"] for check in run.summary["checks"]}


def decoded_inputs(interface, address, words):
    return interface.in_our_terms(interface.table.read_layout("input", address, len(words)).decode(words))


def test_a_foreign_map_has_known_words():
    foreign = read_interface(MAP)
    assert foreign.table["power_setpoint_kw"].encode(100) == [0x5000, 0x47C3]  # 100000.0, low word first
    assert foreign.table["power_dc_kw"].encode(70) == [0x1170, 0x0001]
    assert decoded_inputs(foreign, 1007, [21, 0b100000]) == {"state": 2, "watchdog_alarm": 0, "tank_full": 1}
    assert decoded_inputs(foreign, 1103, [0xFFF6, 3332]) == {"stack4_current_a": -1, "stack1_temperature_c": 60.05}
    requests = []
    wire = SimpleNamespace(read_words=lambda unit_id, *request: requests.append(request) or [0] * request[-1])
    PointClient(wire, foreign.table).read(foreign.polled)
    assert requests == [("holding", 500, 2), ("input", 1000, 9), ("input", 1100, 8)]


@pytest.mark.long
def test_the_mpc_drives_a_device_with_another_map_and_hidden_checks_are_not_judged(bench):
    device, external = real_electrolyzer(bench, "inputs.demand.value=0")
    run = bench.run("--speed=30", "--allow-writes", "duration=4min", "inputs.price.value=-20", *external)
    assert (run.status, "Not judged: demand_met, no_overload_cutoff, gas_purity." in run.stdout) == (0, True)
    hidden = {"no_overload_cutoff", "demand_met", "gas_purity"}
    assert {name for name, passed in outcomes(run).items() if passed is None} == hidden
    assert not {"overload_cutoffs", "unmet_demand_kwh", "regret_eur"} & run.kpis.keys()
    rows, truth = run.table("signals"), stop(device).signals()
    assert (rows[-1]["stack1_overload_ah"], rows[-1]["stack1_cutoff"]) == ("", "")
    assert max(float(row["power_dc_kw"]) for row in rows) == pytest.approx(max(truth["power_dc_kw"]), abs=0.01)
    hottest_c = max(truth["stack1_temperature_c"])  # which the device reaches while it ramps down after the run
    assert 22 < float(rows[-1]["stack1_temperature_c"]) == pytest.approx(hottest_c, abs=1.5)
    assert max(truth["power_dc_kw"]) > 50
    assert [row["meaning"] for row in device.table("commands")][-2] == '{"power_setpoint_kw": 0.0}'
    assert "not judged" in (run.folder / "report.html").read_text()
    assert bench.call("compare", run.folder, device.folder).returncode == 0


def test_a_cutoff_of_the_real_device_fails_when_its_flags_are_mapped(bench):
    with_flags = bench.write("flags.toml", MAP.read_text() + FLAGS)
    _, external = real_electrolyzer(bench, "electrolyzer.overload.limit_ah=2", register_map=with_flags)
    bench.write("full.csv", "time_s,power_kw\n0,200\n")
    run = bench.run(
        "--speed=30", "--allow-writes", "duration=2min", "--controller=profile", "controller.file=full.csv", *external
    )
    assert (run.status, run.failed) == (1, {"no_overload_cutoff"})


def test_nothing_is_written_without_allow_writes(bench):
    device, external = real_electrolyzer(bench)
    refused = bench.run("--speed=1", *external)
    assert (refused.status, "--allow-writes" in refused.stderr) == (2, True)
    assert "lock-step" in bench.run("--allow-writes", *external).stderr
    watching = bench.serve("--speed=30", "duration=1min", *external).finish()
    assert (watching.status, outcomes(watching)["deadline_met"]) == (0, None)
    watching = bench.serve("--speed=30", "duration=3min", *external)
    with Connection(watching.modbus) as connection, pytest.raises(PlcRefused):
        ElectrolyzerClient(connection).set_power(10)
    assert watching.finish().failed == {"commands_accepted"}
    assert [row["source"] for row in stop(device).table("commands")] == ["bench"]


def test_a_device_that_goes_silent_fails_the_run(bench):
    device, external = real_electrolyzer(bench)
    watching = bench.serve("--speed=30", "duration=3min", "external.electrolyzer.timeout_s=0.5", *external)
    assert watching.modbus
    stop(device)
    assert (watching.finish().status, watching.failed) == (1, {"electrolyzer_answers"})


def test_a_last_zero_that_does_not_get_through_fails_loudly(bench):
    device, external = real_electrolyzer(bench)
    unplugs = f"plc.set_power(60); clock.wait_until(5); os.kill({device.process.pid}, 9); clock.wait_until(10)"
    settings = ("duration=10s", "external.electrolyzer.timeout_s=30")
    run = bench.run("--speed=30", "--allow-writes", *settings, *external, bench.controller(unplugs))
    assert (run.failed, "MAY STILL BE RUNNING" in run.stdout) == ({"electrolyzer_answers"}, True)


def test_an_impossible_reading_names_its_register(bench):
    _, (address, _) = real_electrolyzer(bench)
    wrong = bench.write("wrong.toml", MAP.read_text().replace("scale = 0.1, offset", "scale = 0.01, offset"))
    run = bench.serve(address, f"external.electrolyzer.map={wrong}").finish()
    assert (run.status, "stack1_temperature_c reads as -243" in run.stderr) == (2, True)


@pytest.mark.parametrize(
    ("entry", "words", "value"),
    [
        ("", [0xFFFF], math.nan),
        ("", [0xFFFE], 65534),
        (", not_available = []", [0xFFFF], 65535),
        (", not_available = [9999]", [9999], math.nan),
        (', type = "int16"', [0x8000], math.nan),
        (', type = "int16"', [0xFFFF], -1),
        (', type = "uint32"', [0xFFFF, 0xFFFF], math.nan),
    ],
)
def test_a_marked_value_is_no_reading(bench, entry, words, value):
    text = f'registers.power_dc_kw = {{ table = "input", address = 0{entry} }}'
    decoded = decoded_inputs(read_interface(bench.write("map.toml", text)), 0, words)
    assert decoded == {"power_dc_kw": pytest.approx(value, nan_ok=True)}


@pytest.mark.parametrize(("factor", "said"), [(10**6, "reads as not available"), (200, "which cannot be")])
def test_a_power_that_is_marked_or_far_beyond_the_plants_fails_the_run(bench, factor, said):
    """The stand-in shows its power that many times too high, once it has any. The higher one fills the register."""
    its, believed = (
        bench.write(name, MAP.read_text().replace('1000, type = "uint32", scale = 0.001', f"1000, scale = {scale}"))
        for name, scale in (("its.toml", 0.1 / factor), ("believed.toml", 0.1))
    )
    _, (address, _) = real_electrolyzer(bench, register_map=its)
    settings = (
        "duration=1min",
        address,
        f"external.electrolyzer.map={believed}",
        "external.electrolyzer.timeout_s=0.5",
    )
    run = bench.run(
        "--speed=30", "--allow-writes", *settings, bench.controller("plc.set_power(5); clock.wait_until(60)")
    )
    assert (run.status, run.failed) == (1, {"electrolyzer_answers"})
    assert said in run.check("electrolyzer_answers")["detail"]
    assert {float(row["power_dc_kw"]) for row in run.table("signals")} == {0}


def test_emulated_nodes_keep_off_a_bus_that_has_real_ones(bench):
    port = bench.serve(scenario="hybrid").can.split(":")[1]
    bus = ("can.interface=socketcand", "can.channel=can0", "can.options.host=127.0.0.1", f"can.options.port={port}")
    run = bench.run("duration=2min", *bus, scenario="hybrid")
    assert (run.status, "Another node sends" in run.stderr) == (2, True)


@pytest.mark.parametrize(
    ("values", "failed"),
    [
        ((40, 50, 2, 0), set()),
        ((-140, 50, 2, 0), {"fuel_cell_is_heard"}),
        ((40, math.nan, 2, 0), {"fuel_cell_is_heard"}),
        pytest.param((0x7FFF, 50, 2, 0), {"fuel_cell_is_heard"}, marks=pytest.mark.long),
        pytest.param((40, 5000, 2, 0), {"fuel_cell_is_heard"}, marks=pytest.mark.long),
        ((40, 50, 2, -3), {"no_fuel_cell_trip"}),
        ((40, 50, 0, 0), {"purge_after_use"}),
    ],
)
def test_odd_signals_of_a_real_fuel_cell_are_not_taken_as_safe(bench, values, failed):
    dbc = """
        VERSION ""
        BO_ 5 M: 8 X
         SG_ Allowed : 0|32@1- (1,0) [0|0] "" X
         SG_ I : 32|16@1- (1,0) [0|0] "" X
         SG_ State : 48|8@1- (1,0) [0|0] "" X
         SG_ Trip : 56|8@1- (1,0) [0|0] "" X
        SIG_VALTYPE_ 5 Allowed : 1;
    """
    with CanRig("hub") as rig:
        scenario = f"""
            extends = "hybrid"
            [external.fuel_cell]
            hub = "{rig.bus}"
            dbc = "{bench.write("odd.dbc", dbc).name}"
            timeout_s = 1.0
            signals = {{ fc_current_a = "M.I", fc_allowed_a = "M.Allowed", fc_state = "M.State", fc_trip = "M.Trip" }}
            states = {{ off = [0], running = [2], purging = [3], fault = [4] }}
        """
        run = bench.serve("--speed=20", "duration=50s", scenario=str(bench.write("odd.toml", scenario)))
        while run.process.poll() is None:
            current_a, allowed_a, state, trip = values if (run.folder / "endpoints.json").exists() else (0, 50, 0, 0)
            frame = Frame(5, False, struct.pack("<fhbb", allowed_a, current_a, state, trip))
            rig.call(lambda frame=frame: rig.wire.send([frame]))
            time.sleep(0.02)
    assert run.finish().failed - {"deadline_met", "commands_accepted"} == failed
    assert "STILL IN USE" in run.stdout


def test_a_device_that_is_not_there_or_has_another_map_is_bad_input(bench):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        places = (f"127.0.0.1:{unused.getsockname()[1]}", "no answer"), (bench.serve().modbus, "exception 11")
        for place, said in places:
            run = bench.serve(f"external.electrolyzer.modbus={place}", f"external.electrolyzer.map={MAP}").finish()
            assert (run.status, said in run.stderr, run.folder.exists()) == (2, True, False)


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("power_ac_kw =", "power_ac_w =", "line 15: we have no register named power_ac_w. Did you mean power_ac_kw"),
        ("address = 1002", "adress = 1002", "line 15: registers.power_ac_kw.adress: unknown key"),
        ("address = 1002", "address = 1001", "both use address 1001"),
        ('type = "uint32"', 'type = "dword"', "line 14: registers.power_dc_kw.type: it must be 'uint16'"),
        ("fault = [99]", "fault = [20]", "two states"),
        ("fault = [99]", "", "at least on and fault"),
    ],
)
def test_a_bad_map_names_its_line(bench, old, new, said):
    path = bench.write("map.toml", MAP.read_text().replace(old, new))
    with pytest.raises(BadInput, match=re.escape(said)):
        read_interface(path)


def real_fuel_cell(bench, *left_out):
    """The same frames under another vendor's DBC: other names, and mA and mV."""
    text = DBC.read_text().replace("FuelCellStatus", "STK_1").replace("FuelCellDetail", "STK_2")
    text = text.replace("SG_ Current : 0|15@1+ (0.01,0)", "SG_ I_mA : 0|15@1+ (10,0)").replace(
        "AllowedCurrent", "I_max"
    )
    bench.write("theirs.dbc", text.replace("SG_ Voltage : 17|14@1+ (0.01,0)", "SG_ U_mV : 17|14@1+ (10,0)"))
    device = bench.serve("--speed=20", "fuel_cell.trips.overdraw_s=6", "fuel_cell.purge_s=900", scenario="hybrid")
    signals = {
        "fc_current_a": "STK_2.I_mA",
        "fc_voltage_v": "STK_1.U_mV",
        "fc_allowed_a": "STK_1.I_max",
        "fc_state": "STK_1.State",
    }
    scenario = f"""
        extends = "hybrid"
        [external.fuel_cell]
        hub = "{device.can}"
        dbc = "theirs.dbc"
        scales = {{ fc_current_a = 0.001, fc_voltage_v = 0.001 }}
        states = {{ off = [0], starting = [1], running = [2], purging = [3], fault = [4] }}
        signals = {{ {", ".join(f'{name} = "{theirs}"' for name, theirs in signals.items() if name not in left_out)} }}
    """
    return device, str(bench.write("real.toml", scenario))


@pytest.mark.parametrize(("left_out", "overdraw"), [((), False), (("fc_allowed_a",), None)])
@pytest.mark.long
def test_a_fuel_cell_with_another_dbc_is_recorded_and_judged(bench, left_out, overdraw):
    device, scenario = real_fuel_cell(bench, *left_out)
    watching = bench.serve("--speed=20", "duration=120s", scenario=scenario)
    assert watching.can is None
    with CanClient(device.can) as bus:
        bus.request(Request.RUN)
        wait_for(lambda: bus.read().allowed_a >= 100)
        bus.set_load(140)
        wait_for(lambda: bus.read().state is FuelCellState.PURGING)
    judged = outcomes(watching.finish())
    assert (judged["no_overdraw"], judged["starts_per_day"], judged["fuel_cell_is_heard"]) == (overdraw, True, True)
    assert judged["no_fuel_cell_trip"] is None
    rows = watching.table("signals")
    assert 100 < max(float(row["fc_current_a"]) for row in rows) <= 140
    assert (max(float(row["fc_voltage_v"]) for row in rows), rows[0]["fc_temperature_c"]) == (pytest.approx(144.2), "")


@pytest.mark.long
def test_the_mpc_commands_an_external_fuel_cell_that_has_our_dbc(bench):
    device = bench.serve("--speed=30", scenario="hybrid")
    bench.write("price.csv", "time_s,value\n0,900\n180,-900\n360,-900\n")
    settings = ("inputs.price.file=price.csv", "duration=6min", "controller.horizon_steps=10")
    run = bench.run(
        "--speed=30", "--allow-writes", f"external.fuel_cell.hub={device.can}", *settings, scenario="hybrid"
    )
    assert run.failed == set()
    assert run.kpis["h2_used_kwh"] == pytest.approx(stop(device).kpis["h2_used_kwh"], rel=0.1)
    assert run.kpis["h2_used_kwh"] > 0.1


@pytest.mark.parametrize(
    ("setting", "said"),
    [
        ("external.fuel_cell.signals.fc_current_a=STK_2.I_ma", "Did you mean STK_2.I_mA?"),
        ("external.fuel_cell.signals.fc_amps=STK_2.I_mA", "unknown name"),
        ("external.fuel_cell.signals.fc_trip=LoadCommand.Mode", "LoadCommand.Mode is not heard"),
        ("external.fuel_cell.scales.fc_current_a=0", "cannot be 0"),
        ("external.fuel_cell.dbc=real.toml", "not a valid DBC"),
    ],
)
def test_a_bad_mapping_is_bad_input(bench, setting, said):
    run = bench.serve(setting, scenario=real_fuel_cell(bench)[1]).finish()
    assert (run.status, said in run.stderr, run.folder.exists()) == (2, True, False)


@pytest.mark.long
def test_a_sites_only_electrolyzer_can_be_real(bench):
    device, _ = real_electrolyzer(bench, "inputs.demand.value=0")
    site = f"""
        plant = "site"
        duration = "4min"
        strict = false
        inputs.price.value = -20
        devices.buffer.kind = "battery"
        devices.store.kind = "tank"
        devices.real = {{ kind = "electrolyzer", external = {{ modbus = "{device.modbus}", map = "{MAP}" }} }}
    """
    run = bench.run("--speed=30", "--allow-writes", scenario=bench.write("site.toml", site))
    assert (run.status, outcomes(run)["real.electrolyzer_answers"], outcomes(run)["demand_met"]) == (0, True, None)
    assert max(stop(device).signals()["power_dc_kw"]) > 50
    replayed = bench.start("replay", run.folder).finish()
    assert "real.power_dc_kw" in [each["signal"] for each in replayed.summary["differences"]]


def test_a_total_that_leaves_out_hidden_wear_says_so(bench):
    _, external = real_electrolyzer(bench)  # whose map has no voltages
    run = bench.serve("--speed=30", "duration=1min", *external).finish()
    assert "wear_cost_eur" not in run.kpis
    assert run.kpis["total_cost_eur"] == run.kpis["objective_eur"]
    assert "The total cost leaves out the wear of the real electrolyzer" in run.stdout
