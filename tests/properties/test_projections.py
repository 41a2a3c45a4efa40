"""The projection against brute force: the admissible set is worked out here, for every step of the register.

The electrolyzer is the station's, or one of a drawn site, alone on its tank and with that site's control period.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.cli.arguments import read_experiment
from benchmarks.drawn_sites import drawn_site
from can_bus.client import FuelCellState, Request
from mpc.devices.electrolyzer.state import ElectrolyzerState
from mpc.projection.project import project
from mpc.site import Site
from mpc.state import Command
from tests.support.closed_loop import briefed
from tests.support.drawn import SEEDS, loaded
from tests.support.examples import share_of_examples
from tests.support.round_site import RUNNING, CellBus

EDGE = 1e-9
SEARCH_STEPS = 2  # of the register, by which the projection's search for the tank's limits may end on the safe side


@cache
def site_of(seed):
    """With no seed, the station."""
    if seed is None:
        return Site(briefed(read_experiment("station", ["duration=15min"])))
    scenario = drawn_site(seed, minutes=15)
    scenario["devices"] = {name: scenario["devices"][name] for name in ("el0", "tank0")}
    del scenario["grid"]
    return Site(briefed(loaded(scenario)))


SITES = (st.none() | SEEDS).map(site_of)


@dataclass
class Case:
    """An electrolyzer's state. The numbers of the methods come from the briefing and the documented margins."""

    site: Site
    now: ElectrolyzerState
    tank_kwh: float
    demand_kw: float

    def __post_init__(self):
        self.name, entry = self.site.devices[0].name, self.site.devices[0].entry
        self.limits, self.fit, self.plc = entry["limits"], entry["model"], entry["plc"]
        self.step_kw = self.plc["power_scale"] / 100
        self.grid_kw = self.step_kw * np.arange(math.floor(self.limits["max_kw"] / self.step_kw + EDGE) + 1)
        self.least_kw = max(self.limits["min_kw"], self.now.least_kw)
        self.capacity_kwh = self.site.devices[1].entry["limits"]["tank_kwh"]
        self.margin_kwh = min(self.plc["power_scale"], max(self.capacity_kwh / 100, 1))

    def state(self):
        devices = self.site.device_states() | {self.name: self.now}
        line = {"tank_kwh": self.tank_kwh, "fullest_kwh": self.tank_kwh, "demand_kw": self.demand_kw}
        return replace(self.site.as_briefed(), devices=devices, **line)

    def sent(self, asked_kw):
        """The setpoint, and whether a change is reported."""
        projected = project(self.site, self.state(), {self.name: Command(asked_kw, on=True)})
        return projected.commands[self.name].power_kw, bool(projected.changes)

    def current_a(self, power_kw, temperature_c):
        fit, stacks = self.fit, self.limits["stacks"]
        rated_kw = self.limits["nominal_kw"] / stacks
        stack_kw = np.maximum(np.minimum(power_kw, rated_kw) * self.plc["staged"], power_kw / stacks)
        slope = np.where(stack_kw <= rated_kw, fit["current_low_a_per_kw"], fit["current_high_a_per_kw"])
        return fit["current_a_per_c"] * temperature_c + fit["current_offset_a"] + slope * (stack_kw - rated_kw)

    def hydrogen_kw(self, power_kw, temperature_c):
        fit, above_kw = self.fit, power_kw - self.limits["nominal_kw"]
        slope = np.where(above_kw <= 0, fit["hydrogen_low_slope"], fit["hydrogen_high_slope"])
        fit_kw = fit["hydrogen_kw_per_c"] * temperature_c + fit["hydrogen_offset_kw"] + slope * above_kw
        return np.clip(fit_kw, 0, fit["hydrogen_max_efficiency"] * power_kw)

    def course(self, held_s, then_stops=True):
        """The power for each setpoint, and for how many seconds, while it is held and then ramps down."""
        ramp_kw = self.limits["ramp_kw_per_s"]
        power_kw = np.full(len(self.grid_kw), float(self.now.power_kw))
        while held_s and (power_kw != self.grid_kw).any():
            power_kw = np.clip(self.grid_kw, power_kw - ramp_kw, power_kw + ramp_kw)
            held_s -= 1
            yield power_kw, 1
        yield power_kw, held_s
        while then_stops and power_kw.any():
            power_kw = np.maximum(power_kw - ramp_kw, 0)
            yield power_kw, 1

    def has_room(self, held_s):
        hot_c = self.now.hottest_c + 2.5
        made_kwh = sum(self.hydrogen_kw(power_kw, hot_c) * seconds for power_kw, seconds in self.course(held_s)) / 3600
        return (self.tank_kwh + made_kwh <= self.capacity_kwh - self.margin_kwh) | (self.grid_kw == 0)

    def keeps_limits(self):
        """For each setpoint, whether it keeps the limits of the equipment and of the tank."""
        now, fit, limits, period_s = self.now, self.fit, self.limits, self.site.period_s
        charge_ah, heat_k, hot_c = now.overload_ah, 0, now.hottest_c + 2.5
        for power_kw, seconds in self.course(period_s):
            excess_a = np.maximum(self.current_a(power_kw, hot_c) - limits["nominal_a"], 0)
            charge_ah = charge_ah + excess_a * seconds / 3600
            heat_k = heat_k + fit["thermal_c_per_kw"] * power_kw * seconds / 60
        most_ah = max(limits["overload_ah"] - self.plc["current_scale"] / 2, charge_ah[0])
        settled_c = (fit["thermal_c_per_kw"] * self.grid_kw + fit["thermal_offset_c"]) / (1 - fit["thermal_decay"])
        next_c = settled_c + (now.hottest_c - settled_c) * fit["thermal_decay"] ** (period_s / 60)
        keeps = (charge_ah <= most_ah + EDGE) | (not self.plc["overload"])
        keeps &= (next_c <= 68) & (now.hottest_c + 0.5 + heat_k <= 69.5) & now.can_run
        keeps &= (self.current_a(self.grid_kw, hot_c) <= limits["nominal_a"]) | (not now.latched)
        keeps &= self.grid_kw >= min(self.least_kw, self.grid_kw[-1]) - EDGE
        return (keeps & self.has_room(period_s)) | (self.grid_kw == 0)

    def serves_demand(self):
        """For each setpoint, whether the tank never runs empty, and ends the period with its margin."""
        level_kwh = lowest_kwh = self.tank_kwh
        for power_kw, seconds in self.course(self.site.period_s, then_stops=False):
            gain_kw = self.hydrogen_kw(power_kw, self.now.temperature_c) - self.demand_kw
            level_kwh = level_kwh + gain_kw * seconds / 3600
            lowest_kwh = np.minimum(lowest_kwh, level_kwh)
        return (level_kwh >= self.margin_kwh) & (lowest_kwh >= 0)

    def admissible_kw(self):
        """The tank also keeps room for an outage, unless the demand needs it. The limits win over the demand."""
        keeps = self.keeps_limits()
        serves = keeps & self.serves_demand()
        if not serves.any():
            return self.grid_kw[keeps][-1:]
        roomy = serves & self.has_room(self.site.period_s + round(1.25 * self.site.period_s))
        return self.grid_kw[roomy] if roomy.any() else self.grid_kw[serves][:1]


@st.composite
def cases(draw, sites=SITES):
    """The sizes are drawn as for the station, and scaled."""
    site = draw(sites)
    entry, capacity_kwh = site.devices[0].entry, site.rating.capacity_kwh
    scale, max_kw = entry["plc"]["power_scale"], entry["limits"]["max_kw"]
    temperature_c = draw(st.integers(15, 60) | st.integers(66, 70))
    now = ElectrolyzerState(
        temperature_c,
        temperature_c,
        overload_ah=draw(st.floats(0, 75) | st.floats(71, 75)) * entry["plc"]["current_scale"],
        power_kw=draw(st.sampled_from([0, 0, 0.5, 1]) | st.floats(0, 1)) * max_kw,
        latched=draw(st.sampled_from([False, False, True])),
        can_run=draw(st.sampled_from([True] * 7 + [False])),
        least_kw=draw(st.sampled_from([0, 0, 40, 120])) * scale,  # as impure gas raises it, even above some limits
    )
    levels_kwh = (st.floats(0, 12), st.floats(0, capacity_kwh / scale), st.floats(0, 6).map(lambda room: -room))
    tank_kwh = draw(st.one_of(levels_kwh)) * scale % capacity_kwh
    return Case(site, now, tank_kwh, draw(st.sampled_from([0, 40, 90, 600])) * scale)


def nearest(options, wanted):
    """Of two that are equally near, the higher."""
    return options[::-1][np.argmin(np.abs(options[::-1] - wanted).round(9))]


@share_of_examples(0.6)
@given(cases(), st.lists(st.integers(-5000, 25000), min_size=3, max_size=3))
def test_an_electrolyzer_gets_the_nearest_admissible_command(case, steps):
    options_kw = case.admissible_kw()
    in_gap_kw = [share * min(case.least_kw, case.limits["max_kw"]) for share in (0.1, 0.49, 0.51, 0.99)]
    assert min(in_gap_kw) > 0
    for asked_kw in (0, case.limits["max_kw"], *(case.step_kw * step for step in steps), *in_gap_kw):
        sent_kw, is_reported = case.sent(asked_kw)
        assert sent_kw == pytest.approx(nearest(options_kw, asked_kw), abs=SEARCH_STEPS * case.step_kw)
        assert is_reported == (abs(sent_kw - asked_kw) > case.limits["nominal_kw"] / 1000)
        assert case.sent(sent_kw) == (pytest.approx(sent_kw, abs=SEARCH_STEPS * case.step_kw), False)
    for asked_kw in options_kw[[0, len(options_kw) // 2, -1]] if len(options_kw) > 1 else ():
        assert case.sent(asked_kw) == (pytest.approx(asked_kw, rel=1e-12), False)


@share_of_examples(0.3)
@given(cases(), st.floats(0, 0.3), st.floats(0, 2) | st.floats(0, 0.05))
def test_when_no_command_serves_the_demand_the_equipment_wins(case, tank_share, asked_share):
    nominal_kw = case.limits["nominal_kw"]
    case = replace(case, demand_kw=6 * nominal_kw, tank_kwh=tank_share * 6 * nominal_kw * case.site.period_s / 3600)
    sent_kw, _ = case.sent(asked_share * nominal_kw)
    assert not case.serves_demand().any()
    assert sent_kw == pytest.approx(case.grid_kw[case.keeps_limits()][-1], rel=1e-12)


@share_of_examples(0.2)
@given(cases(), st.floats(0.9, 1), st.floats(0.05, 0.3))
def test_a_demand_that_needs_less_than_the_minimum_load_gets_that_load_or_nothing(case, tank_share, share):
    at_rest = replace(case.now, power_kw=0)
    case = replace(case, now=at_rest, tank_kwh=tank_share * case.margin_kwh, demand_kw=share * case.least_kw)
    sent_kw, _ = case.sent(0)
    assert sent_kw == pytest.approx(case.admissible_kw()[0], abs=SEARCH_STEPS * case.step_kw)
    assert sent_kw == 0 or sent_kw >= min(case.least_kw, case.grid_kw[-1]) - EDGE


HYBRID = briefed(read_experiment("hybrid", ["duration=15min"]))
READINGS = st.builds(
    lambda state, temperature_c, tenths: replace(
        RUNNING, state=state, temperature_c=temperature_c, allowed_a=tenths / 10
    ),
    st.sampled_from([FuelCellState.RUNNING] * 5 + list(FuelCellState)),
    st.sampled_from([60, 82]),
    st.integers(0, 1500),
)
HUNDREDTHS = st.integers(-900, 25000).map(lambda step: step / 100)


def cell_kw(current_a):
    """Of the hybrid plant's warm fuel cell. It goes on rising beyond the highest current."""
    held_a = min(max(current_a, 0), 150)
    return (144.2 - 0.9 * math.sqrt(held_a) - 0.2398 * held_a) * current_a / 1000


def hybrid_sent(case, reading, power_kw, cell_command):
    """What the projection reports, and what the fuel cell and its load are told."""
    site = Site(HYBRID)
    cell = site.devices[2]
    bus = CellBus(cell, reading)
    cell.observe(0)
    asked = {"electrolyzer": Command(power_kw, on=True), "fuel_cell": cell_command}
    projected = project(site, replace(case, site=site).state(), asked)
    cell.send(projected.commands["fuel_cell"])
    return projected, bus.requested is Request.RUN, bus.load


@share_of_examples(0.5)
@given(
    cases(st.just(Site(HYBRID))),
    st.booleans(),
    READINGS,
    st.lists(st.tuples(HUNDREDTHS, st.booleans(), HUNDREDTHS), min_size=4, max_size=4),
)
def test_the_hybrid_gets_the_nearest_current_and_then_the_nearest_power(case, at_rest, reading, commands):
    case = replace(case, now=replace(case.now, power_kw=0 if at_rest else case.now.power_kw))
    options_kw, grid_a = case.admissible_kw(), np.arange(32768) / 100
    spare_kwh = case.tank_kwh - case.demand_kw / 60 - 1.25
    for asked_kw, run, asked_a in commands:
        may_run = run and spare_kwh > 0 and reading.state not in (FuelCellState.FAULT, FuelCellState.PURGING)
        may_draw = may_run and reading.state is FuelCellState.RUNNING and case.now.power_kw == options_kw[0] == 0
        fits = (grid_a <= reading.allowed_a) & (grid_a <= (75 if reading.temperature_c > 81.5 else 200))
        fits &= (grid_a * 120 / 96485.33 * 119.988 / 60 <= spare_kwh + EDGE) & may_draw
        drawn_a = nearest(grid_a[fits | (grid_a == 0)], asked_a)

        projected, runs, load_a = hybrid_sent(case, reading, asked_kw, Command(cell_kw(asked_a), run))
        sent_kw = projected.commands["electrolyzer"].power_kw
        assert (runs, load_a) == (may_run, pytest.approx(drawn_a, abs=0.011))
        assert load_a <= reading.allowed_a
        assert sent_kw == (0 if drawn_a else pytest.approx(nearest(options_kw, asked_kw), abs=0.02))
        again, *told = hybrid_sent(case, reading, sent_kw, projected.commands["fuel_cell"])
        assert (again.changes, told) == ([], [runs, load_a])


def test_a_power_out_of_range_is_reported_while_the_fuel_cell_works():
    case = Case(Site(HYBRID), ElectrolyzerState(15, 15), 100, 0)
    for power_kw, reason in [(-50, "range"), (math.nan, "range"), (500, "fuel cell in use")]:
        projected, runs, load_a = hybrid_sent(case, RUNNING, power_kw, Command(cell_kw(5), on=True))
        assert (runs, load_a) == (True, 5)
        assert [(change.sent_kw, change.reason) for change in projected.changes] == [(0, reason)]
