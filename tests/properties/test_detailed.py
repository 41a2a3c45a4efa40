"""Mass and energy balances of the first-principles devices."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks import polarisation
from can_bus.frames import FuelCellState
from can_bus.fuel_cell import deliver, new_fuel_cell
from can_bus.parameters import FuelCell
from plc_emulator.parameters import ElectrolyzerParameters, Tank
from plc_emulator.physics.pem import cell_current_a, cell_curve, cell_voltage_v
from tests.support.emulator import ElectrolyzerOnItsTank, InitialState, hold

FARADAY, HHV, LHV = 96485.33, 285830, 33.33 * 3600 * 2.016
SPELLS = st.lists(st.tuples(st.floats(0, 1), st.integers(1, 40)), min_size=1, max_size=5)


@given(SPELLS, st.floats(5, 60), st.booleans())
def test_the_electrolyzer_keeps_its_atoms_and_its_energy(spells, start_c, staged):
    plant = ElectrolyzerParameters.model_validate(
        {"physics": "detailed", "distribution": {"staged": staged}, "cooling": {"on_c": 1, "off_c": 0, "setpoint_c": 0}}
    )
    device = ElectrolyzerOnItsTank(plant, Tank(), InitialState(temperature_c=start_c))
    water = hydrogen = oxygen = charge = stored = net_j = 0.0
    for share, seconds in spells:
        for _ in range(seconds):
            mean_c = device.mean_temperature_c
            (second,) = hold(device, 200 * share, 1)
            flows = device.gases
            water += flows.water_in - flows.water_out_anode - flows.water_out_cathode
            hydrogen += flows.hydrogen_out + flows.hydrogen_crossing
            oxygen, stored = oxygen + flows.oxygen_out, stored + flows.hydrogen_out
            charge += 50 * sum(second.currents_a)
            coolant_w_per_k = 1045 * second.valve
            cooling_w = coolant_w_per_k * (1 - 2.718281828459045 ** (-380 / coolant_w_per_k)) * (mean_c - 20)
            net_j += 1000 * second.power_dc_kw - (mean_c - 25) / 0.082 - cooling_w
            assert second.power_ac_kw > second.power_dc_kw or second.state.name == "FAULT"
    assert water == pytest.approx(0.99 * charge / (2 * FARADAY), abs=1e-8)
    assert hydrogen + 4 * flows.hydrogen_out == pytest.approx(water, abs=1e-8)
    assert oxygen + 6 * flows.oxygen_out == pytest.approx(water / 2, abs=1e-8)
    assert (device.line.content_kwh - 100) * 3.6e6 == pytest.approx(LHV * stored, abs=0.01)
    assert 250e3 * (sum(second.temperatures_c) / 4 - start_c) == pytest.approx(net_j - HHV * water, abs=0.1)


@given(SPELLS, st.floats(5, 80))
def test_the_fuel_cell_keeps_its_atoms_and_its_energy(spells, start_c):
    unit, share = new_fuel_cell(FuelCell(physics="detailed", initial_c=start_c)), 120 / 400 / 2
    unit.state = FuelCellState.RUNNING
    hydrogen = oxygen = water = drawn_j = out_j = 0.0
    for load, ticks in spells:
        for _ in range(ticks):
            deliver(unit, 200 * load)
            flows = unit.gases
            hydrogen += 0.1 * share * (flows.hydrogen_in - flows.hydrogen_out)
            oxygen += 0.1 * share * (flows.hydrogen_in / 2 - flows.oxygen_out)
            water, drawn_j = water + 0.1 * share * flows.water_out, drawn_j + 100 * unit.hydrogen_kw
            out_j += 0.1 * (unit.current_a * unit.voltage_v + unit.cooling_w + unit.loss_w)
            assert unit.net_kw < unit.current_a * unit.voltage_v / 1000
    used = water + 18.4 * share * flows.water_out
    assert hydrogen - 3.37 * share * flows.hydrogen_out == pytest.approx(used, abs=1e-9)
    assert oxygen - 6.74 * share * flows.oxygen_out == pytest.approx(used / 2, abs=1e-9)
    assert drawn_j == pytest.approx(LHV * used, rel=0.01, abs=1e-3)  # the bench counts 2 g for a mole
    assert 350e3 * share * (unit.temperature_c - start_c) == pytest.approx(HHV * used - out_j, abs=1e-3)


@given(st.floats(5, 90), st.floats(1e-3, 1200))
def test_the_cells_current_gives_its_power_and_pressure_raises_its_voltage(temperature_c, power_w):
    low, high = (cell_curve(ElectrolyzerParameters().detailed, temperature_c, bar, bar) for bar in (1, 40))
    current_a = cell_current_a(high, power_w)
    assert current_a * cell_voltage_v(high, current_a) == pytest.approx(power_w)
    assert cell_voltage_v(high, current_a) > cell_voltage_v(low, current_a)


@pytest.mark.parametrize("temperature_c", polarisation.TEMPERATURES_C)
def test_the_curves_agree_with_two_other_implementations(temperature_c):
    whole_mv, shared_terms_mv = polarisation.electrolyzer_gaps_mv(temperature_c)
    assert max(map(abs, [*polarisation.fuel_cell_gaps_mv(temperature_c), *shared_terms_mv])) < 0.01
    assert max(map(abs, whole_mv)) < 50
