"""The building's balances, and the projections of the building and of `day-ahead`."""

import json
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.cli.arguments import read_experiment
from bench.core.mode import RunMode
from can_bus.frames import FuelCellState, Request
from can_bus.fuel_cell import command_cell
from can_bus.load import LoadSetting, command_load
from mpc.briefing import Briefing
from mpc.solver.search import Effort
from mpc.studies.building.model import Command, Estimate, Model
from mpc.studies.building.projection import project
from mpc.studies.day_ahead import dispatch
from mpc.studies.day_ahead.device import Device
from mpc.studies.day_ahead.dispatch import Scheduler
from plc_emulator.devices.room_electrolyzer import Compressors, compressors_kw
from plc_emulator.devices.tank import kwh_per_bar
from plc_emulator.parameters import ElectrolyzerParameters
from plc_emulator.physics.detailed import steady_state
from plc_emulator.physics.gas import crossover_of, mix_gas
from plc_emulator.physics.stack import StackState
from tests.support.sites import advance


def briefing(scenario):
    return Briefing.parse(json.loads(json.dumps(read_experiment(scenario, ["duration=1h"]).briefing(None))))


MODEL, DAY = Model.of(briefing("building")), briefing("day-ahead")
ODD = st.sampled_from([math.nan, math.inf, -5.0])
COMMANDS = st.builds(
    Command,
    st.floats(0, 15) | ODD,
    st.floats(0, 200) | st.floats(0, 15) | ODD,
    st.booleans(),
    st.floats(0, 200) | ODD,
    st.floats(0, 5) | ODD,
)


@st.composite
def situations(draw):
    state = (
        st.floats(18, 22),
        st.floats(0, MODEL.tank_kwh - 0.01),
        st.floats(22, 74),
        st.floats(-30, 15),
        st.floats(0, 600),
    )
    last = Command(run=True, current_a=draw(st.floats(0, 100)))
    return Estimate(*map(draw, state), 19, 21, usable=True, allowed_a=draw(st.floats(0, 100)), last=last)


def play(now, command):
    """One period of the nonlinear plant. Returns it, and its rows by signal."""
    settings = [f"initial.room_c={now.room_c}", f"fuel_cell.initial_c={now.cell_c}", "duration=1h"]
    settings += [f"initial.tank_bar={2.1 + now.tank_kwh / MODEL.kwh_per_bar}", "fuel_cell.allowed.rise_a_per_s=200"]
    settings += [f"inputs.temperature.value={now.outdoor_c}", f"inputs.irradiance.value={now.irradiance}"]
    experiment = read_experiment("building", settings)
    plant = experiment.plant.start(experiment.inputs, RunMode(None, True, True, False))
    nodes = plant.can.nodes
    nodes.fuel_cell.state = FuelCellState.RUNNING if command.run else FuelCellState.OFF
    command_cell(nodes.fuel_cell, Request.RUN if command.run else Request.STOP)
    nodes.fuel_cell.commanded_cooling_w = 1000 * command.cooling_kw
    for setting in (LoadSetting(remote=True), LoadSetting(True, True, current_a=command.current_a)):
        assert command_load(nodes.load, setting) is None
    plant.units[0].write(0, [round(1000 * command.radiators_kw), round(100 * command.electrolyzer_a)])
    return plant, advance(experiment, plant, 200)


@given(situations(), COMMANDS)
def test_the_buildings_projection_is_safe_on_the_plant_and_idempotent(now, asked):
    command, reason = project(MODEL, now, asked)
    assert project(MODEL, now, command) == (command, None)
    assert reason or command == pytest.approx(asked, abs=0.006)
    assert command.current_a <= min(now.allowed_a, now.last.current_a + 33.34)
    assert command.electrolyzer_a == 0 or command.electrolyzer_a >= 12
    plant, signals = play(now, command)
    assert {check.name for check in plant.checks() if not check.passed} <= {"comfort"}
    room_c = signals["room_c"][-1]
    assert room_c >= 19 or command.radiators_kw == 10
    assert room_c <= 21 or command.radiators_kw == command.electrolyzer_a == command.current_a == 0


@given(situations(), COMMANDS)
def test_the_buildings_projection_moves_no_part_further_than_it_must(now, asked):
    command = project(MODEL, now, asked)[0]
    for name, step in (("current_a", 0.01), ("cooling_kw", 0.001), ("electrolyzer_a", 0.01), ("radiators_kw", 0.001)):
        if abs(gap := getattr(asked, name) - getattr(command, name)) > step and math.isfinite(gap):
            nearer = command._replace(**{name: getattr(command, name) + math.copysign(step, gap)})
            assert project(MODEL, now, nearer)[1]


@given(st.floats(0.01, 11.99), st.floats(0, 0.05))
def test_the_buildings_projection_leaves_the_gap_on_the_nearer_side_that_the_tank_allows(asked_a, room_kwh):
    now = Estimate(20, MODEL.tank_kwh - 0.15 - room_kwh, 20, 0, 0, 19, 21)
    command, reason = project(MODEL, now, Command(electrolyzer_a=asked_a))
    fits = 12 * MODEL.hydrogen_kw_per_a * MODEL.period_h <= room_kwh
    assert (command.electrolyzer_a, bool(reason)) == (12 if fits and round(asked_a * 100) >= 600 else 0, True)


@given(situations(), COMMANDS)
def test_the_building_keeps_its_energy_and_its_hydrogen(now, asked):
    plant, signals = play(now, project(MODEL, now, asked)[0])
    kwh = {name: sum(values) / 3600 for name, values in signals.items()}
    tank_kwh = (signals["tank_bar"][-1] - 2.1) * 1e5 * 2.5 / (4124.24 * 293.15) * 33.33 - now.tank_kwh
    assert tank_kwh == pytest.approx(kwh["h2_kw"] - kwh["fc_h2_kw"], abs=1e-4)
    lost_kwh = (sum([now.room_c, *signals["room_c"][:-1]]) - 200 * now.outdoor_c) / 4.87 / 3600
    wires_kwh = (
        kwh["grid_kw"] - kwh["compressors_kw"] + (144.2 * kwh["fc_current_a"] - 33.1 * kwh["electrolyzer_a"]) / 1000
    )
    heat_kwh = wires_kwh + 10.7 * kwh["irradiance_w_per_m2"] / 1000 - lost_kwh
    assert plant.kpis()["stored_gain_kwh"] - tank_kwh == pytest.approx(heat_kwh, abs=1e-4)


def test_the_tank_and_the_compressors_by_hand():
    assert kwh_per_bar(2.5, 20) * 3.9 / 33.33 == pytest.approx(0.81, abs=0.005)
    one_gram_kw = 4.124 * 293.15 * 3.5 * ((6 / 1.013) ** (0.4 / 1.4) - 1) / 0.8 / 0.9 / 1000
    assert compressors_kw(Compressors(), 20, 119.988, 6) == pytest.approx(2 * one_gram_kw, rel=1e-4)


MAKING = Device.of(DAY.model["electrolyzer"]).with_minimum_load(DAY.limits["min_kw"])
DEVICES = {"electrolyzer": MAKING, "fuel_cell": Device.of(DAY.model["fuel_cell"])}


@given(st.sampled_from(list(DEVICES)), st.floats(0, 150) | ODD, st.floats(20, 85), st.floats(-1, 3))
def test_the_day_ahead_projection_is_the_nearest_admissible_power(name, asked_kw, temperature_c, spare_kwh):
    device = DEVICES[name]
    ceilings_kw = dispatch.safe_ceilings(device, temperature_c, spare_kwh, 60)
    power_kw, reason = dispatch.project(device, asked_kw, ceilings_kw)

    def admissible(kw):
        rise_k = device.rise_k(temperature_c, 1.05 * device.at(kw, device.heat_kw), 60)
        fits = temperature_c + rise_k <= 79 + 1e-6 and device.at(kw, device.h2_kw) / 60 <= spare_kwh + 1e-9
        return kw < 1e-6 or (fits and device.least_kw - 1e-6 <= kw <= device.power_kw[-1])

    assert (admissible(power_kw), dispatch.project(device, power_kw, ceilings_kw)) == (True, (power_kw, None))
    assert power_kw == asked_kw or reason
    if reason == "minimum load":
        rounds_up = asked_kw >= device.least_kw / 2 and min(ceilings_kw.values()) >= device.least_kw
        assert power_kw == (device.least_kw if rounds_up else 0)
    elif reason not in (None, "range"):
        assert not admissible(max(power_kw, device.least_kw) + 1.5)
    if name == "electrolyzer" and power_kw > 5:
        made_kw = steady_state(ElectrolyzerParameters(physics="detailed"), device.at(power_kw, device.setpoint_kw), 70)[
            0
        ]
        assert made_kw == pytest.approx(device.at(power_kw, device.h2_kw), rel=1e-3)


@pytest.mark.parametrize("temperature_c", [25, 80])
def test_the_day_ahead_minimum_load_keeps_the_gas_pure_and_is_not_far_above_what_does(temperature_c):
    plant = ElectrolyzerParameters(physics="detailed")
    current_a = steady_state(plant, MAKING.at(MAKING.least_kw, MAKING.setpoint_kw), temperature_c)[3]
    crossover, stack = crossover_of(plant.gas), StackState(temperature_c)
    for _ in range(4000):
        mix_gas(crossover, stack, current_a / plant.stack.nominal_a)
    assert 1.6 < 100 * stack.h2_in_o2 < 2


@settings(max_examples=15)
@given(
    st.lists(st.floats(-100, 300), min_size=1, max_size=4), st.floats(0.1, 20) | st.floats(20, 200), st.floats(25, 85)
)
def test_a_day_ahead_schedule_stays_out_of_the_gap_whatever_the_target(prices, target_kwh, start_c):
    day = np.full(len(prices), 900.0), np.array(prices)
    found = Scheduler(MAKING, MAKING.knots(2, None), *day, 78, Effort(0.005, 0, 50)).solve(0, target_kwh, start_c)
    assert all(kw == 0 or MAKING.least_kw - 1e-3 <= kw <= MAKING.power_kw[-1] + 1e-3 for kw in found.power_kw)
    step_kwh = MAKING.least_h2_kw / 4
    assert -1e-3 <= found.h2_kw.sum() / 4 + found.missed_kwh - target_kwh <= step_kwh + 1e-3
    if target_kwh > len(prices) * MAKING.h2_kw[-1] / 4:
        assert (found.missed_kwh > 0, found.power_kw.all()) == (True, True)


def test_a_day_ahead_schedule_from_a_later_step_is_that_of_the_shorter_day():
    def schedule(prices, step):
        day = np.full(len(prices), 900.0), np.array(prices)
        return Scheduler(MAKING, MAKING.knots(2, None), *day, 78, Effort(1e-6, 0, 50)).solve(step, 25, 77)

    later, shorter = schedule([-50, 0, 10, 90, 40], 2), schedule([10, 90, 40], 0)
    assert later.power_kw == pytest.approx(shorter.power_kw, abs=1e-3)
    assert later.cost_eur == pytest.approx(shorter.cost_eur, abs=1e-5)


@given(st.floats(0, 1), st.floats(0.01, 10))
def test_the_last_periods_meet_the_target_from_outside_the_gap(share, target_kwh):
    planned_kw = MAKING.least_kw + share * (MAKING.power_kw[-1] - MAKING.least_kw)
    left_kwh = target_kwh
    for _ in range(30):
        asked_kw = dispatch.finishing_kw(MAKING, planned_kw, left_kwh, 60)
        power_kw, _ = dispatch.project(MAKING, asked_kw, dispatch.safe_ceilings(MAKING, 30, left_kwh, 60))
        left_kwh -= MAKING.at(power_kw, MAKING.h2_kw) / 60
    least_kwh = MAKING.least_h2_kw / 60
    unreachable_kwh = max(2 * least_kwh - MAKING.h2_kw[-1] / 60, 0)  # too much for one period, too little for two
    assert -1e-6 <= left_kwh <= (unreachable_kwh + 1e-3 if target_kwh > least_kwh else target_kwh)
