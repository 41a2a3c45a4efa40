"""The two things that the bench asks of this package for `day-ahead`: control it, or plan it once."""

from contextlib import suppress

import numpy as np

from mpc import cell_link
from mpc.briefing import Briefing
from mpc.periods import connections, each_period
from mpc.studies.day_ahead.dispatch import Dispatch
from mpc.studies.day_ahead.loop import Loop
from plc_emulator.client import ElectrolyzerClient, PlcError


def control(briefing: Briefing) -> None:
    """Plan the day, and play both schedules. However it ends, it tries to zero every setpoint."""
    with connections(briefing) as (to_plc, clock), cell_link.connected(briefing) as bus:
        plc = ElectrolyzerClient(to_plc)
        loop = Loop(briefing, plc, bus)
        try:
            each_period(briefing.control_period_s, clock, loop.act, loop.idle)
        finally:
            with suppress(PlcError):
                plc.set_power(0)


def plan(briefing: Briefing) -> dict[str, object]:
    """Both devices' schedules with no margins, as the JSON object that `h2bench plan` reads."""
    times_s = np.arange(0, briefing.duration_s, briefing.control_period_s)
    electrolyzer = Dispatch(briefing, "electrolyzer", margins=False)
    fuel_cell = Dispatch(briefing, "fuel_cell", margins=False)
    both = (electrolyzer, fuel_cell)
    steps = np.searchsorted(electrolyzer.edges_s, times_s, "right") - 1
    made_kwh = np.cumsum((electrolyzer.h2_kw - fuel_cell.h2_kw)[steps]) * briefing.control_period_s / 3600
    missed_kwh = [each.first.missed_kwh for each in both]
    missed_eur = briefing.objective["hydrogen_eur_per_kwh"] * (missed_kwh[0] - missed_kwh[1])
    objective_eur = sum(each.first.cost_eur for each in both) + missed_eur
    names = ("electrolyzer", "fuel cell")
    return {
        "objective_eur": objective_eur,
        "bound_eur": objective_eur - sum(each.first.gap_eur for each in both),
        "electrolyzer_cost_eur": electrolyzer.first.cost_eur,
        "fc_revenue_eur": -fuel_cell.first.cost_eur,
        "notes": [
            f"The {name} misses its target by {kwh:.1f} kWh."
            for name, kwh in zip(names, missed_kwh, strict=True)
            if kwh > 1e-3
        ],
        "power_kw": np.interp(electrolyzer.power_kw, electrolyzer.device.power_kw, electrolyzer.device.setpoint_kw)[
            steps
        ].tolist(),
        "fc_power_kw": fuel_cell.power_kw[steps].tolist(),
        "fc_current_a": np.interp(fuel_cell.power_kw, fuel_cell.device.power_kw, fuel_cell.device.current_a)[
            steps
        ].tolist(),
        "tank_kwh": (briefing.initial["tank_kwh"] + made_kwh).tolist(),
    }
