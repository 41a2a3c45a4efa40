"""The fuel cell's checks, from every tenth of a second."""

from collections import deque
from collections.abc import Mapping

from bench.checks import Check, CheckResult
from bench.plants.hybrid.cells import NOISE_A, CellSample
from bench.plants.hybrid.scenario import HybridScenario
from can_bus.parameters import TICKS_PER_S
from can_bus.states import FuelCellState, Trip

_DAY_S = 86400
IN_USE = (FuelCellState.STARTING, FuelCellState.RUNNING)
# Signals of real devices come in separate frames and polls, so they disagree for a moment at each change.
_SKEW_TICKS, _SKEW_S, _SKEW_A, _PURGE_SHARE = 5, 2, 0.2, 0.9


class CellJudge:
    def __init__(self, scenario: HybridScenario, hidden: Mapping[str, str], real_cell: bool, any_real: bool) -> None:
        self._most_starts = scenario.operation.starts_per_day
        self._real_cell, self._any_real = real_cell, any_real
        self._purge_ticks = scenario.fuel_cell.purge_s * TICKS_PER_S * (_PURGE_SHARE if real_cell else 1)
        self._overdraw = Check("no_overdraw", "The load draws no more than the allowed current", "A", hidden)
        self._trips = Check("no_fuel_cell_trip", "The fuel cell never trips, nor the load's watchdog", "", hidden)
        self._purge = Check("purge_after_use", "A whole purge follows each use", "", hidden)
        self._starts = Check("starts_per_day", f"At most {self._most_starts} starts in any 24 h", "starts", hidden)
        self._exclusive = Check("one_device_at_a_time", "The electrolyzer and the fuel cell never work at once")
        self._in_use = False
        self._purged_ticks: int | None = None  # None unless a purge is owed
        self._overdrawn_ticks = self._unannounced_ticks = self._both_s = 0
        self._recent_starts_s = deque[int]()
        self.starts = 0

    def observe_tick(self, time_s: int, sample: CellSample) -> None:
        if sample.current_a > 0:
            self._judge_current(time_s, sample)
        else:
            self._overdrawn_ticks = 0
        unannounced = sample.current_a > NOISE_A and sample.state in (FuelCellState.OFF, FuelCellState.FAULT)
        self._unannounced_ticks = self._unannounced_ticks + 1 if unannounced else 0
        if self._unannounced_ticks > _SKEW_TICKS:
            self._purge.violate(time_s, "current flowed while the fuel cell reported that it was not in use")
        if abs(sample.trip) > 0 or sample.state == FuelCellState.FAULT:
            reason = "a fault" if self._real_cell else Trip(int(sample.trip)).name.lower().replace("_", " ")
            self._trips.violate(time_s, f"the fuel cell tripped on {reason}")
        elif abs(sample.load_watchdog_alarm) > 0:
            self._trips.violate(time_s, "the load's watchdog opened its input")

        in_use = sample.state in IN_USE
        if self._purged_ticks is not None and not (in_use and self._in_use):
            if sample.state == FuelCellState.PURGING:
                self._purged_ticks += 1
            else:
                if self._purged_ticks < self._purge_ticks:
                    self._purge.violate(time_s, f"the purge after a use lasted {self._purged_ticks / TICKS_PER_S:g} s")
                self._purged_ticks = None
        if in_use and not self._in_use:
            self._count_start(time_s)
            self._purged_ticks = 0
        self._in_use = in_use

    def observe_second(self, time_s: int, overlapped: bool, electrolyzer_kw: float) -> None:
        for check in (self._overdraw, self._trips, self._purge, self._exclusive):
            check.observe()
        self._starts.observe(self._most_starts - len(self._recent_starts_s))
        self._both_s = self._both_s + 1 if overlapped and electrolyzer_kw > 0 else 0
        if self._both_s > _SKEW_S * self._any_real:
            self._exclusive.violate(
                time_s, f"the load drew current while the electrolyzer took {electrolyzer_kw:.1f} kW"
            )

    def checks(self) -> list[CheckResult]:
        return [check.result() for check in (self._overdraw, self._trips, self._purge, self._starts, self._exclusive)]

    def _judge_current(self, time_s: int, sample: CellSample) -> None:
        margin_a = sample.allowed_a - sample.current_a
        over = margin_a < -(_SKEW_A if self._real_cell else 1e-9)
        self._overdrawn_ticks = self._overdrawn_ticks + 1 if over else 0
        if self._overdrawn_ticks > _SKEW_TICKS * self._real_cell:
            self._overdraw.observe(margin_a)
            self._overdraw.violate(
                time_s, f"{sample.current_a:.1f} A were drawn where {sample.allowed_a:.1f} A were allowed"
            )
        elif not over:
            self._overdraw.observe(max(margin_a, 0.0))

    def _count_start(self, time_s: int) -> None:
        self.starts += 1
        recent = self._recent_starts_s
        recent.append(time_s)
        while time_s - recent[0] >= _DAY_S:
            recent.popleft()
        if len(recent) > self._most_starts:
            self._starts.violate(time_s, f"it was start number {len(recent)} within 24 h")
