"""Controls the microgrid."""

import numpy as np

from mpc.arrays import Floats
from mpc.briefing import Briefing
from mpc.loop import Wire
from mpc.messages import say_projection
from mpc.studies.microgrid.projection import project
from mpc.studies.microgrid.short_term import ShortTerm, ShortTermInputs
from mpc.studies.off_grid.fleet import HOUR_S
from mpc.studies.off_grid.fleet_controller import FleetController
from mpc.studies.off_grid.stores import StoreModel
from plc_emulator.client import BusMeasurement

_RETURN_H = 2  # in which the hourly level brings the battery back to its reference
_TAPER_S = 120  # for which the battery must be able to hold its setpoint
_RESTART_SOC = 0.05  # above the battery's least, before a unit may start


class Microgrid(FleetController):
    """The controller of the microgrid.

    Its MPC has two levels: hourly references, and a quadratic program in each second.
    """

    commands_battery = True

    def __init__(self, briefing: Briefing, wire: Wire) -> None:
        super().__init__(briefing, wire)
        self._buffer = StoreModel(**briefing.model["ultracapacitor"])
        self._short_term = ShortTerm(briefing, self.model) if self.settings["name"] == "mpc" else None
        self._planned_for: object = None
        self._references_kw = np.zeros(self.model.count + 1)
        self._battery_kw = 0.0

    def command_loads(self, now: BusMeasurement) -> float:
        """Command the electrolyzers for one period, and return the battery's setpoint."""
        long_s = max(self.hold_s, _TAPER_S)
        span_kw = (
            -self.battery.most_in_kw(now.battery_soc, long_s),
            max(self.battery.most_out_kw(now.battery_soc, long_s), 0),
        )
        if self._short_term:
            asked_kw, battery_kw = self._predictive(now, span_kw, self._short_term)
        else:
            asked_kw, _ = self.staged(np.inf)
            battery_kw = asked_kw @ (self.waits_s == 0) * self.model.overhead - now.supply_kw
        spare_kw = max(self._buffer.most_out_kw(now.buffer_soc, self.hold_s, self.settings["reserve_soc"]), 0)
        powers_kw, self._battery_kw = project(self.model, asked_kw, battery_kw, now.supply_kw + spare_kw, span_kw)
        say_projection(now.time_s, asked_kw.sum(), powers_kw.sum(), "the supply and the stores")
        self.send(powers_kw)
        return self._battery_kw

    def _predictive(
        self, now: BusMeasurement, span_kw: tuple[float, float], short_term: ShortTerm
    ) -> tuple[Floats, float]:
        """The cheapest powers, among keeping the units as they are and each single start or stop that could pay."""
        model = self.model
        reference_soc = self.settings["reference_soc"]
        hour_and_lost_units = (now.time_s // HOUR_S, self.lost.tobytes())
        if hour_and_lost_units != self._planned_for:
            self._references_kw = self._references(now)
            self._planned_for = hour_and_lost_units
        on = self.running
        wanted = self._references_kw[:-1] > 0
        inputs = ShortTermInputs(
            supply_kw=now.supply_kw,
            soc_errors=(now.battery_soc - reference_soc, now.buffer_soc - reference_soc),
            references_kw=self._references_kw,
            last_kw=np.append(self.sent_kw * (on & (self.waits_s == 0)), self._battery_kw),
            waits_s=tuple(self.waits_s.tolist()),
            battery_kw=span_kw,
        )
        lacks_power = on @ model.least_kw * model.overhead > now.supply_kw + span_kw[1]
        may_start = now.battery_soc > self.battery.min_soc + _RESTART_SOC and not lacks_power
        cost, plan = short_term.solve(inputs, on)
        may_switch = np.where(on, lacks_power | ~wanted, wanted & may_start)
        for unit in np.flatnonzero(may_switch):
            switched = on ^ (np.arange(model.count) == unit)
            switched_cost, switched_plan = short_term.solve(inputs, switched)
            switched_cost += self.settings["weights"]["stop" if on[unit] else "start"]
            if switched_cost < cost:
                cost = switched_cost
                plan = switched_plan
        short_term.keep(plan)
        first_kw = plan[:-1, 0]
        last_kw = plan[:-1, -1]  # the setpoint of a unit that is still starting, and so draws nothing yet
        return np.where(first_kw > 0, first_kw, last_kw), float(plan[-1, 0])

    def _references(self, now: BusMeasurement) -> Floats:
        overhead = self.model.overhead
        forecast_kw = self.hourly_forecast_kw()
        surplus_kw = (now.battery_soc - self.settings["reference_soc"]) * self.battery.capacity_kwh / _RETURN_H
        powers_kw = self.commit(np.maximum(forecast_kw + surplus_kw, 0) / overhead)
        return np.append(powers_kw, powers_kw.sum() * overhead - forecast_kw[0])


controller = Microgrid
