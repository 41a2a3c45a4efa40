"""The control loops: what goes over the wire, and when."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Protocol

from mpc.messages import say
from mpc.station.estimator import OverloadEstimator
from mpc.station.model import PlantState
from mpc.station.policies import Decision, Policy
from mpc.station.projection import Projected, Projection
from mpc.station.response import Situation, predict
from mpc.station.setup import Setup
from plc_emulator.client import ClockClient, Command, ElectrolyzerClient, Measurement, State


class Companion(Protocol):
    """Drives another device on the same tank."""

    def act(self, time_s: int, now: Situation, chosen: Decision, project: Projection) -> tuple[Projected, float]:
        """Project the whole command and send its own part. Returns the electrolyzer's part, and its draw in kW."""


def run_closed_loop(
    setup: Setup, policy: Policy, plc: ElectrolyzerClient, clock: ClockClient, companion: Companion | None = None
) -> None:
    """Each period: measure, project and send the command chosen in the last period, then choose the next."""
    briefing, model = setup.briefing, setup.model
    period_s = briefing.control_period_s
    lateness_s = math.ceil(setup.settings["latency_s"] * (briefing.speed or 0))
    project = Projection(model, setup.margins, period_s + lateness_s)
    known_ah = setup.initial.overload_ah if setup.settings["trust_initial_overload"] else None
    estimator = OverloadEstimator(plc, model.limits, known_ah)
    decision, last_warning = Decision(0.0), None

    while True:
        measured = _read_and_start(plc)
        step = measured.time_s // period_s
        now = Situation(
            state=PlantState(
                fmean(measured.temperatures_c), estimator.update(measured), measured.tank_kwh, measured.power_dc_kw
            ),
            hottest_c=max(measured.temperatures_c),
            demand_kw=float(setup.forecast(step, 1).h2_demand_kw[0]),
            latched=any(measured.cutoffs),
            can_run=measured.state is State.ON and not measured.tank_full,
        )
        if companion is None:
            command = project(now, decision.power_kw)
        else:
            command, draw_kw = companion.act(measured.time_s, now, decision, project)
            now = replace(now, demand_kw=now.demand_kw + draw_kw)
        plc.set_power(command.power_kw)
        if command.reason:
            say(
                measured.time_s,
                "projection",
                asked_kw=decision.power_kw,
                sent_kw=command.power_kw,
                reason=command.reason,
            )

        next_s = (step + 1) * period_s
        expected = predict(model, now, command.power_kw, next_s - measured.time_s)
        decision = policy.decide(step + 1, expected, now.latched)
        say(measured.time_s, "decision", next_kw=decision.power_kw, **decision.others, **decision.details)
        say(
            next_s,
            "prediction",
            mean_temperature_c=expected.temperature_c,
            stack1_overload_ah=expected.overload_ah,
            tank_kwh=expected.tank_kwh,
        )
        if decision.warning and decision.warning != last_warning:
            say(measured.time_s, "warning", text=decision.warning)
        last_warning = decision.warning
        if clock.wait_until(next_s).finished:
            return


def run_open_loop(
    profile: Sequence[Sequence[float]], period_s: int, plc: ElectrolyzerClient, clock: ClockClient
) -> None:
    """Play (time, power) rows unfiltered, each held until the next, and repeat the setpoint every period."""
    times_s = [int(row[0]) for row in profile]
    while True:
        time_s = _read_and_start(plc).time_s
        passed = bisect_right(times_s, time_s)
        plc.set_power(profile[passed - 1][1] if passed else 0.0)
        if clock.wait_until(min([(time_s // period_s + 1) * period_s, *times_s[passed : passed + 1]])).finished:
            return


def _read_and_start(plc: ElectrolyzerClient) -> Measurement:
    measured = plc.read()
    if measured.state is State.OFF:
        plc.send(Command.START)
    return measured
