"""Fuel cells on the buses of a plant, and the rules that watch them, stepped in this process."""

import pytest

from bench.core.errors import BadInput
from bench.devices.grid.market import MarketGrid
from can_bus import codec
from can_bus.frames import FuelCellState, Request, Trip, shifted
from can_bus.fuel_cell import command_cell, new_fuel_cell, tick_cell
from can_bus.load import DcLoad, LoadSetting, command_load
from tests.support.sites import advance, running

SITE = """
plant = "site"
duration = "10min"
inputs.price.value = 100
can.steps_per_s = 10
[devices.tank]
kind = "tank"
capacity_kwh = 100
initial_kwh = 50
[devices.cell]
kind = "fuel_cell"
module = { start_s = 1 }
"""


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(SITE)
    return path


def draw(plant, current_a, address=0):
    """Starts a fuel cell, with its load at that current."""
    load = {"Remote": 1, "Mode": 0, "Current": current_a, "Power": 0, "Resistance": 0}
    for name, values in [
        ("FuelCellCommand", {"Request": Request.RUN, "Counter": 1}),
        ("LoadCommand", load | {"InputOn": 0, "Counter": 1}),
        ("LoadCommand", load | {"InputOn": 1, "Counter": 2}),
    ]:
        assert plant.can.nodes.receive(shifted(codec.encode(name, values), address)).refusal is None


@pytest.mark.parametrize("physics", ["fitted", "detailed", "ratio"])
def test_the_compiled_fuel_cell_gives_the_values_of_plain_python(site, physics):
    keys = (f"physics={physics}", "heat.noise_k_per_sqrt_s=0.1", "trips.voltage_v=40")
    with running(site, *(f"devices.cell.module.{key}" for key in keys)) as (experiment, plant):
        draw(plant, 8)
        signals = advance(experiment, plant, 20)
    (keys,) = experiment.scenario.keys_of("fuel_cell")
    cell, load = new_fuel_cell(keys.module), DcLoad(keys.load)
    command_cell(cell, Request.RUN)
    command_load(load, LoadSetting(remote=True))
    command_load(load, LoadSetting(remote=True, input_on=True, current_a=8))
    for _ in range(200):
        tick_cell(cell, load, 50)
    last = [signals[f"cell.fc_{name}"][-1] for name in ("current_a", "voltage_v", "temperature_c", "h2_kw")]
    assert last == pytest.approx([8, cell.voltage_v, cell.temperature_c, cell.hydrogen_kw], rel=1e-9)


def test_fuel_cells_on_one_tank_trip_before_they_take_more_than_it_has(site):
    settings = ("count=2", "module.allowed.low_hydrogen_kwh=1e-9", "module.trips.overdraw_s=60")
    with running(site, "devices.tank.initial_kwh=0.3", *(f"devices.cell.{each}" for each in settings)) as played:
        draw(played[1], 90)
        draw(played[1], 90, address=1)
        signals = advance(*played, 60)
    assert signals["cell1.fc_trip"][-1] == signals["cell2.fc_trip"][-1] == Trip.NO_HYDROGEN
    assert signals["h2_used_kw"] == pytest.approx(signals["cell1.fc_h2_kw"] + signals["cell2.fc_h2_kw"])
    assert 0 < signals["tank_kwh"][-1] < 0.01


def test_a_fuel_cell_in_a_room_gives_it_its_losses_and_its_commanded_cooling(site):
    settings = ("heats_room=true", "modules=2", "module.initial_c=60", "module.heat.capacity_j_per_k=1e9")
    with running(site, *(f"devices.cell.{each}" for each in settings)) as (experiment, plant):
        (cell,) = (device for device in plant._devices if device.name == "cell")
        heat_bus = cell.ports[-1].bus.record
        with_no_room_kw = advance(experiment, plant, 1)["cell.fc_heat_kw"][0]
        heat_bus.temperature_c = 49.1
        plant.can.nodes.receive(codec.encode("CoolingCommand", {"Power": 1.5, "Counter": 1}))
        signals = advance(experiment, plant, 1)
        assert heat_bus.flows.fed_kw == signals["cell.fc_heat_kw"][0] == pytest.approx(2 * (1.5 + 0.1))
    assert (with_no_room_kw, signals["cell.fc_cooling_cmd_kw"][0]) == pytest.approx((2 * 40 / 109, 1.5))


@pytest.mark.parametrize(("cycle_s", "reports"), [(0.3, 100), (7, 4)])
def test_a_block_ends_whenever_a_status_is_due(cycle_s, reports):
    with running("hybrid", f"can.lockstep_cycle_s={cycle_s}") as (experiment, plant):
        draw(plant, 0)
        advance(experiment, plant, 30)
        sent = [frame for frame in plant.can.nodes.outbox if codec.message_name(frame) == "FuelCellStatus"]
    assert [codec.decode("FuelCellStatus", frame)["State"] for frame in sent] == [FuelCellState.STARTING] * reports


def test_a_device_with_faster_ticks_is_refused_rather_than_speed_the_fuel_cell_up(monkeypatch):
    monkeypatch.setattr(MarketGrid, "ticks_per_s", 20)
    with pytest.raises(BadInput, match="fuel cell takes 10 steps in a second"), running("hybrid"):
        pass


def test_too_much_hydrogen_fails_its_target_at_once_and_too_little_only_at_the_end():
    with running("day-ahead", "duration=2min", "task.use_kwh=0.01") as (experiment, plant):

        def outcomes():
            return [check.outcome for check in plant.checks() if check.name in ("hydrogen_made", "hydrogen_used")]

        draw(plant, 5)
        signals = advance(experiment, plant, 60)
        assert outcomes() == ["not judged", "FAIL"]
        assert signals["h2_used_kwh"][-1] == pytest.approx(plant.kpis()["h2_used_kwh"])
        advance(experiment, plant, 60)
        assert outcomes() == ["FAIL", "FAIL"]
