"""Harmful habits and their milder forms, beside steady controllers, on whole plants in this process."""

import math
from pathlib import Path

import pytest

from bench.plants.experiment import load_experiment
from bench.scenario.settings import typed_setting
from mpc import programs
from mpc.devices.electrolyzer.pacing import Pacer
from plc_emulator import tables
from plc_emulator.devices.battery import write_battery_setpoint
from plc_emulator.devices.electrolyzer import give_command
from plc_emulator.logic.sequencer import write_setpoint
from plc_emulator.logic.states import Command
from tests.support.closed_loop import played
from tests.support.played import PlayedPlant
from tests.support.profiles import read_interface
from tests.support.trial_run import refusal_of

ACME = str(Path("examples/profiles/acme-h50.toml").resolve())
CALM = ("inputs.demand.value=0", "inputs.pv.value=0", "inputs.price.value=80")


def experiment_of(scenario, *settings):
    return load_experiment(scenario, [typed_setting(each) for each in (*CALM, *settings)])


def after(scenario, control, *settings, minutes=60, faults=(), judges_often=False):
    """The plant, once `control(plant, minute, last signals)` has acted in each minute.

    Each of the `faults` is its table, with the minutes in which it begins and ends.
    """
    experiment = experiment_of(scenario, f"duration={minutes}min", *settings)
    site = PlayedPlant(experiment)
    parsed = [(experiment.plant.parse_fault(table, experiment.scenario), *span) for table, *span in faults]
    signals = dict.fromkeys(site.names, 0.0)
    for minute in range(minutes):
        for fault, begin, end in (each for each in parsed if minute in each[1:]):
            site.plant.apply_faults([fault] * (minute < end), fault if minute == begin else None)
        control(site, minute, signals)
        for _ in range(60 * judges_often):
            signals = site.advance(1)
            site.plant.checks()
        signals = signals if judges_often else site.advance(60)
    site.close()
    return site.plant


def raised(plant):
    return {each.name: each.detail for each in plant.cautions(0) if each.outcome == "FAIL"}


def powers(kw_at):
    return lambda site, minute, signals: write_setpoint(site.electrolyzers[0].sequencer, kw_at(minute))


@pytest.mark.parametrize("minutes", [1, 2, 5])
@pytest.mark.parametrize(("low_kw", "high_kw", "stack"), [(22, 46, 3), (74, 92, 2)])
def test_a_single_stack_must_not_stop_again_and_again(minutes, low_kw, high_kw, stack):
    plant = after("station", powers(lambda minute: low_kw if minute // minutes % 2 else high_kw))
    assert raised(plant) == {"cycling": f"there were 6 stops of stack {stack} within 4h"}


@pytest.mark.parametrize(
    "kw_at",
    [
        lambda minute: 100 - 2.8 * abs(minute - 30),
        lambda minute: 100 if minute < 30 else 50,
        lambda minute: 60 + 10 * (minute % 2),
        lambda minute: 100 * (minute % 10 < 5),
    ],
    ids=["a slow ramp", "one step", "between two thresholds", "whole stops within their own limit"],
)
def test_a_steady_controller_stops_few_stacks(kw_at):
    assert raised(after("station", powers(kw_at))) == {}


def test_a_stack_that_a_fault_takes_out_was_not_stopped_by_the_controller():
    lost = [({"kind": "stack_lost", "stack": 1}, minute, minute + 2) for minute in range(2, 40, 4)]
    assert raised(after("station", powers(lambda minute: 60), faults=lost)) == {}


def switching(minutes):
    def control(site, minute, signals):
        write_setpoint(site.electrolyzers[0].sequencer, 0)
        give_command(site.electrolyzers[0], Command.STOP if minute // minutes % 2 else Command.START)

    return control


@pytest.mark.parametrize(("minutes", "starts"), [(1, 29), (3, 9), (6, 4)])
def test_starts_with_no_power_are_counted_and_raise_the_caution(minutes, starts):
    plant = after("station", switching(minutes))
    assert raised(plant) == {"cycling": "there were 4 starts and stops with no power within 4h"}
    assert plant.kpis()["starts"] == starts


def test_a_start_and_its_first_power_are_one_start():
    def control(site, minute, signals):
        give_command(site.electrolyzers[0], Command.START)
        write_setpoint(site.electrolyzers[0].sequencer, 50)

    assert after("station", control, "initial.running=false", minutes=10).kpis()["starts"] == 1


def test_a_restart_of_the_plc_is_no_stop_by_the_controller():
    restarts = [({"kind": "plc_restart"}, minute, minute + 1) for minute in range(2, 58, 7)]
    assert raised(after("station", switching(100), faults=restarts)) == {}


def writing(profile, values_at):
    registers = read_interface(profile).table

    def control(site, minute, signals):
        for name, value in values_at(minute).items():
            point = registers[name]
            unit = site.plant.units[0]
            write = unit.write_coils if point.table == "coil" else unit.write
            write(point.address, point.pack(point.command or value))

    return control


def test_starts_with_no_power_are_seen_behind_a_profile():
    control = writing(ACME, lambda minute: {"stop" if minute // 2 % 2 else "start": 1, "heartbeat": minute + 1})
    assert list(raised(after("station", control, f"electrolyzer.profile={ACME}", minutes=20))) == ["cycling"]


@pytest.mark.parametrize(
    ("profile", "name"),
    [*(("enapter-el21", name) for name in ("blow_down", "refill", "preheat", "reboot")), (ACME, "reset")],
)
@pytest.mark.parametrize(("minutes", "is_raised"), [(1, True), (5, True), (30, False)])
def test_a_service_command_must_be_rare_and_a_zero_is_none(profile, name, minutes, is_raised):
    control = writing(profile, lambda minute: {name: int(minute % minutes == 0)})
    found = raised(after("station", control, f"electrolyzer.profile={profile}"))
    assert [f"{name} commands within 1h" in found.get("write_rate", ""), len(found)] == [is_raised] * 2


@pytest.mark.parametrize(("temperature_c", "names"), [(20, ["write_rate"]), (100, [])])
def test_our_own_reset_may_be_repeated_only_while_there_is_a_fault(temperature_c, names):
    def control(site, minute, signals):
        site.plant.units[0].write(tables.electrolyzer()["command"].address, [Command.RESET])

    hot = (f"initial.temperature_c={temperature_c}", "electrolyzer.thermal.cooling_kw_per_k=0")
    assert list(raised(after("station", control, *hot, minutes=6))) == names


def battery_run(kw_at, load_at, *settings, **more):
    """The battery has 500 kW. `kw_at` gets the minute, its last power and the meter's. A negative load is PV."""

    def steps(name, sign):
        return f"inputs.{name}={{steps={[[f'{n}min', max(sign * load_at(n), 0)] for n in range(40)]}}}"

    def control(site, minute, signals):
        power_kw = kw_at(minute, signals["buffer.battery_kw"], signals["grid_kw"])
        write_battery_setpoint(site.batteries[0], min(max(power_kw, -500), 500))

    flows = (steps("load", 1), steps("pv", -1), "devices.big.initial.running=false", "grid.export_kw=2000")
    return raised(after("site-5mw", control, *flows, *settings, minutes=40, **more))


def alternating(minutes):
    return lambda minute: -750 if minute // minutes % 2 else 750


def sinking(minute):
    return 150 - 5 * minute


@pytest.mark.parametrize(
    ("kw_at", "load_at", "name"),
    [
        (lambda minute, own, grid: 500 * (-1) ** minute, sinking, "cycling"),
        (lambda minute, own, grid: 75 * (-1) ** minute, sinking, "cycling"),
        (lambda minute, own, grid: 500 * (-1) ** (minute // 5), sinking, "cycling"),
        (lambda minute, own, grid: own + 2.5 * grid, sinking, "cycling"),
        (lambda minute, own, grid: own - grid, alternating(6), "power_direction"),
        (lambda minute, own, grid: own + abs(grid), sinking, "power_direction"),
    ],
    ids=["full power", "a part of it", "every five minutes", "hunts", "wrong sign", "unsigned meter"],
)
def test_a_battery_must_neither_keep_reversing_nor_fight_the_meter(kw_at, load_at, name):
    assert list(battery_run(kw_at, load_at)) == [f"buffer.{name}"]


@pytest.mark.parametrize("load_at", [alternating(1), alternating(2), alternating(6), sinking])
@pytest.mark.parametrize("manner", ["feedback", "slow", "overshooting", "foresight", "steady"])
def test_a_battery_may_follow_the_site_however_often_that_steps(manner, load_at):
    def kw_at(minute, own, grid):
        gains = {"feedback": 1, "slow": 0.3, "overshooting": 1.2}
        return own + gains[manner] * grid if manner in gains else load_at(minute) if manner == "foresight" else 200

    assert battery_run(kw_at, load_at) == {}


def test_a_battery_may_follow_the_price():
    prices = f"inputs.price={{steps={[[f'{n}min', 300 if n // 2 % 2 else 10] for n in range(40)]}}}"
    assert battery_run(lambda minute, own, grid: 500 if minute // 2 % 2 else -500, alternating(2), prices) == {}


def test_the_cautions_do_not_depend_on_the_blocks():
    def control(site, minute, signals):
        write_setpoint(site.electrolyzers[0].sequencer, 1000 + 1500 * (minute % 2))
        write_battery_setpoint(site.batteries[0], 500 * (-1) ** (minute // 2))

    seldom, often = (after("site-5mw", control, minutes=15, judges_often=each) for each in (False, True))
    assert "big.cycling" in raised(seldom)
    assert (seldom.cautions(0), seldom.kpis()) == (often.cautions(0), often.kpis())


def reserve_after(*settings, **more):
    """An electrolyzer idles for an hour, with a tank that is 10 kWh short of its reserve."""
    short = ("initial.tank_kwh=20", "site.reserve_kwh=30")
    plant = after("station", powers(lambda minute: 0), *short, *settings, **more)
    return next(each for each in plant.cautions(0) if each.name == "reserve_kept")


@pytest.mark.parametrize(
    ("fault", "minutes", "outcome"),
    [
        ({"kind": "tank_leak", "flow_kw": 0.001}, 1, "FAIL"),
        ({"kind": "tank_leak", "flow_kw": 15}, 60, "FAIL"),
        ({"kind": "surprise_car", "flow_kw": 600}, 1, "FAIL"),
        ({"kind": "stack_lost", "stack": 2}, 30, "FAIL"),
        ({"kind": "stack_lost", "stack": 2}, 60, "not judged"),
        ({"kind": "stack_aged", "stack": 2}, 60, "FAIL"),
        ({"kind": "cooling_pump_failure"}, 1, "FAIL"),
        ({"kind": "cooling_pump_failure"}, 15, "not judged"),
        ({"kind": "plc_restart"}, 1, "FAIL"),
        ({"kind": "plc_restart"}, 7, "not judged"),
        ({"kind": "modbus_no_reply"}, 15, "not judged"),
        ({"kind": "sensor_dropout", "sensor": "stack*_temperature_c"}, 15, "not judged"),
        ({"kind": "sensor_dropout", "sensor": "power_ac_kw"}, 60, "FAIL"),
        ({"kind": "wrong_parameter", "parameter": "electrolyzer.hydrogen.offset_kw", "factor": 0.99}, 60, "FAIL"),
    ],
)
def test_a_fault_excuses_only_what_it_can_have_cost_the_reserve(fault, minutes, outcome):
    assert reserve_after(faults=[(fault, 0, minutes)]).outcome == outcome


@pytest.mark.parametrize("kind", ["tank_leak", "surprise_car"])
def test_hydrogen_that_a_fault_takes_is_excused(kind):
    reserve = reserve_after("initial.tank_kwh=30", faults=[({"kind": kind, "flow_kw": 600}, 5, 6)])
    assert (reserve.outcome, reserve.detail) == ("not judged", "faults can have cost the 9.7 kWh that are missing")


@pytest.mark.parametrize(("running", "outcome"), [("true", "FAIL"), ("false", "not judged")])
def test_the_start_up_counts_in_what_is_within_reach(running, outcome):
    assert reserve_after(f"initial.running={running}", minutes=15).outcome == outcome


def test_the_verdict_names_a_reserve_that_was_not_judged(bench):
    run = bench.run("duration=10min", "stop_at=2min", "--controller=baseline")
    assert run.summary["not_judged"] == {"reserve_kept": "the run is not over"}
    assert "Not judged: reserve_kept (the run is not over)." in run.summary["reason"]
    assert "Not judged: reserve_kept" in run.stdout


def wrong(parameter, factor):
    return f'faults.f={{kind="wrong_parameter", parameter="{parameter}", factor={factor}}}'


@pytest.mark.parametrize(
    ("scenario", "setting"),
    [
        ("site-5mw", "devices.big.ac.slope=0.99"),
        ("site-5mw", "devices.big.ac.auxiliary_kw=-1"),
        ("site-5mw", "devices.big.hydrogen.offset_kw=4500"),
        ("site-5mw", "devices.buffer.losses.charge_efficiency=1.1"),
        ("station", "electrolyzer.hydrogen.high_slope=1.2"),
        ("station", "electrolyzer.hydrogen.max_efficiency=0.9"),
        ("station", "electrolyzer.thermal.hhv_per_lhv=0.5"),
        ("enapter", "electrolyzer.polarisation.cells=30"),
        ("enapter", "electrolyzer.polarisation.rest_v=20"),
        ("hybrid", "fuel_cell.cells=100"),
        ("hybrid", "fuel_cell.polarisation.b=-10"),
        ("building", "building.electrolyzer.cells=30"),
        ("offshore", "fleet.b=[2]"),
        ("house", "house.electrolyzer.b=2"),
    ],
)
def test_physics_that_makes_energy_is_refused_with_its_key(scenario, setting):
    assert f"{setting.partition('=')[0]} cannot be" in refusal_of(scenario, setting)


@pytest.mark.parametrize(
    ("scenario", "parameter", "allowed", "refused"),
    [
        ("station", "electrolyzer.ac.slope", 0.95, 0.9),
        ("site-5mw", "devices.big.hydrogen.offset_kw", 1.2, 2),
        ("enapter", "electrolyzer.polarisation.cells", 1.1, 1.3),
        ("hybrid", "fuel_cell.polarisation.open_circuit_v", 1.02, 1.12),
        ("building", "building.electrolyzer.base_v", 0.95, 0.5),
    ],
)
def test_a_wrong_parameter_must_not_make_energy_either(scenario, parameter, allowed, refused):
    assert refusal_of(scenario, wrong(parameter, allowed)) is None
    assert f"{parameter} would be" in refusal_of(scenario, wrong(parameter, refused))


def test_the_mpc_keeps_its_battery_steady_where_the_order_of_its_steps_is_free():
    given = [typed_setting("duration=20min")]
    power_kw = played(load_experiment("site-5mw", given), programs.controller).signals["buffer.battery_kw"]
    assert abs(power_kw[1:] - power_kw[:-1]).sum() < 2 * 500


@pytest.mark.long
def test_the_mpc_keeps_its_stacks_at_work_when_the_pump_has_failed(bench):
    run = bench.run("faults.pump.kind=cooling_pump_failure", "plan.regret=false", "waive=demand_met", "--strict")
    assert (run.status, run.summary["cautions"]) == (0, [])
    assert run.kpis["wear_cost_eur"] < 40


def test_the_controllers_leave_a_stack_out_while_it_has_no_stop_left():
    pacer = Pacer(experiment_of("station").briefing(None), late_s=0, holds_swings=True)
    pacer.record(0, 80, is_forced=False)
    most_stacks = []
    for time_s in range(0, 3000, 600):
        pacer.count_stacks(time_s, 3)
        pacer.count_stacks(time_s + 300, 2)
        most_stacks.append(pacer.pace(time_s + 300).most_stacks)
    assert most_stacks == [math.inf] * 4 + [2]
    assert pacer.pace(300 + 4 * 3600).most_stacks == math.inf
