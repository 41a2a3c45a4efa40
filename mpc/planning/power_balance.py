"""The power balance of a plan. The import limit is soft, so that there is always a plan."""

import math
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mpc.arrays import Floats
from mpc.planning.horizon import GRID_PENALTY, Block, Horizon, PlanBalances
from mpc.solver.modelling import Numbers, add_constraint, add_variable

AC_ERROR = 0.002  # of the power that changes in ramps
_TIE = 1e-4  # in the unit of the costs: it decides between plans that cost the same
_PERIODS_AHEAD = 3  # for which the projection keeps the import limit


class PowerBalance(Block):
    """The balance that the bound has too, with the excess beyond the import limit as one more source.

    A step never both buys and sells. The bounds are as tight as the devices allow.
    """

    def numbers(self, horizon: Horizon) -> Numbers:
        grid = self.site.grid
        rating = self.site.rating
        price = horizon.price
        sell_price = horizon.sell_price - _TIE
        # While it is paid for the grid's power, a plant that curtails uses its PV only beyond the import limit.
        uses_pv_first = ~(grid.curtails_pv & (price < 0))
        sells_pv = 1.0 * (uses_pv_first & grid.exports_pv)
        most_sold_kw = sells_pv * horizon.pv_kw + rating.most_fed_kw - horizon.load_kw * grid.exports_pv
        # A plant that does not curtail for the price gains nothing by it.
        curtailing_price = (np.maximum(-np.minimum(price, sell_price), 0) + 2 * _TIE) * (not grid.curtails_pv)
        sure_kw = np.minimum(self._sure_room_kw(horizon), rating.most_drawn_kw)
        return {
            "price": price,
            "sell_price": sell_price,
            "curtailing_price": curtailing_price,
            "pv_kw": horizon.pv_kw,
            "load_kw": horizon.load_kw,
            "sells_pv": sells_pv,
            "sun_kw": np.maximum(horizon.pv_kw - horizon.load_kw, 0),
            "most_bought_kw": np.clip(horizon.load_kw + rating.most_drawn_kw, 0, grid.import_kw),
            "most_sold_kw": np.clip(most_sold_kw, 0, grid.export_kw),
            "swing_kw": np.minimum(grid.import_kw + grid.export_kw + horizon.pv_kw, rating.most_drawn_kw),
            "mean_room_kw": np.maximum(horizon.steps.means(sure_kw), 0),
            "least_room_kw": np.maximum(-horizon.steps.peaks(-sure_kw), 0),
        }

    def build(self, block: Any, given: Any, balances: PlanBalances) -> None:
        site = self.site
        is_limited = math.isfinite(site.grid.import_kw)
        excess_kw = add_variable(block, balances.count, "excess_kw", upper=None if is_limited else 0)
        balances.fed_kw += excess_kw
        bought_kw, sold_kw, used_pv_kw = balances.close_power(block, given)
        balances.charge(balances.hours * (GRID_PENALTY * excess_kw - given.curtailing_price * used_pv_kw))
        if site.grid.sell_eur_per_mwh is not None:  # or else doing both never pays
            buys = add_variable(block, balances.count, "buys", upper=1, whole=balances.count)
            add_constraint(block, "buys_only_then", bought_kw <= given.most_bought_kw * buys)
            add_constraint(block, "sells_only_else", sold_kw <= given.most_sold_kw * (1 - buys))
        add_constraint(block, "sells_what_it_may", sold_kw <= balances.fed_kw + given.sells_pv * used_pv_kw)
        # Without this, a device that runs for a part of a step would be credited with the sun of the whole step.
        in_time_kw = bought_kw + balances.fed_kw + given.sun_kw * balances.makers_running
        add_constraint(block, "sun_is_used_in_time", balances.working_kw <= in_time_kw)
        if is_limited:
            drawn_kw = balances.drawn_kw + AC_ERROR * balances.ramping_kw
            committed_kw = (1 + AC_ERROR) * balances.committed_kw
            helped_kw = balances.backup_kw + excess_kw
            add_constraint(block, "keeps_the_limit_surely", drawn_kw <= given.mean_room_kw + balances.fed_kw)
            add_constraint(block, "needs_no_generator", balances.working_kw <= given.mean_room_kw + helped_kw)
            add_constraint(block, "needs_no_stop", committed_kw <= given.least_room_kw + helped_kw)
            add_constraint(block, "grid_follows_ramps", balances.ramping_kw <= given.swing_kw)

    def _sure_room_kw(self, horizon: Horizon) -> Floats:
        """For each period, what the projection will leave to the devices that take seconds to follow."""
        edges = horizon.steps.edges
        net_kw = self.site.forecast.highest_net_kw(int(edges[0]) - 1, int(edges[-1] - edges[0]) + _PERIODS_AHEAD)
        worst_kw = sliding_window_view(net_kw, _PERIODS_AHEAD + 1).max(axis=1)
        return np.asarray(self.site.grid.import_kw - worst_kw + horizon.future.pv_kw - horizon.forecast.pv_kw)
