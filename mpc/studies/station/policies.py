"""What the station's controllers ask for: the simple rules, and the paper's MPC.

The MPC solves the paper's problem in each period, over `controller.horizon_steps` periods.
"""

import time
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from mpc.planning.receding import SHORTFALL_WARNING, fallen_back, solve_limit_s
from mpc.policies import Decision
from mpc.solver.highs import SolverFailed
from mpc.solver.search import Effort
from mpc.state import Command, SiteState
from mpc.studies.station.planner import MakePlanner, Plan, Planner
from mpc.studies.station.setup import Setup

_NOTABLE_KWH = 0.01


def just_in_time(setup: Setup, period: int, start: SiteState) -> Decision:
    """Nominal power if waiting would let the forecast cars empty the tank, and otherwise none."""
    model = setup.model
    made_kw = model.hydrogen.at(model.limits.nominal_kw, setup.plant_state(start).temperature_c)
    drawn_kw = setup.forecast(period, setup.settings["horizon_steps"]).h2_demand_kw.copy()
    drawn_kw[1:] -= made_kw
    needed_kwh = np.cumsum(drawn_kw).max() * model.step_h + made_kw * model.step_h + setup.margins.tank_kwh
    return switched_on(setup, model.limits.nominal_kw if start.tank_kwh < needed_kwh else 0.0)


def switched_on(setup: Setup, power_kw: float) -> Decision:
    """That power. These controllers never shut the electrolyzer down."""
    return Decision({setup.electrolyzer.name: Command(power_kw, on=True)})


@dataclass(frozen=True)
class Threshold:
    """Nominal power while electricity is cheap or the tank would run dry."""

    setup: Setup

    def decide(self, period: int, start: SiteState) -> Decision:
        """Nothing in the first period. Then nominal power at or below the threshold, and else only just in time."""
        setup = self.setup
        given = setup.settings["threshold_eur_per_mwh"]
        threshold = setup.briefing.objective["mean_price_eur_per_mwh"] if given is None else given
        if not period or setup.forecast(period, 1).price_eur_per_mwh[0] <= threshold:
            return switched_on(setup, setup.model.limits.nominal_kw * bool(period))
        return just_in_time(setup, period, start)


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
