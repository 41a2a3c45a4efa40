"""Refuses an electrolyzer whose hydrogen would hold more energy than its power gives."""

import math

from bench.core.keys import Conflict, with_value
from plc_emulator.constants import HHV_J_PER_MOL, LHV_J_PER_MOL
from plc_emulator.parameters import ElectrolyzerParameters
from plc_emulator.physics.detailed import Gases, steady_state
from plc_emulator.physics.stack import StackState
from plc_emulator.physics.stacks import advance_stacks, stack_current_a

_LOW_LOAD = 0.1  # below about 2 % of nominal power, Serna's own line passes 100 %


def require_losses(parameters: ElectrolyzerParameters, *keys: str, least_load: float = 0.0) -> None:
    """Raises Conflict for these keys if warm stacks pass 100 % on the higher heating value, with no clamp.

    The loads are the nominal and the highest, since a fit is not valid far below them, and is clamped there.
    Serna's models have no clamp, so for those it is a low load.
    """
    unclamped = with_value(with_value(parameters, "hydrogen.max_efficiency", math.inf), "thermal.hhv_per_lhv", 1e-9)
    warm_c = parameters.cooling.setpoint_c
    lowest_kw = parameters.nominal_kw * (max(least_load, _LOW_LOAD) if parameters.follows_serna else 1)
    for power_kw in (lowest_kw, parameters.max_kw):
        if parameters.is_detailed:
            made_kw = steady_state(parameters, power_kw, warm_c)[0]
        else:
            stack_kw = power_kw / parameters.stacks
            stack = StackState(warm_c, stack_kw, stack_current_a(parameters, stack_kw, warm_c))
            made_kw = advance_stacks(unclamped, [stack] * parameters.stacks, Gases(), 0.0)
        if power_kw and (efficiency := made_kw * HHV_J_PER_MOL / LHV_J_PER_MOL / power_kw) > 1:
            problem = f"at {power_kw:g} kW, the electrolyzer would be {100 * efficiency:.1f} % efficient"
            raise Conflict(f"{problem} on the higher heating value, and so make energy", *keys)
