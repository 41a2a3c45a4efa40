"""A group of equal electrolyzers in a plan. With u of them running, and their power P = P₁ + P₂:

    minimum load × u ≤ P₁ ≤ nominal power × u, and P₂ ≤ overload × u
    hydrogen = intercept × u + low slope × P₁ + high slope × P₂
    AC power = slope × P + auxiliaries × (u + those that idle)
    counter⁺ ≥ counter + (current − nominal current) × step
    T⁺ ≥ decay × T + (1 − decay) × the temperature that P would settle at, of the mean member

Where wear has a price, and s staged stacks work:

    minimum load × s ≤ P
    leaving power × (s − u) ≤ P ≤ joining power × s, or up to full overload for a member whose stacks all work

The curves and the heat model are the briefing's, as far as the estimates have not corrected them.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.devices.electrolyzer.estimate import AIR_C, Estimate, overload_heat_factor
from mpc.devices.electrolyzer.model import CELL_V
from mpc.devices.electrolyzer.staging import (
    is_staged,
    joining_kw,
    least_stack_kw,
    leaving_kw,
    rated_kw,
    within_stacks_kw,
)
from mpc.devices.electrolyzer.state import ElectrolyzerState
from mpc.planning.commitment import Commitment, Member
from mpc.planning.horizon import Block, Horizon, PlanBalances, Solved
from mpc.planning.steps import Steps
from mpc.site import Site
from mpc.solver.modelling import Numbers, add_constraint, add_variable, before
from mpc.state import Command, Commands, SiteState

_BLOCKED_S = 900  # for which a device that cannot run now is not counted on
_LATCHED_S = 3600  # and the overload of one that is cut back
_WARMING_S = 1800  # assumed: the time constant with which working stacks reach their usual temperature
_PAUSES_K = 5.0  # assumed: by which pauses leave the stacks below that temperature
_START_LOSS_S = 30  # assumed: of nominal output, that the ramp and the cooler stacks cost at each start
_MOVE_LOSS_S = 5  # assumed: of the change in output, charged for each fall of power so that it does not chatter
_CYCLING_PENALTY_H = 10  # of nominal power
_WARM_PENALTY_H = 0.02  # of nominal power, for each K and step
_CELL_SWING_V = 0.3  # assumed: by which a cell's voltage moves over the range up to nominal power
_MOST_STANDBY = 0.25  # of the tanks, that are kept for the start-ups
_LEAST_LOSS_PER_MIN = 1e-4
_SLACK = 1e-6


class ElectrolyzerBlock(Block):
    """The equations above. The members are planned as their mean, from the state of the worst that is not faulted."""

    def __init__(self, site: Site, devices: Sequence[Any]) -> None:
        super().__init__(site, devices)
        self._device = devices[0]
        self._model = model = self._device.model
        cycling = self._device.entry["cycling"]
        lead_s = math.ceil(model.plc.lead_s / site.period_s) * site.period_s
        least_rest_s = cycling["least_rest_s"] + site.late_s
        self._commitment = Commitment(
            period_s=site.period_s,
            lead_s=lead_s,
            least_run_s=cycling["least_run_s"] + site.late_s,
            least_rest_s=least_rest_s + lead_s if model.plc.stops_at_zero else max(least_rest_s, lead_s),
            window_s=cycling["window_s"] + site.late_s,
            most_starts=cycling["most_starts"],
        )
        self._decided_s = math.inf if self._device.is_priced else self._commitment.near_s
        self._counts_stacks = self._device.is_priced and is_staged(model)

    def numbers(self, horizon: Horizon) -> Numbers:
        states = self.states(horizon.state)
        healthy = [now for now in states if not now.faulted] or states[:1]
        estimate = Estimate(*np.mean([now.estimate or Estimate.as_briefed(self._model) for now in healthy], axis=0))
        starts_ago_s = [ago_s for now in states for ago_s in now.pace.starts_ago_s]
        return {
            **self._commitment.numbers(horizon.steps, [self._member(now) for now in states], starts_ago_s),
            **self._power_numbers(horizon, healthy, estimate),
            **self._counter_numbers(horizon.steps, healthy, estimate),
            **self._heat_numbers(horizon.steps, healthy, estimate),
            **self._stack_numbers(horizon.steps, healthy),
            **self._cost_numbers(horizon),
        }

    def build(self, block: Any, given: Any, balances: PlanBalances) -> None:
        site = self.site
        model = self._model
        fits = model.fits
        members = len(self.devices)
        running, starts, stops = self._commitment.build(block, given, balances, self._decided_s)
        normal_kw = add_variable(block, balances.count, "normal_kw", upper=given.most_normal_kw * given.ready)
        overload_kw = add_variable(block, balances.count, "overload_kw", upper=given.most_overload_kw * given.ready)
        committed_kw = add_variable(block, balances.count, "committed_kw")
        power_kw = normal_kw + overload_kw
        add_constraint(block, "minimum_load", committed_kw >= given.least_kw * (running - given.waiting))
        add_constraint(block, "keeps_its_commitment", power_kw >= committed_kw)
        add_constraint(block, "nominal_power", normal_kw <= given.most_normal_kw * running)
        add_constraint(block, "overload_range", overload_kw <= given.most_overload_kw * running)
        idle = members - running  # switched on and making nothing: all that cannot stop, or any that the price pays for
        if model.plc.can_stop:
            idle = add_variable(block, balances.count, "idle", upper=given.may_idle * given.ready)
            add_constraint(block, "idles_or_runs", idle + running <= members)
        self._add_heat_balance(block, given, balances, normal_kw + overload_heat_factor(model) * overload_kw)
        if self._counts_stacks:
            stacks = self._add_stacks(block, given, balances, running, power_kw, committed_kw)
        else:
            stacks = model.limits.stacks * running
            balances.charge(model.limits.stacks * given.stack_stop_cost * stops)
        if model.plc.overload:
            self._add_counter(block, given, balances, running, stacks, power_kw)
        balances.charge(given.stack_hour_cost * stacks)
        balances.charge(given.start_cost * starts)
        balances.prefer(block, "power_is_steady", before(power_kw, given.start_kw) - power_kw, given.fall_cost)

        working_kw = fits.ac_slope * power_kw + fits.ac_auxiliary_kw * running
        balances.made_kw += given.h2_intercept_kw * running + given.h2_low * normal_kw + given.h2_high * overload_kw
        balances.drawn_kw += working_kw + fits.ac_auxiliary_kw * idle
        balances.working_kw += working_kw
        balances.ramping_kw += fits.ac_slope * power_kw
        balances.committed_kw += fits.ac_slope * committed_kw + fits.ac_auxiliary_kw * running
        most_kwh = _MOST_STANDBY * site.rating.capacity_kwh * self._device.rating.nominal_kw / site.rating.nominal_kw
        standby_kwh = min(fits.hydrogen_offset_kw * self._commitment.lead_s / 3600, most_kwh)
        balances.standby_kwh += standby_kwh * (members - running)
        balances.committed_h2_kw += self._device.is_priced * fits.hydrogen_low_slope * committed_kw
        balances.understated_kw += (given.h2_low - given.h2_high) * overload_kw  # if P₂ fills before P₁ is full
        balances.makers_running += running
        balances.running[self._device.name] = running
        balances.moves += [power_kw, idle]

    def commands(self, solved: Solved, steps: Steps, period: int, state: SiteState) -> Commands:
        """Those that run stay on, and those that are nearest to ready are started. The others are shut down."""
        plc = self._model.plc
        step = int(steps.index(period))
        running, switched_on = self._commitment.counts(solved, steps, period)
        idle = round(solved("idle")[step]) if plc.can_stop else 0
        states = {device.name: state.devices[device.name] for device in self.devices}
        members = {name: self._member(now) for name, now in states.items()}

        def precedence(name: str) -> tuple[float, ...]:
            member = members[name]
            now = states[name]
            wait_s = max(member.ready_in_s, 0)
            return not member.running, wait_s, -max(member.held_s, 0), -now.stacks_on, now.overload_ah, now.hottest_c

        order = sorted(states, key=precedence)
        chosen = order[: max(switched_on, running + idle)]
        working = [name for name in order[:running] if members[name].ready_in_s <= 0]
        least_kw = max(self._model.limits.min_kw, *(now.least_kw for now in states.values()))
        powers_kw = dict.fromkeys(chosen, least_kw * plc.stops_at_zero)
        shares_kw = self._shares_kw(solved, step, [states[name] for name in working])
        powers_kw |= {name: max(share_kw, least_kw) for name, share_kw in zip(working, shares_kw, strict=True)}
        always_on = plc.stops_at_zero or not plc.can_stop
        return {
            name: Command(
                powers_kw.get(name, 0.0), always_on or name in chosen or (now.is_blocked and now.readiness.switched_on)
            )
            for name, now in states.items()
        }

    def _shares_kw(self, solved: Solved, step: int, working: Sequence[ElectrolyzerState]) -> list[float]:
        """The planned power, shared by the stacks that each is to have. None joins or stops against the plan."""
        power_kw = float(solved("normal_kw")[step] + solved("overload_kw")[step])
        if not (self._counts_stacks and working):
            return [power_kw / len(working) for _ in working]
        stacks = np.array([max(now.stacks_on, 1) for now in working])
        planned = min(max(round(solved("stacks")[step]), len(working)), len(working) * self._model.limits.stacks)
        while change := np.sign(planned - stacks.sum()):
            stacks[np.argmin(change * stacks)] += change
        return [
            within_stacks_kw(self._model, now, count, power_kw * count / planned)
            for now, count in zip(working, stacks.tolist(), strict=True)
        ]

    def _member(self, now: ElectrolyzerState) -> Member:
        pace = now.pace
        if now.faulted:
            return Member(running=False, ready_in_s=math.inf)
        if now.is_blocked:
            return Member(running=False, ready_in_s=max(_BLOCKED_S, now.readiness.ready_in_s))
        delay_s = self._model.plc.start_delay_s
        if pace.running and not now.readiness.ready_in_s:
            return Member(True, delay_s - pace.since_s, pace.least_run_s - pace.since_s)
        rested_in_s = 0.0 if pace.running else max(pace.least_rest_s - pace.since_s, 0.0)
        return Member(False, max(now.readiness.ready_in_s, rested_in_s + delay_s))

    def _temperatures_c(self, steps: Steps, start_c: float, below_k: float = 0.0) -> Floats:
        """The temperature at which the curves are taken in each step, since they are not linear in both it and u."""
        usual_c = min(self._model.plc.cooling_setpoint_c, self._model.limits.temperature_c) - below_k
        return np.asarray(usual_c + (start_c - usual_c) * np.exp(-steps.begin_s / _WARMING_S))

    def _power_numbers(self, horizon: Horizon, healthy: Sequence[ElectrolyzerState], estimate: Estimate) -> Numbers:
        """What the supply leaves for one device bounds its power, so that a fraction of one pays its auxiliaries."""
        model = self._model
        fits = model.fits
        entry = self._device.entry
        steps = horizon.steps
        supplied_kw = np.maximum(horizon.room_kw - fits.ac_auxiliary_kw, 0) / fits.ac_slope
        most_normal_kw = np.minimum(supplied_kw, model.limits.nominal_kw)
        most_overload_kw = np.minimum(supplied_kw, model.limits.max_kw) - most_normal_kw
        most_overload_kw[steps.begin_s < _LATCHED_S * any(now.latched for now in healthy)] = 0.0
        knows_counter = not (model.plc.overload and "profile" in entry)  # a vendor's interface has no log
        share = np.ones(len(steps))
        if pressure := entry.get("pressure"):
            share = np.interp(horizon.tank_kwh, (0, self.site.rating.capacity_kwh), pressure["hydrogen_share"])
        temperatures_c = self._temperatures_c(steps, min(now.temperature_c for now in healthy), _PAUSES_K)
        waits_s = max((each.ready_in_s for each in map(self._member, healthy) if each.running), default=0)
        intercept_kw = model.hydrogen(0.0, temperatures_c) * (steps.begin_s >= waits_s)
        return {
            "least_kw": max(model.limits.min_kw, *(now.least_kw for now in healthy)),
            "most_normal_kw": most_normal_kw,
            "most_overload_kw": most_overload_kw * knows_counter,
            "may_idle": 1.0 * self._may_idle(horizon, healthy),
            "start_kw": sum(now.power_kw for now in healthy),
            "h2_intercept_kw": share * estimate.hydrogen_share * intercept_kw,
            "h2_low": share * estimate.hydrogen_share * fits.hydrogen_low_slope,
            "h2_high": share * estimate.hydrogen_overload_share * fits.hydrogen_high_slope,
        }

    def _may_idle(self, horizon: Horizon, healthy: Sequence[ElectrolyzerState]) -> Any:
        """The auxiliaries alone earn at a negative price. A start for that is only worth it in a long spell."""
        cycling = self._device.entry["cycling"]
        is_paid = (horizon.price < 0) & (not self._model.plc.stops_at_zero)
        spells = np.cumsum(~is_paid)
        spell_s = np.bincount(spells, 3600 * horizon.steps.hours * is_paid)[spells]
        needs_no_start = (spells == 0) & all(now.readiness.switched_on for now in healthy)
        return is_paid & (needs_no_start | (spell_s >= cycling["window_s"] / cycling["most_idle_starts"]))

    def _counter_numbers(self, steps: Steps, healthy: Sequence[ElectrolyzerState], estimate: Estimate) -> Numbers:
        model = self._model
        limits = model.limits
        start_ah = max(now.overload_ah for now in healthy)
        temperatures_c = self._temperatures_c(steps, max(now.hottest_c for now in healthy))
        at_nominal_a = model.current(limits.nominal_kw, temperatures_c) + estimate.current_offset_a
        return {
            "start_ah": start_ah,
            "ceiling_ah": max(limits.overload_ah - self._device.margins.overload_ah, start_ah) + _SLACK,
            "rated_kw": rated_kw(model, temperatures_c),
            "at_nominal_a": at_nominal_a,
            "at_least_a": np.minimum(at_nominal_a, limits.nominal_a),
            "a_per_kw": estimate.current_slope_share * model.fits.current_high_a_per_kw / limits.stacks,
        }

    def _add_counter(
        self, block: Any, given: Any, balances: PlanBalances, running: Any, stacks: Any, power_kw: Any
    ) -> None:
        """Below nominal power a staged stack keeps its current, so the counter drains no faster than at that power.

        In a group, a member that rests counts for nothing, since it drains no counter but its own.
        """
        limits = self._model.limits
        members = len(self.devices)
        counted = running if members > 1 else 1
        counter_ah = add_variable(block, balances.count, "overload_ah", upper=given.ceiling_ah)
        on_the_line_a = given.at_nominal_a * running + given.a_per_kw * (power_kw - limits.nominal_kw * running)
        currents_a = {"counts_overload": on_the_line_a, "drains_slowly": given.at_least_a * running}
        if self._counts_stacks:  # or else a few stacks in overload would seem to do the work of many
            beyond_kw = power_kw - given.rated_kw * stacks
            currents_a["counts_each_stack"] = limits.nominal_a * running + given.a_per_kw * beyond_kw
        for name, current_a in currents_a.items():
            gain_ah = balances.hours * (current_a - limits.nominal_a * counted) / members
            add_constraint(block, name, counter_ah >= before(counter_ah, given.start_ah) + gain_ah)

    def _heat_numbers(self, steps: Steps, healthy: Sequence[ElectrolyzerState], estimate: Estimate) -> Numbers:
        """With the valve fully open, if it opens below the limit. A limit that no power can keep moves up."""
        model = self._model
        margin_k = self._device.margins.temperature_c
        ceiling_c = model.limits.temperature_c - margin_k
        is_cooled = model.plc.cooling_setpoint_c < ceiling_c
        loss_per_min = max(estimate.loss_per_min + is_cooled * estimate.cooling_per_min, _LEAST_LOSS_PER_MIN)
        resting_c = AIR_C + estimate.drift_k_per_min / loss_per_min
        start_c = max(now.hottest_c for now in healthy)
        rested_c = resting_c + (start_c - resting_c) * np.exp(-loss_per_min * steps.end_s / 60)
        uncooled_c = AIR_C + (start_c - AIR_C) * np.exp(-estimate.loss_per_min * steps.end_s / 60)
        lowest_c = np.minimum(uncooled_c, min(model.plc.cooling_setpoint_c, ceiling_c - margin_k))
        held_c = np.clip(start_c, ceiling_c, ceiling_c + margin_k / 2)  # or else a tenth of a K would stop a stack
        decay = np.exp(-loss_per_min * 60 * steps.hours)
        k_per_kw_min = estimate.heating_k_per_kw_min / len(self.devices)
        return {
            "start_c": start_c,
            "lowest_c": lowest_c,
            "ceiling_c": np.maximum(held_c, np.maximum(rested_c, lowest_c) + _SLACK),
            "decay": decay,
            "drift_k": (1 - decay) * resting_c,
            "k_per_kw": (1 - decay) * k_per_kw_min / loss_per_min,
            "uncooled_k_per_kw": k_per_kw_min * self.site.hold_s / 60,
        }

    def _add_heat_balance(self, block: Any, given: Any, balances: PlanBalances, heating_kw: Any) -> None:
        limits = self._model.limits
        margin_k = self._device.margins.temperature_c
        temperature_c = add_variable(block, balances.count, "temperature_c", given.lowest_c, given.ceiling_c)
        heated_c = given.decay * before(temperature_c, given.start_c) + given.drift_k + given.k_per_kw * heating_kw
        uncooled_c = temperature_c + given.uncooled_k_per_kw * heating_kw
        add_constraint(block, "heat_balance", temperature_c >= heated_c)
        add_constraint(block, "outlasts_a_failed_pump", uncooled_c <= given.ceiling_c + margin_k / 2)
        # A reading at the ceiling is one step of the sensor away from a stop by the projection.
        penalty = _WARM_PENALTY_H * limits.nominal_kw * len(self.devices)
        balances.prefer(block, "off_the_ceiling", temperature_c - (limits.temperature_c - 1.25 * margin_k), penalty)

    def _stack_numbers(self, steps: Steps, healthy: Sequence[ElectrolyzerState]) -> Numbers:
        """Each number of stacks is left a range of power, even where the two thresholds are too unsure for that."""
        model = self._model
        stacks = model.limits.stacks
        joins_kw = joining_kw(model, self._temperatures_c(steps, max(now.hottest_c for now in healthy)))
        leaves_kw = leaving_kw(model, min(now.hottest_c for now in healthy))
        return {
            "start_stacks": sum(now.stacks_on for now in healthy),
            "joining_kw": joins_kw,
            "leaving_kw": np.minimum(
                leaves_kw, np.minimum(stacks * joins_kw, model.limits.max_kw) / max(stacks - 1, 1)
            ),
            "beyond_kw": np.maximum(model.limits.max_kw - stacks * joins_kw, 0),
        }

    def _add_stacks(
        self, block: Any, given: Any, balances: PlanBalances, running: Any, power_kw: Any, committed_kw: Any
    ) -> Any:
        each = self._model.limits.stacks
        count = balances.count
        stacks = add_variable(block, count, "stacks", upper=each * given.ready, whole=count)
        complete = add_variable(block, count, "complete", upper=given.ready, whole=count)  # members with all at work
        add_constraint(block, "stacks_need_running", stacks <= each * running)
        add_constraint(block, "running_needs_stacks", stacks >= running - given.waiting + (each - 1) * complete)
        add_constraint(block, "complete_needs_running", complete <= running)
        add_constraint(block, "no_stack_joins", power_kw <= given.joining_kw * stacks + given.beyond_kw * complete)
        add_constraint(block, "no_stack_leaves", committed_kw >= given.leaving_kw * (stacks - running))
        add_constraint(block, "each_keeps_its_gas_pure", committed_kw >= least_stack_kw(self._model) * stacks)
        balances.prefer(block, "stacks_stay_on", before(stacks, given.start_stacks) - stacks, given.stack_stop_cost)
        balances.schedule += [stacks, complete]
        return stacks

    def _cost_numbers(self, horizon: Horizon) -> Numbers:
        model = self._model
        limits = model.limits
        wear = self._device.entry["wear"]
        output_per_s = horizon.hydrogen_value * model.fits.hydrogen_offset_kw / 3600
        start_up_kwh = model.fits.ac_auxiliary_kw * self._commitment.lead_s / 3600
        per_v = 1e6 / wear["end_of_life_uv"] * (wear["stack_eur_per_kw"] or 0) * limits.nominal_kw / horizon.unit_eur
        return {
            "cycling_penalty": _CYCLING_PENALTY_H * limits.nominal_kw,
            "start_cost": _START_LOSS_S * output_per_s + start_up_kwh * np.maximum(horizon.price, 0),
            "fall_cost": (_MOVE_LOSS_S * output_per_s + per_v * wear["fatigue_v_per_v"] * _CELL_SWING_V)
            / limits.nominal_kw,
            "stack_hour_cost": per_v / limits.stacks * wear["steady_v_per_v_s"] * CELL_V * 3600 * horizon.steps.hours,
            "stack_stop_cost": per_v / limits.stacks * wear["stop_v"],
        }
