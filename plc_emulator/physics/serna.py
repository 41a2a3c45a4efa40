"""Serna's two models of the energy e that a stack uses for each Nm³ of hydrogen.

With `ratio`, e = a z + b at the share z of the nominal power. With `pem`, e follows from the cell's voltage by
Faraday's law. A stack's load is its share of the nominal current, and so of the nominal hydrogen:

    z = load × e(load) / e(1)
"""

import math

from plc_emulator.constants import FARADAY_C_PER_MOL, LHV_KWH_PER_NM3
from plc_emulator.parameters import ElectrolyzerParameters, PemCell

_KWH_PER_NM3_V = 2 * FARADAY_C_PER_MOL / 0.022414 / 3.6e6  # a mole fills 0.022414 Nm³
_NEWTON_STEPS = 40
_NEWTON_TOLERANCE = 1e-6


def cell_v(cell: PemCell, a_per_m2: float) -> float:
    """The thesis's equations 15–23, with the T that its equation 17 drops."""
    activation_v = cell.thermal_v * math.log(max(a_per_m2 / cell.working_exchange_a_per_m2, 1.0))
    return cell.reversible_v + activation_v + cell.ohm_m2 * a_per_m2


def kwh_per_nm3(parameters: ElectrolyzerParameters, load: float) -> float:
    """The energy e at that load."""
    if parameters.has_pem_cell:
        return _KWH_PER_NM3_V * cell_v(parameters.pem, load * parameters.pem.rated_a_per_m2)
    nominal = parameters.ratio.a + parameters.ratio.b
    return parameters.ratio.b * nominal / max(nominal - parameters.ratio.a * load, 1e-9)


def power_at_load_kw(parameters: ElectrolyzerParameters, load: float) -> float:
    """The power of one stack."""
    return parameters.stack.nominal_kw * load * kwh_per_nm3(parameters, load) / kwh_per_nm3(parameters, 1.0)


def load_at_power(parameters: ElectrolyzerParameters, power_kw: float) -> float:
    """The inverse of that. A cell's power is convex in its current, so Newton's method converges."""
    z = power_kw / parameters.stack.nominal_kw
    if not parameters.has_pem_cell:
        return z * (parameters.ratio.a + parameters.ratio.b) / (parameters.ratio.a * z + parameters.ratio.b)
    cell = parameters.pem
    wanted_v = z * cell_v(cell, cell.rated_a_per_m2)
    load = z
    for _ in range(_NEWTON_STEPS):
        a_per_m2 = load * cell.rated_a_per_m2
        voltage_v = cell_v(cell, a_per_m2)
        change = (wanted_v - load * voltage_v) / (voltage_v + cell.thermal_v + cell.ohm_m2 * a_per_m2)
        load += change
        if abs(change) <= _NEWTON_TOLERANCE * load:
            break
    return load


def hydrogen_at_load_kw(parameters: ElectrolyzerParameters, load: float) -> float:
    """The hydrogen of one stack."""
    return load * parameters.stack.nominal_kw / kwh_per_nm3(parameters, 1.0) * LHV_KWH_PER_NM3
