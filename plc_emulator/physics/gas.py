"""Hydrogen that crosses the membrane, and gathers in a stack's oxygen. All of it is assumed.

For each cm², hydrogen crosses at n = permeability × pressure / thickness, and oxygen is made at o = j / 4F for the
current density j. Both mix in a separator that holds V = mixing_s × o at the nominal current.
The share x of hydrogen in it follows

    V dx/dt = n (1 − x) − o x

So x settles at n / (n + o), the more slowly the lower the current is. A stack that takes no power counts as vented.
"""

from dataclasses import dataclass

from plc_emulator.constants import FARADAY_C_PER_MOL
from plc_emulator.parameters import STEP_S, Gas
from plc_emulator.physics.stack import StackState

USUAL_MIN_LOAD = 0.1  # of the rating. It is assumed for a unit whose source gives no minimum load
_MARGIN = 0.93  # of the limit: where the gas settles at the minimum load


@dataclass
class Crossover:
    """How fast hydrogen gathers in the stacks of one electrolyzer. Loads are shares of the nominal current."""

    at_full_pressure: float  # n, over the o of the nominal current
    mixing_steps: float
    settled: float  # the share x at the minimum load
    pressure_share: float = 1.0  # of `gas.pressure_bar`


def crossover_of(gas: Gas, safe_load: float = 0.0) -> Crossover:
    """`safe_load` is a load that the vendor allows. If `gas` would make it unsafe, the crossover is cut to fit."""
    nominal_oxygen = gas.nominal_a_per_cm2 / (4 * FARADAY_C_PER_MOL)
    crossing = gas.permeability * gas.pressure_bar / gas.membrane_cm / nominal_oxygen
    settled = _MARGIN * gas.limit_percent / 100
    if safe_load:
        crossing = min(crossing, safe_load * settled / (1 - settled))
    return Crossover(crossing, gas.mixing_s / STEP_S, settled)


def least_load(crossover: Crossover) -> float:
    """The lowest that a sound stack can hold for any time, with a margin to the limit."""
    return crossover.at_full_pressure * crossover.pressure_share * (1 - crossover.settled) / crossover.settled


def mix_gas(crossover: Crossover, stack: StackState, load: float) -> None:
    """Advance the oxygen of a stack that takes power by one step."""
    crossing = crossover.at_full_pressure * crossover.pressure_share / stack.membrane
    stack.h2_in_o2 = (crossover.mixing_steps * stack.h2_in_o2 + crossing) / (crossover.mixing_steps + crossing + load)
