"""The electrolyzers' part of the projection: their own limits, the tanks that they fill, and the power they take."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.devices.electrolyzer.limits import TEMPERATURE_RISE_K, Limited
from mpc.devices.electrolyzer.response import held_and_stopped_kw, hydrogen_kw, ramp_kw
from mpc.devices.electrolyzer.staging import is_staged, joining_kw, keeping_kw
from mpc.forecast import window
from mpc.planning.hydrogen_balance import OUTAGE_PERIODS
from mpc.planning.power_balance import AC_ERROR
from mpc.projection.proposal import EXPORT, IMPORT, Proposal, Relief
from mpc.projection.setpoints import Setpoints
from mpc.site import Site
from mpc.state import Commands, SiteState

_JOINING_DIP = 0.7  # of a stack's nominal power: by so much the total can fall while another stack joins


class ElectrolyzerProposal(Proposal):
    """Keeps the electrolyzers within their own limits and the tanks between empty and full, by half of their margin.

    Attributes:
        needed_kw: The part of each setpoint that the hydrogen demand needs.
    """

    def __init__(self, site: Site, devices: Sequence[Any], state: SiteState, asked: Commands) -> None:
        super().__init__(site, devices, state, asked)
        self._models = models = [device.model for device in devices]
        self._margin_kwh = site.margins.tank_kwh / 2
        self._nominal_kw = np.array([model.limits.nominal_kw for model in models])
        self._max_kw = np.array([model.limits.max_kw for model in models])
        self._ramp_s = self._max_kw / [model.limits.ramp_kw_per_s for model in models]
        self._efficiencies = np.array([model.fits.hydrogen_max_efficiency for model in models])
        self._slopes = np.array([model.fits.ac_slope for model in models])
        self._high_slopes = self._slopes * (1 + AC_ERROR)
        self._auxiliaries_kw = np.array([model.fits.ac_auxiliary_kw for model in models])
        self._extra_kw = np.array([now.extra_ac_kw for now in self.states])
        self._from_kw = np.array([now.power_kw for now in self.states])
        self._silent = np.array([not now.answers for now in self.states])
        observed = list(zip(devices, self.states, strict=True))
        least_kw = np.array([device.equipment.least_kw(now) for device, now in observed])
        kept_kw = np.array([keeping_kw(each.model, now.hottest_c, now.stacks_on) for each, now in observed])
        is_kept = [device.is_priced and now.stacks_on > 0 for device, now in observed]
        self._keeping_kw = np.maximum(kept_kw, least_kw) * is_kept  # below which a stack stops, where that has a price
        self.rated_kw = self._nominal_kw.tolist()
        self.settling_s = float(self._ramp_s.max())
        self.setpoints = Setpoints(self.asked_kw, least_kw)
        self.setpoints.kw = np.clip(self.setpoints.kw, 0, self._max_kw)
        self._pace()
        self.needed_kw = self._keep_tanks_and_serve_demand()
        self.on = [bool(on or power_kw > 0) for on, power_kw in zip(self.on, self.setpoints.kw, strict=True)]

    def is_busy(self, place: int) -> bool:
        return bool(self._from_kw[place] > 0 or self.needed_kw[place] > 0)

    def settled_kw(self) -> tuple[float, float]:
        return 0.0, float(self._high_slopes @ self.setpoints.kw + self._idle_kw().sum())

    def moving_kw(self) -> tuple[float, float]:
        powered = np.array([on and not now.faulted for on, now in zip(self.on, self.states, strict=True)])
        stacks_kw = [model.limits.nominal_kw / model.limits.stacks * is_staged(model) for model in self._models]
        low_kw = np.minimum(self._from_kw, self.setpoints.kw)
        least_kw = self._slopes @ np.maximum(low_kw - _JOINING_DIP * np.array(stacks_kw), low_kw / 2)
        most_kw = self._high_slopes @ np.maximum(self._from_kw, self.setpoints.kw)
        most_kw += (self._auxiliaries_kw + self._extra_kw) @ (powered | self._silent | (self._from_kw > 0))
        return float(least_kw + self._auxiliaries_kw @ powered), float(most_kw)

    def limit_swing(self, swing_kw: float) -> None:
        """Where the auxiliaries would make the fall too deep, a stop waits until the power is zero."""
        if float(self._high_slopes @ self._from_kw + self._auxiliaries_kw.sum()) > swing_kw:
            self.on = [bool(on or from_kw > 0) for on, from_kw in zip(self.on, self._from_kw, strict=True)]
        self._lower(float(self._high_slopes @ self.setpoints.kw) - swing_kw, 0.0, EXPORT)

    def relieve(self, way: Relief, excess_kw: float) -> float:
        if way is Relief.UNNEEDED_LOAD:
            return self._lower(excess_kw, np.maximum(self.needed_kw, self._keeping_kw), IMPORT)
        if way is Relief.ANY_LOAD:
            excess_kw = self._lower(self._lower(excess_kw, self.needed_kw, IMPORT), 0.0, IMPORT)
            return self._shut_down(excess_kw, switched_on=False)  # nothing is generated only to allow a start
        return self._shut_down(excess_kw, switched_on=True) if way is Relief.AUXILIARIES else excess_kw

    def hold_back(self, excess_kw: float) -> float:
        """A start waits too, since its auxiliaries draw at once."""
        excess_kw = self._lower(excess_kw, self._from_kw, IMPORT)
        for place, idle_kw in enumerate(self._idle_kw().tolist()):
            if excess_kw > 0 and not self.states[place].readiness.switched_on:
                self.on[place] = False
                excess_kw -= idle_kw
        return excess_kw

    def _lower(self, amount_kw: float, toward_kw: Floats | float, reason: str) -> float:
        return self.setpoints.shift(amount_kw, np.minimum(toward_kw, self.setpoints.kw), reason, self._high_slopes)

    def _shut_down(self, excess_kw: float, switched_on: bool) -> float:
        """Save the auxiliaries of the last of those that are switched on, or of those that are about to start."""
        for place, idle_kw in reversed(list(enumerate(self._idle_kw().tolist()))):
            now = self.states[place]
            if excess_kw > 0 and self.on[place] and now.answers and now.readiness.switched_on == switched_on:
                self.on[place] = False
                self.shut_down.append(self.devices[place].name)
                excess_kw -= idle_kw
        return excess_kw

    def _idle_kw(self) -> Floats:
        """The most that each draws at a setpoint of zero, or with no answer at its last."""
        idle_kw = self._auxiliaries_kw + self._extra_kw + self._high_slopes * self._from_kw * self._silent
        return np.asarray(idle_kw * (self._silent | self.on))

    def _pace(self) -> None:
        """Keep the minimum loads and the cycling limits."""
        state = self.state
        setpoints = self.setpoints
        capacity_kwh = self.site.rating.capacity_kwh
        setpoints.gather([now.pace.running for now in self.states])
        room_kwh = max(capacity_kwh - 2 * self._margin_kwh - state.fullest_kwh, 0)
        ample = state.tank_kwh > capacity_kwh / 2
        shares = self._nominal_kw / self._nominal_kw.sum() / self._efficiencies
        paced_kw = []
        for place, now in enumerate(self.states):
            own_room_kwh = shares[place] * (room_kwh + state.demand_kw * now.pace.least_run_s / 3600)
            pause_s = now.pace.least_rest_s + self._models[place].plc.start_delay_s
            needed_soon = self.asked[place].needed_soon or self._runs_short(pause_s)
            least_kw = setpoints.least_kw[place]
            asked_kw = min(setpoints.kw[place], now.pace.most_stacks * joining_kw(self._models[place], now.hottest_c))
            paced_kw.append(now.pace.command_kw(asked_kw, least_kw, needed_soon, own_room_kwh, ample))
        setpoints.move(np.array(paced_kw), "cycling")

    def _runs_short(self, pause_s: int) -> bool:
        """Whether the tanks would fall below their reserve in a pause of that length. Without one, they cannot."""
        site = self.site
        periods = pause_s // site.period_s + 2
        demand_kw = np.maximum(window(site.forecast.h2_demand_kw, self.period, periods), self.state.demand_kw)
        levels_kwh = self.state.tank_kwh - np.cumsum(demand_kw) * site.period_s / 3600
        return bool(
            pause_s and (levels_kwh < site.reserves.kept_kwh(self.period + 1, periods) + self._margin_kwh).any()
        )

    def _keep_tanks_and_serve_demand(self) -> Floats:
        """Lower the setpoints to the equipment's and the tanks' limits, and raise them for the demand.

        Returns the part of each that the demand needs.
        """
        site = self.site
        setpoints = self.setpoints
        limited = self._within_limits(setpoints.kw)
        setpoints.move(np.array([each.power_kw for each in limited]), [each.reason for each in limited])
        self._keep_room(site.hold_s + round(OUTAGE_PERIODS * site.period_s))
        needed = Setpoints(np.zeros(len(self.devices)), setpoints.least_kw)
        reserve_kwh = float(site.reserves.kept_kwh(self.period + 1, 1)[0])
        for level_kwh, top_kw in ((reserve_kwh, self._nominal_kw), (0.0, self._max_kw)):
            serves = partial(self._serves_demand, level_kwh + self._margin_kwh)
            needed.shift_until(serves, np.maximum(setpoints.kw, needed.kw), "demand")
            if not serves(needed.kw):
                ceiling_kw = np.array([each.power_kw for each in self._within_limits(top_kw)])
                needed.shift_until(serves, np.maximum(ceiling_kw, needed.kw), "demand")
        setpoints.move(np.maximum(setpoints.kw, needed.kw), "demand")
        self._keep_room(site.hold_s)
        return np.minimum(needed.kw, setpoints.kw)

    def _keep_room(self, seconds: int) -> None:
        for toward_kw in (self._keeping_kw, 0.0):
            has_room = partial(self._tanks_have_room, seconds)
            self.setpoints.shift_until(has_room, np.minimum(toward_kw, self.setpoints.kw), "tank full")

    def _within_limits(self, power_kw: Floats) -> list[Limited]:
        return [
            device.equipment.nearest(now, own_kw) if now.answers else Limited(0.0, "no answer")
            for device, now, own_kw in zip(self.devices, self.states, power_kw.tolist(), strict=True)
        ]

    def _tanks_have_room(self, seconds: int, power_kw: Floats) -> bool:
        """Whether the tanks take what is made in that time and in the ramp down, even if no demand comes."""
        room_kwh = self.site.rating.capacity_kwh - self._margin_kwh - self.state.fullest_kwh
        if float(self._efficiencies * self._max_kw @ (seconds + self._ramp_s)) / 3600 <= room_kwh:
            return True
        made_kwh = 0.0
        for model, now, own_kw in zip(self._models, self.states, power_kw, strict=True):
            held_kw = held_and_stopped_kw(model, now.power_kw, own_kw if now.answers else now.power_kw, seconds)
            made_kwh += float(hydrogen_kw(model, held_kw, now.hottest_c + TEMPERATURE_RISE_K).sum()) / 3600
        return made_kwh <= room_kwh

    def _serves_demand(self, level_kwh: float, power_kw: Floats) -> bool:
        """Whether the tanks end the period with `level_kwh`, and do not run empty on the way."""
        period_s = self.site.period_s
        state = self.state
        if state.tank_kwh - state.demand_kw * period_s / 3600 >= level_kwh:
            return True
        gain_kw = np.full(period_s, -state.demand_kw)
        for model, now, own_kw in zip(self._models, self.states, power_kw, strict=True):
            if now.answers:
                gain_kw += hydrogen_kw(model, ramp_kw(model, now.power_kw, own_kw, period_s), now.temperature_c)
        levels_kwh = state.tank_kwh + np.cumsum(gain_kw) / 3600
        return bool(levels_kwh[-1] >= level_kwh and levels_kwh.min() >= 0)
