"""The paper's MPC: its problem, solved in each period over `controller.horizon_steps` periods."""

import time
from contextlib import suppress
from dataclasses import replace

from mpc.planning.receding import SHORTFALL_WARNING, fallen_back, solve_limit_s
from mpc.policies import Decision
from mpc.solver.highs import SolverFailed
from mpc.solver.search import Effort
from mpc.state import SiteState
from mpc.studies.station.planner import MakePlanner, Plan, Planner
from mpc.studies.station.policies import just_in_time, switched_on
from mpc.studies.station.setup import Setup

_NOTABLE_KWH = 0.01


class Predictive:
    """Receding-horizon control. With no new plan it follows the last one, and after that the just-in-time rule."""

    def __init__(self, setup: Setup, make_planner: MakePlanner = Planner) -> None:
        self._setup = setup
        settings = setup.settings
        effort = Effort(settings["gap_eur"] * setup.model.plc.power_scale, settings["max_dives"], settings["max_nodes"])
        self.planner = make_planner(setup, settings["horizon_steps"], setup.margins, effort)
        self._last: tuple[int, Plan] | None = None
        self._tried_period = 1
        with suppress(SolverFailed):  # the one cold solve, before the clock runs
            self.planner.plan(setup.site.as_briefed(), setup.forecast(1, self.planner.steps), setup.goal)

    def decide(self, period: int, start: SiteState) -> Decision:
        """Plan from that period, and ask for the plan's first power. As in the paper, the first period has none."""
        setup = self._setup
        planner = self.planner
        if not period:
            return switched_on(setup, 0.0)
        began = time.perf_counter()
        planner.shift(period - self._tried_period)
        self._tried_period = period
        forecast = setup.forecast(period, planner.steps)
        goal = replace(setup.goal, steps_left=setup.briefing.steps - period)
        try:
            plan = planner.plan(start, forecast, goal, solve_limit_s(setup.site))
        except SolverFailed as failure:
            return fallen_back(*self._fall_back(period, start), failure, time.perf_counter() - began)
        self._last = (period, plan)
        details = {
            "source": "plan",
            "solve_s": time.perf_counter() - began,
            "objective_eur": plan.objective_eur,
            "gap_eur": plan.gap_eur,
            "unmet_kwh": plan.unmet_kwh,
        }
        falls_short = plan.unmet_kwh > _NOTABLE_KWH * setup.site.tank_scale
        return Decision(planner.commands(plan, 0), details, [SHORTFALL_WARNING] * falls_short)

    def _fall_back(self, period: int, start: SiteState) -> tuple[Decision, str]:
        if self._last is not None:
            first, plan = self._last
            if period - first <= min(self._setup.settings["fallback_steps"], self.planner.steps - 1):
                return Decision(self.planner.commands(plan, period - first)), "last plan"
        return just_in_time(self._setup, period, start), "safe command"
