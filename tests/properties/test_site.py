"""Any site conserves power and hydrogen, and its projection keeps the minimum loads whatever the demand.

An electrolyzer of any size is like the paper's.
"""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from can_bus import codec
from can_bus.frames import Request, shifted
from mpc.projection.project import project
from mpc.projection.setpoints import Setpoints
from plc_emulator import tables
from plc_emulator.logic.distribution import set_working_stacks
from tests.support.emulator import electrolyzer, hold
from tests.support.round_site import asking, keeping, kw, round_site, site_state, unit
from tests.support.sites import advance, running

SHARE = st.floats(0, 1)
NOMINAL_KW = st.floats(0, 5).map(lambda power: 10**power)
STACKS = st.integers(1, 32)
DEVICES = st.one_of(
    st.tuples(st.just("electrolyzer"), st.integers(1, 5), st.sampled_from((5, 100, 400))),
    st.tuples(st.just("tank"), st.sampled_from((0.3, 2, 50)), SHARE),
    st.tuples(st.just("battery"), st.sampled_from((0.1, 50)), SHARE),
    st.tuples(st.just("fuel_cell"), st.sampled_from((2, 80)), SHARE),
)


def settings_of(name, kind, first, second):
    keys = {
        "electrolyzer": f"stacks={first}, nominal_kw={second}",
        "tank": f"capacity_kwh={first}, initial_kwh={first * second}",
        "battery": f"capacity_kwh={first}, power_kw=40, min_soc=0, initial_soc={second}",
        "fuel_cell": f"nominal_kw={first}, module.start_s=1, module.allowed.low_hydrogen_kwh=0.001",
    }
    return f'devices.{name}={{kind="{kind}", {keys[kind]}}}'


def command(plant, devices, shares, counter):
    units = {each.unit_id: each for each in plant.units}
    for device, share in zip(devices.values(), shares, strict=False):
        if device["kind"] == "electrolyzer":
            setpoint = tables.electrolyzer()["power_setpoint_kw_wide"]
            words = setpoint.encode(share * device["limits"]["max_kw"])
            units[device["unit_id"]].write(setpoint.address, words)
        elif device["kind"] == "battery":
            units[device["unit_id"]].write(0, tables.load("battery")["battery_cmd_kw"].encode(80 * share - 40))
        elif device["kind"] == "fuel_cell":
            load = {"Remote": 1, "InputOn": counter > 1, "Mode": 0, "Current": 90 * share, "Power": 0, "Resistance": 0}
            for name, values in (("FuelCellCommand", {"Request": Request.RUN}), ("LoadCommand", load)):
                frame = shifted(codec.encode(name, values | {"Counter": counter}), device["can_address"])
                assert plant.can.nodes.receive(frame).refusal is None


@pytest.fixture(scope="module")
def bare_site(tmp_path_factory):
    path = tmp_path_factory.mktemp("site") / "site.toml"
    path.write_text('plant = "site"\nduration = "10min"\ncontroller.horizon_steps = 1\n')
    return path


@given(
    devices=st.lists(DEVICES, max_size=5),
    flows_kw=st.tuples(*[st.sampled_from((0, 20, 300))] * 4),
    price=st.sampled_from((-50, 80)),
    commands=st.lists(st.lists(SHARE, min_size=6, max_size=6), min_size=3, max_size=3),
)
@example(devices=[("fuel_cell", 80, 0)] * 3, flows_kw=(0, 0, 0, 0), price=80, commands=[[1] * 6] * 3)
@example(devices=[("electrolyzer", 2, 400)] * 2, flows_kw=(300, 0, 20, 20), price=80, commands=[[1] * 6] * 3)
def test_power_and_hydrogen_balance_in_every_second(bare_site, devices, flows_kw, price, commands):
    pv_kw, load_kw, demand_kw, leak_kw = flows_kw
    settings = [settings_of(f"d{n}", *device) for n, device in enumerate([("tank", 1, 0.5), *devices])]
    settings += [f"inputs.pv.value={pv_kw}", f"inputs.load.value={load_kw}", f"inputs.demand.value={demand_kw}"]
    settings += [f"inputs.price.value={price}", "grid={import_kw=200, export_kw=50, sell_eur_per_mwh=10}"]
    settings += [f'faults.leak={{kind="tank_leak", device="d0", flow_kw={leak_kw}}}'] * bool(leak_kw)
    with running(bare_site, *settings) as (experiment, plant):
        briefed = experiment.briefing(None)["devices"]
        plant.apply_faults(list(experiment.faults.values()), None)
        parts = []
        for counter, shares in enumerate(commands, start=1):
            command(plant, briefed, shares, counter)
            parts.append(advance(experiment, plant, 30))
    signals = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def total(ending):
        return sum((values for name, values in signals.items() if name.endswith(f".{ending}")), np.zeros(90))

    supplied_kw = signals["grid_kw"] + pv_kw - signals["pv_curtailed_kw"] + total("battery_kw") + total("load_power_kw")
    assert supplied_kw == pytest.approx(load_kw + total("power_ac_kw"), abs=1e-6)
    assert signals["pv_curtailed_kw"].min() >= 0
    assert signals["pv_curtailed_kw"].max() <= pv_kw

    tanks = {name: each for name, each in briefed.items() if each["kind"] == "tank"}
    rise_kw = 3600 * np.diff(total("tank_kwh"), prepend=sum(each["initial"]["tank_kwh"] for each in tanks.values()))
    taken_kw = total("fc_h2_kw") + signals["h2_leak_kw"] + demand_kw - signals["h2_unmet_kw"]
    inflow_kw = sum(signals[f"{name}.h2_kw"] for name in tanks)
    made_kw = total("h2_kw") - inflow_kw
    assert rise_kw == pytest.approx(made_kw - taken_kw, abs=1e-6)
    assert rise_kw == pytest.approx(inflow_kw, abs=1e-6)
    for name, each in tanks.items():
        assert signals[f"{name}.tank_kwh"].min() >= -1e-12
        assert signals[f"{name}.tank_kwh"].max() <= each["limits"]["tank_kwh"] + 1e-12

    paid = np.where(signals["grid_kw"] < 0, 10, price) * signals["grid_kw"]
    assert signals["energy_cost_eur"] == pytest.approx(np.cumsum(paid) / 3.6e6, abs=1e-9)


def run_at(share, seconds, **plant):
    device = electrolyzer(plant, temperature_c=55)
    device.line.tank = device.line.tank.model_copy(update={"capacity_kwh": 1e8})
    return device, hold(device, share * device.parameters.nominal_kw, seconds)


@pytest.mark.parametrize("physics", ["fitted", "detailed"])
@given(stacks=STACKS, nominal_kw=NOMINAL_KW, share=st.floats(0.3, 2))
def test_any_size_runs_like_the_papers_at_the_same_share_of_its_power(physics, stacks, nominal_kw, share):
    shared = {"physics": physics, "distribution": {"staged": False}}
    _, paper = run_at(share, 60, **shared)
    device, seconds = run_at(share, 60, stacks=stacks, nominal_kw=nominal_kw, **shared)
    for ours, theirs in ((seconds[8], paper[8]), (seconds[-1], paper[-1])):
        per_unit = [100 / nominal_kw * each for each in (ours.power_dc_kw, ours.power_ac_kw, ours.h2_kw)]
        assert per_unit == pytest.approx([theirs.power_dc_kw, theirs.power_ac_kw, theirs.h2_kw], rel=1e-6, abs=1e-9)
        assert max(ours.temperatures_c) == pytest.approx(max(theirs.temperatures_c), abs=1e-5)
        counted = max(ours.overloads_ah) / device.parameters.overload.limit_ah
        assert counted == pytest.approx(max(theirs.overloads_ah) / 75, abs=1e-7)


@given(stacks=STACKS, nominal_kw=NOMINAL_KW, share=st.floats(0.01, 2))
def test_staged_stacks_of_any_number_reach_the_setpoint_within_the_ramp(stacks, nominal_kw, share):
    _, seconds = run_at(share, 90, stacks=stacks, nominal_kw=nominal_kw)
    powers = np.array([0, *(second.power_dc_kw for second in seconds)]) / nominal_kw
    assert np.abs(np.diff(powers)).max() <= 0.05 + 1e-9
    assert powers[-1] == pytest.approx(share)
    assert all(second.powers_kw[0] >= max(second.powers_kw) * (1 - 1e-9) for second in seconds)
    on = sum(power_kw > 0 for power_kw in seconds[-1].powers_kw)
    assert on <= np.ceil(share * stacks) + 1


@given(stacks=STACKS, lost=st.booleans(), staged=st.booleans())
def test_without_overload_no_stack_takes_more_than_its_nominal_power(stacks, lost, staged):
    plant = {"stacks": stacks, "overload": {"enabled": False}, "distribution": {"staged": staged}}
    device = electrolyzer(plant, temperature_c=60)
    set_working_stacks(device.distributor, [index for index in device.distributor.order if index or not lost])
    seconds = hold(device, device.parameters.max_kw, 90)
    assert device.parameters.max_kw == 25 * stacks
    assert max(max(second.powers_kw) for second in seconds) <= 25 + 1e-9
    assert seconds[-1].power_dc_kw == pytest.approx(25 * (stacks - lost))
    assert not any(any(second.overloads_ah) for second in seconds)


LEAST_KW = st.sampled_from((0, 5, 20, 60))
POWER_KW = st.just(0) | st.integers(0, 800).map(lambda quarters: quarters / 4)
# Each electrolyzer's minimum load, its temperature, its present power and the setpoint that is asked.
FLEETS = st.lists(
    st.tuples(LEAST_KW, st.sampled_from((50, 68, 68.75)), POWER_KW, POWER_KW | st.floats(0, 20)), min_size=1, max_size=4
)
CEILING_KW = {50: 200, 68: 64, 68.75: 16}  # by temperature, for the model with round numbers


def in_gap(power_kw, least_kw):
    return (power_kw != 0) & (power_kw < least_kw - 1e-9)


@given(st.lists(st.tuples(LEAST_KW, POWER_KW, POWER_KW), min_size=1, max_size=4), st.floats(0, 400), st.booleans())
def test_a_shift_makes_its_whole_amount_or_all_it_can_and_never_ends_in_a_gap(devices, amount_kw, rising):
    least_kw, *ends_kw = (kw(*column) for column in zip(*devices, strict=True))
    low_kw, high_kw = (np.where(in_gap(end_kw, least_kw), 0, end_kw) for end_kw in np.sort(ends_kw, axis=0))
    from_kw, toward_kw = (low_kw, high_kw) if rising else (high_kw, low_kw)
    setpoints = Setpoints(from_kw, least_kw)
    left_kw = setpoints.shift(amount_kw, toward_kw, "limit")
    way_kw = (high_kw - low_kw).sum()
    assert not in_gap(setpoints.kw, least_kw).any()
    assert ((low_kw <= setpoints.kw) & (setpoints.kw <= high_kw)).all()
    assert left_kw == pytest.approx(max(amount_kw - way_kw, 0), abs=1e-9)
    assert min(amount_kw, way_kw) - 1e-9 <= np.abs(setpoints.kw - from_kw).sum() <= amount_kw + least_kw.max() + 1e-9


def projected_fleet(fleet, tank_kwh, demand_kw, import_kw=np.inf):
    """The setpoints, how many are switched on, the minimum loads, and each one's highest admissible setpoint."""
    least_kw, temperatures_c, _, asked_kw = (kw(*column) for column in zip(*fleet, strict=True))
    site = round_site(*({"min_kw": each_kw} for each_kw in least_kw), import_kw=import_kw)
    units = [unit(temperature_c=temperature_c, power_kw=power_kw) for _, temperature_c, power_kw, _ in fleet]
    state = site_state(*units, tank_kwh=tank_kwh, demand_kw=demand_kw)
    sent = project(keeping(site), state, asking(asked_kw.tolist())).commands.values()
    ceilings_kw = kw(*map(CEILING_KW.get, temperatures_c))
    ceilings_kw[ceilings_kw < least_kw] = 0
    return kw(*(each.power_kw for each in sent)), sum(each.on for each in sent), least_kw, ceilings_kw


@given(
    FLEETS,
    st.floats(0, 3) | st.floats(96, 99) | st.just(50),
    st.sampled_from((0, 2, 40, 5000)),
    st.just(np.inf) | st.floats(0, 120) | st.floats(0, 600),
)
def test_a_sites_electrolyzers_are_off_or_above_their_minimum_loads_within_every_limit(
    fleet, tank_kwh, demand_kw, import_kw
):
    power_kw, switched_on, least_kw, ceilings_kw = projected_fleet(fleet, tank_kwh, demand_kw, import_kw)
    assert not in_gap(power_kw, least_kw).any()
    assert (power_kw <= ceilings_kw + 1e-9).all()
    assert tank_kwh + power_kw.sum() / 120 <= 99 + 1e-9
    assert 1.25 * power_kw.sum() + 10 * switched_on <= import_kw + 1e-9


@given(FLEETS, st.floats(0, 2), st.floats(0, 100) | st.floats(0, 500) | st.just(5000))
def test_a_sites_demand_is_served_or_else_every_electrolyzer_gives_all_that_its_limits_allow(
    fleet, tank_kwh, demand_kw
):
    power_kw, _, least_kw, ceilings_kw = projected_fleet(fleet, tank_kwh, demand_kw)
    needed_kw = 120 * (1 - tank_kwh) + 2 * demand_kw  # to end the minute with 1 kWh
    assert not in_gap(power_kw, least_kw).any()
    assert power_kw.sum() >= min(needed_kw, ceilings_kw.sum()) - 1e-6
    assert (power_kw <= ceilings_kw + 1e-9).all()
