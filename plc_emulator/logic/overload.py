"""The overload counter of one stack, and its latched cutoff."""

from plc_emulator.parameters import SECONDS_PER_HOUR, STEP_S, ElectrolyzerParameters
from plc_emulator.physics.stack import StackState


def count_overload(parameters: ElectrolyzerParameters, stack: StackState) -> None:
    """Integrate the stack's current above nominal for one step, and latch the cutoff when that reaches its limit.

        counter ← max(counter + (current − nominal current) × step, 0)

    The cutoff stays latched until the counter is back at zero.
    """
    if not parameters.overload.enabled:
        return
    gain_ah = (stack.current_a - parameters.stack.nominal_a) * STEP_S / SECONDS_PER_HOUR
    stack.overload_ah = max(stack.overload_ah + gain_ah, 0.0)
    stack.tripped = not stack.latched and stack.overload_ah >= parameters.overload.limit_ah
    stack.latched = stack.overload_ah > 0 if stack.latched else stack.tripped
