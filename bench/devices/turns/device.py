"""The rule that an electrolyzer and a fuel cell take turns, as a device."""

from collections.abc import Mapping, Sequence

from bench.core.checks import Check, CheckResult
from bench.core.device import Device
from bench.core.labels import CheckLabel
from bench.core.relaxation import BoundScope, Part
from bench.devices import shared_labels
from bench.devices.electrolyzer.device import Electrolyzer
from bench.devices.fuel_cell.device import FuelCell

_SKEW_S = 2  # for which the polls and frames of real devices may disagree


class TakingTurns(Device):
    """It only watches, at each of the fuel cell's steps, and so must come after the fuel cell."""

    check_labels: Mapping[str, CheckLabel] = {"one_device_at_a_time": shared_labels.ONE_AT_A_TIME}

    def __init__(self, electrolyzer: Electrolyzer, cell: FuelCell) -> None:
        super().__init__()
        self.ticks_per_s = cell.ticks_per_s
        self._electrolyzer = electrolyzer
        self._cell = cell
        self._allowed_s = 0 if electrolyzer.emulated and cell.emulated else _SKEW_S
        self._check = Check("one_device_at_a_time", "The electrolyzer and the fuel cell never work at once")
        self._overlapped = False
        self._both_s = 0

    def tick(self) -> None:
        if self._cell.latest.current_a > 0 and self._electrolyzer.is_working:
            self._overlapped = True

    def observe(self, time_s: int) -> Mapping[str, float]:
        power_kw = self._electrolyzer.latest.power_dc_kw
        self._both_s = self._both_s + 1 if self._overlapped and power_kw > 0 else 0
        self._overlapped = False
        self._check.observe()
        if self._both_s > self._allowed_s:
            self._check.violate(time_s, f"the load drew current while the electrolyzer took {power_kw:.1f} kW")
        return {}

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        return [{"kind": "turns"}] if scope.is_enforced("one_device_at_a_time") else []

    def checks(self) -> Sequence[CheckResult]:
        return (self._check.result(),)
