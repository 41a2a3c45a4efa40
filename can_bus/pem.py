"""A PEM fuel cell stack from first principles, after Gabrielli et al. (2016), Table I.

The coefficients of the voltage are those of Amphlett and Mann, as the package opem 1.4 gives them.
"""

import math
from dataclasses import dataclass

from can_bus.parameters import DetailedCell, FuelCell

FARADAY_C_PER_MOL = 96485.33
THERMONEUTRAL_V = 285830 / (2 * FARADAY_C_PER_MOL)
PAPER_CELLS = 400
_GAS_J_PER_MOL_K = 8.314463
_ZERO_C_K = 273.15
_WATER_J_PER_KG_K = 4180.0
_BAR_PER_ATM = 1.01325
_LEAST_MOL_PER_S = 1e-15  # below which a flow has died away


@dataclass
class Gases:
    """The flows of the paper's stack in mol/s. What passes through unused is fed back, and sets the pressures."""

    hydrogen_in: float = 0.0  # and half as much oxygen
    hydrogen_out: float = 0.0
    oxygen_out: float = 0.0
    water_out: float = 0.0


def cell_voltage_v(
    model: DetailedCell, current_a: float, temperature_c: float, hydrogen_bar: float, oxygen_bar: float
) -> float:
    """The voltage of a cell with the whole `area_cm2`. It is zero from the limiting current on.

    v = Nernst voltage − activation loss − ohmic loss + R T / 2F × ln(1 − density / limiting density)
    """
    kelvin = temperature_c + _ZERO_C_K
    density = current_a / model.area_cm2
    hydrogen_atm = hydrogen_bar / _BAR_PER_ATM
    oxygen_atm = oxygen_bar / _BAR_PER_ATM
    nernst_v = 1.229 - 8.5e-4 * (kelvin - 298.15) + 4.308e-5 * kelvin * math.log(hydrogen_atm * math.sqrt(oxygen_atm))
    effective_water_content = model.water_content - 0.634 - 3 * density
    if current_a <= 0:
        return nernst_v
    if density >= model.limiting_a_per_cm2 or effective_water_content <= 0:
        return 0.0
    log_hydrogen = math.log(hydrogen_atm / 1.09e6) - 77 / kelvin  # of the concentrations at the catalyst
    log_oxygen = math.log(oxygen_atm / 5.08e6) + 498 / kelvin
    gain_v_per_k = 0.00286 + 2e-4 * math.log(model.area_cm2) + 4.3e-5 * log_hydrogen + 7.6e-5 * log_oxygen
    activation_v = max(0.948 - kelvin * (gain_v_per_k - 1.93e-4 * math.log(current_a)), 0.0)
    dry_ohm_cm = 181.6 * (1 + 0.03 * density + 0.062 * (kelvin / 303) ** 2 * density**2.5)
    ohm_cm = dry_ohm_cm / effective_water_content / math.exp(4.18 * (1 - 303 / kelvin))
    ohmic_v = density * (ohm_cm * model.membrane_cm + model.electronic_ohm_cm2)
    slope_v = _GAS_J_PER_MOL_K * kelvin / (2 * FARADAY_C_PER_MOL)
    return max(nernst_v - activation_v - ohmic_v + slope_v * math.log1p(-density / model.limiting_a_per_cm2), 0.0)


def share(cell: FuelCell) -> float:
    """The stack's size as a share of the paper's, by active area.

    Heat capacity, conductances and auxiliaries scale by it.
    """
    return cell.cells / PAPER_CELLS * cell.detailed.area_share


def cooling_w_per_k(model: DetailedCell, valve: float) -> float:
    """The heat exchanger's conductance at a valve opening from 0 to 1.

    It is C (1 − exp(−UA / C)), where C is the coolant's flow in W/K, and UA is `exchanger_w_per_k`.
    """
    coolant_w_per_k = valve * model.coolant_kg_per_s * _WATER_J_PER_KG_K
    return -coolant_w_per_k * math.expm1(-model.exchanger_w_per_k / coolant_w_per_k) if coolant_w_per_k else 0.0


def detailed_voltage_v(cell: FuelCell, gases: Gases, current_a: float, temperature_c: float) -> float:
    """The stack's voltage at the present pressures."""
    model = cell.detailed
    hydrogen_bar = min(max(gases.hydrogen_out / model.hydrogen_valve, model.lowest_bar), model.pressure_bar)
    oxygen_bar = min(max(gases.oxygen_out / model.oxygen_valve, model.lowest_bar), model.pressure_bar)
    return cell.cells * cell_voltage_v(model, current_a / model.area_share, temperature_c, hydrogen_bar, oxygen_bar)


def move_gases(cell: FuelCell, gases: Gases, current_a: float, step_s: float) -> None:
    """Advance the gas and water flows by one step at that current. The outflows lag behind it."""
    model = cell.detailed
    used = cell.cells * current_a / (2 * FARADAY_C_PER_MOL) / share(cell)
    load = min(current_a / model.area_share / model.area_cm2 / model.limiting_a_per_cm2, 1.0)
    gases.hydrogen_in = used / (model.best_utilisation - (model.best_utilisation - model.worst_utilisation) * load)
    unused = gases.hydrogen_in - used
    gases.hydrogen_out = _lagged(gases.hydrogen_out, unused, model.hydrogen_pressure_lag_s, step_s)
    gases.oxygen_out = _lagged(gases.oxygen_out, unused / 2, model.oxygen_pressure_lag_s, step_s)
    gases.water_out = _lagged(gases.water_out, used, model.water_lag_s, step_s)


def _lagged(last: float, now: float, lag_s: float, step_s: float) -> float:
    """One implicit Euler step of a first-order lag, so that `lag_s` times the result is exactly what it holds."""
    lagged = (lag_s * last + step_s * now) / (lag_s + step_s)
    return lagged if abs(lagged) > _LEAST_MOL_PER_S else 0.0
