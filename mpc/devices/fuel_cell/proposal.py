"""The fuel cells' part of the projection: their own limits, the hydrogen they may take, and the power they give."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.forecast import window
from mpc.projection.proposal import EXPORT, IMPORT, Proposal, Relief
from mpc.projection.setpoints import Setpoints
from mpc.site import Site
from mpc.state import Commands, SiteState

_POWER_ERROR = 0.01  # of a fuel cell's power


class FuelCellProposal(Proposal):
    """A fuel cell burns only what the demand leaves, and sells none of the tanks' reserve.

    One that feeds the site stands by from when a deficit comes into the horizon until the last one is over, since it
    needs time to start and has few starts.

    Attributes:
        most_kw: What each can give, if the import limit needs it.
    """

    def __init__(self, site: Site, devices: Sequence[Any], state: SiteState, asked: Commands) -> None:
        super().__init__(site, devices, state, asked)
        reserves = site.reserves
        self.rated_kw = [cell.sure_kw(cell.module.max_a, cell.module.hot_c) for cell in devices]
        self.doubt_kw = 2 * _POWER_ERROR * sum(cell.rating.most_fed_kw for cell in devices)
        self._feeds = np.array([cell.feeds for cell in devices])
        self._from_kw = np.array([now.power_kw for now in self.states])
        spare_kwh = state.tank_kwh - state.demand_kw * site.hold_s / 3600 - sum(cell.kept_kwh for cell in devices)
        deficit_is_near = window(reserves.deficit_kw, self.period, site.settings["horizon_steps"] + 2).any()
        for place, (cell, now) in enumerate(zip(devices, self.states, strict=True)):
            stands_by = cell.feeds and (deficit_is_near or (now.on and self.period <= reserves.last_deficit))
            can_run = now.usable and (now.on or now.may_start) and spare_kwh > 0
            self.on[place] = bool((self.on[place] or stands_by) and can_run)

        setpoints = self.setpoints
        most = Setpoints(np.array([now.most_kw for now in self.states]) * self.on)
        setpoints.move(np.clip(setpoints.kw, 0, most.kw), "allowed current")
        most.shift_until(lambda kw: self._drawn_kwh(kw) <= spare_kwh, 0 * most.kw, "hydrogen")
        setpoints.move(np.minimum(setpoints.kw, most.kw), "hydrogen")
        for_sale_kwh = spare_kwh - float(reserves.kept_kwh(self.period + 1, 1)[0])
        setpoints.shift_until(lambda kw: self._drawn_kwh(kw) <= for_sale_kwh, 0 * most.kw, "demand")
        self.most_kw = most.kw
        self._needed = Setpoints(np.zeros(len(devices)))  # for the import limit

    def is_busy(self, place: int) -> bool:
        return bool(self.states[place].may_still_draw)

    def rest(self, place: int, reason: str) -> None:
        super().rest(place, reason)
        self.most_kw[place] = 0.0

    def settled_kw(self) -> tuple[float, float]:
        """No load that falls in a ramp may count on them, since their power can end at once."""
        return -(1 + _POWER_ERROR) * float(self._feeds @ self.setpoints.kw), 0.0

    def moving_kw(self) -> tuple[float, float]:
        highest_kw = float(self._feeds @ np.maximum(self._from_kw, self.setpoints.kw))
        lowest_kw = float(self._feeds @ np.minimum(self._from_kw, self.setpoints.kw))
        return -(1 + _POWER_ERROR) * highest_kw, -(1 - _POWER_ERROR) * lowest_kw

    def lower_feed(self, surplus_kw: float) -> float:
        return self._lower(surplus_kw, 0.0)

    def relieve(self, way: Relief, excess_kw: float) -> float:
        """The import limit first takes what was asked anyway."""
        if way is Relief.GENERATION:
            for toward_kw in (self.setpoints.kw, self.most_kw):
                excess_kw = self._needed.shift(excess_kw, toward_kw * self._feeds, IMPORT, 1 - _POWER_ERROR)
            self.setpoints.move(np.maximum(self.setpoints.kw, self._needed.kw), IMPORT)
        return excess_kw

    def slow_feed(self, excess_kw: float) -> float:
        return self._lower(excess_kw, np.maximum(self._from_kw, self._needed.kw))

    def _lower(self, amount_kw: float, toward_kw: Floats | float) -> float:
        lowest_kw = np.where(self._feeds, np.minimum(toward_kw, self.setpoints.kw), self.setpoints.kw)
        return self.setpoints.shift(amount_kw, lowest_kw, EXPORT, 1 + _POWER_ERROR)

    def _drawn_kwh(self, power_kw: Floats) -> float:
        """The most hydrogen that they take until the next command."""
        cells = zip(self.devices, self.states, power_kw, strict=True)
        drawn_kw = sum(cell.most_draw_kw(own_kw, now.temperature_c) for cell, now, own_kw in cells)
        return float(drawn_kw * self.site.hold_s / 3600)
