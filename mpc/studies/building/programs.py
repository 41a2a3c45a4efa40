"""The two things that the bench asks of this package for the building: control it, or plan it once."""

import numpy as np

from mpc.briefing import Briefing
from mpc.studies.building.controller import Building
from mpc.studies.building.model import Estimate
from mpc.studies.building.planner import Planner
from mpc.studies.building.policies import FINE_S

_MOST_BLOCKS = 160
_NOTABLE_K = 1e-3

controller = Building


def plan(briefing: Briefing) -> dict[str, object]:
    """The whole run as one problem, in blocks of a third of an hour, with perfect foresight and no margins."""
    settings = briefing.plan
    size = max(FINE_S // briefing.control_period_s, -(-briefing.steps // _MOST_BLOCKS))
    edges = np.append(np.arange(0, briefing.steps, size), briefing.steps).astype(np.int32)
    planner = Planner(briefing, len(edges) - 1, briefing.controller["name"] == "mpc", None)
    model = planner.model
    now = Estimate.initial(briefing)
    gap_eur = settings["gap_eur"] * len(edges) / 10
    best = planner.search(now, edges, (), None, gap_eur, max(settings["max_nodes"], 1), settings["time_limit_s"])

    bought_kw = best.radiators_kw + [model.electrolyzer_kw(a) for a in best.electrolyzer_a]
    flows = {
        "power_kw": bought_kw - [model.cell.warm_power_kw(a) for a in best.current_a],
        "radiators_kw": best.radiators_kw,
        "electrolyzer_a": best.electrolyzer_a,
        "fc_current_a": best.current_a,
    }
    states = {
        "room_c": [now.room_c, *best.room_c],
        "tank_bar": model.pressure_bar(np.append(now.tank_kwh, best.tank_kwh)),
    }
    beyond_k = np.abs(best.room_c - briefing.limits["setpoint_c"]) - briefing.forecast["comfort_k"][edges[1:] - 1]
    notes = ["No command can hold comfort, and the objective includes a penalty for that."]
    return {
        "objective_eur": best.objective_eur,
        "bound_eur": best.bound_eur,
        "notes": notes if beyond_k.max() > _NOTABLE_K else [],
        **{name: np.repeat(values, np.diff(edges)).tolist() for name, values in flows.items()},
        **{name: np.interp(np.arange(briefing.steps) + 1, edges, values).tolist() for name, values in states.items()},
    }
