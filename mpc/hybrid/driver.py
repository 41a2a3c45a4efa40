"""The CAN half of the control loop."""

from contextlib import suppress
from dataclasses import replace

from can_bus.client import CanClient, CanError, FuelCellState
from mpc import cell_link
from mpc.hybrid.cell_heat import CellHeatMonitor
from mpc.hybrid.model import CellModel, CellState
from mpc.hybrid.projection import HybridCommand, project_hybrid
from mpc.messages import Warnings, say
from mpc.station.policies import Decision
from mpc.station.projection import Projected, Projection
from mpc.station.response import Situation

_DAY_S = 86400


class CellDriver:
    """Commands the fuel cell and its load, and keeps the state from which the next plan starts."""

    def __init__(self, cell: CellModel, period_s: int, bus: CanClient) -> None:
        self._cell = cell
        self._period_s = period_s
        self._bus = bus
        self._starts_s: list[int] = []
        self._ready_step = 0
        self._drawing: tuple[int, float] | None = None  # when the load was last told to draw, and how much
        self._warned = Warnings()
        self._heat = CellHeatMonitor(cell)
        self.expected = CellState()  # at the start of the next period

    def act(self, time_s: int, now: Situation, chosen: Decision, project: Projection) -> tuple[Projected, float]:
        """Project the command for both devices, and send the fuel cell's part.

        Returns the electrolyzer's part, and the hydrogen that the fuel cell may draw, in kW.
        """
        cell = self._cell
        asked = HybridCommand(chosen.power_kw, bool(chosen.others.get("fc_on")), chosen.others.get("fc_current_a", 0))
        try:
            reading = self._bus.read()
            self._heat.observe(time_s, reading.temperature_c, reading.current_a)
            command, reason = project_hybrid(cell, project, now, reading, asked, self._heat.ceiling_a(project.hold_s))
            timed_out = reading.lost_heartbeat
            self._send(time_s, command, timed_out)
        except CanError:
            return self._act_without_can(time_s, now, asked, project)
        self._warned.update(time_s, [])
        if reason and command.power_kw == project.rounded_kw(asked.power_kw):  # the loop reports a change of power
            say(time_s, "projection", asked_a=asked.current_a, sent_a=command.current_a, reason=reason)
            reason = None
        self._predict_state(time_s, command, faulted=reading.state is FuelCellState.FAULT and not timed_out)
        return Projected(command.power_kw, reason), cell.hydrogen_kw_per_a * command.current_a

    def play(self, current_a: float) -> None:
        """Run the fuel cell at that current, with no projection."""
        self._send(0, HybridCommand(run=True, current_a=current_a))

    def idle(self, time_s: int) -> None:
        """While the PLC does not answer, draw nothing from the fuel cell, but keep feeding its watchdogs."""
        with suppress(CanError):
            self._send(time_s, HybridCommand(run=self.expected.on))
        self.expected = replace(self.expected, current_a=0.0)

    def _act_without_can(
        self, time_s: int, now: Situation, asked: HybridCommand, project: Projection
    ) -> tuple[Projected, float]:
        self._warned.update(time_s, [cell_link.NO_ANSWER_WARNING])
        cell_link.make_safe(self._bus)
        self._predict_state(time_s, HybridCommand(), faulted=True)
        if self._drawing and time_s - self._drawing[0] < cell_link.LOAD_TIMEOUT_S:
            return Projected(0.0, "fuel cell may be in use" if asked.power_kw else None), self._drawing[1]
        return project(now, asked.power_kw), 0.0

    def _send(self, time_s: int, command: HybridCommand, reset: bool = False) -> None:
        if command.current_a:
            self._drawing = (time_s, self._cell.hydrogen_kw_per_a * command.current_a)
        cell_link.command(self._bus, command.run, command.current_a, reset)
        if not command.current_a:
            self._drawing = None

    def _predict_state(self, time_s: int, command: HybridCommand, faulted: bool) -> None:
        cell = self._cell
        step = time_s // self._period_s
        if command.run != self.expected.on:
            steps = cell.starting_steps if command.run else cell.purging_steps
            self._ready_step = step + steps(self._period_s)
            if command.run:
                self._starts_s.append(time_s)
        self.expected = CellState(
            on=command.run,
            current_a=command.current_a,
            wait_steps=max(self._ready_step - step - 1, 0),
            starts_ago_s=tuple(time_s - start_s for start_s in self._starts_s if time_s - start_s < _DAY_S),
            faulted=faulted,
            continuous_a=self._heat.continuous_a,
        )
