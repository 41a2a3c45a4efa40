"""The hydrogen balance of a plan, and the value of what is left at its end. The demand and all floors are soft."""

from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.planning.future import Future
from mpc.planning.horizon import MARGIN_PENALTY, RESERVE_PENALTY, UNMET_PENALTY, Block, Horizon, PlanBalances
from mpc.planning.steps import Steps
from mpc.solver.modelling import Numbers, add_constraint, add_soft_limit, add_variable, before, total

OUTAGE_PERIODS = 1.25  # for which the tanks keep room beyond the next command, unless the demand needs it
_RAMP_DOWN_S = 20  # assumed: for which production goes on after that
_MARGIN_GROWS_H = 4  # after that the plan has time to make up for its model
_MODEL_ERROR = 0.05  # assumed: by which more hydrogen may come than planned, where only a stop could prevent it
_DOUBT_PENALTY = 3  # for each kWh of that: more than a kWh can earn
_MOST_STOCK = 0.75  # of the tanks
_STOCK_CARS = 2.0  # assumed: kept in the tanks for cars that are known only as a rate
_SAMPLED_STOCK_CARS = 1.0  # the same, where the sampled futures have cars of their own
_LATER_S = 48 * 3600  # beyond the horizon, over which stored hydrogen is valued
_PRICE_CLASSES = 8


class HydrogenBalance(Block):
    """The balance that the bound has too, with penalties on unmet demand and on a content beyond the margins.

    What is left at the run's end has the briefed value. At an earlier horizon it is worth what it saves afterwards: the
    demand of the next two days is made in their cheapest hours, at nominal power.
    """

    def numbers(self, horizon: Horizon) -> Numbers:
        site = self.site
        state = horizon.state
        steps = horizon.steps
        demand_kw = horizon.future.demand_kw
        demand_kwh = steps.hours * steps.means(demand_kw)
        unsure_kwh = state.fullest_kwh - state.tank_kwh
        ceiling_kwh = max(site.rating.capacity_kwh - site.margins.tank_kwh - unsure_kwh, 0.0)
        margin_kwh = site.margins.tank_kwh + site.margins.hydrogen_kw * np.minimum(
            steps.begin_s / 3600, _MARGIN_GROWS_H
        )
        floor_kwh = self._floor_kwh(horizon)
        dip_share, dip_kwh = _farthest_ahead(steps, demand_kw)
        peak_share, peak_kwh = _farthest_ahead(steps, -demand_kw)
        return {
            "start_kwh": state.tank_kwh,
            "least_kwh": 0.0,
            "most_kwh": max(site.rating.capacity_kwh, state.tank_kwh),
            "demand_kwh": demand_kwh,
            "most_unmet_kwh": demand_kwh,
            "ceiling_kwh": ceiling_kwh,
            "unfaded": np.exp(-steps.hours / _MARGIN_GROWS_H),
            "margin_kwh": np.minimum(margin_kwh + _dispensing_kwh(horizon), _MOST_STOCK * ceiling_kwh),
            "floor_kwh": np.minimum(floor_kwh + margin_kwh, ceiling_kwh) * (floor_kwh > 0),
            "dip_share": np.where(dip_kwh > 0, dip_share, 1.0),
            "dip_kwh": dip_kwh,
            "peak_share": peak_share * (peak_kwh > 0),
            "peak_kwh": peak_kwh,
            **self._end_numbers(horizon, ceiling_kwh),
        }

    def build(self, block: Any, given: Any, balances: PlanBalances) -> None:
        tank_kwh, unmet_kwh = balances.close_hydrogen(block, given)
        balances.charge(UNMET_PENALTY * unmet_kwh)
        earlier_kwh = before(tank_kwh, given.start_kwh)
        lowest_kwh = earlier_kwh + given.dip_share * (tank_kwh - earlier_kwh) - given.dip_kwh
        highest_kwh = earlier_kwh + given.peak_share * (tank_kwh - earlier_kwh) + given.peak_kwh
        kept_kwh = given.margin_kwh + balances.standby_kwh
        # The projection keeps room for what is made until a stop can take effect, even if no demand comes.
        guard_h = (self.site.hold_s + OUTAGE_PERIODS * self.site.period_s + _RAMP_DOWN_S) / 3600
        doubt_kwh = _add_fading_sum(block, "doubt_kwh", given, _MODEL_ERROR * balances.hours * balances.committed_h2_kw)
        hidden_kwh = _add_fading_sum(block, "hidden_kwh", given, balances.hours * balances.understated_kw)
        room_kwh = given.ceiling_kwh - guard_h * balances.made_kw - hidden_kwh
        spare_kwh = self.site.margins.tank_kwh / 2
        short_kwh, over_kwh = (add_variable(block, balances.count, name) for name in ("short_kwh", "over_kwh"))
        spent_kwh = add_variable(block, 1, "spent_kwh")  # of the doubt and of the margin, which only a stop outweighs
        add_constraint(block, "keeps_margin", tank_kwh + short_kwh >= kept_kwh)
        add_constraint(block, "keeps_margin_within_step", lowest_kwh + short_kwh >= kept_kwh)
        add_constraint(block, "keeps_floor", tank_kwh + short_kwh >= given.floor_kwh)
        add_constraint(block, "keeps_room", tank_kwh - over_kwh <= room_kwh + spare_kwh)
        add_constraint(block, "keeps_room_within_step", highest_kwh - over_kwh <= room_kwh + spare_kwh)
        add_constraint(block, "keeps_room_for_doubt", tank_kwh - over_kwh - spent_kwh <= room_kwh - doubt_kwh)
        balances.charge(_DOUBT_PENALTY * spent_kwh)
        balances.charge(balances.counts * (MARGIN_PENALTY * short_kwh + RESERVE_PENALTY * over_kwh))

        end_kwh = tank_kwh[-1:]
        made_kwh = add_variable(block, _PRICE_CLASSES, "made_later_kwh", upper=given.later_kwh)
        left_kwh = add_variable(block, 1, "left_later_kwh", upper=given.most_left_kwh)
        missing_kwh = left_kwh + given.later_demand_kwh - end_kwh - total(made_kwh)
        balances.charge(given.highest_cost * add_soft_limit(block, "serves_later_demand", missing_kwh))
        balances.charge(RESERVE_PENALTY * add_soft_limit(block, "ends_with_reserve", given.reserve_kwh - end_kwh))
        balances.charge(given.later_costs * made_kwh)
        balances.charge(-given.value * (left_kwh + given.ends_the_run * end_kwh))

    def _floor_kwh(self, horizon: Horizon) -> Floats:
        """What the tanks are to hold at the end of each step, apart from the margins."""
        site = self.site
        steps = horizon.steps
        end = int(steps.edges[-1])
        floor_kwh = steps.at_ends(site.reserves.tank_kwh)
        if not site.reserves.are_kept:  # they then only stand for what lies beyond the horizon
            floor_kwh *= (steps.edges[1:] == end) & (end < site.briefing.steps)
        cars = _STOCK_CARS if site.settings["name"] != "mpc-stochastic" else _SAMPLED_STOCK_CARS
        return np.asarray(np.maximum(floor_kwh, cars * site.briefing.whole.get("uncertainty", {}).get("car_kwh", 0)))

    def _end_numbers(self, horizon: Horizon, ceiling_kwh: float) -> Numbers:
        site = self.site
        end = int(horizon.steps.edges[-1])
        periods = max(min(site.briefing.steps - end, _LATER_S // site.period_s), 0)
        later = Future.as_forecast(site, end, periods)
        amounts_kwh, costs = _supply_curve(horizon, later)
        value = site.briefing.objective["hydrogen_eur_per_kwh"] / horizon.unit_eur
        reserve_kwh = site.rating.reserve_kwh
        return {
            "value": value,
            "ends_the_run": float(not periods),
            "reserve_kwh": min(reserve_kwh + site.margins.tank_kwh / 2, ceiling_kwh)
            * bool(reserve_kwh and not periods),
            "later_kwh": amounts_kwh,
            "later_costs": np.maximum(costs, 0),
            "highest_cost": max(float(costs.max()), value, 0.0),
            "later_demand_kwh": float(later.demand_kw.sum()) * site.period_s / 3600,
            "most_left_kwh": ceiling_kwh * bool(periods),
        }


def _add_fading_sum(block: Any, name: str, given: Any, amounts: Any) -> Any:
    """The amounts so far. The earlier ones fade, since later plans will have made up for them."""
    sums = add_variable(block, len(amounts), name, lower=None)
    add_constraint(block, f"sums_{name}", sums == given.unfaded * before(sums, 0) + amounts)
    return sums


def _dispensing_kwh(horizon: Horizon) -> Floats | float:
    """The content whose pressure gives the highest flow that is asked for in each step, or in the one after it."""
    if (dispenser := horizon.site.briefing.whole.get("dispenser")) is None:
        return 0.0
    peaks_kw = horizon.steps.peaks(horizon.future.demand_kw)
    peaks_kw[:-1] = np.maximum(peaks_kw[:-1], peaks_kw[1:])
    return np.asarray(np.interp(peaks_kw, dispenser["most_kw"], dispenser["tank_kwh"]) * (peaks_kw > 0))


def _farthest_ahead(steps: Steps, flow_kw: Floats) -> tuple[Floats, Floats]:
    """Where in each step, as a share of it, a flow is farthest ahead of its mean, and by how much."""
    lengths = np.diff(steps.edges)
    ahead_kwh = np.cumsum(flow_kw - np.repeat(steps.means(flow_kw), lengths)) * steps.period_s / 3600
    most_kwh = steps.peaks(ahead_kwh)
    passed = np.arange(1, len(flow_kw) + 1) - np.repeat(steps.edges[:-1] - steps.edges[0], lengths)
    share = steps.peaks(np.where(ahead_kwh == np.repeat(most_kwh, lengths), passed, 0.0)) / np.maximum(lengths, 1)
    return share, np.where((most_kwh > 1e-6 * float(np.abs(flow_kw).max())) & (lengths > 0), most_kwh, 0.0)


def _supply_curve(horizon: Horizon, later: Future) -> tuple[Floats, Floats]:
    """In classes from the cheapest: the hydrogen that can be made, and the cost of a kWh of it."""
    site = horizon.site
    grid = site.grid
    made_kw = site.rating.warm_h2_kw
    if not (made_kw and len(later.price)):
        return np.zeros(_PRICE_CLASSES), np.zeros(_PRICE_CLASSES)
    drawn_kw = site.rating.nominal_kw + site.rating.auxiliary_kw
    load = np.clip((grid.import_kw + later.pv_kw - later.load_kw) / drawn_kw, 0, 1)
    by_sun = np.clip((later.pv_kw - later.load_kw) / drawn_kw, 0, 1)
    sun_price = np.maximum(later.sell_price, 0) * (grid.exports_pv and grid.export_kw > 0)
    price = later.price + by_sun * np.minimum(sun_price - later.price, 0)
    classes = np.array_split(np.argsort(price, kind="stable"), _PRICE_CLASSES)
    amounts_kwh = np.array([load[each].sum() for each in classes]) * made_kw * site.period_s / 3600
    prices = np.array([price[each].sum() / max(len(each), 1) for each in classes])
    return amounts_kwh, prices * drawn_kw / made_kw / horizon.unit_eur
