"""The CAN half of the control loop."""

from can_bus.client import CanClient, FuelCellState, Request
from mpc.hybrid.model import CellModel, CellState
from mpc.hybrid.projection import HybridCommand, project_hybrid
from mpc.messages import say
from mpc.station.policies import Decision
from mpc.station.projection import Projected, Projection
from mpc.station.response import Situation

_DAY_S = 86400


class CellDriver:
    def __init__(self, cell: CellModel, period_s: int, bus: CanClient) -> None:
        self._cell, self._period_s, self._bus = cell, period_s, bus
        self._starts_s: list[int] = []
        self._ready_step = 0
        self.expected = CellState()  # at the start of the next period

    def act(self, time_s: int, now: Situation, chosen: Decision, project: Projection) -> tuple[Projected, float]:
        cell, bus, step = self._cell, self._bus, time_s // self._period_s
        reading = bus.read()
        asked = HybridCommand(chosen.power_kw, bool(chosen.others.get("fc_on")), chosen.others.get("fc_current_a", 0))
        command, reason = project_hybrid(cell, project, now, reading, asked)
        if command.current_a:
            bus.set_load(command.current_a)
        else:
            bus.open_load()
        bus.request(Request.RUN if command.run else Request.STOP)
        if reason and command.power_kw == round(asked.power_kw, 2):  # the loop reports a change of power
            say(time_s, "projection", asked_a=asked.current_a, sent_a=command.current_a, reason=reason)
            reason = None

        if command.run != self.expected.on:
            steps = cell.starting_steps if command.run else cell.purging_steps
            self._ready_step = step + steps(self._period_s)
            self._starts_s += [time_s] * command.run
        self.expected = CellState(
            on=command.run,
            current_a=command.current_a,
            wait_steps=max(self._ready_step - step - 1, 0),
            recent_starts=sum(time_s - start_s < _DAY_S for start_s in self._starts_s),
            faulted=reading.state is FuelCellState.FAULT,
        )
        return Projected(command.power_kw, reason), cell.hydrogen_kw_per_a * command.current_a

    def make_safe(self) -> None:
        self._bus.open_load()
        self._bus.request(Request.STOP)
