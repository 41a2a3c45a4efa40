"""The stacks from first principles: their cells, gas and water balances, heat, and the balance of plant.

The paper's one stack counts as four, with a quarter of its cells each. They share their gas and water circuits.
All is computed at the paper's size, and then scaled.
"""

import math
from dataclasses import dataclass

from plc_emulator.constants import FARADAY_C_PER_MOL, HHV_J_PER_MOL, LHV_J_PER_MOL
from plc_emulator.parameters import STEP_S, DetailedPem, ElectrolyzerParameters
from plc_emulator.physics.pem import CellCurve, cell_current_a, cell_curve, cell_voltage_v
from plc_emulator.physics.stack import Stacks, StackState, mean_c, total_kw
from plc_emulator.scaling import PAPER_STACKS

_WATER_M3_PER_MOL = 18.05e-6
_PA_PER_BAR = 1e5
_WATER_J_PER_KG_K = 4180.0
_NONE_MOL_PER_S = 1e-12


@dataclass
class Gases:
    """The gas and water flows of all stacks in one step, in mol/s at the paper's size."""

    water_in: float = 0.0
    water_out_anode: float = 0.0
    water_out_cathode: float = 0.0
    hydrogen_made: float = 0.0
    hydrogen_crossing: float = 0.0  # the membrane, and lost with the oxygen
    hydrogen_out: float = 0.0
    oxygen_out: float = 0.0
    hydrogen_vented: float = 0.0  # through its valve, which sets its pressure
    oxygen_vented: float = 0.0


def lagged(last: float, now: float, lag_s: float) -> float:
    """One implicit Euler step of a first-order lag, so that `lag_s` times the result is exactly what it holds."""
    value = (lag_s * last + STEP_S * now) / (lag_s + STEP_S)
    return value if value > _NONE_MOL_PER_S else 0.0


def made_mol_per_s(model: DetailedPem, current_a: float) -> float:
    """The hydrogen that one stack makes at that current, by Faraday's law."""
    return model.faraday_efficiency * model.cells / PAPER_STACKS * current_a / (2 * FARADAY_C_PER_MOL)


def cooling_w_per_k(model: DetailedPem, valve: float) -> float:
    """The heat exchanger's conductance at a valve opening from 0 to 1.

    It is C (1 − exp(−UA / C)), where C is the coolant's flow in W/K, and UA is `exchanger_w_per_k`.
    """
    coolant_w_per_k = valve * model.coolant_kg_per_s * _WATER_J_PER_KG_K
    return -coolant_w_per_k * math.expm1(-model.exchanger_w_per_k / coolant_w_per_k) if coolant_w_per_k else 0.0


def pump_w(model: DetailedPem, water_mol_per_s: float) -> float:
    """The power that brings so much water to the design pressure."""
    return water_mol_per_s * _WATER_M3_PER_MOL * (model.pressure_bar - 1) * _PA_PER_BAR / model.pump_efficiency


def pressures_bar(model: DetailedPem, gases: Gases) -> tuple[float, float]:
    """The partial pressures of hydrogen and of oxygen."""
    hydrogen_bar = min(max(gases.hydrogen_vented / model.hydrogen_valve, model.lowest_bar), model.pressure_bar)
    oxygen_bar = min(max(gases.oxygen_vented / model.oxygen_valve, model.lowest_bar), model.pressure_bar)
    return hydrogen_bar, oxygen_bar


def detailed_power_kw(
    parameters: ElectrolyzerParameters, gases: Gases, current_a: float, temperature_c: float
) -> float:
    """The power at which one stack draws that current."""
    paper_a = current_a / parameters.scale.current
    cell_w = cell_voltage_v(_cell(parameters.detailed, gases, temperature_c), paper_a) * paper_a
    return cell_w * parameters.detailed.cells / PAPER_STACKS / 1000 * parameters.scale.stack


def detailed_current_a(
    parameters: ElectrolyzerParameters, gases: Gases, power_kw: float, temperature_c: float
) -> float:
    """The current of one stack at a power above zero."""
    cell_w = 1000 * power_kw / parameters.scale.stack * PAPER_STACKS / parameters.detailed.cells
    return cell_current_a(_cell(parameters.detailed, gases, temperature_c), cell_w) * parameters.scale.current


def advance_detailed(parameters: ElectrolyzerParameters, gases: Gases, stacks: Stacks, valve: float) -> float:
    """Advance the gases and the heat by one step. Returns the hydrogen in kW."""
    model = parameters.detailed
    scale = parameters.scale
    cooling = cooling_w_per_k(model, valve)
    all_c = mean_c(stacks, parameters.stacks)
    step_k_per_w = STEP_S * PAPER_STACKS / (1000 * model.capacity_kj_per_k)
    all_made = 0.0
    for index in range(parameters.stacks):
        stack = stacks[index]
        stack_c = stack.temperature_c
        made = made_mol_per_s(model, stack.current_a / scale.current)
        shared_w = (stack_c - model.air_c) / model.resistance_k_per_w + cooling * (stack_c - model.coolant_c)
        net_w = (
            1000 * stack.power_kw / scale.stack
            - HHV_J_PER_MOL * made
            - (shared_w + model.coupling_w_per_k * (stack_c - all_c)) / PAPER_STACKS
        )
        stack.temperature_c += net_w * step_k_per_w
        all_made += made
    _move_gases(model, gases, all_made / scale.count, total_kw(stacks, parameters.stacks) / parameters.nominal_kw)
    return gases.hydrogen_out * LHV_J_PER_MOL / 1000 * scale.power


def detailed_ac_kw(parameters: ElectrolyzerParameters, gases: Gases, power_kw: float) -> float:
    """The AC power at that DC power, with the converter, the water pump and the auxiliaries."""
    model = parameters.detailed
    plant_w = pump_w(model, gases.water_in) + model.auxiliary_w
    return power_kw / model.converter_efficiency + plant_w / 1000 * parameters.scale.power


def _cell(model: DetailedPem, gases: Gases, temperature_c: float) -> CellCurve:
    hydrogen_bar, oxygen_bar = pressures_bar(model, gases)
    return cell_curve(model, temperature_c, hydrogen_bar, oxygen_bar)


def _move_gases(model: DetailedPem, gases: Gases, made: float, load: float) -> None:
    permeance = model.permeability * model.area_cm2 * model.cells / model.membrane_cm
    crossing = min(permeance * pressures_bar(model, gases)[0], made)
    dragged = model.drag * 2 * made / model.faraday_efficiency
    utilisation = model.best_utilisation - (model.best_utilisation - model.worst_utilisation) * min(load, 1.0)
    fed = made / utilisation
    gases.water_in = fed + dragged  # what the protons drag across is pumped back
    gases.water_out_anode = fed - made
    gases.water_out_cathode = dragged
    gases.hydrogen_made = made
    gases.hydrogen_crossing = crossing
    gases.hydrogen_out = lagged(gases.hydrogen_out, made - crossing, model.hydrogen_flow_lag_s)
    gases.oxygen_out = lagged(gases.oxygen_out, made / 2, model.oxygen_flow_lag_s)
    gases.hydrogen_vented = lagged(gases.hydrogen_vented, made, model.hydrogen_pressure_lag_s)
    gases.oxygen_vented = lagged(gases.oxygen_vented, made / 2, model.oxygen_pressure_lag_s)


def steady_state(
    parameters: ElectrolyzerParameters, power_kw: float, temperature_c: float
) -> tuple[float, float, float, float]:
    """Hydrogen, AC power, heat and current, when the stacks share this DC power at a temperature that is held."""
    unlagged = {name: 0.0 for name in DetailedPem.model_fields if name.endswith("_lag_s")}
    parameters = parameters.model_copy(update={"detailed": parameters.detailed.model_copy(update=unlagged)})
    gases = Gases()
    stack_kw = power_kw / parameters.stacks
    made_kw = 0.0
    current_a = 0.0
    for _ in range(6 if power_kw > 0 else 0):  # current and pressure settle each other
        current_a = detailed_current_a(parameters, gases, stack_kw, temperature_c)
        stacks = [StackState(temperature_c, stack_kw, current_a) for _ in range(parameters.stacks)]
        made_kw = advance_detailed(parameters, gases, stacks, 0.0)
    heat_kw = power_kw - HHV_J_PER_MOL * gases.hydrogen_made / 1000 * parameters.scale.power
    return made_kw, detailed_ac_kw(parameters, gases, power_kw), heat_kw, current_a
