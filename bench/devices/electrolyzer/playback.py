"""How a log of an electrolyzer is played."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

import numpy as np

from bench.core.errors import BadInput
from bench.core.panels import Signal
from bench.core.playback import Playback, WireCommand, writes
from bench.core.series import Series
from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.electrolyzer.size import needs_wide_registers, setpoint_register
from plc_emulator import tables
from plc_emulator.parameters import ElectrolyzerParameters

_JOINING_S = 10
_MOST_IN_16_BITS_KW = 655.35
_MOST_KW = 1e6
_MOST_A = 1e6
_HOTTEST_C = 100
_SENSOR_ERROR = 0.02
_CURRENT = "current_cmd_a"
_CURRENT_SETPOINT = tables.electrolyzer()["current_setpoint_a"]
_COOLING = tables.electrolyzer()["cooling_setpoint_c"]


def electrolyzer_playback(setup: ElectrolyzerSetup) -> Playback:
    """The tolerances of a scaled electrolyzer are the station's, scaled."""
    parameters = setup.parameters
    register = setpoint_register(parameters)
    power = parameters.scale.power
    current = parameters.scale.current
    scaled = {
        "kW": 3 * power,
        "kWh": 2 * power,
        "EUR": 0.1 * power,
        "A": 10 * current,
        "Ah": 2 * current,
        "V": 3 * current,
    }
    return Playback(
        commands={
            "power_cmd_kw": _MOST_KW if needs_wide_registers(parameters) else _MOST_IN_16_BITS_KW,
            _CURRENT: _MOST_A,
            _COOLING.name: _HOTTEST_C,
        },
        optional=(_CURRENT, _COOLING.name),
        stand_ins={"power_cmd_kw": _CURRENT},
        wire=partial(_writes, setup),
        extra_commands=(Signal(_CURRENT, "A", "Current setpoint"), Signal(_COOLING.name, "°C", "Cooling setpoint")),
        initial=partial(_initial, setup),
        settle_s=lambda first, scenario: _settle_s(parameters, first),
        tolerances=scaled if parameters.is_scaled else {},
        setpoint=(setup.unit_id, register),
    )


def _writes(setup: ElectrolyzerSetup, commanded: Mapping[str, Series], scenario: Any) -> list[WireCommand]:
    if _CURRENT in commanded and "power_cmd_kw" in commanded:
        raise BadInput(f"The log has both power_cmd_kw and {_CURRENT}, and only one can command. Leave one out.")
    if _CURRENT in commanded:
        commands = writes(
            setup.unit_id, _CURRENT_SETPOINT, _within_range(commanded[_CURRENT], setup.parameters), scenario
        )
    else:
        commands = writes(setup.unit_id, setpoint_register(setup.parameters), commanded.get("power_cmd_kw"), scenario)
    if _COOLING.name in commanded:
        commands += writes(setup.unit_id, _COOLING, commanded[_COOLING.name], scenario)
    return commands


def _within_range(currents_a: Series, parameters: ElectrolyzerParameters) -> Series:
    """A logged current is often a measured one, which can be a little above the highest setpoint."""
    values_a = currents_a.values
    is_near = values_a <= parameters.stack_max_a * (1 + _SENSOR_ERROR)
    return replace(currents_a, values=np.where(is_near, np.minimum(values_a, parameters.stack_max_a), values_a))


def _initial(setup: ElectrolyzerSetup, first: Mapping[str, float]) -> dict[str, object]:
    """A log is played through our own map, so a vendor's device is left with its physics, and is on."""
    table = setup.initial_table
    temperatures_c = [
        value for name, value in first.items() if name.startswith(("stack", "mean")) and name.endswith("_c")
    ]
    counters_ah = [value for name, value in first.items() if name.endswith("overload_ah")]
    state = {
        "temperature_c": fmean(temperatures_c) if temperatures_c else None,
        "overload_ah": max(counters_ah, default=None),
    }
    settings: dict[str, object] = {
        f"{table}.{name}": max(value, 0.0) for name, value in state.items() if value is not None
    }
    return settings | ({f"{setup.table}.interface": {}, f"{table}.running": True} if setup.interface else {})


def _settle_s(parameters: ElectrolyzerParameters, first: Mapping[str, float]) -> int:
    ramp_kw = parameters.distribution.ramp_kw_per_s
    draws_current = first.get("stack1_current_a", 0) > parameters.stack.nominal_a / 3
    shows_voltage = first.get("stack1_voltage_v", 0) > parameters.stack.min_voltage_v
    under_load = first.get("power_dc_kw", 0) > 2 * ramp_kw or draws_current or shows_voltage
    return math.ceil(parameters.max_kw / ramp_kw) + _JOINING_S if under_load else 0
