"""No run that passes has a total cost below the bound. Commands are played on the emulator, and its checks judge."""

from contextlib import closing
from random import Random

import numpy as np
import pytest

from bench.cli.arguments import read_experiment
from bench.rig.bounding import describe
from can_bus.frames import FuelCellState, Request
from can_bus.fuel_cell import command_cell
from can_bus.load import LoadSetting, command_load
from mpc.bound.problem import solve_bound
from mpc.devices.electrolyzer.bound import OperatingPoints
from plc_emulator.devices.battery import battery_limits_kw, write_battery_setpoint
from plc_emulator.devices.electrolyzer import give_command
from plc_emulator.logic.sequencer import write_setpoint
from plc_emulator.logic.states import Command
from plc_emulator.physics.stacks import rated_kw
from tests.support.played import PlayedPlant

PERIOD_S = 10
POLARISATION = "electrolyzer.physics=polarisation"
DETAILED = "electrolyzer.physics=detailed"
# At the usual rates a careless run's stops cost so much that they would hide an error in the rest of the bound.
CHEAP_STOPS = ("wear.stop_v=2e-7", "wear.fatigue_v_per_v=0", "wear.steady_v_per_v_s=1e-9")
FREE_WEAR = "wear.stack_eur_per_kw=0"
LARGE = ("electrolyzer.nominal_kw=5000", "electrolyzer.stacks=3", "tank.capacity_kwh=1e5")
SITE = """
plant = "site"
strict = false
grid = { import_kw = 500, sell_eur_per_mwh = 25 }
inputs.load.value = 20
devices.pair = { kind = "electrolyzer", count = 2, nominal_kw = 60, stacks = 2 }
devices.store = { kind = "tank", capacity_kwh = 600, initial_kwh = 200, pressure_effects = true }
devices.buffer = { kind = "battery", capacity_kwh = 30, power_kw = 40, losses.self_discharge_per_day = 0.5 }
devices.cell = { kind = "fuel_cell", nominal_kw = 30 }
"""


def steps(name, draw, low, high, every_s, duration_s):
    pairs = [[f"{time_s}s", round(draw.uniform(low, high), 1)] for time_s in range(0, duration_s, every_s)]
    return f"inputs.{name}.steps={pairs}".replace("'", '"')


def day(draw, duration_s):
    """Prices that may be negative, and sun that changes within the bound's steps."""
    return [
        f"duration={duration_s}s",
        steps("price", draw, draw.choice((-80, -80, 5)), draw.choice((10, 150, 400)), 600, duration_s),
        steps("pv", draw, 0, draw.choice((0, 40, 150)), 70, duration_s),
        steps("demand", draw, 0, draw.choice((0, 60)), 250, duration_s),
    ]


def start(draw):
    return [
        f"initial.temperature_c={draw.choice((5, 20, 60))}",
        f"initial.running={draw.choice(('true', 'true', 'false'))}",
        f"initial.overload_ah={draw.choice((0, 0, 50))}",
        f"initial.tank_kwh={draw.choice((70, 180))}",
        "tank.capacity_kwh=200",
    ]


class Player:
    """Asks for shares of each device's range, and holds back only as far as the checks demand."""

    def __init__(self, played, limit_c=70.0):
        self.played = played
        self.limit_c = limit_c
        for emulator in played.electrolyzers:
            emulator.cooling.setpoint_c = limit_c - 3

    def command(self, power_share, cell_share=0.0, battery_share=0.0):
        for emulator in self.played.electrolyzers:
            self._electrolyzer(emulator, power_share)
        for nodes in self.played.cells:
            resting = not any(each.power_dc_kw or each.sequencer.setpoint_kw for each in self.played.electrolyzers)
            self._cell(nodes, cell_share * resting * (self.played.line.content_kwh > 20))
        for battery in self.played.batteries:
            most_in_kw, most_out_kw = battery_limits_kw(battery)
            soc = battery.soc
            write_battery_setpoint(
                battery, battery_share * (most_out_kw * (soc > 0.1) if battery_share > 0 else most_in_kw * (soc < 0.98))
            )
        return self.played.advance(PERIOD_S)

    def _electrolyzer(self, emulator, share):
        """A share of None stops it."""
        plant, hottest_c = emulator.parameters, emulator.highest_temperature_c
        power_kw = (share or 0.0) * plant.max_kw
        if emulator.highest_overload_ah > plant.overload.limit_ah - 3 * plant.scale.current:
            power_kw = min(power_kw, 0.94 * plant.stacks * rated_kw(plant, hottest_c, gases=emulator.gases))
        room_kwh = self.played.line.tank.capacity_kwh - self.played.line.content_kwh
        if hottest_c > self.limit_c - 4.5**plant.is_detailed or emulator.h2_in_o2_percent > 1.8:
            power_kw = 0.0
        if room_kwh < 0.012 * plant.max_kw * len(self.played.electrolyzers):
            power_kw = 0.0
        give_command(emulator, Command.STOP if share is None else Command.START)
        write_setpoint(emulator.sequencer, power_kw)

    def _cell(self, nodes, share):
        cell = nodes.fuel_cell
        command_cell(cell, Request.RUN if share or cell.state == FuelCellState.RUNNING else Request.STOP)
        current_a = share * cell.allowed_a * (cell.temperature_c < 76)
        command_load(nodes.load, LoadSetting(remote=True))
        command_load(nodes.load, LoadSetting(remote=True, input_on=current_a > 0, current_a=current_a))


def at_random(player, draw, duration_s):
    change = draw.choice((0.02, 0.5))
    for time_s in range(0, duration_s, PERIOD_S):
        if not time_s or draw.random() < change:
            shares = (draw.choice((None, 0.0, 0.5, 1.0, draw.random())), draw.random(), draw.uniform(-1, 1))
        player.command(*shares)


def greedily(player, draw, duration_s, experiment):
    """Runs hard below the mean price, and sells above it."""
    prices = experiment.inputs.series["price_eur_per_mwh"]
    mean = max(prices.mean(duration_s), 0)
    for price in prices.seconds(0, duration_s)[::PERIOD_S]:
        player.command(*((1.0 if price < 0.7 * mean else 0.53, 0.0, -1.0) if price < mean else (None, 0.7, 1.0)))


def as_scheduled(player, bound, max_kw):
    """Follows the bound's own schedule, and is off where that has no power for a whole start-up."""
    powers_kw = np.repeat(bound["power_kw"], np.subtract(bound["end_s"], bound["time_s"]))
    for time_s in range(0, len(powers_kw), PERIOD_S):
        is_needed = powers_kw[time_s : time_s + 310].max() > 0.06 * max_kw
        player.command(powers_kw[time_s] / max_kw if is_needed else None)


def regret(scenario, settings, seed, policy):
    """None if the run fails."""
    experiment = read_experiment(scenario, settings)
    duration_s = experiment.scenario.duration
    with closing(PlayedPlant(experiment)) as played:
        player = Player(played)
        if policy == "scheduled":
            bound = solve_bound(describe(experiment, played.plant, ()))
            as_scheduled(player, bound, sum(each.parameters.max_kw for each in played.electrolyzers))
        elif policy == "greedy":
            greedily(player, Random(seed), duration_s, experiment)
        else:
            at_random(player, Random(seed), duration_s)
        if played.failed():
            return None
        return played.plant.kpis()["total_cost_eur"] - solve_bound(describe(experiment, played.plant, ()))["bound_eur"]


def assert_bounded(scenario, own, seeds, duration_s, has_start=True):
    regrets = []
    for seed in seeds:
        draw = Random(seed)
        wear = (CHEAP_STOPS, (), (FREE_WEAR,))[seed % 3]
        settings = [*day(draw, duration_s), *(start(draw) if has_start else ()), *wear, *own]
        regrets += [regret(scenario, settings, seed, policy) for policy in ("random", "greedy", "scheduled")]
    passed = [each for each in regrets if each is not None]
    assert len(passed) >= len(regrets) / 2
    assert min(passed) >= 0


def test_no_passing_run_of_the_station_is_below_the_bound():
    assert_bounded("station", (), range(3), 1200)


@pytest.mark.long
@pytest.mark.parametrize(
    ("scenario", "own"),
    [
        ("station", ()),
        ("station", ("tank.pressure_effects=true", "initial.wear_uv=80000")),
        ("station", ("electrolyzer.standby={stop_bar=39.0, restart_bar=38.0}",)),
        ("station", (POLARISATION,)),
        ("station", ("site.reserve_kwh=190", "hydrogen_eur_per_kg=4")),
        ("station", LARGE),
        ("station-detailed", ()),
        ("hybrid", ("can.steps_per_s=2",)),
        ("hybrid-detailed", ("can.steps_per_s=2", DETAILED)),
    ],
)
def test_no_passing_run_is_below_the_bound(scenario, own):
    assert_bounded(scenario, own, range(10, 15), 2400)


@pytest.mark.long
def test_no_passing_run_of_a_site_is_below_the_bound(bench):
    assert_bounded(str(bench.write("site.toml", SITE)), (), range(5), 2400, has_start=False)


@pytest.mark.long
def test_no_passing_day_ahead_run_is_below_the_bound():
    regrets = []
    for seed in range(4):
        task = ("task.make_kwh=20", "task.use_kwh=60", "task.tolerance=1")
        settings = [*day(Random(seed), 2400)[:2], *task, "wear.stack_eur_per_kw=400", *CHEAP_STOPS * (seed % 2)]
        regrets += [regret("day-ahead", settings, seed, policy) for policy in ("random", "greedy", "scheduled")]
    passed = [each for each in regrets if each is not None]
    assert len(passed) >= 6
    assert min(passed) >= 0


@pytest.mark.parametrize("price", [40, -40])
def test_the_bound_is_tight_where_one_steady_power_is_best(price):
    """Hydrogen pays at nominal power but not beyond it, or every kW is paid for."""
    settings = ["duration=10min", f"inputs.price.value={price}", "inputs.pv.value=0", "inputs.demand.value=0"]
    settings += ["initial.temperature_c=65", "hydrogen_eur_per_kg=2.9", "electrolyzer.overload.enabled=false"]
    experiment = read_experiment("station", [*settings, "electrolyzer.distribution.ramp_kw_per_s=100"])
    with closing(PlayedPlant(experiment)) as played:
        player = Player(played)
        for _ in range(60):
            player.command(1.0)
        kpis = played.plant.kpis()
        bound_eur = solve_bound(describe(experiment, played.plant, ()))["bound_eur"]
    assert 0 <= kpis["total_cost_eur"] - bound_eur < 0.02 * abs(kpis["energy_cost_eur"])


@pytest.mark.parametrize("idling_a", [0, 125])
def test_the_bound_is_tight_where_the_stacks_must_stop_or_idle(idling_a):
    """Power is paid for, and then dear. Stops are cheaper than idling at the least safe current, or else far dearer."""
    prices = 'inputs.price.steps=[["0s", -900], ["20min", 300]]'
    settings = ["duration=2h", prices, "inputs.pv.value=0", "inputs.demand.value=0", "hydrogen_eur_per_kg=0"]
    settings += ["initial.temperature_c=60", "electrolyzer.overload.enabled=false"]
    settings += ["electrolyzer.distribution.ramp_kw_per_s=100", f"wear.stop_v={1.5e-4 if idling_a else 2e-5}"]
    experiment = read_experiment("station", settings)
    with closing(PlayedPlant(experiment)) as played:
        (emulator,) = played.electrolyzers
        for minute in range(120):
            if minute < 20:
                write_setpoint(emulator.sequencer, 100.0)
            elif idling_a:
                write_setpoint(emulator.sequencer, 0.0, idling_a)
            else:
                write_setpoint(emulator.sequencer, 0.0)
                give_command(emulator, Command.STOP)
            played.advance(60)
        assert not played.failed()
        kpis = played.plant.kpis()
        description = describe(experiment, played.plant, ())
    free = [part | {"wear": None} if "wear" in part else part for part in description["parts"]]
    bound_eur, free_eur = (solve_bound(each)["bound_eur"] for each in (description, description | {"parts": free}))
    assert 0 <= kpis["total_cost_eur"] - bound_eur < (kpis["total_cost_eur"] - free_eur) / 3


def stack_seconds(own):
    """The electrolyzer's part, and each stack's states over a run of random powers and currents."""
    experiment = read_experiment("station", ["duration=30min", "inputs.demand.value=0", *own])
    draw = Random(2)
    seconds = []
    with closing(PlayedPlant(experiment)) as played:
        (emulator,) = played.electrolyzers
        plant = emulator.parameters
        for second in range(1800):
            if draw.random() < 0.05 or second % 60 == 0:
                share = draw.choice((0, 1, draw.random(), draw.random() / 4, draw.random() / 4))
                current_a = share * plant.stack.nominal_a * (draw.random() < 0.4)
                write_setpoint(emulator.sequencer, share * plant.max_kw, current_a)
            if emulator.highest_temperature_c > 66 or emulator.h2_in_o2_percent > 0.95 * plant.gas.limit_percent:
                write_setpoint(emulator.sequencer, 0.0)
            played.advance(1)
            stacks = emulator.stacks[: plant.stacks]
            seconds.append([(each.power_kw, each.voltage_v, each.h2_in_o2 * 100) for each in stacks])
        (part,) = (each for each in describe(experiment, played.plant, ())["parts"] if each["kind"] == "electrolyzer")
        wear_eur = played.plant.kpis()["wear_cost_eur"]
    power_kw, voltage_v, percent = np.transpose(seconds)
    return part, power_kw, voltage_v, percent / plant.gas.limit_percent, wear_eur


@pytest.mark.parametrize(
    "own",
    [
        (),
        (DETAILED,),
        (POLARISATION, "initial.wear_uv=80000"),
        LARGE,
        ("electrolyzer.distribution.staged=false", "initial.temperature_c=65"),
        ("initial.overload_ah=75", "initial.temperature_c=2"),
        ("tank.pressure_effects=true", "initial.temperature_c=66"),
    ],
)
def test_every_second_wears_at_least_as_the_bound_says(own):
    part, power_kw, voltage_v, gas_share, wear_eur = stack_seconds([*own, "wear.fatigue_v_per_v=0"])
    points = OperatingPoints(part)
    loaded = power_kw > 0
    for true, least in ((loaded, points.least_loaded_stacks), (voltage_v, points.least_voltages_v)):
        assert (true.sum(axis=0) >= np.interp(power_kw.sum(axis=0), points.power_kw[::2], least[::2]) - 1e-6).all()

    gas = part["gas"]
    lack_kwh = gas_share * gas["room_kwh"]
    least_gain_kwh = (gas["safe_kw"] - power_kw) / 3600
    assert (np.diff(lack_kwh, prepend=0) >= least_gain_kwh - 1e-12)[loaded & (gas_share <= 1)].all()
    assert (least_gain_kwh[loaded] > 0).sum() > 50

    stops = (loaded[:, :-1] & ~loaded[:, 1:]).sum()
    steady_eur = wear_eur - stops * part["wear"]["stop_eur"]
    assert steady_eur == pytest.approx(part["wear"]["eur_per_v_h"] * voltage_v.sum() / 3600)


@pytest.mark.parametrize(
    "own",
    [
        (),
        (DETAILED,),
        *(
            pytest.param(own, marks=pytest.mark.long)
            for own in [
                (POLARISATION,),
                LARGE,
                (*LARGE, DETAILED),
                (DETAILED, "electrolyzer.distribution.staged=false", "initial.temperature_c=60"),
                (DETAILED, "initial.overload_ah=75", "initial.temperature_c=2"),
                ("tank.pressure_effects=true", "initial.tank_kwh=4000", "initial.temperature_c=66"),
            ]
        ),
    ],
)
def test_every_second_lies_within_the_operating_points(own):
    """This is what the bound rests on. It finds an error that the slack of a whole run would hide."""
    experiment = read_experiment("station", ["duration=20min", "inputs.demand.value=0", *own])
    draw = Random(1)
    seconds = []
    with closing(PlayedPlant(experiment)) as played:
        (emulator,) = played.electrolyzers
        plant = emulator.parameters
        is_fitted = not (plant.is_detailed or plant.has_voltage_curve)
        for _ in range(1200):
            before_c = [stack.temperature_c for stack in emulator.stacks[: plant.stacks]]
            if draw.random() < 0.08:
                write_setpoint(emulator.sequencer, plant.max_kw * draw.choice((0, 1, draw.random(), draw.random() / 6)))
            if max(before_c) > 66:
                write_setpoint(emulator.sequencer, 0.0)
            played.advance(1)
            made_kw = emulator.h2_kw
            if plant.is_detailed:
                flows = emulator.gases
                made_kw = (flows.hydrogen_made - flows.hydrogen_crossing) * 241.896 * plant.scale.power
            temperature_c = np.mean(before_c) if is_fitted else max(before_c)
            current_a = emulator.stacks[0].current_a
            seconds.append(
                (emulator.power_dc_kw, temperature_c, made_kw, current_a, emulator.power_ac_kw, np.ptp(before_c))
            )
        (part,) = (each for each in describe(experiment, played.plant, ())["parts"] if each["kind"] == "electrolyzer")

    power_kw, temperature_c, made_kw, current_a, ac_kw, spread_k = np.transpose(seconds)
    points = OperatingPoints(part)
    hot = (temperature_c - points.temperature_c[0]) / np.ptp(points.temperature_c)

    def mixed(values):
        cold_values, hot_values = (np.interp(power_kw, points.power_kw[::2], values[first::2]) for first in (0, 1))
        return (1 - hot) * cold_values + hot * hot_values

    rounding = 1e-9 * plant.max_kw
    assert np.ptp(power_kw) > 0.5 * plant.max_kw
    assert 0 <= hot.min() <= hot.max() <= 1
    assert (made_kw <= mixed(points.most_h2_kw) + rounding).all()
    assert (made_kw <= mixed(points.level_h2_kw) + rounding).all()
    assert (made_kw >= mixed(points.least_h2_kw) - rounding).all()
    assert part["overload"] is None or (current_a >= mixed(points.least_current_a) - rounding).all()
    assert is_fitted or spread_k.max() <= part["heat"]["spread_k"] + rounding
    converted_kw = ac_kw - part["ac"]["auxiliary_kw"]
    assert (converted_kw >= part["ac"]["least_slope"] * power_kw - rounding).all()
    assert (converted_kw <= part["ac"]["most_slope"] * power_kw + rounding).all()
