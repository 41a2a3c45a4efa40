"""Receding-horizon control: when to plan anew, and what to do without a plan."""

import math
import time
from dataclasses import replace

from mpc.planning.planner import Plan, Planner
from mpc.policies import Baseline, Decision
from mpc.site import Site
from mpc.solver.highs import SolverFailed
from mpc.state import Commands, SiteState

_SHARE_OF_PERIOD = 0.75  # that a solve may take on the wall clock, as in Flamm et al. (2021)
_NOTABLE = 0.01  # in kWh or kW, at the paper's size
_LEAST_FOLLOWED_S = 60  # with shorter periods, a plan is not made anew in each of them
SHORTFALL_WARNING = "found no plan that serves all forecast demand: going for the least shortfall"


def solve_limit_s(site: Site) -> float:
    """The wall time that one solve may take while the clock runs."""
    speed = site.briefing.speed
    on_the_clock_s = _SHARE_OF_PERIOD * site.period_s / speed if speed else math.inf
    return on_the_clock_s if site.settings["time_limit_s"] is None else float(site.settings["time_limit_s"])


def fallen_back(decision: Decision, source: str, failure: SolverFailed, solve_s: float) -> Decision:
    """A decision from that source, with the warning that the solver has failed."""
    warning = f"the solver failed ({failure}): following the {source}"
    return replace(decision, details={"source": source, "solve_s": solve_s}, warnings=[warning])


class RecedingHorizon:
    """Plans anew every five minutes, and at once if the plant has left the plan's course.

    If the solver fails, it follows its last plan for `controller.fallback_steps` periods, and then the baseline.
    """

    def __init__(self, site: Site) -> None:
        self._site = site
        self.planner = Planner(site)
        self._plan: Plan | None = None
        self._asked: Commands | None = None
        self._conditions: object = None

    def decide(self, period: int, start: SiteState) -> Decision:
        """A solve that fails is tried again in the next period."""
        site = self._site
        details: dict[str, object] = {"source": "plan"}
        conditions = [device.conditions(start.devices[device.name]) for device in site.devices]
        plan = self._plan
        if plan is None or period >= plan.until or conditions != self._conditions or self._strays(plan, period, start):
            began = time.perf_counter()
            before_the_clock = period == 0 and site.settings["time_limit_s"] is None
            try:
                plan = self.planner.plan(period, start, math.inf if before_the_clock else solve_limit_s(site))
            except SolverFailed as failure:
                self._asked = None
                return fallen_back(*self._fall_back(period, start), failure, time.perf_counter() - began)
            self._plan = plan
            self._conditions = conditions
            details |= {"solve_s": time.perf_counter() - began, "gap_eur": plan.gap_eur, "unmet_kwh": plan.unmet_kwh}
        self._asked = self.planner.commands(plan, period, start)
        notable = _NOTABLE * (site.power_scale or 1)
        warnings = ["found no plan that keeps the import limit"] * (plan.excess_kw > notable)
        return Decision(self._asked, details, warnings + [SHORTFALL_WARNING] * (plan.unmet_kwh > notable))

    def _strays(self, plan: Plan, period: int, start: SiteState) -> bool:
        site = self._site
        asked = self._asked
        if asked is None:
            return True
        if (period - int(plan.steps.edges[0])) * site.period_s < _LEAST_FOLLOWED_S:
            return False
        tank_error_kwh = abs(start.tank_kwh - float(plan.expected_tank_kwh(period)))
        return tank_error_kwh > max(site.margins.tank_kwh / 2, _NOTABLE * site.power_scale) or any(
            device.has_strayed(start.devices[device.name], asked[device.name]) for device in site.commanded
        )

    def _fall_back(self, period: int, start: SiteState) -> tuple[Decision, str]:
        plan = self._plan
        if plan and period < min(plan.until + self._site.settings["fallback_steps"], plan.steps.edges[-1]):
            return Decision(self.planner.commands(plan, period, start)), "last plan"
        return Baseline(self._site).decide(period, start), "baseline"
