"""The two things that the bench asks of this package for the building: control it, or plan it once."""

from contextlib import ExitStack, suppress

import numpy as np

from mpc import cell_link
from mpc.briefing import Briefing
from mpc.periods import connections, each_period
from mpc.studies.building.loop import Loop
from mpc.studies.building.model import Situation
from mpc.studies.building.planner import Planner
from mpc.studies.building.policies import FINE_S, Predictive, Thermostat
from plc_emulator.client import BuildingClient, PlcError

_MOST_BLOCKS = 160
_NOTABLE_K = 1e-3


def control(briefing: Briefing) -> None:
    """Run the controller that the briefing names. However it ends, it tries to zero every setpoint."""
    name = briefing.controller["name"]
    policy = Thermostat(briefing) if name == "baseline" else Predictive(briefing, hydrogen=name == "mpc")
    with connections(briefing) as (to_plc, clock), ExitStack() as stack:
        plc = BuildingClient(to_plc)
        bus = stack.enter_context(cell_link.connected(briefing)) if name == "mpc" else None
        loop = Loop(briefing, policy, plc, bus)
        try:
            each_period(briefing.control_period_s, clock, loop.act, loop.idle)
        finally:
            with suppress(PlcError):
                plc.set_heating(0, 0)


def plan(briefing: Briefing) -> dict[str, object]:
    """The whole run as one problem, in blocks of a third of an hour, with perfect foresight and no margins."""
    period_s = briefing.control_period_s
    initial = briefing.initial
    settings = briefing.plan
    size = max(FINE_S // period_s, -(-briefing.steps // _MOST_BLOCKS))
    edges = np.append(np.arange(0, briefing.steps, size), briefing.steps).astype(np.int32)
    planner = Planner(briefing, len(edges) - 1, briefing.controller["name"] == "mpc", None)
    model = planner.model
    tank_kwh = (initial["tank_bar"] - model.min_bar) * model.kwh_per_bar
    now = Situation(initial["room_c"], tank_kwh, 0, 0, 0, 0, 0, usable=model.cell.enabled, allowed_a=model.cell.max_a)
    best = planner.search(
        now,
        edges,
        (),
        None,
        settings["gap_eur"] * len(edges) / 10,
        max(settings["max_nodes"], 1),
        settings["time_limit_s"],
    )

    bought_kw = best.radiators_kw + [model.electrolyzer_kw(a) for a in best.electrolyzer_a]
    flows = {
        "power_kw": bought_kw - [model.cell.warm_power_kw(a) for a in best.current_a],
        "radiators_kw": best.radiators_kw,
        "electrolyzer_a": best.electrolyzer_a,
        "fc_current_a": best.current_a,
    }
    states = {
        "room_c": [now.room_c, *best.room_c],
        "tank_bar": model.min_bar + np.append(tank_kwh, best.tank_kwh) / model.kwh_per_bar,
    }
    beyond_k = np.abs(best.room_c - briefing.limits["setpoint_c"]) - briefing.forecast["comfort_k"][edges[1:] - 1]
    notes = []
    if beyond_k.max() > _NOTABLE_K:
        notes.append("No command can hold comfort, and the objective includes a penalty for that.")
    return {
        "objective_eur": best.objective_eur,
        "bound_eur": best.bound_eur,
        "notes": notes,
        **{name: np.repeat(values, np.diff(edges)).tolist() for name, values in flows.items()},
        **{name: np.interp(np.arange(briefing.steps) + 1, edges, values).tolist() for name, values in states.items()},
    }
