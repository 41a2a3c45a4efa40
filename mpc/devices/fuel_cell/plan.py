"""A fuel cell in a plan. Its power is concave in its current, and every bound scales with `running`."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpc.devices.fuel_cell.model import DAY_S
from mpc.planning.commitment import Commitment, Member
from mpc.planning.horizon import Block, Horizon, PlanBalances, Solved
from mpc.planning.steps import REPLAN_S, Steps
from mpc.site import Site
from mpc.solver.modelling import Numbers, add_constraint, add_variable, before
from mpc.state import Command, Commands, SiteState

_KNOTS = np.array([0.0, 0.15, 0.4, 0.7, 1.0])  # of the highest current
_IDLE_SHARE = 1e-3  # of its highest draw, charged while it runs, so that it stops once it is of no use


class FuelCellBlock(Block):
    """The variables are those of one module, whose current is cut into pieces.

    0 ≤ pieceₖ ≤ widthₖ × running
    current = Σ pieceₖ, power = Σ slopeₖ × pieceₖ, and hydrogen = hydrogen per ampere × current
    current − current before ≤ ramp × running, and it falls no faster unless it stops
    """

    def __init__(self, site: Site, devices: Sequence[Any]) -> None:
        super().__init__(site, devices)
        (self._cell,) = devices
        module = self._cell.module
        lead_s = module.starting_steps(site.period_s) * site.period_s
        self._commitment = Commitment(
            period_s=site.period_s,
            lead_s=lead_s,
            least_run_s=0,
            least_rest_s=module.purging_steps(site.period_s) * site.period_s + lead_s,
            window_s=DAY_S + site.period_s,
            most_starts=module.starts_per_day,
        )
        self._decided_s = self._commitment.near_s

    def numbers(self, horizon: Horizon) -> Numbers:
        cell = self._cell
        module = cell.module
        steps = horizon.steps
        (now,) = self.states(horizon.state)
        ready_in_s = now.wait_s + (0 if now.on else self._commitment.lead_s) if now.usable else math.inf
        if not now.on and len(now.starts_ago_s) >= module.starts_per_day:
            ready_in_s += self._commitment.window_s - max(now.starts_ago_s, default=-math.inf)
        idling_kw = _IDLE_SHARE * module.hydrogen_kw_per_a * module.max_a
        return {
            **self._commitment.numbers(steps, [Member(now.on, ready_in_s)], now.starts_ago_s),
            "start_a": module.current_a(now.power_kw / cell.modules),
            "ramp_a": np.minimum(module.ramp_a_per_min * 60 * steps.hours, module.max_a),
            # At first its heat capacity may allow more than the cooling, which is left to the projection.
            "cooled_a": np.where(steps.begin_s < REPLAN_S, module.max_a, min(now.continuous_a, module.max_a)),
            "cycling_penalty": cell.modules * module.extra_start_cost_eur / horizon.unit_eur,
            "start_cost": cell.modules * module.start_cost_eur / horizon.unit_eur,
            "running_cost": cell.modules * horizon.hydrogen_value * idling_kw * steps.hours,
            "earned_per_kw": horizon.sell_price * steps.hours,
        }

    def build(self, block: Any, given: Any, balances: PlanBalances) -> None:
        cell = self._cell
        module = cell.module
        running, starts, _ = self._commitment.build(block, given, balances, self._decided_s)
        current_a = balances.zeros()
        power_kw = balances.zeros()
        knots_a = module.max_a * _KNOTS
        for k, (width_a, rise_kw) in enumerate(np.diff([knots_a, module.power_kw(knots_a)]).T.tolist()):
            piece_a = add_variable(block, balances.count, f"piece{k}_a", upper=width_a * given.ready)
            add_constraint(block, f"piece{k}_needs_running", piece_a <= width_a * running)
            current_a += piece_a
            power_kw += cell.modules * rise_kw / width_a * piece_a
        rise_a = current_a - before(current_a, given.start_a)
        add_constraint(block, "cooling_keeps_up", current_a <= given.cooled_a * running)
        add_constraint(block, "current_rises_slowly", rise_a <= given.ramp_a * running)
        add_constraint(block, "current_falls_slowly", -rise_a <= given.ramp_a * running + module.max_a * (1 - running))
        balances.charge(given.start_cost * starts + given.running_cost * running)
        if cell.feeds:
            balances.fed_kw += power_kw
        else:
            balances.charge(-given.earned_per_kw * power_kw)
        balances.used_kw += cell.modules * module.hydrogen_kw_per_a * current_a
        balances.running[cell.name] = running
        balances.moves.append(current_a)

    def commands(self, solved: Solved, steps: Steps, period: int, state: SiteState) -> Commands:
        """The planned current, as the power of a warm fuel cell."""
        cell = self._cell
        current_a = max(sum(solved(f"piece{k}_a")[steps.index(period)] for k in range(len(_KNOTS) - 1)), 0.0)
        power_kw = cell.modules * float(cell.module.power_kw(np.array(current_a)))
        return {cell.name: Command(power_kw, self._commitment.counts(solved, steps, period)[1] > 0)}
