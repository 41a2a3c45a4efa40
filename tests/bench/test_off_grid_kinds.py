"""The kinds of device of the off-grid plants: their PLC logic, and each of them on a user's site."""

import numpy as np
import pytest

from bench.cli.arguments import read_experiment
from bench.core.errors import BadInput
from plc_emulator import tables
from plc_emulator.client import UnitState
from tests.support.off_grid import Played, Started

BUS, UNIT, WATER, HOUSE = map(tables.load, ("bus", "off_grid_unit", "water", "house_converters"))
BATTERY = (BUS.unit_id, BUS["battery_cmd_kw"])
WINDY = ["inputs.wind_speed.value=10", "inputs.wave_height.value=0"]
MIXED = """
grid = { import_kw = 400, export_kw = 150 }
inputs.price.value = 50
inputs.pv.value = 100
inputs.load.value = 20
inputs.wind_speed.steps = [["0s", 0], ["4min", 10]]
devices.wind = { kind = "platform", wind_kw = 900, wave_kw = 0 }
devices.pem.kind = "electrolyzer"
devices.store.kind = "tank"
devices.room.kind = "room"
"""
HOME = """
grid = { import_kw = 5, hard_limits = true, buy_eur_per_mwh = 300, sell_eur_per_mwh = 80 }
devices.family.kind = "household"
devices.plc.kind = "off_grid_bus"
devices.lead = { kind = "battery", control = "bus", capacity_kwh = 5 }
devices.pair.kind = "house_converters"
"""


@pytest.fixture
def site(tmp_path):
    def write(text):
        path = tmp_path / "site.toml"
        path.write_text(f'plant = "site"\nduration = "10min"\n{text}', encoding="utf-8")
        return path

    return write


def require_balance(s):
    assert s["grid_kw"] + s["pv_kw"] - s["pv_curtailed_kw"] == pytest.approx(s["load_kw"] + s["devices_kw"])


def test_a_platform_counts_among_a_sites_devices_and_is_curtailed_with_the_pv(site):
    played = Started(site(MIXED), [])
    last = played.advance(300)
    require_balance(played.signals)
    assert (last["wind.supply_kw"], last["grid_kw"]) == (900, pytest.approx(-150))
    assert last["wind.used_kw"] / 900 == pytest.approx(1 - last["pv_curtailed_kw"] / 100)
    assert played.signals["pv_curtailed_kw"][:240].max() == 0 < last["pv_curtailed_kw"] < 100


@pytest.mark.parametrize("controller", ["baseline", pytest.param("mpc", marks=pytest.mark.long)])
def test_the_sites_controllers_run_beside_a_platform(bench, site, controller):
    run = bench.run(f"--controller={controller}", scenario=site(MIXED))
    assert run.status == 0, run.stdout
    require_balance({name: np.array(values) for name, values in run.signals().items()})
    assert max(run.signals()["wind.used_kw"]) > 100


def test_a_fleet_and_a_water_works_take_the_next_unit_ids_and_the_fleet_fills_the_sites_tank(site):
    path = site("""
        devices.pem.kind = "electrolyzer"
        devices.row = { kind = "fleet", units = 2, rated_kw = [44] }
        devices.water.kind = "water_works"
        devices.store = { kind = "tank", capacity_kwh = 4, initial_kwh = 0 }
    """)
    played = Started(path, [])
    assert [played.briefing["devices"][name]["unit_id"] for name in ("pem", "row", "water")] == [1, 2, 4]
    played.write(3, UNIT["cmd_kw"], 44)
    played.write(4, WATER["run_cmd"], 1)
    last = played.advance(120)
    assert (last["row.unit2_power_kw"], last["water.machines_kw"], last["tank_kwh"]) == pytest.approx((44, 51, 1))
    require_balance(played.signals)
    assert "store.tank_limits" not in played.failed
    assert (played.advance(400)["row.unit2_power_kw"], "store.tank_limits" in played.failed) == (0, True)


@pytest.mark.parametrize("size", ["capacity_kwh = 30, initial_kwh = 0", "volume_m3 = 1, initial_bar = 25"])
def test_a_site_can_be_a_house_whose_fuel_cell_stops_at_an_empty_tank(site, size):
    path = site(f'{HOME}devices.store = {{ kind = "tank", {size} }}')
    played = Played(path, [], [(HOUSE.unit_id, HOUSE["fuel_cell_cmd_kw"], 0.5)])
    require_balance(played.signals)
    assert (played.last["pair.fuel_cell_kw"], "store.tank_limits" in played.failed) == (0, True)
    assert played.kpis["energy_cost_eur"] == pytest.approx(0.3 * played.signals["load_kw"].sum() / 3600)


@pytest.mark.parametrize("physics", ["ratio", "pem"])
def test_a_sites_electrolyzer_can_have_sernas_physics(site, physics):
    path = site(f'devices.pem = {{ kind = "electrolyzer", physics = "{physics}" }}\ndevices.store.kind = "tank"')
    played = Started(path, [])
    played.write(1, tables.electrolyzer(4)["power_setpoint_kw"], 100)
    last = played.advance(150)
    kwh_per_nm3 = last["pem.power_dc_kw"] / (last["pem.h2_kw"] / 3)
    assert kwh_per_nm3 == pytest.approx({"ratio": 0.875 + 3.525, "pem": 4.96}[physics], rel=0.002)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('grid.hard_limits = true\ndevices.a.kind = "battery"', "hard limits need .*off_grid_bus"),
        ('devices.a = { kind = "battery", control = "bus" }', "needs a device with .*off_grid_bus"),
        ('devices.a = { kind = "battery", control = "slack" }\ndevices.b.kind = "off_grid_bus"', "the grid balances"),
        ('devices.b.kind = "off_grid_bus"', "it needs one battery"),
        ('devices.a = { kind = "battery", capacity_kwh = 0 }', "greater than 0"),
        ('devices.a = { kind = "battery", store = "ultracapacitor" }', "leave store out"),
        ('devices.a = { kind = "fleet", units = 240, unit_id = 6 }', "the bench's own"),
        ('devices.a = { kind = "fleet", units = 3 }\ndevices.b = { kind = "battery", unit_id = 3 }', "both have"),
        ('devices.a.kind = "house_converters"', "it needs an off_grid_bus"),
        (HOME, "no tank"),
    ],
)
def test_devices_that_do_not_fit_together_are_refused(site, text, message):
    with pytest.raises(BadInput, match=message):
        read_experiment(str(site(text)), [])


@pytest.mark.parametrize(
    ("plant", "unit_id", "register", "value", "signal"),
    [
        ("offshore", 3, UNIT["cmd_kw"], 100, "unit3_power_kw"),
        ("desalination", WATER.unit_id, WATER["run_cmd"], 1, "running"),
        ("house", 1, UNIT["cmd_kw"], 1, "unit1_power_kw"),
        ("house", HOUSE.unit_id, HOUSE["fuel_cell_cmd_kw"], 1, "fuel_cell_kw"),
        ("house", *BATTERY, -1, "battery_kw"),
    ],
)
def test_the_watchdog_of_the_bus_zeroes_each_setpoint_for_good(plant, unit_id, register, value, signal):
    tank = ["initial.tank_kwh=5"] * (plant == "house")
    played = Started(plant, ["duration=1min", "control_period=1s", "watchdog=5s", *tank])
    played.write(unit_id, register, value)
    assert (played.advance(5)[signal], played.last["watchdog_alarm"]) == (value, 0)
    assert (played.advance(1)[signal], played.last["watchdog_alarm"]) == (0, 1)
    played.write(*BATTERY, 0)
    assert (played.advance(1)[signal], played.last["watchdog_alarm"]) == (0, 0)


def test_a_house_that_lacks_power_sheds_its_devices_and_serves_the_household_what_there_is():
    words = ["duration=1h", "house.grid.import_kw=1", "inputs.pv.value=0.5", "inputs.load.value=2"]
    played = Started("house", words)
    played.write(1, UNIT["cmd_kw"], 1)
    last = played.advance(36)
    assert [last[name] for name in ("shed", "unit1_cmd_kw", "tank_kwh", "load_kw", "grid_kw")] == [1, 0, 0, 1.5, 1]
    assert (played.failed, played.kpis["unmet_demand_kwh"]) == ({"power_available"}, pytest.approx(0.005))


def test_a_surplus_that_the_slack_cannot_take_counts_as_curtailed():
    played = Started("microgrid", ["duration=1min", "initial.ultracapacitor_soc=0.9", *WINDY])
    played.write(*BATTERY, 2)
    last = played.advance(5)
    assert (last["curtailed_kw"], last["ultracapacitor_soc"]) == pytest.approx((3.2 + 2, 0.9))


def test_a_unit_that_was_stopped_or_lost_needs_a_whole_start_up_again():
    played = Started("microgrid", ["duration=5min", "watchdog=5min", *WINDY])
    lost = played.experiment.plant.parse_fault({"kind": "unit_lost", "unit": 3}, played.experiment.scenario)

    def require_start_up():
        assert played.units[3].read_input(0, 2) == [UnitState.STARTING, 15]
        assert [played.advance(seconds)["unit3_power_kw"] for seconds in (15, 1)] == [0, 1]

    played.write(3, UNIT["cmd_kw"], 1)
    require_start_up()
    played.write(3, UNIT["cmd_kw"], 0)
    played.write(3, UNIT["cmd_kw"], 1)
    require_start_up()
    played.plant.apply_faults([lost], lost)
    assert (played.advance(1)["unit3_power_kw"], played.units[3].read_input(0, 1)) == (0, [UnitState.LOST])
    played.plant.apply_faults([], None)
    require_start_up()
    assert (played.kpis["starts"], played.kpis["short_runs"]) == (2, 1)


def test_a_wrong_parameter_reaches_a_battery_by_its_short_key():
    wrong = {"kind": "wrong_parameter", "parameter": "battery.max_kw", "factor": 0.5}
    played = Played("house", ["duration=1min"], [(*BATTERY, -3)], [wrong])
    assert (played.last["battery_kw"], "charge_limits" in played.failed) == (-1.5, True)


@pytest.mark.parametrize(
    ("plant", "words", "commands"),
    [
        ("offshore", ["fleet.count=20", "fleet.outlet_bar=30"], [(n, UNIT["cmd_kw"], 33.3) for n in (3, 9, 12, 18)]),
        ("desalination", ["initial.demineralised_level=0.051"], [(WATER.unit_id, WATER["run_cmd"], 3)]),
        ("house", ["inputs.pv.value=3"], []),
    ],
)
def test_no_result_depends_on_how_the_seconds_are_grouped(plant, words, commands):
    outcomes = []
    for block_s in (1, 120):
        played = Started(plant, ["duration=2min", "control_period=10s", *words])
        for command in commands:
            played.write(*command)
        for _ in range(120 // block_s):
            played.advance(block_s)
            outcome = (played.rows, played.plant.checks(), played.kpis)
        outcomes.append(outcome)
    assert outcomes[0] == outcomes[1]
