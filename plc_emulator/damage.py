"""What can be physically wrong with the electrolyzer. All of it is assumed."""

from dataclasses import dataclass

from plc_emulator.parameters import STACKS


@dataclass(frozen=True)
class Damage:
    pump_failed: bool = False  # the PLC still switches it and moves the valve, but no coolant flows
    lost: frozenset[int] = frozenset()  # indices of stacks that the PLC has taken out
    health: tuple[float, ...] = (1.0,) * STACKS  # share of the fit's current, and so of its hydrogen, at equal power
    leak_kw: float = 0.0
