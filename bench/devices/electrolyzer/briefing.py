"""What a controller is told about an electrolyzer."""

from collections.abc import Sequence
from typing import Any

from bench.devices.electrolyzer.keys import ElectrolyzerSetup
from bench.devices.electrolyzer.size import needs_wide_registers
from plc_emulator.parameters import ElectrolyzerParameters, ElectrolyzerStart
from plc_emulator.physics.back_pressure import current_share
from plc_emulator.physics.curves import ac_power_kw, hydrogen_kw


def electrolyzer_briefing(setup: ElectrolyzerSetup) -> dict[str, Any]:
    """Its nameplate, its fitted curves, its starting state and how its PLC works."""
    parameters = setup.parameters
    thermal = setup.parameters.thermal_model
    min_kw, max_kw = setup.power_range_kw()
    nominal_kw = min(parameters.nominal_kw, max_kw)
    short_kw = parameters.nominal_kw - nominal_kw  # the curves are given at the nominal power that can be reached
    return {
        "limits": {
            "stacks": parameters.stacks,
            "nominal_kw": nominal_kw,
            "min_kw": min_kw,
            "max_kw": max_kw,
            "nominal_a": parameters.stack.nominal_a,
            "ramp_kw_per_s": parameters.distribution.ramp_kw_per_s,
            "overload_ah": parameters.overload.limit_ah,
            "temperature_c": setup.limit_c,
            "h2_in_o2_percent": parameters.gas.limit_percent,
        },
        "cycling": parameters.cycling.model_dump(),
        "wear": setup.wear.model_dump(),
        "model": {
            **{f"current_{name}": value for name, value in parameters.current},
            **{f"hydrogen_{name}": value for name, value in parameters.hydrogen if name != "kwh_per_nm3"},
            "current_offset_a": parameters.current.offset_a
            - parameters.current.low_a_per_kw * short_kw / parameters.stacks,
            "hydrogen_offset_kw": parameters.hydrogen.offset_kw - parameters.hydrogen.low_slope * short_kw,
            **{f"ac_{name}": value for name, value in parameters.ac},
            "thermal_decay": thermal.decay,
            "thermal_c_per_kw": thermal.c_per_kw / parameters.scale.power,
            "thermal_offset_c": thermal.offset_c,
        },
        "initial": setup.initial.model_dump(include=set(ElectrolyzerStart.model_fields)),
        "plc": {
            "wide_registers": needs_wide_registers(parameters),
            "overload": parameters.overload.enabled,
            "staged": parameters.distribution.staged,
            "leave_band": parameters.distribution.leave_band,
            "startup_s": parameters.sequence.startup_s,
            "start_delay_s": parameters.sequence.startup_s * setup.stops_at_zero,
            "stops_at_zero": setup.stops_at_zero,
            "can_stop": setup.served is None or (setup.served.takes("start") and setup.served.takes("stop")),
            "cooling_setpoint_c": parameters.cooling.setpoint_c + parameters.cooling.offset_k,
            "watchdog_s": parameters.sequence.watchdog_s,
            "power_scale": parameters.scale.power,
            "current_scale": parameters.scale.current,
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
        "hydrogen_share": [current_share(setup.parameters, tank, tank_bar) for tank_bar in ends_bar],
        "min_kw": [setup.power_range_kw(tank_bar)[0] for tank_bar in ends_bar],
    }
    return {"pressure": table}


def _profile(setup: ElectrolyzerSetup) -> dict[str, Any]:
    """All that a client needs to speak the vendor's interface."""
    if setup.served is None:
        return {}
    profile = {
        "interface": setup.served.model_dump(mode="json", exclude_defaults=True),
        "electrolyzer": setup.parameters.model_dump(mode="json", include=set(ElectrolyzerParameters.model_fields)),
        "tank": setup.tank and setup.tank.model_dump(mode="json"),
    }
    return {"profile": profile}


def nominal_flows_kw(electrolyzers: Sequence[ElectrolyzerParameters], temperature_c: float) -> tuple[float, float]:
    """The AC power that all of these draw at nominal power, and the hydrogen that they make."""
    drawn_kw = sum(ac_power_kw(each, each.nominal_kw) for each in electrolyzers)
    return drawn_kw, sum(hydrogen_kw(each, each.nominal_kw, temperature_c) for each in electrolyzers)
