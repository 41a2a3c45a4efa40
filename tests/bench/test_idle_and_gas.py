"""The checks `not_idle`, `water_served` and `gas_purity` of the building and the off-grid plants, with no wire."""

import pytest

from bench.cli.arguments import read_experiment
from plc_emulator import tables
from tests.support.off_grid import Played

BUILDING, BUS, UNIT, WATER, HOUSE = map(tables.load, ("room", "bus", "off_grid_unit", "water", "house_converters"))
WINDY = ["inputs.wind_speed.value=10", "inputs.wave_height.value=0"]
CALM = ["inputs.wind_speed.value=0", "inputs.wave_height.value=0"]
SUNNY = ["inputs.pv.value=3", "inputs.load.value=0.5"]
NIGHT = ["inputs.pv.value=0", "inputs.load.value=0.5"]
BRIEF = ["duration=4min", "control_period=10s"]


@pytest.mark.parametrize("plant", ["offshore", "microgrid", "desalination"])
def test_an_idle_controller_fails_although_the_stores_take_the_supply_but_not_in_a_calm(plant):
    large = [
        "battery.capacity_kwh=1e5",
        "battery.max_kw=1e4",
        *["ultracapacitor.capacity_kwh=9"] * (plant == "microgrid"),
    ]
    assert Played(plant, [*BRIEF, *large, *WINDY]).failed == {"not_idle"}
    assert Played(plant, [*BRIEF, *large, *CALM]).failed == set()


def test_a_moment_of_work_does_not_hide_an_idle_run():
    blip = (3, UNIT["cmd_kw"], lambda time_s: 220 * (time_s < 10))
    assert Played("offshore", [*BRIEF, *WINDY, "battery.capacity_kwh=1e5"], [blip]).failed == {"not_idle"}


def test_a_controller_that_charges_the_battery_is_not_idle():
    assert Played("microgrid", [*BRIEF, *WINDY], [(BUS.unit_id, BUS["battery_cmd_kw"], -3.2)]).failed == set()


@pytest.mark.parametrize(
    ("settings", "passed"),
    [
        (SUNNY, False),
        ([*SUNNY, "battery.capacity_kwh=0"], False),
        ([*SUNNY, "initial.battery_soc=1", "initial.tank_kwh=30"], True),
        ([*SUNNY, "prices.sell_eur_per_mwh=200"], True),
        ([*SUNNY, "stop_at=3min"], None),
        (NIGHT, True),
        ([*NIGHT, "initial.battery_soc=0.5"], False),
        ([*NIGHT, "initial.battery_soc=0.5", "prices.stored_eur_per_mwh=250"], True),
        ([*NIGHT, "initial.tank_kwh=20"], True),
        ([*NIGHT, "initial.tank_kwh=20", "prices.stored_eur_per_mwh=50"], False),
        (['inputs.pv.steps=[["0s",3],["2min",0]]', "inputs.load.value=0.5", "prices.stored_eur_per_mwh=0"], False),
    ],
)
def test_an_idle_house_fails_only_where_a_store_would_have_paid(settings, passed):
    assert Played("house", [*BRIEF, *settings]).passed["not_idle"] is passed


@pytest.mark.parametrize(
    ("settings", "machines", "passed"),
    [
        (WINDY, 0b00011, False),
        (WINDY, 0b01011, True),
        (CALM, 0b00000, True),
        ([*WINDY, "initial.fresh_level=0.1"], 0b00011, True),
        ([*WINDY, "initial.fresh_level=0.1"], 0b00001, False),
    ],
)
def test_unserved_water_fails_only_if_it_could_have_been_made_and_nothing_refills_its_tank(settings, machines, passed):
    empty = "initial.demineralised_level=0.05"
    played = Played("desalination", [*BRIEF, empty, *settings], [(WATER.unit_id, WATER["run_cmd"], machines)])
    assert played.passed["water_served"] is passed
    made_m3_per_h = 34 * (machines >> 3 & 1)
    assert played.kpis["unserved_m3"] == pytest.approx((45 - made_m3_per_h) * 4 / 60)


def test_water_that_only_lost_machines_could_make_is_not_judged():
    lost = [{"kind": "unit_lost", "unit": unit} for unit in (4, 5)]
    settings = [*BRIEF, *WINDY, "initial.demineralised_level=0.05"]
    assert Played("desalination", settings, [(WATER.unit_id, WATER["run_cmd"], 0b11)], lost).passed["water_served"]


GAS_CASES = {  # settings, the unit with its setpoint and its table, its stack, and its minimum load
    "building": ([], 2, BUILDING["electrolyzer_cmd_a"], BUILDING, 1, 12),
    "house": (SUNNY, 1, UNIT["cmd_kw"], UNIT, 1, 0.2),
    "offshore": (WINDY, 2, UNIT["cmd_kw"], UNIT, 2, 426.8),
    "offshore-pem": (WINDY, 3, UNIT["cmd_kw"], UNIT, 3, 11),
}


@pytest.mark.parametrize("scenario", GAS_CASES)
def test_the_briefed_minimum_load_is_safe_until_the_membrane_thins(scenario):
    settings, unit_id, setpoint, table, stack, least = GAS_CASES[scenario]
    settings = ["duration=2h" if scenario == "offshore" else "duration=45min", *settings]
    commands = [(unit_id, setpoint, least)]
    sound = Played(scenario, settings, commands)
    limits = sound.briefing["limits"]
    assert (limits["electrolyzer_min_a"] if scenario == "building" else limits["min_kw"][stack - 1]) == least
    assert sound.passed["gas_purity"]
    assert (1.8 if scenario == "offshore" else 1.4) < sound.last["h2_in_o2_percent"] < 1.86
    (word,) = sound.units[unit_id].read_input(table["h2_in_o2_percent"].address, 1)
    assert word / 100 == pytest.approx(sound.last["h2_in_o2_percent"], abs=0.005)

    thinned = Played(scenario, [*settings, "duration=30min"], commands, [{"kind": "membrane_thinned", "stack": stack}])
    assert "gas_purity" in thinned.failed


@pytest.mark.parametrize("scenario", ["building", "house"])
def test_an_hour_at_low_load_fails_and_a_ramp_through_it_passes(scenario):
    settings, unit_id, setpoint, _, _, least = GAS_CASES[scenario]
    assert "gas_purity" in Played(scenario, ["duration=1h", *settings], [(unit_id, setpoint, least / 5)]).failed
    ramp = (unit_id, setpoint, lambda time_s: least * time_s / 300)
    assert Played(scenario, ["duration=10min", *settings], [ramp]).passed["gas_purity"]


def test_a_fleet_with_no_least_power_has_the_usual_minimum_load_and_a_changed_gas_gives_its_own():
    def min_kw(*settings):
        return read_experiment("microgrid", ["duration=1min", *settings]).briefing(None)["limits"]["min_kw"]

    assert min_kw("fleet.least_z=[0]") == [0.4, 0.4, 0.1]
    load = 2e-11 * 30 / 0.02 / (300 / 170 / 4 / 96485) * (1 - 0.0186) / 0.0186
    z = 3.525 * load / (0.875 + 3.525 - 0.875 * load)
    assert min_kw("fleet.gas.pressure_bar=30")[0] == pytest.approx(4 * z, abs=0.001)


def test_the_house_counts_its_fuel_cells_starts_and_hours():
    pulses = (HOUSE.unit_id, HOUSE["fuel_cell_cmd_kw"], lambda time_s: 0.5 * (time_s % 120 < 90))
    kpis = Played("house", [*BRIEF, *NIGHT, "initial.tank_kwh=5"], [pulses]).kpis
    assert (kpis["fc_starts"], kpis["fc_hours"]) == (2, pytest.approx(0.05))


@pytest.mark.parametrize("scenario", ["hybrid", "building", "day-ahead", "house"])
def test_every_plant_with_a_fuel_cell_reports_its_starts_and_hours(scenario):
    assert {"fc_starts", "fc_hours"} <= set(read_experiment(scenario, ["duration=1h"]).plant.kpis)


@pytest.mark.parametrize(("settings", "eur_per_kwh"), [([], 0), (["hydrogen_eur_per_kg=3.333"], 0.1)])
def test_the_buildings_hydrogen_is_worth_nothing_at_a_negative_price_unless_the_user_values_it(settings, eur_per_kwh):
    making = (BUILDING.unit_id, BUILDING["electrolyzer_cmd_a"], 100)
    played = Played("building", ["duration=4min", "inputs.price.value=-50", *settings], [making])
    kpis = played.kpis
    told = played.briefing["objective"]
    assert (told["stored_eur_per_kwh"], told["hydrogen_eur_per_kwh"]) == pytest.approx((0, eur_per_kwh))
    assert kpis["objective_eur"] == pytest.approx(kpis["energy_cost_eur"] - eur_per_kwh * kpis["h2_made_kwh"])
