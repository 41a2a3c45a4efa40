"""The steady curves of an electrolyzer and a fuel cell, from the detailed models, for the schedules' briefing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bench.core.errors import BadInput
from bench.plants.scenario import SiteScenario
from can_bus import pem, physics
from can_bus.parameters import DetailedCell
from plc_emulator.parameters import DetailedPem
from plc_emulator.physics import detailed

_POINTS = 201
_COLUMNS = ("power_kw", "h2_kw", "heat_kw", "setpoint_kw", "current_a")
_MOST_LOAD_KW = 32.0  # that a frame can carry


def steady_curves(scenario: SiteScenario) -> dict[str, Any]:
    """Raises BadInput for one that does not work."""
    return {"electrolyzer": _electrolyzer(scenario), "fuel_cell": _fuel_cell(scenario)}


def _electrolyzer(scenario: SiteScenario) -> dict[str, Any]:
    plant = scenario.keys_of("electrolyzer")[0]
    planned = scenario.value("controller")
    model = plant.detailed
    rows = []
    for dc_kw in np.linspace(0, min(planned.max_kw, plant.max_kw), _POINTS).tolist():
        made_kw, ac_kw, heat_kw, current_a = detailed.steady_state(plant, dc_kw, planned.design_c)
        rows.append((ac_kw - model.auxiliary_w / 1000, made_kw, heat_kw, dc_kw, current_a))
    own = {
        "sells": False,
        "target_kwh": scenario.keys_of("targets")[0].make_kwh,
        "initial_c": plant.initial.temperature_c,
    }
    return own | _device("electrolyzer", scenario, model, detailed.cooling_w_per_k(model, 1), 1, rows)


def _fuel_cell(scenario: SiteScenario) -> dict[str, Any]:
    keys = scenario.keys_of("fuel_cell")[0]
    cell = keys.module
    planned = scenario.value("controller")
    rows = []
    for current_a in np.linspace(0, keys.max_a, _POINTS).tolist():
        voltage_v = physics.steady_voltage_v(cell, current_a, planned.design_c)
        if (dc_kw := voltage_v * current_a / 1000) <= _MOST_LOAD_KW:
            one = (
                physics.net_kw(cell, dc_kw, False),
                physics.hydrogen_use_kw(cell, current_a, voltage_v),
                physics.reaction_heat_w(cell, current_a, voltage_v) / 1000,
            )
            rows.append((*(keys.modules * value for value in one), dc_kw, current_a))
    own = {"sells": True, "target_kwh": scenario.keys_of("targets")[0].use_kwh, "initial_c": cell.initial_c}
    size = keys.modules * pem.share(cell)
    return own | _device("fuel_cell", scenario, cell.detailed, pem.cooling_w_per_k(cell.detailed, 1), size, rows)


def _device(
    name: str,
    scenario: SiteScenario,
    model: DetailedPem | DetailedCell,
    cooling_w_per_k: float,
    size: float,
    rows: Sequence[Sequence[float]],
) -> dict[str, Any]:
    """The curve ends at its peak, or at the most that is planned. The coolant is taken to flow all the time."""
    table = np.array(rows)
    table = table[: table[:, 0].argmax() + 1]
    table = table[table[:, 0] <= scenario.value("controller.max_kw")]
    if len(table) < _POINTS // 20 or table[-1, 1] <= 0:
        raise BadInput(f"The {name} gives next to nothing. Check the keys under {name}.detailed, and task.max_kw.")
    air_w_per_k = 1 / model.resistance_k_per_w
    return {
        "limit_c": scenario.keys_of(name)[0].temperature_limit_c,
        "auxiliary_kw": size * model.auxiliary_w / 1000,
        "capacity_kj_per_k": size * model.capacity_kj_per_k,
        "conductance_kw_per_k": size * (cooling_w_per_k + air_w_per_k) / 1000,
        "rest_c": (cooling_w_per_k * model.coolant_c + air_w_per_k * model.air_c) / (cooling_w_per_k + air_w_per_k),
        **dict(zip(_COLUMNS, table.T.round(7).tolist(), strict=True)),
    }
