"""What the building's controllers ask for."""

import time
from collections.abc import Sequence

import numpy as np

from mpc.arrays import Ints
from mpc.briefing import Briefing
from mpc.messages import say
from mpc.solver.highs import SolverFailed
from mpc.studies.building.model import Command, Estimate
from mpc.studies.building.planner import Plan, Planner

# The horizon is cut into blocks: first single periods, then fine blocks, and then coarse ones.
FINE_S = 1200
_SINGLE_STEPS = 3
_FINE_BLOCKS = 6
_FINE_PER_COARSE = 3


class Thermostat:
    """The baseline: a two-point controller with hysteresis, which uses only the radiators."""

    warnings = ()

    def __init__(self, briefing: Briefing) -> None:
        self._limits = briefing.limits
        self._band_k = briefing.controller["thermostat_band_k"]

    def decide(self, step: int, now: Estimate, starts_s: Sequence[int]) -> Command:
        """Ask for full radiator power below the switching point, and for none above it."""
        switch_c = self._limits["setpoint_c"] + (self._band_k if now.last.radiators_kw else -self._band_k)
        return Command(self._limits["radiators_kw"] * (now.room_c < switch_c))


class Predictive:
    """The building's MPC.

    A MILP schedules the fuel cell at intervals, and in the periods between an LP plans the rest.
    """

    def __init__(self, briefing: Briefing, hydrogen: bool) -> None:
        self._briefing = briefing
        self._settings = briefing.controller
        self._hydrogen = hydrogen
        self._fine = max(FINE_S // briefing.control_period_s, 1)
        self._horizon = min(-(-self._settings["horizon_s"] // briefing.control_period_s), briefing.steps)
        blocks = _SINGLE_STEPS + _FINE_BLOCKS + _FINE_PER_COARSE + 1 + self._horizon // (_FINE_PER_COARSE * self._fine)
        self._planner = Planner(briefing, blocks, hydrogen, self._settings["margin_k"])
        self._schedule: Plan | None = None
        self.warnings: list[str] = []

    def decide(self, step: int, now: Estimate, starts_s: Sequence[int]) -> Command:
        """Plan from control period `step`, and ask for the plan's first block. With no plan, ask for nothing."""
        time_s = step * self._briefing.control_period_s
        began = time.perf_counter()
        try:
            plan = self._plan(step, now, starts_s)
        except SolverFailed as error:
            self.warnings = [f"has no plan ({error}), and only keeps the room from getting cold"]
            return Command()
        self.warnings = []
        say(time_s, "decision", objective_eur=plan.objective_eur, solve_s=time.perf_counter() - began)
        return Command(plan.radiators_kw[0], plan.electrolyzer_a[0], bool(plan.on[:2].any()), plan.current_a[0])

    def _plan(self, step: int, now: Estimate, starts_s: Sequence[int]) -> Plan:
        settings = self._settings
        edges = self._edges(step)
        schedule = self._schedule
        age_s = (step - schedule.edges[0]) * self._briefing.control_period_s if schedule else None
        due = self._hydrogen and now.usable and (age_s is None or age_s >= settings["schedule_every_s"])
        if not due and (plan := self._planner.follow(now, edges, starts_s, schedule)):
            return plan
        self._schedule = self._planner.search(
            now, edges, starts_s, schedule, settings["gap_eur"], settings["max_nodes"]
        )
        return self._schedule

    def _edges(self, step: int) -> Ints:
        """Single periods, then thirds of an hour, then hours. The longer ones keep their place as time goes on."""
        end = min(step + self._horizon, self._briefing.steps)
        fine = self._fine
        coarse = _FINE_PER_COARSE * self._fine
        thirds = np.arange(step // fine + 1, step // fine + _FINE_BLOCKS + 1) * fine
        hours = np.arange(step // coarse + 1, end // coarse + 1) * coarse
        edges = np.concatenate([step + np.arange(_SINGLE_STEPS), thirds, hours])
        return np.unique(np.append(edges[edges < end], end)).astype(np.int32)
