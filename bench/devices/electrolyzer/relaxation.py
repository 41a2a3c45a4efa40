"""An electrolyzer's part of the bound on regret: its limits, sampled over power and temperature."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np

from bench.core.relaxation import BoundScope, NoBound, Part
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from plc_emulator.parameters import SECONDS_PER_HOUR, STEP_H, STEP_S, ElectrolyzerParameters
from plc_emulator.physics.back_pressure import current_share
from plc_emulator.physics.stack_limits import Conditions, FittedLimits, limits_of

_SAMPLES = (81, 6)  # powers and temperatures
_SAMPLES_OF_FITS = (321, 11)  # which have kinks, and cost little
_STACK_POWERS = 201
_USUAL_WEAR_UV = 2000.0  # for a run, and again for each of its days: about 13 stops of one stack
_HEAT = ("coldest_c", "rest_c", "spread_k", "capacity_kj_per_k", "loss_kw_per_k", "most_cooling_kw")
_REACTION = ("hhv_per_lhv", "absorbed_kw", "crossover_kw")


def electrolyzer_part(setup: ElectrolyzerSetup, scope: BoundScope, worn_uv: float) -> Part:
    """`worn_uv` is what a cell has lost so far. The part holds for all runs up to a wear that is at least that."""
    scope.require("temperature_limit", "no_plc_alarm")
    parameters = setup.parameters
    if parameters.follows_serna:
        raise NoBound(f"none is known for the physics {parameters.physics}")
    initial = setup.initial
    overload = parameters.overload
    starts_latched = initial.overload_ah >= overload.limit_ah
    may_latch = overload.enabled and (starts_latched or not scope.is_enforced("no_overload_cutoff"))
    allowed_uv = _USUAL_WEAR_UV * (1 + scope.duration_s / 86400)
    while allowed_uv < worn_uv:
        allowed_uv *= 2
    least_health = setup.health(allowed_uv)
    if setup.line:
        least_health *= current_share(parameters, setup.line, setup.line.full_bar)
    hottest_c = max(setup.limit_c, initial.temperature_c)
    conditions = Conditions(initial.temperature_c, hottest_c, least_health, setup.health(), may_latch)

    counter = {
        "initial_ah": initial.overload_ah,
        "limit_ah": overload.limit_ah,
        "nominal_a": parameters.stack.nominal_a,
    }
    limits = limits_of(parameters, conditions)
    if limits is None:
        raise NoBound("hydrogen.max_efficiency lets the stacks make more hydrogen than their power can")
    physics = _Physics(parameters.model_dump_json(include=set(ElectrolyzerParameters.model_fields)), conditions, limits)
    wear = _wear_prices(setup)
    sets_standby = setup.interface is not None and "standby_bar" in setup.interface.registers
    return {
        "kind": "electrolyzer",
        "running": initial.running,
        "startup_s": parameters.sequence.startup_s,
        "overload": counter if overload.enabled and not may_latch else None,
        "vents": parameters.standby.stop_bar is not None or sets_standby,  # a stand-by excuses a full tank
        "wear": wear,
        "gas": _gas_limit(setup, limits) if wear and scope.is_enforced("gas_purity") else None,
        **_sampled(physics),
    }


def _wear_prices(setup: ElectrolyzerSetup) -> dict[str, float] | None:
    """What one stack's stop costs, and an hour under load for each of its volts. None if wear has no price."""
    rates = setup.wear
    parameters = setup.parameters
    eur_per_cell_v = rates.stack_eur_per_kw * parameters.stack.nominal_kw / (rates.end_of_life_uv / 1e6)
    prices = {
        "stop_eur": eur_per_cell_v * rates.stop_v,
        "eur_per_v_h": eur_per_cell_v * rates.steady_v_per_v_s * SECONDS_PER_HOUR / parameters.cells,
    }
    return prices if eur_per_cell_v else None


def _gas_limit(setup: ElectrolyzerSetup, limits: FittedLimits) -> dict[str, float] | None:
    """How long a stack can idle before its oxygen holds too much hydrogen. None if that takes no power to speak of.

    By `physics.gas`, the share x rises in a second by at least (safe load − load) × limit / mixing steps.
    A line lies above the load over the stack's power. So x reaches the limit once the stack has lacked `room_kwh`
    to `safe_kw`, the power at which that line has the safe load.
    """
    parameters = setup.parameters
    crossover = setup.crossover()
    limit = parameters.gas.limit_percent / 100
    pressure_share = setup.line.empty_bar / setup.line.full_bar if setup.line else 1.0
    safe_load = crossover.at_full_pressure * pressure_share * (1 - limit) / limit
    powers_kw = np.linspace(0, parameters.stack_max_kw, _STACK_POWERS)
    loads = np.array([limits.most_stack_a(each) for each in powers_kw.tolist()]) / parameters.stack.nominal_a
    above = int(np.searchsorted(loads, safe_load))
    if not 1 < above < len(loads):
        return None
    slope = (loads[above] - loads[above - 1]) / powers_kw[1]
    offset = np.max(loads[1:] - slope * powers_kw[:-1])  # the load never falls as the power rises between samples
    return {"safe_kw": (safe_load - offset) / slope, "room_kwh": crossover.mixing_steps * STEP_H / slope}


@dataclass(frozen=True)
class _Physics:
    """An electrolyzer's parameters and conditions as the key of a cache, so that equal devices are sampled once."""

    text: str
    conditions: Conditions
    limits: FittedLimits = field(compare=False)


@lru_cache(maxsize=32)
def _sampled(physics: _Physics) -> dict[str, Any]:
    limits = physics.limits
    parameters = limits.parameters
    conditions = limits.conditions
    ramp_kw = round(min(parameters.distribution.ramp_kw_per_s * STEP_S, parameters.max_kw), 9)
    nominal_kw = round(parameters.nominal_kw, 9)
    powers, temperatures = _SAMPLES_OF_FITS if parameters.physics == "fitted" else _SAMPLES
    even_kw = np.linspace(0, parameters.max_kw, powers)
    apart = np.abs(even_kw[:, None] - [ramp_kw, nominal_kw]).min(axis=1) > 1e-6 * parameters.max_kw
    powers_kw = np.union1d(even_kw[apart], [0.0, ramp_kw, nominal_kw]).tolist()
    temperatures_c = np.linspace(limits.coldest_c, conditions.hottest_c, temperatures).tolist()
    samples = {
        limit.__name__: [[limit(power_kw, each_c) for each_c in temperatures_c] for power_kw in powers_kw]
        for limit in (limits.most_h2_kw, limits.least_h2_kw, limits.least_current_a)
    }
    of_wear = {
        limit.__name__: [[limit(power_kw)] for power_kw in powers_kw]
        for limit in (limits.least_loaded_stacks, limits.least_voltages_v)
    }
    heat = {name: getattr(limits, name) for name in (*_HEAT, *_REACTION)}
    return {
        "stacks": parameters.stacks,
        "nominal_kw": nominal_kw,
        "ramp_kw": ramp_kw,
        "samples": {"power_kw": powers_kw, **samples, **of_wear},
        "heat": heat | {"initial_c": conditions.initial_c, "hottest_c": conditions.hottest_c},
        "ac": {
            "least_slope": limits.least_ac_slope,
            "most_slope": limits.most_ac_slope,
            "auxiliary_kw": limits.auxiliary_kw,
        },
        "held_kwh": limits.held_kwh,
        "spill_kwh": limits.spill_kwh,
    }
