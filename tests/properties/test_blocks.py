"""However the seconds are grouped into blocks, and whenever they are judged, every value is the same."""

from contextlib import closing, suppress
from dataclasses import asdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bench.cli.arguments import read_experiment
from bench.core.mode import RunMode
from bench.core.playback import steady
from can_bus.frames import Frame
from plc_emulator.modbus.refusals import Refused

RUN_S = 4200  # longer than the table of signals, so that it is begun anew
HOT_AND_NEARLY_FULL = ("initial.temperature_c=66", "initial.overload_ah=70", "initial.tank_kwh=4170")
PLANTS = {
    "station": (*HOT_AND_NEARLY_FULL, "electrolyzer.valid={min_kw=30, max_kw=150, max_c=68}"),
    "station-detailed": ("tank.pressure_effects=true", "initial.tank_kwh=5"),
    "hybrid": ("fuel_cell.heat.noise_k_per_sqrt_s=0.05",),
    "site-lab": ("grid.import_kw=2",),
    "building": (),
    "day-ahead": (),
    "offshore": (),
    "microgrid": (),
    "desalination": (),
    "house": (),
}
SHARES = st.sampled_from([0, 0.002, 0.02, 0.1, 1 / 3])  # of the most that a command's wire can carry
LEGS = st.lists(st.tuples(st.integers(1, 1500), SHARES), min_size=3, max_size=8)


def outcome(experiment, legs, sizes, judges_each_block):
    """Each leg sends commands, and then runs for so many seconds. The blocks take their sizes in turn."""
    blocks = []
    events = []
    with closing(experiment.plant.start(experiment.inputs, RunMode(None, True, True, False))) as plant:
        stepper = plant.stepper
        stepper.on_judged.append(lambda first_s, columns, new: (blocks.append(columns.copy()), events.extend(new)))
        end_s = 0
        for seconds, share in (*legs, (RUN_S, 0.1)):
            command(experiment, plant, share)
            end_s = min(end_s + seconds, RUN_S)
            while ticks := end_s * plant.ticks_per_s - stepper.ticks:
                sizes = [*sizes[1:], sizes[0]]
                stepper.advance(min(ticks, sizes[0]))
                if judges_each_block:
                    stepper.judge()
        plant.make_safe()
        verdict = [asdict(each) for each in (*plant.checks(), *plant.cautions(RUN_S))]
        return np.concatenate(blocks, axis=1), repr((verdict, plant.kpis(), events, plant.notes))


def command(experiment, plant, share):
    playback = experiment.plant.playback
    scenario = experiment.scenario.model_copy(update={"duration": 1})
    wanted = {name: steady(share * most, scenario) for name, most in playback.commands.items()}
    for each in playback.wire({name: wanted[name] for name in wanted if name not in playback.optional}, scenario):
        if each.unit_id is None:
            plant.can.nodes.receive(Frame(each.address, each.address > 0x7FF, bytes(each.words)))
            continue
        (unit,) = (unit for unit in plant.units if unit.unit_id == each.unit_id)
        with suppress(Refused):
            unit.write(each.address, each.words)


@pytest.mark.parametrize("name", PLANTS)
@settings(max_examples=settings().max_examples // 20)
@given(legs=LEGS, sizes=st.lists(st.integers(1, 200), min_size=1, max_size=3))
def test_grouping_changes_no_signal_check_kpi_or_event(name, legs, sizes):
    experiment = read_experiment(name, [f"duration={RUN_S}s", *PLANTS[name]])
    whole_signals, whole = outcome(experiment, legs, [10**9], judges_each_block=False)
    signals, in_pieces = outcome(experiment, legs, [1, 97, *sizes], judges_each_block=True)
    assert whole_signals.shape[1] == RUN_S
    assert np.array_equal(signals, whole_signals, equal_nan=True)
    assert in_pieces == whole


def test_single_seconds_give_the_same_violations_as_one_block():
    experiment = read_experiment("station", [f"duration={RUN_S}s", *PLANTS["station"]])
    legs = [(170, 0.3), (170, 0.3), (170, 0.01), (170, 0.3), (170, 0.3)]
    _, whole = outcome(experiment, legs, [10**9], judges_each_block=False)
    _, by_the_second = outcome(experiment, legs, [1], judges_each_block=True)
    assert by_the_second == whole
    for breach in ("was cut back", "the watchdog ran out", "extrapolation"):
        assert breach in whole
