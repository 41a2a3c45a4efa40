"""The voltage that a cell loses for good, by the three terms of NREL's package `electrolyzer`.

    wear = steady_v_per_v_s ∫ v dt + fatigue_v_per_v Σ (rainflow ranges of v) + stop_v × stops

Only seconds under load count for the first two. Rainflow counting pairs each rise of v with a fall, so the sum of its
ranges is half of all that v travels, and no cycles need to be stored.
"""

from plc_emulator.parameters import STEP_S, ElectrolyzerParameters, Wear
from plc_emulator.physics.stack import StackState


def count_wear(stack: StackState, is_loaded: bool) -> None:
    """Count one second at the stack's present voltage."""
    if is_loaded:
        stack.volt_seconds += stack.voltage_v * STEP_S
        if stack.loaded_v:
            stack.travel_v += abs(stack.voltage_v - stack.loaded_v)
        stack.loaded_v = stack.voltage_v
    elif stack.was_loaded:
        stack.stops += 1
    stack.was_loaded = is_loaded


def gained_wear_v(rates: Wear, parameters: ElectrolyzerParameters, stack: StackState) -> float:
    """What a cell of that stack has lost since time 0."""
    stack_v = rates.steady_v_per_v_s * stack.volt_seconds + rates.fatigue_v_per_v * stack.travel_v / 2
    return stack_v / parameters.cells + rates.stop_v * stack.stops


def worn_health(rates: Wear, parameters: ElectrolyzerParameters, wear_v: float) -> float:
    """The share of a new stack's current that one with so much wear in each cell draws at equal power."""
    return 1 / (1 + wear_v * parameters.cells / parameters.nominal_v) if rates.feedback else 1.0
