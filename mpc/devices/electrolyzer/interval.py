"""What the controller's own commands say about the power between two readings."""

import math
from dataclasses import dataclass

import numpy as np

from mpc.arrays import Floats
from mpc.devices.electrolyzer.model import ElectrolyzerModel
from mpc.devices.electrolyzer.response import ramp_kw

POWER_TOLERANCE_KW = 2.0  # at the paper's size
_JOINING_S = 15  # that the stacks may take beyond the ramp


@dataclass(frozen=True)
class Interval:
    """The time between two readings, with the power at its start and the commands that were in force."""

    seconds: int
    from_kw: float
    ceiling_kw: float  # the most that any command, whether it arrived or not, can have caused
    command_kw: float | None  # None unless this one command held throughout, and the plant was free to follow it
    late_s: int = 0  # by which it may have arrived

    def least_kw(self, model: ElectrolyzerModel) -> Floats:
        """For each second, the power below which a reading contradicts the command."""
        if self.command_kw is None:
            return np.zeros(self.seconds)
        ramp_s = math.ceil(abs(self.command_kw - self.from_kw) / model.limits.ramp_kw_per_s)
        settled = np.arange(self.seconds) >= ramp_s + _JOINING_S + self.late_s
        tolerance_kw = POWER_TOLERANCE_KW * model.plc.power_scale
        return np.where(settled, self.command_kw, min(self.from_kw, self.command_kw) / 2) - tolerance_kw

    def most_kw(self, model: ElectrolyzerModel) -> Floats:
        """For each second, the highest power that the commands can have caused."""
        if self.command_kw is None or self.late_s:
            return np.full(self.seconds, self.ceiling_kw)
        return ramp_kw(model, self.from_kw, self.command_kw, self.seconds)
