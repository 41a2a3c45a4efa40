"""Entries of a briefing with round numbers, so that each limit of the projection can be worked out on paper.

The electrolyzer follows a setpoint at once and turns half of its power into hydrogen, so a minute at 120 kW makes
1 kWh. It draws 10 kW and 1.25 times its setpoint.
At a reading of 50 °C, which the projection takes as 52.5 °C, stack 1 draws 300 A from 25 to 100 kW, and 2 A more for
each kW above. Without cooling, a minute at 64 kW heats the stacks by 1 K.

The fuel cell has 100 V at any current, and burns 0.25 kW of hydrogen for each ampere. If its load holds a power, it
surely gives 0.098 kW for each ampere when it is warm.
"""

from dataclasses import asdict, fields

from mpc.devices.electrolyzer.model import PlcBehaviour
from mpc.devices.fuel_cell.model import CellModel

ELECTROLYZER = {
    "kind": "electrolyzer",
    "limits": {
        "stacks": 4,
        "nominal_kw": 100,
        "min_kw": 0,
        "max_kw": 200,
        "nominal_a": 300,
        "ramp_kw_per_s": 1000,
        "overload_ah": 75,
        "temperature_c": 70,
    },
    "model": {
        "current_offset_a": 195,
        "current_a_per_c": 2,
        "current_low_a_per_kw": 12,
        "current_high_a_per_kw": 8,
        "hydrogen_offset_kw": 50,
        "hydrogen_kw_per_c": 0,
        "hydrogen_low_slope": 0.5,
        "hydrogen_high_slope": 0.5,
        "hydrogen_max_efficiency": 0.75,
        "ac_slope": 1.25,
        "ac_auxiliary_kw": 10,
        "thermal_decay": 0.5,
        "thermal_c_per_kw": 1 / 64,
        "thermal_offset_c": 10,
    },
    "plc": asdict(PlcBehaviour()),
    "wear": {"feedback": False, "stack_eur_per_kw": 0},
    "initial": {"temperature_c": 50, "overload_ah": 0, "running": True, "wear_uv": 0},
}
BATTERY = {
    "kind": "battery",
    "limits": {"capacity_kwh": 100, "power_kw": 500, "min_soc": 0, "max_soc": 1, "watchdog_s": 0},
    "model": {"charge_efficiency": 1, "discharge_efficiency": 1, "self_discharge_per_day": 0},
    "initial": {"soc": 0.5},
}
FUEL_CELL = {
    "kind": "fuel_cell",
    "can_address": 0,
    "modules": 1,
    "bus": "power",
    "load_mode": "power",
    "limits": {"unusable_kwh": 0},
    "module": dict.fromkeys((field.name for field in fields(CellModel)), 0)
    | {
        "enabled": True,
        "max_a": 150,
        "open_circuit_v": 100,
        "hydrogen_kw_per_a": 0.25,
        "low_hydrogen_kwh": 1,
        "hot_c": 83,
        "starts_per_day": 3,
    },
}
TANK = {"kind": "tank", "limits": {"tank_kwh": 100}, "initial": {"tank_kwh": 50}, "objective": {"reserve_kwh": 0}}


def changed(entry, **changes):
    """Each change is to the first key of that name, in the entry or in one of its tables."""
    entry = {key: dict(value) if isinstance(value, dict) else value for key, value in entry.items()}
    tables = [entry, *(value for value in entry.values() if isinstance(value, dict))]
    for key, value in changes.items():
        next(table for table in tables if key in table)[key] = value
    return entry
