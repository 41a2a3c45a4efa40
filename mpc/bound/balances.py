"""What the devices add to the plant's balances, as means over each step."""

import numpy as np

from mpc.arrays import Floats
from mpc.bound.linear import BoundProgram
from mpc.bound.steps import Steps
from mpc.solver.linear import Linear


class Balances:
    """Each device's block adds its flows here. The grid and the tank then close the balances."""

    def __init__(self, steps: Steps, peak_pv_kw: Floats) -> None:
        zero = Linear.of(np.zeros(steps.count))
        self.program = BoundProgram()
        self.steps = steps
        self.peak_pv_kw = peak_pv_kw  # within each step
        self.cost_eur = zero.total()

        self.drawn_kw = zero  # from the power bus
        self.pv_room_kw = zero  # the most of that which PV can supply
        self.fed_kw = zero  # into the power bus, or sold beside it. PV is not counted

        self.made_kw = zero  # hydrogen, less what was vented at a full tank
        self.used_kw = zero  # by fuel cells
        self.most_used_kw = 0.0
        self.held_kwh = 0.0  # the most hydrogen that is made, and still on its way to the tank
        self.spill_kwh = 0.0  # the most of that which is lost each time that the tank fills up

        self.working = zero  # the sum of the devices' shares of time at work
        self.power_kw = zero  # DC, of all electrolyzers
        self.fc_current_a = zero
