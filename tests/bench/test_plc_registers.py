"""What a PLC can read: the forecasts on unit 246, the ids 0 and 255, and the table of tags."""

import csv
import io
import json
import math
import re
import struct
from contextlib import closing
from statistics import fmean

import pytest

from bench.cli.arguments import read_experiment
from bench.core.mode import RunMode
from bench.results.tag_table import TagTable
from bench.rig.modbus_units import direct_ids, with_forecasts
from plc_emulator.modbus.refusals import Refused
from plc_emulator.modbus.server import ModbusServer
from tests.support.needs import ROOT

SITE = """
plant = "site"
duration = "1h"
inputs.load.value = 7
devices.store.kind = "tank"
devices.a__b = { kind = "battery", unit_id = 9 }
devices.a_b = { kind = "battery", unit_id = 3 }
devices.big = { kind = "electrolyzer", stacks = 14 }
"""
READS = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}
WORDS = {"BOOL": 1, "UINT": 1, "INT": 1, "UDINT": 2, "DINT": 2, "REAL": 2, "ULINT": 4, "LINT": 4, "LREAL": 4}


class Served:
    """A scenario's units at any time, with no socket."""

    def __init__(self, scenario, *settings):
        self.experiment = read_experiment(str(scenario), list(settings))
        self.time_s = 0
        mode = RunMode(None, False, False, False)
        with closing(self.experiment.plant.start(self.experiment.inputs, mode)) as plant:
            self.plant_units = plant.units
        self.units = with_forecasts(plant.units, lambda: self.experiment, lambda: self.time_s)
        self.forecasts = next(unit for unit in self.units if unit.unit_id == 246)

    def series(self, address):
        words = self.forecasts.read_input(address, 125) + self.forecasts.read_input(address + 125, 67)
        return list(struct.unpack(">96f", struct.pack(">192H", *words)))

    def tags(self):
        out = io.StringIO()
        TagTable(self.experiment).write_csv(out)
        return list(csv.DictReader(out.getvalue().splitlines()))


@pytest.fixture
def site(file):
    return file(SITE, "site.toml")


def quarters(values, period_s, start_s=0):
    """The 96 means from that time, counted second by second."""
    seconds = [value for value in values[: (start_s + 86400) // period_s + 1] for _ in range(period_s)][start_s:]
    means = [fmean(seconds[at : at + 900] or [math.nan]) for at in range(0, 86400, 900)]
    return pytest.approx(means, rel=1e-6, abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("period_s", [60, 120])
def test_the_forecasts_are_the_briefings_with_its_faults_from_the_current_quarter_hour(tmp_path, period_s):
    fault = 'faults.a={kind="forecast_error", series="price", bias=0.5}'
    served = Served("station", "duration=2h", f"control_period={period_s}s", fault)
    served.experiment.write_briefing(tmp_path / "briefing.json", None)
    briefed = json.loads((tmp_path / "briefing.json").read_text())["forecast"]
    assert briefed["price_eur_per_mwh"] != served.experiment.briefing(None)["forecast"]["price_eur_per_mwh"]
    for served.time_s, start_s in ((899, 0), (2700, 2700)):
        for address, name in ((0, "price_eur_per_mwh"), (1000, "pv_kw"), (2000, "h2_demand_kw")):
            assert served.series(address) == quarters(briefed[name], period_s, start_s)
        assert served.forecasts.read_input(5000, 2) == [0, start_s]
    assert served.forecasts.read_input(3000, 2) == [0x7FC0, 0]  # the station has no electric load
    assert served.forecasts.read_input(4000, 125) == served.forecasts.read_input(0, 125)


def test_nan_stands_beyond_the_end_of_the_data(file):
    prices = file("time,price\n" + "".join(f"2024-05-12T0{hour}:00+00:00,{10 * hour - 10}\n" for hour in range(3)))
    served = Served(
        "station",
        "duration=1h",
        f"inputs.price.file={prices}",
        "inputs.price.unit=EUR/MWh",
        "start=2024-05-12T00:00+00:00",
    )
    assert served.series(0) == pytest.approx([-10] * 4 + [0] * 4 + [10] * 4 + [math.nan] * 84, nan_ok=True)


def test_realistic_forecasts_show_each_update_and_not_the_truth():
    served = Served("station", "duration=24h", "start=2024-05-12T10:00+02:00", "forecasts.realistic=true")
    true = served.experiment.briefing(None)["forecast"]
    for served.time_s in (0, 4 * 3600):
        update = served.experiment.forecasts().at(served.time_s)["forecast"]
        assert served.series(0) == quarters(update["price_eur_per_mwh"], 60)
        assert served.series(1000) == quarters(update["pv_kw"], 60)
        assert served.series(1000) != quarters(true["pv_kw"], 60, served.time_s)


@pytest.mark.parametrize(("address", "count"), [(191, 2), (192, 1), (999, 2), (5001, 2), (6000, 1)])
def test_a_read_outside_of_a_series_is_refused(address, count):
    with pytest.raises(Refused, match="register"):
        Served("station", "duration=1h").forecasts.read_input(address, count)


def test_the_off_grid_bus_keeps_its_registers_beside_the_forecasts():
    served = Served("house-day")
    bus = next(unit for unit in served.plant_units if unit.unit_id == 246)
    served.forecasts.write(0, [0, 100])
    assert bus.read_holding(0, 2) == [0, 100]
    assert served.forecasts.read_input(0, 16) == bus.read_input(0, 16)
    for address, count in ((0, 17), (16, 2)):
        with pytest.raises(Refused):
            served.forecasts.read_input(address, count)
    briefed = served.experiment.briefing(None)["forecast"]
    for address, name in ((4000, "price_eur_per_mwh"), (1000, "supply_kw"), (3000, "household_kw")):
        assert served.series(address) == quarters(briefed[name], 2700)


def test_the_ids_0_and_255_lead_to_the_first_device_in_the_file(site):
    assert direct_ids(Served(site).plant_units) == {0: 9, 255: 9}
    assert direct_ids(Served("house-day").plant_units) == {0: 1, 255: 1}


def test_a_profile_keeps_its_own_id_and_has_function_23_only_if_it_says_so(file):
    profile = (ROOT / "examples" / "profiles" / "acme-h50.toml").read_text()
    profile = re.sub(r"(?m)^(unit_id|write_functions) = .*\n", "", profile)
    for functions, served_23 in (("[5, 6, 16]", False), ("[5, 6, 16, 23]", True)):
        path = file(f"unit_id = 255\nwrite_functions = {functions}\n{profile}", "profile.toml")
        served = Served("station", "duration=1h", f"electrolyzer.profile={path}")
        assert direct_ids(served.plant_units) == {0: 255}
        reply = ModbusServer(served.units).respond(255, bytes.fromhex("17 ffff 0001 ffff 0001 02 0000"))
        assert reply == (b"\x97\x02" if served_23 else b"\x97\x01")


@pytest.mark.parametrize(
    "scenario",
    [
        "station",
        "enapter",
        "house-day",
        None,
        *(pytest.param(name, marks=pytest.mark.long) for name in ("building", "desalination")),
    ],
)
def test_each_tag_is_a_unique_identifier_that_the_server_answers_to(site, scenario):
    served = Served(scenario or site, "duration=45min")
    server = ModbusServer(served.units)
    tags = served.tags()
    assert len({tag["tag"].lower() for tag in tags}) == len(tags)
    assert {int(tag["unit_id"]) for tag in tags} == {247, *(unit.unit_id for unit in served.units)}
    for tag in (tag for tag in tags if tag["unit_id"] != "247" and "R" in tag["access"]):
        assert re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", tag["tag"])
        words = WORDS[tag["type"]]
        last = int(tag["address"]) + words * (int(tag["count"]) - 1)
        reply = server.respond(int(tag["unit_id"]), struct.pack(">BHH", READS[tag["table"]], last, words))
        assert reply[0] == READS[tag["table"]], tag


def test_a_tag_says_where_its_value_is_and_how_it_is_coded(site):
    tags = {tag["tag"]: list(tag.values())[1:-1] for tag in Served(site).tags()}
    setpoint = ["1", "holding", "0", "400001", "", "UINT", "1", "high_first", "0.01", "0.0", "kW", "RW"]
    assert tags["big_power_setpoint_kw"] == setpoint
    assert tags["big_stack14_cutoff_bit"][:6] == ["1", "discrete", "16", "100017", "", "BOOL"]
    assert tags["forecast_load_kw"][:7] == ["246", "input", "3000", "303001", "", "REAL", "96"]
    assert (tags["a_b_battery_cmd_kw"][0], tags["a_b_battery_cmd_kw_2"][0]) == ("3", "9")
