"""A fleet's KPIs, from the true state of every second."""

from plc_emulator.physics.tank import STEP_H

from bench.devices.fleet.keys import FleetObjective
from plc_emulator.off_grid.fleet import RunningFleet
from plc_emulator.off_grid.names import UnitState
from plc_emulator.off_grid.parameters import repeated
from plc_emulator.off_grid.unit import KG_PER_NM3

KPIS = {
    "objective": "The thesis's cost, Σ w_H (H − H̄)² + w_δ (δ − 1)², over the hours",
    "objective_with_starts": "The objective, with a cost for each start",
    "h2_made_nm3": "Hydrogen made",
    "h2_made_kg": "Hydrogen made",
    "starts": "Starts of all units",
    "least_cycles_per_day": "Starts a day of the unit that has fewest",
    "most_cycles_per_day": "Starts a day of the unit that has most",
    "short_runs": "Runs that ended before `objective.min_run`",
    "ripple_kw": "Sum of all changes in the power of running units",
}


class FleetKpis:
    """Adds up the cost, the hydrogen and the starts. It looks at the units only when one has changed."""

    def __init__(self, objective: FleetObjective, fleet: RunningFleet) -> None:
        self._fleet = fleet
        self._objective = objective
        count = len(fleet.units)
        lists = (self._objective.target_nm3_per_h, self._objective.hydrogen_weight, self._objective.on_weight)
        self._terms = list(zip(*(repeated(values, count) for values in lists), strict=True))
        self._starts = [0] * count
        self._powers_kw = [0.0] * count
        self._since_s: list[int | None] = [None] * count
        self._seconds = 0
        self._short_runs = 0
        self._cost = 0.0
        self._cost_per_h = 0.0
        self._made_nm3 = 0.0
        self._ripple_kw = 0.0
        self._headroom_kw = 0.0
        self._idle: list[tuple[float, float]] = []  # least and rated power

    def observe(self, changed: bool) -> None:
        """Count one second. `changed` says whether any unit has changed in it."""
        if changed:
            self._read_units()
        self._seconds += 1
        self._cost += self._cost_per_h * STEP_H
        self._made_nm3 += self._fleet.h2_nm3_per_h * STEP_H

    def room_kw(self, curtailed_kw: float) -> float:
        """How much more power the running units, and the idle ones that could start on `curtailed_kw`, can take."""
        return self._headroom_kw + sum(rated_kw for least_kw, rated_kw in self._idle if least_kw <= curtailed_kw)

    def _read_units(self) -> None:
        self._cost_per_h = 0.0
        self._headroom_kw = 0.0
        self._idle = []
        for n, (unit, (target, weight, on_weight)) in enumerate(zip(self._fleet.units, self._terms, strict=True)):
            size = unit.size
            since_s = self._since_s[n]
            on = bool(unit.setpoint_kw) and not unit.lost
            self._cost_per_h += weight * (unit.h2_nm3_per_h - target) ** 2 + on_weight * (not unit.power_kw)
            if on and since_s is None:
                self._starts[n] += 1
                self._since_s[n] = self._seconds
            elif not on and since_s is not None:
                self._short_runs += self._seconds - since_s < self._objective.min_run
                self._since_s[n] = None
            if unit.power_kw:
                self._ripple_kw += abs(unit.power_kw - (self._powers_kw[n] or unit.power_kw))
                self._headroom_kw += size.rated_kw - unit.power_kw
            elif unit.state is not UnitState.LOST:  # starting too, or endless starts would excuse all
                self._idle.append((self._fleet.min_kw[n], size.rated_kw))
            self._powers_kw[n] = unit.power_kw

    def kpis(self) -> dict[str, float]:
        """The values of `KPIS`."""
        days = max(self._seconds, 1) / 86400
        return {
            "objective": self._cost,
            "objective_with_starts": self._cost + self._objective.start_cost * sum(self._starts),
            "h2_made_nm3": self._made_nm3,
            "h2_made_kg": self._made_nm3 * KG_PER_NM3,
            "starts": sum(self._starts),
            "least_cycles_per_day": min(self._starts) / days,
            "most_cycles_per_day": max(self._starts) / days,
            "short_runs": self._short_runs,
            "ripple_kw": self._ripple_kw,
        }
