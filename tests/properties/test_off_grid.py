from functools import cache
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear, minimize

from bench.cli.arguments import read_experiment
from bench.devices.fleet.keys import UnitSize, unit_parameters
from mpc.briefing import Briefing
from mpc.studies.desalination.programs import WaterModel, priorities
from mpc.studies.house.model import Command, Estimate, HouseModel
from mpc.studies.microgrid.box_qp import minimise
from mpc.studies.microgrid.projection import project
from mpc.studies.off_grid.controller import floor_kw
from mpc.studies.off_grid.fleet import Commitment, FleetModel
from mpc.studies.off_grid.stores import Stages
from plc_emulator import tables
from plc_emulator.constants import LHV_KWH_PER_KG, LHV_KWH_PER_NM3
from plc_emulator.devices.battery import Battery, Storage, move_charge
from plc_emulator.devices.fleet import compression_kwh_per_nm3
from plc_emulator.logic.watchdog import Watchdog
from plc_emulator.parameters import Gas, PemCell
from plc_emulator.physics.serna import cell_v, hydrogen_at_load_kw, load_at_power, power_at_load_kw
from tests.support.off_grid import Started

BUS, UNIT, WATER, HOUSE = map(tables.load, ("bus", "off_grid_unit", "water", "house_converters"))
SHARE = st.floats(0, 1)
SEED = st.integers(0, 2**32 - 1)


@cache
def known(name, *settings):
    experiment = read_experiment(name, ["duration=1h", *settings])
    return experiment.scenario, Briefing.parse(experiment.briefing(None))


@given(
    SHARE,
    st.booleans(),
    st.lists(st.tuples(st.floats(0, 12), st.integers(0, 2), SHARE, st.floats(-10, 10)), min_size=1, max_size=25),
)
def test_whatever_is_commanded_no_more_is_drawn_than_there_is_and_energy_balances(soc, buffered, commands):
    names = ["battery", "ultracapacitor"][: 1 + buffered]
    storage = {"capacity_kwh": 0.02, "min_soc": 0.1, "max_soc": 0.9, "discharge_efficiency": 0.9, "peukert": 1.05}
    supply = [[f"{3 * n}s", supply_kw] for n, (supply_kw, *_) in enumerate(commands)]
    words = [f"{name}.{key}={value}" for name in names for key, value in storage.items()]
    words += ["duration=2min", "control_period=1s", "battery.max_kw=10", f"initial.battery_soc={0.1 + 0.79 * soc}"]
    words += ["fleet.rated_kw=[4,4,1]", "fleet.least_z=0", "fleet.start_up_s=2", "fleet.outlet_bar=30"]
    words += ["supply.wind_kw=12", "supply.wave_kw=0", "supply.wind_m_per_s=[0,12]", "supply.wind_share=[0,1]"]
    words += ["supply.hub_factor=1", f"inputs.wind_speed.steps={supply}"]
    played = Started("microgrid" if buffered else "offshore", words)
    for _, index, z, battery_kw in commands:
        played.write(index + 1, UNIT["cmd_kw"], z * (4, 4, 1)[index])
        played.write(BUS.unit_id, BUS["battery_cmd_kw"], battery_kw * buffered)
        played.advance(3)
    s = played.signals
    assert s["load_kw"] == pytest.approx(sum(s[f"unit{n}_power_kw"] for n in (1, 2, 3)) + s["compressor_kw"])
    assert (s["load_kw"] <= s["supply_kw"] + sum(s[f"{name}_kw"] for name in names) + 1e-5).all()
    assert all(0.1 - 1e-9 <= s[f"{name}_soc"].min() <= s[f"{name}_soc"].max() <= 0.9 + 1e-9 for name in names)
    gain_kwh = 0.02 * sum(s[f"{name}_soc"][-1] - played.briefing["initial"][f"{name}_soc"] for name in names)
    net_kwh = (s["supply_kw"] - s["load_kw"] - s["curtailed_kw"]).sum() / 3600
    assert net_kwh == pytest.approx(gain_kwh + played.kpis["storage_loss_kwh"], abs=1e-7)
    assert played.kpis["storage_loss_kwh"] >= 0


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
    _, briefing = known("house", *small)
    model, now = HouseModel(briefing), Estimate(round(soc, 4), round(0.03 * fill, 3), pv_kw, load_kw)
    command = model.project(now, Command(battery_kw, hydrogen_kw), 60)
    assert model.project(now, command, 60) == pytest.approx(command)
    assert not -0.2 < floor_kw(command.hydrogen_kw) < 0
    start = (f"initial.battery_soc={soc}", f"initial.tank_kwh={0.03 * fill}")
    played = Started(
        "house", ["duration=1h", *small, *start, f"inputs.pv.value={pv_kw}", f"inputs.load.value={load_kw}"]
    )
    played.write(HOUSE.unit_id, HOUSE["fuel_cell_cmd_kw"], max(floor_kw(command.hydrogen_kw), 0))
    played.write(1, UNIT["cmd_kw"], max(-floor_kw(command.hydrogen_kw), 0))
    played.write(BUS.unit_id, BUS["battery_cmd_kw"], floor_kw(command.battery_kw))
    played.advance(60)
    assert played.failed == set()
    assert (played.signals["battery_kw"] == played.signals["battery_cmd_kw"]).all()


@given(SHARE, SHARE, st.floats(0, 3), st.floats(0, 6), st.floats(-9, 9), st.floats(-0.4, 0))
def test_the_house_keeps_the_minimum_load_even_if_the_household_cannot_be_served(
    soc, fill, pv_kw, load_kw, battery_kw, hydrogen_kw
):
    model = HouseModel(known("house", "house.tank_kwh=0.1", "house.grid.import_kw=0")[1])
    now = Estimate(soc, 0.1 * fill, pv_kw, load_kw)
    for asked in (Command(battery_kw, hydrogen_kw), model.self_consumption(now, 900)):
        command = model.project(now, asked, 900)
        assert not -0.2 < floor_kw(command.hydrogen_kw) < 0
        assert command.hydrogen_kw >= 0 or pv_kw + sum(command) >= load_kw


@given(st.lists(st.floats(0.05, 0.95), min_size=3, max_size=3), st.sets(st.integers(0, 4)), st.floats(0, 500))
def test_the_water_works_carry_what_is_admitted_and_water_balances(levels, running, budget_kw):
    small = ("control_period=1min", "water.tank_m3=[40,20,20]")
    model = WaterModel(known("desalination", *small)[1])
    admitted = model.admit(priorities(model, running, levels), running, [round(x, 4) for x in levels], budget_kw)
    start = (f"initial.{name}={level}" for name, level in zip(WATER.sensors, levels, strict=True))
    played = Started("desalination", ["duration=1h", *small, *start])
    played.write(WATER.unit_id, WATER["run_cmd"], sum(1 << n for n in admitted))
    last = played.advance(60)
    assert (played.signals["load_kw"].max() <= budget_kw, played.passed["tank_limits"]) == (True, True)
    pump, first, second = (sum(n in admitted for n in stage) for stage in ((0,), (1, 2), (3, 4)))
    net_m3_per_h = [256 * pump - 57 / 0.45 * first, 57 * first - 34 / 0.75 * second, 34 * second]
    gain_m3 = (np.array([last[name] for name in WATER.sensors]) - levels) * [40, 20, 20]
    delivered_m3 = np.array(net_m3_per_h) / 60 - gain_m3
    assert ((delivered_m3 >= -1e-9) & (delivered_m3 <= np.array([0, 12.5, 45]) / 60 + 1e-9)).all()
    assert delivered_m3.sum() == pytest.approx(played.kpis["delivered_m3"], abs=1e-9)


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
    plant = unit_parameters(UnitSize(rated_kw=114), Gas(), cell=PemCell())
    assert hydrogen_at_load_kw(plant, load_at_power(plant, 114)) / LHV_KWH_PER_NM3 == pytest.approx(
        by_faraday, rel=0.005
    )
    assert compression_kwh_per_nm3(200) * LHV_KWH_PER_KG / LHV_KWH_PER_NM3 == pytest.approx(3.89, abs=0.01)
    battery = Battery(Storage(capacity_kwh=100, max_kw=100, peukert=1.12), 1, Watchdog(0), out_kw=50)
    move_charge(battery)
    assert (1 - battery.soc) * 100 * 3600 == pytest.approx(50 * 10**0.12)


@given(st.floats(1e-4, 1), st.sampled_from([None, PemCell(), PemCell(conductivity_s_per_m=0.1, temperature_k=273.0)]))
def test_a_units_load_and_power_are_inverse(z, cell):
    plant = unit_parameters(UnitSize(rated_kw=100), Gas(), cell=cell)
    assert power_at_load_kw(plant, load_at_power(plant, 100 * z)) == pytest.approx(100 * z, rel=1e-6)
