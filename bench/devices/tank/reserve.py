"""The caution on the reserve with which the tanks should end."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench.core.checks import NOT_OVER, Check, CheckResult
from bench.core.compiled.steps import fields
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.faults import Fault
from bench.core.labels import CheckLabel
from bench.core.mode import RunMode
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.devices.demand.electric import LOAD
from bench.devices.demand.hydrogen import DEMAND, surprise_kw
from bench.devices.electrolyzer.briefing import nominal_flows_kw
from bench.devices.supply.device import PV
from bench.devices.tank.line import HydrogenBus

_TOLERANCE = 0.01  # of the reserve
_WITHIN_REACH = 0.9  # assumed: the share of its nominal output that a plant can hold, once it has started
_KEPT = CheckLabel(
    "Reserve at the end",
    "Plan to end the run with at least the briefing's reserve_kwh in the tanks.",
    within="above the reserve",
    beyond="below the reserve",
)

Flows = NDArray[np.float64]  # in kW, at each of some times


class Reserve(CompiledDevice):
    """It is judged at the end of a whole run, if it was within reach. A fault excuses what it can have cost."""

    def __init__(self, line: HydrogenBus, scenario: Any) -> None:
        super().__init__()
        self._line = line
        self._reserve_kwh = scenario.reserve_kwh
        self._scenario = scenario
        self._surprise_kw = 0.0
        self._lost_kwh = self.judge.total(
            lambda s: s.leaked_kw + (self._surprise_kw + sum(line.barred_kw.values())), 1 / 3600
        )
        self.judge.ruling("reserve_kept", _KEPT, self._kept, is_caution=True)

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self._inputs = inputs
        self._initial_kwh = self._line.record.content_kwh

    def probes(self) -> Probes:
        return fields(self._line.record, "leaked_kw")

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        self._surprise_kw = surprise_kw(active)

    def _kept(self) -> CheckResult:
        time_s = self.judge.time_s
        hidden: dict[str, str] = {}
        caution = Check("reserve_kept", f"The run ends with {self._reserve_kwh:g} kWh stored, if it can", "kWh", hidden)
        stored_kwh = self._line.record.content_kwh
        excused_kwh = self._lost_kwh() + self._line.restart_kwh
        missing_kwh = self._reserve_kwh * (1 - _TOLERANCE) - stored_kwh
        caution.observe(stored_kwh - self._reserve_kwh)
        if missing_kwh <= 0 and (time_s >= self._scenario.duration or not self._reserve_kwh):
            return caution.result()
        if time_s < self._scenario.duration:
            hidden["reserve_kept"] = NOT_OVER
        elif self._reachable_kwh < self._reserve_kwh:
            hidden["reserve_kept"] = f"only {self._reachable_kwh:.4g} of {self._reserve_kwh:g} kWh were within reach"
        elif missing_kwh <= excused_kwh:
            hidden["reserve_kept"] = f"faults can have cost the {missing_kwh:.4g} kWh that are missing"
        else:
            caution.violate(
                time_s - 1, f"it ends with {stored_kwh:.4g} kWh, and the reserve is {self._reserve_kwh:g} kWh"
            )
        return caution.result()

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        must_be_kept = scope.is_enforced("reserve_kept") and self._reachable_kwh >= self._reserve_kwh
        part = {
            "kind": "reserve",
            "reserve_kwh": self._reserve_kwh,
            "least_kwh": self._reserve_kwh * (1 - _TOLERANCE) if must_be_kept else 0.0,
            "eur_per_kwh": self._scenario.hydrogen_eur_per_kwh(self._inputs),
        }
        return [part]

    def later_cost_eur(self) -> float:
        """What is missing must be made again."""
        missing_kwh = self._reserve_kwh - self._line.record.content_kwh
        return missing_kwh * self._scenario.hydrogen_eur_per_kwh(self._inputs) if missing_kwh > 0 else 0.0

    @cached_property
    def _reachable_kwh(self) -> float:
        """The content at the end, had the electrolyzers made all that they could from the end of their start-up on.

        The flows are steady until a series changes, so the run is taken in such spans.
        """
        duration_s = self._scenario.duration
        series = self._inputs.series
        changes_s = [series[name].clipped(duration_s).times_s for name in (DEMAND, PV, LOAD) if name in series]
        lead_s = min(max(map(_lead_s, self._scenario.keys_of("electrolyzer")), default=0), duration_s - 1)
        times_s = np.sort(np.concatenate([*changes_s, [lead_s]]))
        made_kw = _WITHIN_REACH * _most_made_kw(self._scenario, self._inputs, times_s) * (times_s >= lead_s)
        gains_kwh = (made_kw - series[DEMAND].at(times_s)) * np.diff(times_s, append=duration_s) / 3600
        capacity_kwh = self._line.pooled.capacity_kwh
        level_kwh = self._initial_kwh
        for gain_kwh in map(float, gains_kwh):
            level_kwh = min(max(level_kwh + gain_kwh, 0.0), capacity_kwh)
        return level_kwh


def _lead_s(keys: Any) -> int:
    """The time for which an electrolyzer's start-up and ramp count as making nothing."""
    ramp_s = keys.nominal_kw / keys.distribution.ramp_kw_per_s
    return int(keys.sequence.startup_s * (not keys.initial.running) + ramp_s / 2)


def _most_made_kw(scenario: Any, inputs: Inputs, times_s: NDArray[np.int64]) -> Flows | float:
    """The hydrogen at those times, at nominal power, or at the power that the grid and the PV leave."""
    electrolyzers = scenario.keys_of("electrolyzer")
    if not electrolyzers:
        return 0.0
    drawn_kw, made_kw = nominal_flows_kw(electrolyzers, min(each.initial.temperature_c for each in electrolyzers))
    if scenario.grid.import_kw is None:
        return made_kw
    auxiliaries_kw = sum(each.ac.auxiliary_kw for each in electrolyzers)
    pv_kw, load_kw = (inputs.series[name].at(times_s) if name in inputs.series else 0 for name in (PV, LOAD))
    room_kw = scenario.grid.import_kw + (pv_kw - load_kw) - auxiliaries_kw
    shares: Flows | float = np.clip(room_kw / (drawn_kw - auxiliaries_kw), 0, 1)
    return made_kw * shares
