"""The state of one stack, on which the physics and the PLC's logic work."""

from dataclasses import dataclass
from typing import Annotated

from plc_emulator.parameters import MOST_STACKS


@dataclass
class StackState:
    """Flows and flags are those during the last second, and stores and temperatures those at its end."""

    temperature_c: float
    power_kw: float = 0.0
    current_a: float = 0.0
    voltage_v: float = 0.0  # 0 while it takes no power
    h2_in_o2: float = 0.0  # the share of hydrogen in its oxygen

    overload_ah: float = 0.0
    latched: bool = False  # its cutoff, from the end of the last second on
    cutoff: bool = False  # the same, during that second
    tripped: bool = False  # the cutoff latched at the end of that second

    membrane: float = 1.0  # the share of its thickness that is left
    # Each of these is the share of a new stack's current, and so of its hydrogen, that it has at equal power.
    after_damage: float = 1.0
    after_wear: float = 1.0  # and against the tank's pressure

    volt_seconds: float = 0.0  # this and the next two are what its wear follows from
    travel_v: float = 0.0
    stops: int = 0
    loaded_v: float = 0.0  # when it was last under load
    was_loaded: bool = False


Stacks = Annotated[list[StackState], MOST_STACKS]  # only the first `parameters.stacks` of a record's are in use


def health_of(stack: StackState) -> float:
    """The share of a new stack's current that it draws at equal power."""
    return stack.after_wear * stack.after_damage


def hottest_c(stacks: Stacks, count: int) -> float:
    """The highest temperature among the first `count` stacks."""
    highest_c = stacks[0].temperature_c
    for index in range(1, count):
        highest_c = max(highest_c, stacks[index].temperature_c)
    return highest_c


def mean_c(stacks: Stacks, count: int) -> float:
    """Their mean temperature."""
    sum_c = 0.0
    for index in range(count):
        sum_c += stacks[index].temperature_c
    return sum_c / count


def total_kw(stacks: Stacks, count: int) -> float:
    """Their DC power."""
    power_kw = 0.0
    for index in range(count):
        power_kw += stacks[index].power_kw
    return power_kw
