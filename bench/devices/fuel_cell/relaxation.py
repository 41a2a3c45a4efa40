"""A fuel cell's part of the bound on regret: its limits, sampled over the current."""

import numpy as np

from bench.core.relaxation import BoundScope, NoBound, Part
from bench.devices.fuel_cell.keys import FuelCellSetup
from can_bus.physics import hydrogen_kw, power_range_kw

_CURRENTS = 61
_OVERSHOOT_K = 1.0  # beyond a temperature limit, before a check or a trip sees it


def fuel_cell_part(setup: FuelCellSetup, scope: BoundScope) -> Part:
    """For all of its modules together. Raises NoBound."""
    scope.require("no_overdraw", "no_fuel_cell_trip")
    cell = setup.cell
    if cell.is_ratio:
        raise NoBound("none is known for a fuel cell whose physics is ratio")
    most_a = setup.keys.max_a
    if cell.allowed.low_hydrogen_kwh < hydrogen_kw(cell.cells, cell.allowed.max_a) / 3600 and not setup.reserve_kwh:
        raise NoBound("allowed.low_hydrogen_kwh lets the fuel cell draw on an empty tank")
    hottest_c = cell.trips.temperature_c
    if setup.limit_c is not None and scope.is_enforced("fc_temperature_limit"):
        hottest_c = min(hottest_c, setup.limit_c)
    hottest_c = max(hottest_c, cell.initial_c) + _OVERSHOOT_K
    currents_a = np.linspace(0, most_a, _CURRENTS).tolist()
    least_kw, most_kw = setup.modules * np.transpose([power_range_kw(cell, each, hottest_c) for each in currents_a])
    return {
        "kind": "fuel_cell",
        "samples": {"current_a": currents_a, "least_kw": least_kw.tolist(), "most_kw": most_kw.tolist()},
        "h2_kw_per_a": setup.modules * hydrogen_kw(cell.cells, 1),
        "start_cost_eur": setup.modules * setup.operation.start_cost_eur if setup.operation else 0.0,
    }
