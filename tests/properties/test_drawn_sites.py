"""Whatever a policy asks for, the projection keeps the plant within its limits. The emulator is the judge.

The runs are short, so the sites start near their limits.
"""

import math
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.cli.arguments import read_experiment
from benchmarks.drawn_sites import drawn_site
from mpc import programs
from mpc.controller import SiteController
from mpc.policies import Decision
from mpc.projection.project import project
from mpc.site import Site
from mpc.state import Command
from tests.support.closed_loop import briefed, loaded, played
from tests.support.examples import share_of_examples

SEEDS = st.integers(0, 10**6)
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


def site_near_its_limits(seed, minutes=15):
    """A drawn site, whose stores may start nearly full or empty, and whose load may need more than the grid gives."""
    scenario = drawn_site(seed, minutes)
    draw = Random(-seed)
    fill = draw.choice((None, None, 0.002, 0.99, 0.999))
    for device in scenario["devices"].values():
        if device["kind"] == "electrolyzer":
            device["initial"]["temperature_c"] = draw.choice((20, 55, 66))
        elif device["kind"] == "tank" and fill:
            device["initial_kwh"] = fill * device["capacity_kwh"]
        elif device["kind"] == "battery":
            device["initial_soc"] = draw.choice((0.055, 0.5, 0.995))
    highest_load_kw = max(load_kw for _, load_kw in scenario["inputs"]["load"]["steps"])
    grid = scenario["grid"]
    grid["import_kw"] = draw.choice((None, None, 0.9 * highest_load_kw, 1.1 * highest_load_kw)) or grid["import_kw"]
    return loaded(scenario)


def assert_within_limits(experiment, run):
    """Only the demand may go unmet, and the import limit be broken only by a load that breaks it alone."""
    signals = run.signals
    whole = experiment.briefing(None)
    assert {name: why for name, why in run.failed.items() if name not in ("demand_met", "import_limit")} == {}
    assert [event for event in run.events if event.kind in ("tank", "cutoff")] == []
    for name, entry in (whole.get("devices") or whole["short_named_devices"]).items():
        if entry["kind"] == "electrolyzer":
            setpoint_kw = signals[f"{name}.power_cmd_kw" if "devices" in whole else "power_cmd_kw"]
            assert not ((setpoint_kw > 0) & (setpoint_kw < entry["limits"]["min_kw"])).any()
    if import_kw := whole["grid"].get("import_kw"):
        at_rest_kw = signals["load_kw"] - signals["pv_kw"]
        assert np.flatnonzero((signals["grid_kw"] > import_kw * (1 + 1e-9)) & (at_rest_kw <= import_kw)).tolist() == []


def assert_a_second_projection_changes_nothing(controller):
    """But for a step of an electrolyzer's register, or of a search."""
    site = controller.site
    for state, asked in controller.periods:
        once = project(site, state, asked).commands
        again = {name: Command(each.power_kw, each.on, asked[name].needed_soon) for name, each in once.items()}
        twice = project(site, state, again)
        assert twice.changes == []
        assert [each.on for each in twice.commands.values()] == [each.on for each in once.values()]


@share_of_examples(0.6)
@given(SEEDS)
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


@pytest.mark.parametrize("name", ["mpc", "baseline"])
@share_of_examples(0.07)
@given(SEEDS)
def test_the_built_in_controllers_keep_a_site_within_its_limits(name, seed):
    def controller(briefing, wire):
        briefing.controller["name"] = name
        return programs.controller(briefing, wire)

    experiment = site_near_its_limits(seed)
    assert_within_limits(experiment, played(experiment, controller))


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
            power_kw = draw.choice((0, draw.uniform(1.01, 1.2) * limits["min_kw"]))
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
