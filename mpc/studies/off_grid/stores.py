"""A controller's model of a battery or an ultracapacitor, and the baselines' stages that follow its discharge.

Power is positive on its way out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

_RATED_H = 20  # the discharge time at which Peukert's law gives the rated capacity
_MARGIN_SOC = 3e-4  # for the sensor's steps


@dataclass(frozen=True)
class StoreModel:
    """A store's limits and losses: its efficiencies, Peukert's law and self-discharge."""

    capacity_kwh: float
    max_kw: float
    min_soc: float
    max_soc: float
    charge_efficiency: float
    discharge_efficiency: float
    peukert: float
    self_discharge_per_day: float

    def most_out_kw(self, soc: float, seconds: float, reserve_soc: float = 0.0) -> float:
        """The highest power that it can give for so long.

        Below the reserve, it is the negative power that refills it.
        """
        usable = soc * (1 - self.self_discharge_per_day * seconds / 86400) - self.min_soc - reserve_soc - _MARGIN_SOC
        out_kw = usable * self.capacity_kwh * 3600 / seconds * self.discharge_efficiency
        rated_kw = self._rated_kw
        if out_kw > rated_kw:
            out_kw = rated_kw * (out_kw / rated_kw) ** (1 / self.peukert)
        return min(out_kw, self.max_kw)

    def most_in_kw(self, soc: float, seconds: float) -> float:
        """The highest power that it can take for so long."""
        room_kwh = max(self.max_soc - soc - _MARGIN_SOC, 0) * self.capacity_kwh
        return min(room_kwh * 3600 / seconds / self.charge_efficiency, self.max_kw)

    def change_per_s(self, soc: float, out_kw: float) -> float:
        """The rate at which its state of charge changes at that power."""
        if not self.capacity_kwh:
            return 0.0
        peukert_factor = max(out_kw / self._rated_kw, 1) ** (self.peukert - 1)
        drain_kw = out_kw * (peukert_factor / self.discharge_efficiency if out_kw > 0 else self.charge_efficiency)
        return float(-drain_kw / self.capacity_kwh / 3600 - self.self_discharge_per_day * soc / 86400)

    @property
    def _rated_kw(self) -> float:
        return self.capacity_kwh / _RATED_H


@dataclass
class Stages:
    """A step controller: stage n starts at or below `start_dod[n]`, and stops at or above `stop_dod[n]`."""

    start_dod: Sequence[float]
    stop_dod: Sequence[float]
    count: int = 0

    def update(self, dod: float) -> int:
        """Take the battery's depth of discharge, and return how many stages are on."""
        while self.count < len(self.start_dod) and dod <= self.start_dod[self.count]:
            self.count += 1
        while self.count and dod >= self.stop_dod[self.count - 1]:
            self.count -= 1
        return self.count
