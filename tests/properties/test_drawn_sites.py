"""Whatever a policy asks for, the projection keeps the plant within its limits. The emulator is the judge.

The runs are short, so the sites start near their limits.
"""

import math
from copy import copy
from dataclasses import replace
from random import Random

import pytest
from hypothesis import example, given

from bench.cli.arguments import read_experiment
from benchmarks.drawn_sites import drawn_site
from mpc.controller import SiteController
from mpc.policies import Decision
from mpc.projection.project import project
from mpc.site import Grid, Site
from mpc.state import Command
from tests.support.closed_loop import assert_within_limits, briefed, played
from tests.support.drawn import SEEDS, loaded, site_near_its_limits
from tests.support.examples import share_of_examples

ABSURD_KW = (math.nan, math.inf, -math.inf, 1e308, -1e308, 1e9, -1e9, 1e-300, -0.0)
HABITS = (
    lambda draw, period, rated_kw: 1e9,
    lambda draw, period, rated_kw: -1e9,
    lambda draw, period, rated_kw: 1e9 * (-1) ** period,
    lambda draw, period, rated_kw: 1e9 * (-1) ** (period // 7),
    lambda draw, period, rated_kw: draw.choice(ABSURD_KW),
    lambda draw, period, rated_kw: draw.uniform(-1, 1) * rated_kw,
    lambda draw, period, rated_kw: draw.uniform(0, 0.1) * rated_kw,
    lambda draw, period, rated_kw: draw.choice((0, draw.uniform(0, 1) * rated_kw, draw.choice(ABSURD_KW))),
)


class Reckless(SiteController):
    """Its policy gives each device a habit, and switches it at random. It keeps what it has read and asked for."""

    def __init__(self, briefing, wire, seed):
        self.site = site = Site(briefing)
        self.draw = draw = Random(seed)
        self.habits = [(each, draw.choice(HABITS), draw.choice((1, 1, 0.9, 0.5, 0))) for each in site.commanded]
        self.periods = []
        super().__init__(site, self, wire)

    def decide(self, period, start):
        draw = self.draw
        self.asked = {}
        for device, habit, on_share in self.habits:
            power_kw = habit(draw, period, device.rating.most_drawn_kw or device.rating.most_fed_kw or 20)
            self.asked[device.name] = Command(power_kw, draw.random() < on_share, needed_soon=draw.random() < 0.1)
        return Decision(self.asked)

    def command(self, time_s):
        self.periods.append((self._state, self.asked))
        super().command(time_s)


def reckless_run(experiment, seed):
    """The run, and its controller."""
    made = []
    run = played(experiment, lambda briefing, wire: made.append(Reckless(briefing, wire, seed)) or made[0])
    return run, made[0]


def assert_a_second_projection_changes_nothing(controller):
    """But for a step of an electrolyzer's register, or of a search.

    Where the grid's limits or the demand have overruled a lesser rule, such as a reserve or a least run, a second
    projection applies that rule again, and can share out the power differently. So the periods are left out in which
    the grid binds, or in which the demand moves one of several electrolyzers.
    """
    site = controller.site
    unlimited = copy(site)
    unlimited.grid = Grid()
    has_several = sum(device.entry["kind"] == "electrolyzer" for device in site.devices) > 1
    for state, asked in controller.periods:
        first = project(site, state, asked)
        once = first.commands
        is_for_demand = any(change.reason == "demand" for change in first.changes)
        if (has_several and is_for_demand) or once != project(unlimited, state, asked).commands:
            continue
        again = {name: Command(each.power_kw, each.on, asked[name].needed_soon) for name, each in once.items()}
        twice = project(site, state, again)
        assert twice.changes == []
        assert [each.on for each in twice.commands.values()] == [each.on for each in once.values()]


@share_of_examples(0.6)
@given(SEEDS)
@example(513)  # an electrolyzer runs on a battery until that is empty
@example(579)  # the same, with a ramp of several periods
@example(504)  # it runs on a fuel cell, which is then cut
@example(457)  # a fuel cell and the electrolyzers rise at once, beside a battery
@example(1700)  # their ramp takes all of the grid's range, and a fuel cell errs
@example(351)  # the grid has no room for the auxiliaries of a start
def test_no_policy_takes_a_site_beyond_its_limits(seed):
    experiment = site_near_its_limits(seed)
    run, controller = reckless_run(experiment, seed)
    assert_within_limits(experiment, run)
    assert_a_second_projection_changes_nothing(controller)


def hybrid_near_its_limits(seed):
    draw = Random(-seed)
    initial = {"tank_kwh": (0, 3, 100, 4195), "temperature_c": (20, 66), "overload_ah": (0, 74)}
    settings = [f"initial.{key}={draw.choice(values)}" for key, values in initial.items()]
    return read_experiment("hybrid", ["duration=30min", f"inputs.demand.value={draw.choice((0, 0, 30))}", *settings])


@share_of_examples(0.15)
@given(SEEDS)
def test_no_policy_takes_the_hybrid_plant_beyond_its_limits_or_out_of_turn(seed):
    experiment = hybrid_near_its_limits(seed)
    run, controller = reckless_run(experiment, seed)
    assert_within_limits(experiment, run)
    assert not ((run.signals["power_dc_kw"] > 0) & (run.signals["fc_current_a"] > 0)).any()
    assert_a_second_projection_changes_nothing(controller)


@share_of_examples(0.5)
@given(SEEDS)
def test_a_command_that_is_well_within_every_limit_is_unchanged(seed):
    """The devices already work at it, with no demand, and the grid has room to spare."""
    scenario = drawn_site(seed, 15)
    scenario["inputs"]["demand"] = {"value": 0}
    site = Site(briefed(loaded(scenario)))
    draw = Random(-seed)
    state = site.as_briefed()
    room_kw = site.grid.import_kw - max(load_kw for _, load_kw in scenario["inputs"]["load"]["steps"])
    asked = {}
    for device in site.commanded:
        limits = device.entry["limits"]
        now = state.devices[device.name]
        if device.entry["kind"] == "electrolyzer":
            share_kw = room_kw * device.rating.nominal_kw / site.rating.nominal_kw
            most_kw = min(share_kw / 2, limits["nominal_kw"] / 2)
            power_kw = draw.uniform(1.01 * limits["min_kw"], most_kw) * (1.01 * limits["min_kw"] < most_kw)
            state.devices[device.name] = replace(now, power_kw=power_kw)
        else:
            most_kw = min(limits.get("power_kw") or limits["nominal_kw"] / 2, site.grid.export_kw / 4, room_kw / 20)
            power_kw = draw.uniform(-1 if device.entry["kind"] == "battery" else 0, 0.99) * most_kw
            if device.entry["kind"] == "fuel_cell":
                state.devices[device.name] = replace(now, on=True, power_kw=power_kw, most_kw=limits["nominal_kw"] / 2)
        asked[device.name] = Command(power_kw, on=True)
    sent = project(site, state, asked)
    assert (sent.changes, sent.shut_down) == ([], [])
    for name, command in sent.commands.items():
        assert (command.power_kw, command.on) == (pytest.approx(asked[name].power_kw, rel=1e-3), True)
