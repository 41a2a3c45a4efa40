"""An electrolyzer's block: it spends each step at a mixture of operating points, waiting, or off."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.bound.balances import BoundBalances
from mpc.bound.envelope import Curve, enclose, enclosing_values, level_at_low_loads
from mpc.bound.mixture import mixture
from mpc.solver.modelling import add_constraint, add_soft_limit, add_variable, before, total

_MOST_STEPS_OF_A_START = 6


class OperatingPoints:
    """The operating points whose mixtures enclose an electrolyzer's curves.

    Each array has an entry for each point: a cold and a hot one for each DC power.
    """

    def __init__(self, part: Mapping[str, Any]) -> None:
        samples = part["samples"]
        powers_kw = np.array(samples["power_kw"])
        curves = [
            Curve(np.array(samples["most_h2_kw"]), 1, 0.001),
            Curve(np.array(samples["least_h2_kw"]), -1, 0.01),
            Curve(np.array(samples["least_current_a"]), -1, 0.01),
        ]
        needed = np.flatnonzero(np.isin(powers_kw, (part["ramp_kw"], part["nominal_kw"]))).tolist()
        chosen, values = enclose(powers_kw, curves, needed)
        self.most_h2_kw, self.least_h2_kw, self.least_current_a = (each.ravel() for each in values)
        self.level_h2_kw = level_at_low_loads(powers_kw, curves[0].samples, chosen).ravel()
        self.least_loaded_stacks, self.least_voltages_v = (
            np.repeat(enclosing_values(powers_kw, np.array(samples[name]), -1, chosen), 2)
            for name in ("least_loaded_stacks", "least_voltages_v")
        )
        self.power_kw = np.repeat(powers_kw[chosen], 2)
        self.next_power_kw = np.repeat(powers_kw[[*chosen[1:], chosen[-1]]], 2)
        self.temperature_c = np.tile([part["heat"]["coldest_c"], part["heat"]["hottest_c"]], len(chosen))


def add_bound(block: Any, balances: BoundBalances, part: Mapping[str, Any], count: int) -> None:
    """Add `count` equal electrolyzers to the bound. The variables are their means.

    With a share sᵢ of each step at operating point i:

        Σ sᵢ + waiting ≤ 1, and the DC power is P = Σ sᵢ Pᵢ
        Σ sᵢ × least hydrogenᵢ ≤ hydrogen ≤ Σ sᵢ × most hydrogenᵢ
        counter⁺ ≥ counter + (Σ sᵢ × least currentᵢ − nominal current) × step
        AC power = slope × P + auxiliaries × (Σ sᵢ + waiting), for a slope between its least and its most
    """
    steps = balances.steps
    points = OperatingPoints(part)
    first_on_s = 0 if part["running"] else part["startup_s"]
    shares = add_variable(block, steps.count * len(points.power_kw), "shares").reshape(steps.count, -1)
    producing = _named(block, "producing", mixture(shares, 1.0))
    waiting = add_variable(block, steps.count, "waiting")  # starting, or on with no power
    powered = producing + waiting
    add_constraint(block, "whole_step", powered <= 1.0)
    if first_on_s:
        add_constraint(
            block, "first_start", producing <= np.clip((steps.edges_s[1:] - first_on_s) / steps.seconds, 0, 1)
        )
    _require_start_ups(block, balances, producing, powered, part["startup_s"])

    power_kw = _named(block, "power_kw", mixture(shares, points.power_kw))
    made_kw = add_variable(block, steps.count, "made_kw")
    add_constraint(block, "most_hydrogen", made_kw <= mixture(shares, points.most_h2_kw))
    add_constraint(block, "level_hydrogen", made_kw <= mixture(shares, points.level_h2_kw))
    add_constraint(block, "least_hydrogen", mixture(shares, points.least_h2_kw) <= made_kw)
    heat_kw = power_kw - part["heat"]["hhv_per_lhv"] * made_kw
    _limit_temperature(block, balances, part["heat"], points, shares, producing, heat_kw)
    if overload := part["overload"]:
        counter_ah = add_variable(block, steps.count, "counter_ah", upper=overload["limit_ah"])
        excess_a = mixture(shares, points.least_current_a) - overload["nominal_a"]
        add_constraint(
            block, "counter", counter_ah >= before(counter_ah, overload["initial_ah"]) + excess_a * steps.hours
        )

    if part["wear"]:
        balances.charge(count * _wear_eur(block, balances, part, points, shares, producing, power_kw))

    ac = part["ac"]
    drawn_kw = ac["least_slope"] * power_kw + ac["auxiliary_kw"] * powered
    if ac["most_slope"] > ac["least_slope"]:
        extra_kw = add_variable(block, steps.count, "extra_kw")
        add_constraint(block, "ac_slope", extra_kw <= (ac["most_slope"] - ac["least_slope"]) * power_kw)
        drawn_kw += extra_kw
    if part["vents"]:
        vented_kw = add_variable(block, steps.count, "vented_kw")
        add_constraint(block, "venting", vented_kw <= made_kw)
        made_kw = made_kw - vented_kw

    balances.drawn_kw += count * drawn_kw
    balances.pv_room_kw += count * _pv_room_kw(balances.peak_pv_kw, ac, points, shares, waiting)
    balances.made_kw += count * made_kw
    balances.held_kwh += count * part["held_kwh"]
    balances.spill_kwh += count * part["spill_kwh"]
    balances.working += mixture(shares, points.power_kw > part["ramp_kw"])
    balances.schedule["power_kw"] += count * power_kw


def _wear_eur(
    block: Any,
    balances: BoundBalances,
    part: Mapping[str, Any],
    points: OperatingPoints,
    shares: Any,
    producing: Any,
    power_kw: Any,
) -> Any:
    """The cost of the steady wear, and of the stops that no run can avoid. N is the mean number of loaded stacks.

        Σ sᵢ × least loaded stacksᵢ ≤ N ≤ stacks × Σ sᵢ
        stops ≥ the sum of all falls of N from one step to the next
        lack⁺ ≥ lack + (safe power × N − P) × step − room × ventings, and lack ≤ room × stacks
        stops ≥ the sum of the ventings

    The lack stands for the hydrogen in the stacks' oxygen, which only power or a stop can clear.
    """
    steps = balances.steps
    stops = add_variable(block, 1, "stops")
    loaded = add_variable(block, steps.count, "loaded")
    add_constraint(block, "least_loaded", loaded >= mixture(shares, points.least_loaded_stacks))
    add_constraint(block, "most_loaded", loaded <= part["stacks"] * producing)
    falls = add_soft_limit(block, "stays_loaded", before(loaded, 0.0) - loaded)
    add_constraint(block, "falls_are_stops", total(falls) <= stops)
    if gas := part["gas"]:
        ventings = add_variable(block, steps.count, "ventings")
        lack_kwh = add_variable(block, steps.count, "lack_kwh", upper=part["stacks"] * gas["room_kwh"])
        gain_kwh = (gas["safe_kw"] * loaded - power_kw) * steps.hours - gas["room_kwh"] * ventings
        add_constraint(block, "gas_purity", lack_kwh >= before(lack_kwh, 0.0) + gain_kwh)
        add_constraint(block, "ventings_are_stops", total(ventings) <= stops)
    volt_hours = total(mixture(shares, np.outer(steps.hours, points.least_voltages_v)))
    return part["wear"]["eur_per_v_h"] * volt_hours + part["wear"]["stop_eur"] * stops


def _named(block: Any, name: str, series: Any) -> Any:
    """Variables that equal a series which is never negative. They keep the rows that use it short."""
    variables = add_variable(block, len(series), name)
    add_constraint(block, f"sums_{name}", variables == series)
    return variables


def _require_start_ups(block: Any, balances: BoundBalances, producing: Any, powered: Any, startup_s: int) -> None:
    """Whenever it produces, it has been powered for the whole start-up time before.

    So the first seconds of a later step can be matched one to one with the last seconds of an earlier step.
    """
    steps = balances.steps
    for ahead in range(1, min(_MOST_STEPS_OF_A_START, steps.count)):
        gaps_s = steps.edges_s[ahead:-1] - steps.edges_s[1:-ahead]
        matched_s = np.minimum(np.minimum(steps.seconds[:-ahead], steps.seconds[ahead:]), startup_s - gaps_s)
        earlier = np.flatnonzero(matched_s > 0)
        later = earlier + ahead
        if len(earlier):
            unmatched_s = steps.seconds[later] - matched_s[earlier]
            add_constraint(
                block,
                f"start_up{ahead}",
                producing[later] * steps.seconds[later] - unmatched_s <= powered[earlier] * steps.seconds[earlier],
            )


def _limit_temperature(
    block: Any,
    balances: BoundBalances,
    heat: Mapping[str, float],
    points: OperatingPoints,
    shares: Any,
    producing: Any,
    heat_kw: Any,
) -> None:
    """The stacks are no warmer than they would be without cooling, and no cooler than with all of it."""
    steps = balances.steps
    coldest_c = heat["coldest_c"]
    k_per_kw = steps.seconds / heat["capacity_kj_per_k"]
    warming_k = (heat_kw + heat["absorbed_kw"] * producing) * k_per_kw

    rest_c = heat["rest_c"]
    start_c = max(heat["initial_c"], rest_c)
    kept = (1 - heat["loss_kw_per_k"] / heat["capacity_kj_per_k"]) ** steps.seconds
    uncooled_c = add_variable(block, steps.count, "uncooled_c", rest_c, max(heat["hottest_c"], rest_c))
    earlier_c = before(uncooled_c, start_c)
    add_constraint(block, "uncooled", uncooled_c <= (earlier_c - rest_c) * kept + rest_c + warming_k)
    warmth_k = mixture(shares, points.temperature_c - coldest_c - heat["spread_k"])
    add_constraint(block, "warmth", warmth_k <= earlier_c - coldest_c + warming_k)

    most_heat_kw = (points.power_kw - heat["hhv_per_lhv"] * points.least_h2_kw).max() + heat["absorbed_kw"]
    reachable_c = start_c + most_heat_kw * steps.edges_s[1:] / heat["capacity_kj_per_k"]
    if len(early := np.flatnonzero(reachable_c < heat["hottest_c"])):
        add_constraint(block, "early_warmth", warmth_k[early] <= producing[early] * (reachable_c[early] - coldest_c))

    cooled_c = add_variable(block, steps.count, "cooled_c", coldest_c, heat["hottest_c"])
    cold_share = mixture(shares, points.temperature_c == coldest_c)  # in which nothing can cool
    left_kw = heat_kw - heat["crossover_kw"] * producing + (cold_share - 1.0) * max(heat["most_cooling_kw"], 0.0)
    add_constraint(block, "cooled", cooled_c >= before(cooled_c, heat["initial_c"]) + left_kw * k_per_kw)


def _pv_room_kw(peak_pv_kw: Floats, ac: Mapping[str, float], points: OperatingPoints, shares: Any, waiting: Any) -> Any:
    """PV can supply no more than the device draws, and no more than its peak, and only while the device is powered."""
    peak_kw = peak_pv_kw[:, None]
    drawn_kw = ac["most_slope"] * points.power_kw + ac["auxiliary_kw"]
    next_drawn_kw = ac["most_slope"] * points.next_power_kw + ac["auxiliary_kw"]
    room_kw = np.where(next_drawn_kw <= peak_kw, drawn_kw, peak_kw)
    return mixture(shares, room_kw) + waiting * np.minimum(peak_pv_kw, ac["auxiliary_kw"])
