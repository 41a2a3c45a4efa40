"""The caution on the reserve with which the tanks should end."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bench.core.checks import Check, CheckResult
from bench.core.compiled_device import CompiledDevice
from bench.core.faults import Fault
from bench.core.labels import CheckLabel
from bench.core.mode import RunMode
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.devices.demand.hydrogen import DEMAND
from bench.devices.tank.line import HydrogenBus

_TOLERANCE = 0.01  # of the reserve
_WITHIN_REACH = 0.9  # assumed: the share of its nominal output that a plant can hold, with its starts and ramps
_KEPT = CheckLabel(
    "Reserve at the end",
    "Plan to end the run with at least the briefing's reserve_kwh in the tanks.",
    within="above the reserve",
    beyond="below the reserve",
)

Flows = NDArray[np.float64]  # in kW, for each second of the run


class Reserve(CompiledDevice):
    """It is judged only at the end of a whole run in which no fault has changed the plant."""

    def __init__(
        self,
        line: HydrogenBus,
        reserve_kwh: float,
        duration_s: int,
        most_made_kw: Callable[[Inputs], Flows | float],
        value_eur_per_kwh: Callable[[Inputs], float],
    ) -> None:
        """`most_made_kw` is what the electrolyzers can make at nominal power, as far as they can get that power."""
        super().__init__()
        self._line = line
        self._reserve_kwh = reserve_kwh
        self._duration_s = duration_s
        self._most_made_kw = most_made_kw
        self._value_eur_per_kwh = value_eur_per_kwh
        self._was_damaged = False
        self.judge.ruling("reserve_kept", _KEPT, self._kept, is_caution=True)

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self._inputs = inputs
        self._initial_kwh = self._line.record.content_kwh

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        self._was_damaged |= any(fault.CHANGES_PLANT for fault in active)

    def _kept(self) -> CheckResult:
        time_s = self.judge.time_s
        caution = Check("reserve_kept", f"The run ends with {self._reserve_kwh:g} kWh stored, if it can", "kWh")
        stored_kwh = self._line.record.content_kwh
        if time_s == self._duration_s and not self._was_damaged:
            caution.observe(stored_kwh - self._reserve_kwh)
            if stored_kwh < self._reserve_kwh * (1 - _TOLERANCE) and self._reachable_kwh >= self._reserve_kwh:
                detail = f"it ends with {stored_kwh:.4g} kWh, and the reserve is {self._reserve_kwh:g} kWh"
                caution.violate(time_s - 1, detail)
        return caution.result()

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        if not scope.is_enforced("reserve_kept") or self._reachable_kwh < self._reserve_kwh:
            return ()
        return [{"kind": "reserve", "least_kwh": self._reserve_kwh * (1 - _TOLERANCE)}]

    def later_cost_eur(self) -> float:
        """What is missing must be made again."""
        missing_kwh = self._reserve_kwh - self._line.record.content_kwh
        return missing_kwh * self._value_eur_per_kwh(self._inputs) if missing_kwh > 0 else 0.0

    @cached_property
    def _reachable_kwh(self) -> float:
        """The content at the end, had the electrolyzers made all that they could."""
        demand_kw = per_second(self._inputs, DEMAND, self._duration_s)
        capacity_kwh = self._line.pooled.capacity_kwh
        level_kwh = self._initial_kwh
        for gain_kwh in ((_WITHIN_REACH * self._most_made_kw(self._inputs) - demand_kw) / 3600).tolist():
            level_kwh = min(max(level_kwh + gain_kwh, 0.0), capacity_kwh)
        return level_kwh


def per_second(inputs: Inputs, name: str, duration_s: int) -> Flows:
    """The values of that series in each second of the run."""
    return inputs.series[name].at(np.arange(duration_s))
