"""The CAN half of the control loop."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from can_bus.client import CanClient, CanError, CanRefused, FuelCellState, Request, Trip
from mpc.hybrid.model import CellModel, CellState
from mpc.hybrid.projection import HybridCommand, project_hybrid
from mpc.messages import Warnings, say
from mpc.station.policies import Decision
from mpc.station.projection import Projected, Projection
from mpc.station.response import Situation

_DAY_S = 86400
_TRIES = 12
_BLIND_TIMEOUT_S = 0.2
_LOAD_GIVES_UP_S = 300  # assumed: by then a load that hears nothing has opened its input


class CellDriver:
    def __init__(self, cell: CellModel, period_s: int, bus: CanClient) -> None:
        self._cell, self._period_s, self._bus = cell, period_s, bus
        self._starts_s: list[int] = []
        self._ready_step = 0
        self._drawing: tuple[int, float] | None = None  # when the load was last told to draw, and how much
        self._warned = Warnings()
        self.expected = CellState()  # at the start of the next period

    def act(self, time_s: int, now: Situation, chosen: Decision, project: Projection) -> tuple[Projected, float]:
        cell = self._cell
        asked = HybridCommand(chosen.power_kw, bool(chosen.others.get("fc_on")), chosen.others.get("fc_current_a", 0))
        try:
            reading = self._bus.read()
            command, reason = project_hybrid(cell, project, now, reading, asked)
            timed_out = reading.state is FuelCellState.FAULT and reading.trip is Trip.LOST_HEARTBEAT
            self._send(time_s, command, Request.RESET if timed_out else Request.STOP)
        except CanError:
            return self._act_blind(time_s, now, asked, project)
        self._warned.update(time_s, [])
        if reason and command.power_kw == round(asked.power_kw, 2):  # the loop reports a change of power
            say(time_s, "projection", asked_a=asked.current_a, sent_a=command.current_a, reason=reason)
            reason = None
        self._expect(time_s, command, faulted=reading.state is FuelCellState.FAULT and not timed_out)
        return Projected(command.power_kw, reason), cell.hydrogen_kw_per_a * command.current_a

    def play(self, current_a: float) -> None:
        """Unfiltered."""
        self._send(0, HybridCommand(run=True, current_a=current_a), Request.STOP)

    def idle(self, time_s: int) -> None:
        with suppress(CanError):
            self._send(time_s, HybridCommand(run=self.expected.on), Request.STOP)
        self.expected = replace(self.expected, current_a=0.0)

    def make_safe(self) -> None:
        """Each command goes out even if nothing answers."""
        bus = self._bus
        usual_s, bus.timeout_s = bus.timeout_s, min(bus.timeout_s, _BLIND_TIMEOUT_S)
        for send in (bus.open_load, partial(bus.request, Request.STOP)):
            with suppress(CanError):
                _insist(send)
        bus.timeout_s = usual_s

    def _act_blind(
        self, time_s: int, now: Situation, asked: HybridCommand, project: Projection
    ) -> tuple[Projected, float]:
        self._warned.update(time_s, ["gets no proper answer on CAN, and stops the fuel cell"])
        self.make_safe()
        self._expect(time_s, HybridCommand(), faulted=True)
        if self._drawing and time_s - self._drawing[0] < _LOAD_GIVES_UP_S:
            return Projected(0.0, "fuel cell may be in use" if asked.power_kw else None), self._drawing[1]
        return project(now, asked.power_kw), 0.0

    def _send(self, time_s: int, command: HybridCommand, otherwise: Request) -> None:
        if command.current_a:
            self._drawing = (time_s, self._cell.hydrogen_kw_per_a * command.current_a)
            _insist(partial(self._bus.set_load, command.current_a))
        else:
            _insist(self._bus.open_load)
            self._drawing = None
        _insist(partial(self._bus.request, Request.RUN if command.run else otherwise))

    def _expect(self, time_s: int, command: HybridCommand, faulted: bool) -> None:
        cell, step = self._cell, time_s // self._period_s
        if command.run != self.expected.on:
            steps = cell.starting_steps if command.run else cell.purging_steps
            self._ready_step = step + steps(self._period_s)
            self._starts_s += [time_s] * command.run
        self.expected = CellState(
            on=command.run,
            current_a=command.current_a,
            wait_steps=max(self._ready_step - step - 1, 0),
            recent_starts=sum(time_s - start_s < _DAY_S for start_s in self._starts_s),
            faulted=faulted,
        )


def _insist(send: Callable[[], object]) -> None:
    """A command that the status shows not to have arrived is safe to send again."""
    for _ in range(_TRIES - 1):
        with suppress(CanRefused):
            send()
            return
    send()
