"""What a controller is told about an electrolyzer."""

from collections.abc import Sequence
from typing import Any

from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.electrolyzer.size import needs_wide_registers
from plc_emulator.parameters import ElectrolyzerStart, Silyzer
from plc_emulator.physics.back_pressure import current_share
from plc_emulator.physics.curves import ac_power_kw, hydrogen_kw


def electrolyzer_briefing(setup: ElectrolyzerSetup) -> dict[str, Any]:
    """Its nameplate, its fitted curves, its starting state and how its PLC works."""
    plant = setup.plant
    thermal = setup.plant.thermal_model
    min_kw, max_kw = setup.power_range_kw()
    nominal_kw = min(plant.nominal_kw, max_kw)
    short_kw = plant.nominal_kw - nominal_kw  # the curves are given at the nominal power that can be reached
    return {
        "limits": {
            "stacks": plant.stacks,
            "nominal_kw": nominal_kw,
            "min_kw": min_kw,
            "max_kw": max_kw,
            "nominal_a": plant.stack.nominal_a,
            "ramp_kw_per_s": plant.distribution.ramp_kw_per_s,
            "overload_ah": plant.overload.limit_ah,
            "temperature_c": setup.limit_c,
            "h2_in_o2_percent": plant.gas.limit_percent,
        },
        "cycling": plant.cycling.model_dump(),
        "wear": setup.wear.model_dump(),
        "model": {
            **{f"current_{name}": value for name, value in plant.current},
            **{f"hydrogen_{name}": value for name, value in plant.hydrogen if name != "kwh_per_nm3"},
            "current_offset_a": plant.current.offset_a - plant.current.low_a_per_kw * short_kw / plant.stacks,
            "hydrogen_offset_kw": plant.hydrogen.offset_kw - plant.hydrogen.low_slope * short_kw,
            **{f"ac_{name}": value for name, value in plant.ac},
            "thermal_decay": thermal.decay,
            "thermal_c_per_kw": thermal.c_per_kw / plant.scale.power,
            "thermal_offset_c": thermal.offset_c,
        },
        "initial": setup.initial.model_dump(include=set(ElectrolyzerStart.model_fields)),
        "plc": {
            "wide_registers": needs_wide_registers(plant),
            "overload": plant.overload.enabled,
            "staged": plant.distribution.staged,
            "startup_s": plant.sequence.startup_s,
            "start_delay_s": plant.sequence.startup_s * setup.stops_at_zero,
            "stops_at_zero": setup.stops_at_zero,
            "can_stop": setup.served is None or (setup.served.takes("start") and setup.served.takes("stop")),
            "cooling_setpoint_c": plant.cooling.setpoint_c + plant.cooling.offset_k,
            "watchdog_s": plant.sequence.watchdog_s,
            "power_scale": plant.scale.power,
            "current_scale": plant.scale.current,
        },
        **_pressure(setup),
        **_profile(setup),
    }


def _pressure(setup: ElectrolyzerSetup) -> dict[str, Any]:
    """What the tank's pressure does, at an empty and at a full tank."""
    tank = setup.line
    if tank is None:
        return {}
    ends_bar = (tank.empty_bar, tank.full_bar)
    table = {
        "hydrogen_share": [current_share(setup.plant, tank, tank_bar) for tank_bar in ends_bar],
        "min_kw": [setup.power_range_kw(tank_bar)[0] for tank_bar in ends_bar],
    }
    return {"pressure": table}


def _profile(setup: ElectrolyzerSetup) -> dict[str, Any]:
    """All that a client needs to speak the vendor's interface."""
    if setup.served is None:
        return {}
    profile = {
        "interface": setup.served.model_dump(mode="json", exclude_defaults=True),
        "electrolyzer": setup.plant.model_dump(mode="json", include=set(Silyzer.model_fields)),
        "tank": setup.tank and setup.tank.model_dump(mode="json"),
    }
    return {"profile": profile}


def nominal_flows_kw(plants: Sequence[Silyzer], temperature_c: float) -> tuple[float, float]:
    """The AC power that all of these draw at nominal power, and the hydrogen that they make."""
    drawn_kw = sum(ac_power_kw(plant, plant.nominal_kw) for plant in plants)
    return drawn_kw, sum(hydrogen_kw(plant, plant.nominal_kw, temperature_c) for plant in plants)
