"""What the controllers of the offshore plant and the microgrid share: the units' wire, hourly plan and baseline."""

from itertools import pairwise

import numpy as np

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.loop import Wire
from mpc.messages import say
from mpc.studies.off_grid.controller import BusController, floor_kw
from mpc.studies.off_grid.fleet import HOUR_S, Commitment, Flags, FleetModel
from mpc.studies.off_grid.stores import Stages
from plc_emulator.client import UnitState

_NOISE_KW = 2e-3


class FleetController(BusController):
    """Keeps a copy of the units' setpoints and states, so that a large fleet needs few requests."""

    def __init__(self, briefing: Briefing, wire: Wire) -> None:
        super().__init__(briefing, wire)
        self.settings = settings = briefing.controller
        self.model = FleetModel(briefing)
        count = self.model.count
        self.sent_kw = np.zeros(count)
        self.lost = np.zeros(count, dtype=bool)
        self.waits_s = np.full(count, briefing.model["start_up_s"])  # before each would draw power
        self._since_s = np.zeros(count)  # when each was last started or stopped
        self._in_sync = False
        self.with_starts = settings["name"] == "mpc-starts"
        if settings["name"] != "baseline":
            self._commitment = Commitment(briefing, self.model, self.with_starts)
        start_dod = np.linspace(settings["first_dod"], settings["last_dod"], count)
        self._stages = Stages(start_dod.tolist(), (start_dod + settings["hysteresis_dod"]).tolist())

    def observe(self) -> int:
        """Read the bus. Read every unit too, unless the bus's load confirms the copy and none is starting or lost."""
        time_s = super().observe()
        is_confirmed = self._in_sync and abs(self.sent_kw.sum() - self.now.load_kw) < _NOISE_KW
        starting = (self.sent_kw > 0) & (self.waits_s > 0)
        if not is_confirmed or (starting | self.lost).any():
            for n in range(self.model.count):
                unit = self.plc.read_unit(n + 1)
                self._record_setpoint(n, unit.setpoint_kw)
                self.lost[n] = unit.state is UnitState.LOST
                self.waits_s[n] = unit.waits_s
            self._in_sync = True
        return time_s

    def send(self, powers_kw: Floats) -> None:
        """Write the setpoints that have changed. Those that fall go first, so that the sum never overshoots."""
        self._in_sync = False
        for n in np.argsort(powers_kw - self.sent_kw, kind="stable").tolist():
            if (power_kw := floor_kw(powers_kw[n])) != self.sent_kw[n]:
                self.plc.set_unit(n + 1, power_kw)
                self._record_setpoint(n, power_kw)
        self._in_sync = True

    def stop_loads(self) -> None:
        """Zero every electrolyzer's setpoint."""
        for n in range(self.model.count):
            self.plc.set_unit(n + 1, 0)

    @property
    def running(self) -> Flags:
        """The units that have a setpoint, and are not lost."""
        return (self.sent_kw > 0) & ~self.lost

    def hourly_forecast_kw(self) -> Floats:
        """The mean supply in the rest of this hour, and in the plan's others. The forecast's last value holds on."""
        values = self.briefing.forecast["supply_kw"]
        time_s = self.now.time_s
        edges_s = np.maximum((time_s // HOUR_S + np.arange(self._commitment.hours + 1)) * HOUR_S, time_s)
        spans = pairwise(edges_s // self.briefing.control_period_s)
        return np.array([values[min(first, len(values) - 1) : last].mean() for first, last in spans])

    def commit(self, budgets_kw: Floats) -> Floats:
        """Schedule the units within each hour's budget, report the decision, and return their powers in this hour."""
        time_s = self.now.time_s
        owed_hours = (self.briefing.objective["min_run_s"] - (time_s - self._since_s)) / HOUR_S
        schedule = self._commitment.solve(budgets_kw, self.running, owed_hours, ~self.lost)
        say(time_s, "decision", cost=schedule.cost, bound=schedule.bound)
        return np.asarray(schedule.powers_kw[0])

    def staged(self, budget_kw: float) -> tuple[Floats, float]:
        """The baseline: the fuller the battery is, the more units run at rated power, from the smallest on.

        Returns the powers, without the stages that the budget cannot carry, and the power of all that were asked for.
        """
        rated_kw = self.model.rated_kw
        asked = np.argsort(rated_kw, kind="stable")[: self._stages.update(self.depth_of_discharge)]
        asked = asked[~self.lost[asked]]
        powers_kw = np.zeros(self.model.count)
        powers_kw[asked] = rated_kw[asked] * (np.cumsum(rated_kw[asked]) * self.model.overhead <= budget_kw)
        return powers_kw, float(rated_kw[asked].sum())

    def _record_setpoint(self, n: int, power_kw: float) -> None:
        if bool(power_kw) != bool(self.sent_kw[n]):
            self._since_s[n] = self.now.time_s
            self.waits_s[n] = self.briefing.model["start_up_s"]
        self.sent_kw[n] = power_kw
