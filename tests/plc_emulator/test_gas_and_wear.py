"""Hydrogen in the oxygen, and wear. NREL's package is the witness for the latter."""

import numpy as np
import pytest
import rainflow

from plc_emulator.devices.electrolyzer import age_stack
from plc_emulator.parameters import ElectrolyzerParameters, Wear
from plc_emulator.physics.stack import StackState
from plc_emulator.physics.wear import count_wear, gained_wear_v
from tests.support.emulator import electrolyzer, hold


def held_percent(current_a, seconds, device=None):
    device = device or electrolyzer()
    stack = device.stacks[0]
    stack.current_a = current_a
    for _ in range(seconds):
        age_stack(device, stack, is_loaded=True)
    return 100 * stack.h2_in_o2


def test_the_gas_settles_at_two_percent_at_112_a():
    assert held_percent(112.5, 7200) == pytest.approx(2.0, abs=0.01)


def test_a_ramp_through_low_load_is_harmless_and_a_stop_vents_the_stack():
    device = electrolyzer()
    assert max(held_percent(current_a, 1, device) for current_a in range(300)) < 1
    assert held_percent(0, 900, device) > 2  # it still takes power
    assert device.step().h2_in_o2_percent == 0


def test_half_a_membrane_doubles_the_current_that_is_needed():
    device = electrolyzer()
    device.stacks[0].membrane = 0.5
    assert held_percent(225, 7200, device) == pytest.approx(2.0, abs=0.01)


def load_shares():
    """Three hours of a load that wanders between 45 and 100 %, with two stops."""
    shares = np.repeat(np.random.default_rng(0).uniform(0.45, 1, 90), 120)
    shares[2400:3000] = shares[7500:8100] = 0
    return shares


def nrel_terms_v(shares):
    """Its steady, fatigue and stop terms, and its cell voltages."""
    from electrolyzer.simulation.cell_models.pem import PEMCell
    from electrolyzer.simulation.stack import Stack

    cell = PEMCell(170, 0.1, 3, 1.01, 30, 2, 0.5, 2e-7, 2e-3, 0.02, 0.05, 250, 0.996)
    stack = Stack(
        dt=1,
        cell_type="PEM",
        temperature=60,
        n_cells=42,
        max_current=300,
        degradation={
            "eol_eff_percent_loss": 10,
            "PEM_params": {"rate_steady": 1.41737929e-10, "rate_fatigue": 3.33330244e-7, "rate_onoff": 1.47821515e-4},
        },
        cell_params={"PEM_params": {each.name: getattr(cell, each.name) for each in cell.__attrs_attrs__ if each.init}},
    )
    voltages_v = []
    for share in [*shares, shares[-1]]:  # it counts an hour's fatigue in the second after it
        if share and not stack.stack_on:
            stack.turn_stack_on()
            stack.wait_time = 0
        elif not share:
            stack.turn_stack_off()
        stack.run(share * stack.stack_rating)
        voltages_v.append(float(stack.cell_voltage))
    return (stack.d_s, stack.d_f, stack.d_o), voltages_v[:-1]


def our_terms_v(plant, voltages_v):
    terms = []
    for kept in ("steady_v_per_v_s", "fatigue_v_per_v", "stop_v"):
        rates = {name: 0.0 for name in ("steady_v_per_v_s", "fatigue_v_per_v", "stop_v") if name != kept}
        stack = StackState(60.0)
        for voltage_v in voltages_v:
            stack.voltage_v = voltage_v
            count_wear(stack, stack.voltage_v > 0)
        terms.append(gained_wear_v(Wear(**rates), plant, stack))
    return terms


@pytest.mark.long
def test_wear_agrees_with_nrels_package_on_the_same_power_series():
    shares = load_shares()
    (steady_v, fatigue_v, stops_v), cell_voltages_v = nrel_terms_v(shares)
    plant = ElectrolyzerParameters(stacks=1, physics="polarisation")
    on_its_voltages = our_terms_v(plant, [plant.cells * voltage_v for voltage_v in cell_voltages_v])
    assert on_its_voltages[0] == pytest.approx(steady_v, rel=1e-3)
    cycles = rainflow.count_cycles([voltage_v for voltage_v in cell_voltages_v if voltage_v])
    assert on_its_voltages[1] == pytest.approx(3.33330244e-7 * sum(size * count for size, count in cycles))
    assert 0.8 * fatigue_v < on_its_voltages[1] <= fatigue_v  # it rounds each range up to a tenth of the widest
    assert on_its_voltages[2] == pytest.approx(stops_v)

    device = electrolyzer(plant.model_dump(), temperature_c=60.0)
    voltages_v = [hold(device, share * plant.nominal_kw, 1)[0].voltages_v[0] for share in shares]
    assert sum(our_terms_v(plant, voltages_v)) == pytest.approx(steady_v + fatigue_v + stops_v, rel=0.01)
