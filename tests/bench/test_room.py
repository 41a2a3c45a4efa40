"""A room, its electrolyzer and a tank in bar, on a user's site and in the building, stepped with no wire."""

import pytest

from bench.cli.arguments import read_experiment
from bench.core.compiled.steps import store
from bench.core.errors import BadInput
from can_bus.frames import Request
from can_bus.fuel_cell import command_cell
from can_bus.load import LoadSetting
from plc_emulator import tables
from plc_emulator.modbus.refusals import Refused
from tests.support.sites import advance, running

TABLE = tables.load("room")
ROOM = 'plant = "site"\nduration = "6h"\ndevices.hall.kind = "room"\n'
HYDROGEN = ("devices.small.kind=room_electrolyzer", "devices.store.kind=tank", "devices.store.volume_m3=1")


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(ROOM)
    return path


def write(plant, name, value):
    (unit,) = (unit for unit in plant.units if name in unit.table.points)
    unit.write(TABLE[name].address, TABLE[name].encode(value))


def failed(plant):
    return {check.name for check in plant.checks() if check.passed is False}


def inject(experiment, plant, **table):
    fault = experiment.plant.parse_fault(table, experiment.scenario)
    plant.apply_faults([fault], fault)


def test_a_room_holds_its_band_by_itself_and_asks_for_no_setpoint(site):
    with running(site, "inputs.temperature.value=-5") as (experiment, plant):
        signals = advance(experiment, plant, 6 * 3600)
        assert (failed(plant), plant.setpoints, set(signals["hall.radiators_kw"])) == (set(), [], {0, 10})
        assert (signals["hall.room_c"].min(), signals["hall.room_c"].max()) == pytest.approx((19.625, 20.375), abs=1e-3)
        assert (signals["grid_kw"] == signals["hall.radiators_kw"]).all()


def test_a_write_takes_the_radiators_over_and_arms_the_watchdog_until_a_restart(site):
    with running(site, "devices.hall.initial_c=19") as (experiment, plant):
        assert advance(experiment, plant, 700)["hall.radiators_kw"].min() == 10
        write(plant, "radiators_cmd_kw", 2)
        assert list(advance(experiment, plant, 602)["hall.radiators_kw"]) == [2] * 600 + [0] * 2
        assert failed(plant) == {"hall.no_plc_alarm"}
        inject(experiment, plant, kind="plc_restart")
        signals = advance(experiment, plant, 700)
        assert (signals["hall.radiators_kw"].min(), signals["hall.watchdog_alarm"].max()) == (10, 0)


def test_a_room_with_no_electrolyzer_refuses_a_current(site):
    with running(site) as (_, plant), pytest.raises(Refused, match="1 A is above 0 A"):
        write(plant, "electrolyzer_cmd_a", 1)


def test_a_current_heats_the_room_and_fills_the_tank_beside_the_thermostat(site):
    with running(site, *HYDROGEN, "devices.hall.initial_c=19", "inputs.temperature.value=19") as (experiment, plant):
        write(plant, "electrolyzer_cmd_a", 100)
        first = {name: values[0] for name, values in advance(experiment, plant, 1).items()}
        assert (first["small.electrolyzer_v"], first["small.electrolyzer_heat_kw"]) == pytest.approx((37.4, 0.43))
        assert first["hall.room_c"] - 19 == pytest.approx(10430 / 1.23e7)
        assert first["grid_kw"] == pytest.approx(10 + 3.74 + first["small.compressors_kw"])
        assert first["store.h2_kw"] == pytest.approx(20 * 100 / 96485.33 * 119.988)


def test_a_sensor_fault_reaches_the_registers_of_the_electrolyzer_and_the_tank():
    with running("building", "duration=1h") as (_, plant):
        plant.distort_readings(lambda time_s, readings: dict.fromkeys(readings, 5.0))
        assert plant.units[0].read_input(TABLE["tank_bar"].address, 1) == [5000]


def test_a_fuel_cell_that_empties_the_tank_fails_its_check():
    settings = ("duration=1h", "initial.tank_bar=2.11", "fuel_cell.allowed.low_hydrogen_kwh=1e-6")
    with running("building", *settings) as (experiment, plant):
        command_cell(plant.can.nodes.fuel_cell, Request.RUN)
        advance(experiment, plant, 60)
        store(plant.can.nodes.load.setting, LoadSetting(True, True, current_a=50))
        assert advance(experiment, plant, 60)["tank_bar"][-1] == 2.1
        assert failed(plant) == {"tank_limits", "no_fuel_cell_trip"}


def test_the_buildings_fuel_cell_uses_what_the_same_charge_has_made():
    briefing = read_experiment("building", ["duration=1h"]).briefing(None)
    made_kw, used_kw = (briefing[table]["hydrogen_kw_per_a"] for table in ("model", "fuel_cell"))
    assert made_kw / 20 == pytest.approx(used_kw / 120, rel=1e-4)


def test_the_band_narrows_with_the_hour_of_the_day():
    with running("building", "duration=1h", "start=2024-03-18T05:59+01:00") as (experiment, plant):
        assert list(advance(experiment, plant, 61)["comfort_low_c"][-2:]) == [18.5, 19]


def test_a_full_tank_stops_the_electrolyzer_until_the_pressure_has_fallen_by_the_band():
    with running("building", "duration=1h", "initial.tank_bar=6") as (experiment, plant):
        inject(experiment, plant, kind="tank_leak", flow_kw=10)
        write(plant, "electrolyzer_cmd_a", 100)
        signals = advance(experiment, plant, 300)
        assert signals["tank_bar"][(signals["electrolyzer_a"] > 0).argmax()] == pytest.approx(5.9, abs=1e-3)
        assert failed(plant) == {"tank_limits"}


def test_a_leak_that_empties_the_tank_fails_its_check():
    with running("building", "duration=1h") as (experiment, plant):
        inject(experiment, plant, kind="tank_leak", flow_kw=10)
        advance(experiment, plant, 240)
        assert failed(plant) == set()
        advance(experiment, plant, 20)
        assert failed(plant) == {"tank_limits"}


def test_a_wrong_parameter_changes_the_stack():
    with running("building", "duration=1h") as (experiment, plant):
        inject(experiment, plant, kind="wrong_parameter", parameter="building.electrolyzer.ohm", factor=2)
        write(plant, "electrolyzer_cmd_a", 120)
        signals = advance(experiment, plant, 1)
        assert (signals["electrolyzer_a"][0], signals["electrolyzer_v"][0]) == pytest.approx((120, 33.1 + 0.086 * 120))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (["devices.hall.count=2"], "the limit is 1"),
        (["devices.hall.comfort.day_from_h=23"], "the day must begin before it ends"),
        (HYDROGEN[:1], "no tank for the hydrogen"),
        ([*HYDROGEN, "devices.hall.count=0"], "it needs exactly one room"),
        ([*HYDROGEN, "devices.store.capacity_kwh=50"], "give either volume_m3 or capacity_kwh"),
        ([*HYDROGEN, "devices.store.initial_bar=41"], "within 25 to 40 bar"),
        ([*HYDROGEN, "devices.store.restart_band_bar=15"], "below full_bar"),
        ([*HYDROGEN, "devices.store.volume_m3=0"], "volume_m3 cannot be 0"),
        ([*HYDROGEN, "devices.store.full_bar=high"], "full_bar cannot be high"),
        (["devices.store.kind=tank", "devices.store.initial_bar=30"], "for a tank that has a volume_m3"),
    ],
)
def test_a_site_that_does_not_fit_together_is_refused(site, settings, message):
    with pytest.raises(BadInput, match=message):
        read_experiment(str(site), list(settings))
