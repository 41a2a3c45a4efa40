"""Problem 8 of Flamm et al. (2021), as a Pyomo model with mutable parameters.

Power is the sum of its parts between the knots of the current curve. One binary for each inner knot says that power
has passed it, which makes the parts fill in order. Without the binary at nominal power, the solver would fill the
overload part first whenever it pays to waste power.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from mpc.devices.electrolyzer.model import Curve, ElectrolyzerModel
from mpc.solver.modelling import add_constraint, add_soft_limit, add_variable, before, total


class Neighbour(NamedTuple):
    """Another device on the same tank, as series of expressions in the model."""

    running: Any  # 1 where the electrolyzer must rest
    draw_kw: Any
    cost: Any  # a series of one


def add_problem(
    m: Any, given: Any, model: ElectrolyzerModel, ramp_ah: float, neighbour: Neighbour | None = None
) -> None:
    """Add the MILP to a Pyomo model, with the parameters `given` that the planner sets. For each step of h hours:

        minimise Σ price × h × grid − hydrogen value × final tank + penalties
        P = Σ partₖ, with widthₖ × passedₖ ≤ partₖ, and partₖ₊₁ ≤ widthₖ₊₁ × passedₖ
        current and hydrogen = value at zero + Σ slopeₖ × partₖ + coefficient × T, and neither is negative
        AC power − PV ≤ grid ≤ AC power, where AC power = slope × P + auxiliaries
        T⁺ = decay × T + heating × P + drift ≤ temperature ceiling
        counter + (current − nominal current) × h ≤ counter⁺ ≤ overload ceiling
        tank⁺ = tank + (hydrogen − demand − neighbour's draw) × h + unmet − overflow ≤ tank ceiling

    Unmet demand is held within an allowance. The tank's margin and its final reserve are soft constraints. Index t has
    the flows of step t, and the states at its end. Prices and penalties are per kWh.

    `ramp_ah` is charged to the counter for a fall from nominal power to none, and in proportion for a smaller one.
    """
    knots_kw = model.current.knots_kw
    widths_kw = np.diff(knots_kw).tolist()
    ac_slope = model.fits.ac_slope
    auxiliary_kw = model.fits.ac_auxiliary_kw
    step_h = model.step_h
    steps = len(given.price)
    variable = partial(add_variable, m, steps)
    constraint = partial(add_constraint, m)

    most_kw = [*widths_kw[:-1], widths_kw[-1] * given.overload_allowed] if model.exceeds_nominal else widths_kw
    parts = [variable(f"part{k}_kw", upper=upper) for k, upper in enumerate(most_kw)]
    passed = [variable(f"passed{k}", upper=1, whole=steps) for k in range(len(parts) - 1)]
    grid = variable("grid_kw")
    temperature = variable("temperature_c", None, given.temperature_ceiling_c)
    overload = variable("overload_ah", upper=given.overload_ceiling_ah)
    tank = variable("tank_kwh", upper=given.tank_ceiling_kwh)
    unmet = variable("unmet_kwh", upper=given.demand_kw * step_h)
    below_margin = variable("below_margin_kwh", upper=given.tank_margin_kwh)
    below_reserve = add_variable(m, 1, "below_reserve_kwh", upper=given.reserve_kwh)
    earlier_c = before(temperature, given.start_temperature_c)

    def along(curve: Curve) -> Any:
        rise = sum(slope * part for slope, part in zip(curve.slopes(knots_kw), parts, strict=True) if slope)
        return curve.values[0] + rise + curve.per_c * earlier_c

    power = sum(parts)
    ac = ac_slope * power + auxiliary_kw
    current = along(model.current)
    hydrogen = along(model.hydrogen)
    resting, draw_kw, neighbour_cost = neighbour or (0, 0, 0)

    for k, beyond in enumerate(passed):
        constraint(f"part{k}_is_full", parts[k] >= widths_kw[k] * beyond)
        constraint(f"part{k + 1}_is_open", parts[k + 1] <= widths_kw[k + 1] * beyond)
    constraint("current_is_positive", current >= min(model.current.values[0], 0) * resting)
    constraint("hydrogen_is_positive", hydrogen >= min(model.hydrogen.values[0], 0) * resting)
    if neighbour:
        constraint("first_part_rests", parts[0] <= widths_kw[0] * (1 - resting))
        working_kw = ac_slope * power + (auxiliary_kw - given.pv_kw) * (1 - resting)
        constraint("grid_covers_load_while_working", grid >= working_kw)  # a resting step's sun is of no use to it
    constraint("grid_covers_load", grid >= ac - given.pv_kw)
    constraint("grid_feeds_only_load", grid <= ac)
    if passed:
        # Implied for whole binaries. It keeps the relaxation from averaging the sun over both sides of the first knot.
        at_knot_kw = auxiliary_kw + ac_slope * widths_kw[0]
        past_knot_kw = ac_slope * sum(parts[1:]) + (at_knot_kw - given.pv_kw) * passed[0]
        constraint("grid_covers_load_past_knot", grid >= past_knot_kw)

    counted_ah = (current - model.limits.nominal_a) * step_h
    if ramp_ah:
        up_to_nominal = sum(parts[:-1] if model.exceeds_nominal else parts)
        fall = add_soft_limit(m, "power_holds", before(up_to_nominal, given.start_power_kw) - up_to_nominal)
        counted_ah += ramp_ah / model.limits.nominal_kw * fall
    gain_kwh = (hydrogen - given.demand_kw - draw_kw) * step_h + unmet - given.overflow_kwh
    constraint("heat_balance", temperature == model.decay * earlier_c + model.heating_c_per_kw * power + model.drift_c)
    if model.plc.overload:
        constraint("overload_counter", overload >= before(overload, given.start_overload_ah) + counted_ah)
    constraint("tank_balance", tank == before(tank, given.start_tank_kwh) + gain_kwh)
    constraint("tank_keeps_margin", tank + below_margin >= given.tank_margin_kwh)
    constraint("tank_ends_with_reserve", tank[-1:] + below_reserve >= given.reserve_kwh)
    constraint("demand_is_met", total(unmet) <= given.unmet_allowance_kwh)

    step_costs = given.price * step_h * grid + given.unmet_penalty * unmet + given.margin_penalty * below_margin
    end_cost = given.reserve_penalty * below_reserve - given.hydrogen_value * tank[-1:]
    m.cost = pyo.Objective(expr=(total(step_costs) + end_cost + neighbour_cost)[0])
