"""The two things that the bench asks of this study: a controller, or the paper's problem solved once for the run.

The controllers `baseline` and `profile` play values as they are, with no projection.
"""

import time
from bisect import bisect_right
from collections.abc import Sequence

from mpc.briefing import Briefing
from mpc.controller import SiteController
from mpc.loop import Controller, Wire
from mpc.margins import Margins
from mpc.site import Site
from mpc.solver.search import Effort
from mpc.studies.station.planner import MakePlanner, Planner
from mpc.studies.station.policies import Predictive, Threshold
from mpc.studies.station.setup import Setup
from plc_emulator.client import Command, State, electrolyzer_client

_NOTABLE_KWH = 0.001
_NOTABLE_K = 0.001
_PAPER_STEPS = 240


class OpenLoop(Controller):
    """Plays rows of a time and the electrolyzer's power, each held until the next, and repeated in every period."""

    def __init__(self, briefing: Briefing, wire: Wire, profile: Sequence[Sequence[float]]) -> None:
        super().__init__(briefing)
        self._plc = electrolyzer_client(wire.plc, briefing.whole)
        self._times_s = [int(row[0]) for row in profile]
        self._values = [0.0, *(row[1] for row in profile)]

    def observe(self) -> int:
        measured = self._plc.read()
        if measured.state is State.OFF:
            self._plc.send(Command.START)
        return measured.time_s

    def command(self, time_s: int) -> None:
        self.play(self._values[bisect_right(self._times_s, time_s)])

    def play(self, value: float) -> None:
        """Send one value."""
        self._plc.set_power(value)

    def make_safe(self) -> None:
        self._plc.set_power(0)

    def next_s(self, time_s: int) -> int:
        return min([super().next_s(time_s), *self._times_s[bisect_right(self._times_s, time_s) :][:1]])


def plan(briefing: Briefing, make_planner: MakePlanner = Planner) -> dict[str, object]:
    """The whole run as one problem: perfect foresight, a free first step and no margins."""
    setup = Setup(Site(briefing))
    settings = briefing.plan
    began = time.perf_counter()
    size = max(briefing.steps / _PAPER_STEPS, 1)
    nodes = settings["max_nodes"] if size <= 2 else 0  # the first node alone would take minutes
    gap_eur = settings["gap_eur"] * size * setup.model.plc.power_scale
    effort = Effort(gap_eur, round(settings["max_dives"] / size), nodes)
    planner = make_planner(setup, briefing.steps, Margins(), effort)
    best = planner.plan(
        setup.site.as_briefed(), setup.forecast(0, briefing.steps), setup.goal, limit_s=settings["time_limit_s"]
    )
    path = best.trajectory

    notes = []
    notable_kwh = _NOTABLE_KWH * setup.site.tank_scale
    if best.unmet_kwh > notable_kwh:
        notes.append(f"No command can serve the demand. The least shortfall found is {best.unmet_kwh:.2f} kWh.")
    if path.tank_kwh[-1] < setup.goal.reserve_kwh - notable_kwh:
        notes.append(f"The tank cannot end with its reserve of {setup.goal.reserve_kwh:g} kWh.")
    if path.overflow_kwh.sum() > notable_kwh:
        notes.append(f"The fit makes {path.overflow_kwh.sum():.2f} kWh at least power that the full tank cannot take.")
    if path.temperature_c.max() > setup.model.limits.temperature_c + _NOTABLE_K:
        notes.append("The temperature is above its limit even at least power.")
    if time.perf_counter() - began >= settings["time_limit_s"]:
        notes.append("The search ended at plan.time_limit_s, so another run may give another plan.")
    return {
        "objective_eur": best.objective_eur,
        "bound_eur": best.objective_eur - best.gap_eur,
        "unmet_demand_kwh": best.unmet_kwh,
        "notes": notes,
        **{name: values.tolist() for name, values in (vars(path) | path.others).items() if name != "others"},
    }


def controller(briefing: Briefing, wire: Wire) -> Controller:
    """The one that the briefing names."""
    name = briefing.controller["name"]
    if name == "baseline":
        return OpenLoop(briefing, wire, [(briefing.control_period_s, briefing.limits["nominal_kw"])])
    if name == "profile":
        return OpenLoop(briefing, wire, briefing.controller["profile"])
    setup = Setup(Site(briefing))
    return SiteController(setup.site, Threshold(setup) if name == "threshold" else Predictive(setup), wire)
