from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from plc_emulator.physics.store import Store
from plc_emulator.physics.tank import HydrogenTank
from scipy.optimize import lsq_linear, minimize

from bench.cli.arguments import read_experiment
from mpc.briefing import Briefing
from mpc.desalination.rules import WaterModel, priorities
from mpc.house.model import Command, HouseModel, Situation
from mpc.microgrid.projection import project
from mpc.off_grid.commitment import Commitment
from mpc.off_grid.fleet import FleetModel
from mpc.off_grid.loop import floor_kw
from mpc.off_grid.stages import Stages
from mpc.solver.box_qp import minimise
from plc_emulator.off_grid.bus import Bus
from plc_emulator.off_grid.fleet import RunningFleet
from plc_emulator.off_grid.grid import Grid
from plc_emulator.off_grid.house import HydrogenHouse
from plc_emulator.off_grid.parameters import Fleet, PemCell, UnitSize
from plc_emulator.off_grid.unit import cell_v, compression_kwh_per_nm3, hydrogen_nm3_per_h
from plc_emulator.off_grid.water import WaterWorks
from plc_emulator.parameters import Storage, Tank

SHARE = st.floats(0, 1)
SEED = st.integers(0, 2**32 - 1)


@cache
def known(name, *settings):
    experiment = read_experiment(name, ["duration=1h", *settings])
    return experiment.scenario, Briefing.parse(experiment.briefing(None))


@given(
    SHARE,
    st.booleans(),
    st.lists(st.tuples(st.floats(0, 12), st.integers(0, 2), SHARE, st.floats(-10, 10)), max_size=25),
)
def test_whatever_is_commanded_no_more_is_drawn_than_there_is_and_energy_balances(soc, buffered, commands):
    storage = Storage(capacity_kwh=0.02, min_soc=0.1, max_soc=0.9, discharge_efficiency=0.9, peukert=1.05)
    stores = [Store(storage, 0.1 + 0.8 * soc), Store(storage, 0.5)]
    fleet = RunningFleet(Fleet(count=3, rated_kw=(4, 4, 1), start_up_s=2, outlet_bar=30))
    bus, start_kwh, net_kwh = Bus(fleet, stores[0], stores[1] if buffered else None, 60), sum(s.kwh for s in stores), 0
    for bus.supply_kw, index, z, battery_kw in commands:
        fleet.write(index, z * fleet.units[index].size.rated_kw * (z >= 0.2))
        bus.write(battery_kw * buffered)
        for _ in range(3):
            now = bus.step()
            assert now.load_kw == pytest.approx(sum(unit.power_kw for unit in fleet.units) + fleet.compressor_kw)
            assert now.load_kw <= now.supply_kw + now.battery_kw + now.buffer_kw + 1e-5
            assert all(0.1 - 1e-9 <= store.soc <= 0.9 + 1e-9 for store in stores)
            net_kwh += (now.supply_kw - now.load_kw - now.curtailed_kw) / 3600
    assert net_kwh == pytest.approx(sum(store.kwh + store.lost_kwh for store in stores) - start_kwh, abs=1e-7)
    assert min(store.lost_kwh for store in stores) >= 0


def true_optimum(briefing, budget_kw):
    """Every choice of units, each solved by SLSQP from the thesis's equations 27 to 30."""
    rated, a, b, least = (np.array(briefing.model[name]) for name in ("rated_kw", "a", "b", "least_z"))
    target, w_h, w_on = (np.array(briefing.objective[n]) for n in ("target_nm3_per_h", "hydrogen_weight", "on_weight"))
    best, scale = np.inf, w_h @ target**2
    for on in map(np.array, product((0, 1), repeat=len(a))):
        if on * least @ rated <= budget_kw:
            found = minimize(
                lambda z, on=on: (w_h @ (rated * z / (a * z + b) - target) ** 2 + w_on @ (on - 1) ** 2) / scale,
                on * least,
                bounds=list(zip(on * least, on, strict=True)),
                constraints={"type": "ineq", "fun": lambda z: (budget_kw - z @ rated) / rated.sum()},
                method="SLSQP",
                options={"ftol": 1e-13},
            )
            best = min(best, found.fun * scale)
    return best


@pytest.mark.parametrize("seed", [*range(6), *(pytest.param(seed, marks=pytest.mark.long) for seed in range(6, 60))])
def test_the_milp_is_within_a_thousandth_of_enumeration(seed):
    draw = np.random.default_rng(seed)
    count = int(draw.integers(2, 5))
    rated = draw.choice([220, 900, 2134], count) * draw.uniform(0.9, 1.1, count)
    lists = {
        "fleet.rated_kw": rated,
        "fleet.a": draw.uniform(0.5, 1.5, count),
        "fleet.least_z": draw.uniform(0.1, 0.7, count),
        "objective.target_nm3_per_h": rated / 4.4 * draw.uniform(0.8, 1.2, count),
        "objective.hydrogen_weight": 10 ** draw.uniform(0, 2, count),
        "objective.on_weight": 10 ** draw.uniform(0, 5, count),
    }
    _, briefing = known(
        "offshore", f"fleet.count={count}", *(f"{key}={v.round(2).tolist()}" for key, v in lists.items())
    )
    budgets_kw, nobody = draw.uniform(0, 1.05, 3) * rated.sum(), np.zeros(count, dtype=bool)
    schedule = Commitment(briefing, FleetModel(briefing), False).solve(budgets_kw, nobody, np.zeros(count), ~nobody)
    optimum = sum(true_optimum(briefing, budget_kw) for budget_kw in budgets_kw)
    assert schedule.cost == pytest.approx(optimum, rel=1e-3)
    assert schedule.bound <= optimum * (1 + 1e-5)
    assert (schedule.powers_kw.sum(axis=1) <= budgets_kw + 1e-6).all()


def test_start_costs_and_run_times_keep_a_unit_from_a_short_run():
    def hours_on(with_starts, *settings, budgets_kw=(700, 220, 220), was_on=(0, 0, 1), owed_hours=(0, 0, 0)):
        _, briefing = known("offshore", *settings)
        commitment = Commitment(briefing, FleetModel(briefing), with_starts)
        schedule = commitment.solve(
            np.array(budgets_kw), np.array(was_on, bool), np.array(owed_hours), np.ones(3, bool)
        )
        return (schedule.powers_kw > 0).sum(axis=0).tolist()

    no_cost, no_time = "objective.start_cost=0", "objective.min_run=0"
    assert hours_on(False) == hours_on(True, no_cost, no_time) == [0, 1, 3]
    assert hours_on(True, no_cost) == hours_on(True, no_time, "objective.start_cost=2e5") == [0, 0, 3]
    assert hours_on(True, no_cost, budgets_kw=(450,) * 3, was_on=(1, 0, 1), owed_hours=(2, 0, 0))[0] == 2


@given(SEED, st.integers(1, 12))
def test_the_box_qp_agrees_with_scipy(seed, size):
    draw = np.random.default_rng(seed)
    rows, aims, lower = draw.normal(size=(size + 3, size)), 3 * draw.normal(size=size + 3), draw.normal(size=size)
    upper = lower + draw.uniform(0.01, 2, size)
    found = minimise(rows.T @ rows, -aims @ rows, lower, upper, draw.normal(size=size))
    assert found == pytest.approx(lsq_linear(rows, aims, (lower, upper), "bvls", tol=1e-13).x, abs=1e-6)


@given(st.lists(SHARE, min_size=3, max_size=3), st.floats(-20, 20), st.floats(0, 12), st.floats(0, 5))
def test_the_microgrids_projection_is_admissible_and_idempotent(shares, battery_kw, given_kw, most_kw):
    model = FleetModel(known("microgrid")[1])
    asked_kw = np.array(shares) * model.rated_kw * (np.array(shares) >= 0.1)
    powers_kw, sent_kw = project(model, asked_kw, battery_kw, given_kw, (-3, most_kw))
    assert (-3 <= sent_kw <= most_kw, powers_kw.sum() <= given_kw + sent_kw + 1e-6) == (True, True)
    assert ((powers_kw == 0) | ((model.least_kw - 1e-9 <= powers_kw) & (powers_kw <= asked_kw + 1e-9))).all()
    assert project(model, powers_kw, sent_kw, given_kw, (-3, most_kw))[0] == pytest.approx(powers_kw)


@given(SHARE, SHARE, st.floats(0, 5), st.floats(0, 1), st.floats(-9, 9), st.floats(-9, 9) | st.floats(-0.3, 0))
def test_the_house_carries_any_projected_command(soc, fill, pv_kw, load_kw, battery_kw, hydrogen_kw):
    small = ("house.tank_kwh=0.03", "battery.capacity_kwh=0.05", "house.grid.import_kw=1.01")
    scenario, briefing = known("house", *small)
    model, now = HouseModel(briefing), Situation(round(soc, 4), round(0.03 * fill, 3), pv_kw, load_kw)
    command = model.project(now, Command(battery_kw, hydrogen_kw), 60)
    assert model.project(now, command, 60) == pytest.approx(command)
    assert not -0.2 < floor_kw(command.hydrogen_kw) < 0
    house = HydrogenHouse(scenario.house, HydrogenTank(Tank(), 0.03 * fill))
    bus = Bus(house, Store(scenario.battery, soc), Grid(scenario.house.grid), 600)
    bus.supply_kw, house.essential_kw, house.fuel_cell_cmd_kw = pv_kw, load_kw, max(floor_kw(command.hydrogen_kw), 0)
    house.electrolyzer.write(max(-floor_kw(command.hydrogen_kw), 0))
    bus.write(floor_kw(command.battery_kw))
    for _ in range(60):
        second = bus.step()
        house.tank.exchange(house.made_kw, house.used_kw)
        assert (second.shed, house.blocked, second.battery_kw) == (False, False, second.battery_cmd_kw)


@given(SHARE, SHARE, st.floats(0, 3), st.floats(0, 6), st.floats(-9, 9), st.floats(-0.4, 0))
def test_the_house_keeps_the_minimum_load_even_if_the_household_cannot_be_served(
    soc, fill, pv_kw, load_kw, battery_kw, hydrogen_kw
):
    model = HouseModel(known("house", "house.tank_kwh=0.1", "house.grid.import_kw=0")[1])
    now = Situation(soc, 0.1 * fill, pv_kw, load_kw)
    for asked in (Command(battery_kw, hydrogen_kw), model.self_consumption(now, 900)):
        command = model.project(now, asked, 900)
        assert not -0.2 < floor_kw(command.hydrogen_kw) < 0
        assert command.hydrogen_kw >= 0 or pv_kw + sum(command) >= load_kw


@given(st.lists(st.floats(0.05, 0.95), min_size=3, max_size=3), st.sets(st.integers(0, 4)), st.floats(0, 500))
def test_the_water_works_carry_what_is_admitted_and_water_balances(levels, running, budget_kw):
    scenario, briefing = known("desalination", "control_period=1min", "water.tank_m3=[40,20,20]")
    model, works = WaterModel(briefing), WaterWorks(scenario.water, tuple(levels))
    admitted = model.admit(priorities(model, running, levels), running, [round(x, 4) for x in levels], budget_kw)
    works.run_cmd = sum(1 << n for n in admitted)
    for _ in range(60):
        assert (works.step() <= budget_kw, works.blocked) == (True, 0)
        works.settle()
    pump, first, second = (sum(n in admitted for n in stage) for stage in ((0,), (1, 2), (3, 4)))
    net_m3_per_h = [256 * pump - 57 / 0.45 * first, 57 * first - 34 / 0.75 * second, 34 * second]
    gain_m3 = (np.array(works.levels) - levels) * [40, 20, 20] + works.delivered_m3
    assert gain_m3 == pytest.approx(np.array(net_m3_per_h) / 60, abs=1e-9)


def test_the_priorities_and_stages_are_the_thesis_s():
    works = WaterModel(known("desalination")[1])
    assert priorities(works, (), (0.5, 0.5, 0.5)) == [0, 1, 2, 3, 4]
    assert priorities(works, (), (0.1, 0.5, 0.5)) == [0, 3, 4, 1, 2]
    assert priorities(works, (), (0.9, 0.1, 0.5)) == [1, 2, 0, 3, 4]
    rule = known("desalination-sections")[0].controller
    stages = Stages(rule.start_dod, rule.stop_dod)
    assert [stages.update(dod) for dod in (0.81, 0.8, 0.45, 0.49, 0.5, 0.05, 0.19, 0.2, 0.85)] == [
        0,
        1,
        3,
        3,
        2,
        6,
        6,
        5,
        0,
    ]


def test_the_pem_stage_the_compressor_and_peukert_by_hand():
    assert 55000 * cell_v(PemCell(), 1e4) / 1000 == pytest.approx(114, abs=0.5)
    by_faraday = 55000 / (2 * 96485) * 0.022414 * 3600
    assert hydrogen_nm3_per_h(UnitSize(rated_kw=114), 114, PemCell()) == pytest.approx(by_faraday, rel=0.005)
    assert compression_kwh_per_nm3(200) / 0.08988 == pytest.approx(3.89, abs=0.01)
    store = Store(Storage(capacity_kwh=100, max_kw=100, peukert=1.12), 1)
    store.step(50)
    assert (100 - store.kwh) * 3600 == pytest.approx(50 * 10**0.12)
