"""`h2bench plan`: the paper's problem, solved once for the whole run."""

import time

from mpc.briefing import Briefing
from mpc.margins import Margins
from mpc.site import Site
from mpc.solver.search import Effort
from mpc.studies.station.planner import MakePlanner, Planner
from mpc.studies.station.setup import Setup

_NOTABLE_KWH = 0.001
_NOTABLE_K = 0.001
_PAPER_STEPS = 240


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
