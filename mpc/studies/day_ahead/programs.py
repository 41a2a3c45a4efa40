"""The two things that the bench asks of this package for `day-ahead`: control it, or plan it once."""

import numpy as np

from mpc.briefing import Briefing
from mpc.studies.day_ahead.controller import DayAhead
from mpc.studies.day_ahead.dispatch import Dispatch

controller = DayAhead


def plan(briefing: Briefing) -> dict[str, object]:
    """Both devices' schedules with no margins, as the JSON object that `h2bench plan` reads."""
    both = electrolyzer, fuel_cell = [Dispatch(briefing, name, margins=False) for name in ("electrolyzer", "fuel_cell")]
    steps = np.searchsorted(electrolyzer.edges_s, range(0, briefing.duration_s, briefing.control_period_s), "right") - 1
    making, using = (dispatch.first for dispatch in both)
    made_kwh = np.cumsum((making.h2_kw - using.h2_kw)[steps]) * briefing.control_period_s / 3600
    missed_eur = briefing.objective["hydrogen_eur_per_kwh"] * (making.missed_kwh - using.missed_kwh)
    objective_eur = making.cost_eur + using.cost_eur + missed_eur
    missed_kwh = {"electrolyzer": making.missed_kwh, "fuel cell": using.missed_kwh}
    return {
        "objective_eur": objective_eur,
        "bound_eur": objective_eur - making.gap_eur - using.gap_eur,
        "electrolyzer_cost_eur": making.cost_eur,
        "fc_revenue_eur": -using.cost_eur,
        "notes": [f"The {name} misses its target by {kwh:.1f} kWh." for name, kwh in missed_kwh.items() if kwh > 1e-3],
        "power_kw": [electrolyzer.device.at(kw, electrolyzer.device.setpoint_kw) for kw in making.power_kw[steps]],
        "fc_power_kw": using.power_kw[steps].tolist(),
        "fc_current_a": [fuel_cell.device.at(kw, fuel_cell.device.current_a) for kw in using.power_kw[steps]],
        "tank_kwh": (briefing.initial["tank_kwh"] + made_kwh).tolist(),
    }
