"""A built-in controller against the emulated plant, in this process. Its requests and frames need no socket."""

import io
import json
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np

from bench.cli.arguments import read_experiment
from bench.rig.captures import Captures
from bench.rig.clock import Clock
from bench.rig.options import RunOptions
from bench.rig.recorder import Recorder
from bench.rig.rig import Rig, started_plant
from bench.workflows.python.direct_wires import DirectWires
from benchmarks.drawn_sites import as_toml
from mpc.briefing import Briefing
from mpc.loop import control
from plc_emulator.client import ClockStatus


def loaded(scenario):
    """The experiment that a scenario file with those keys describes."""
    with TemporaryDirectory() as folder:
        path = Path(folder, "site.toml")
        path.write_text(as_toml(scenario))
        return read_experiment(str(path), [])


def briefed(experiment):
    return Briefing.parse(json.loads(json.dumps(experiment.briefing(None))))


@dataclass
class Played:
    """A whole run: each signal in each second, the plant's events, and the detail of each check that has failed."""

    signals: dict
    events: list
    failed: dict


class _SteppingClock:
    def __init__(self, rig, clock):
        self._rig, self._clock = rig, clock

    def read(self):
        return ClockStatus(self._rig.time_s, self._rig.end_s, self._rig.finished, True)

    def wait_until(self, time_s):
        assert time_s > self._rig.time_s, "a request has failed"
        self._clock.run_to(time_s)
        return self.read()


def played(experiment, make_controller):
    """`make_controller` takes the briefing and the wire, as for `mpc.loop.run`. The plant has one fuel cell at most."""
    options = RunOptions(None, None, awaits_controller=True)
    rows, events = [], []
    recorder = Mock(Recorder, add_seconds=lambda first_s, columns, new_events: events.extend(new_events))
    with started_plant(experiment, options) as plant, redirect_stdout(io.StringIO()):
        rig = Rig(plant, experiment, recorder, options, Captures((), experiment.inputs.start))
        rig.on_second = lambda: rows.extend(plant.stepper.rows(len(rows)))
        clock = Clock(rig, None, lambda: True)
        wires = DirectWires(rig, clock, timeout_s=1)
        wire = SimpleNamespace(plc=wires.modbus, clock=_SteppingClock(rig, clock), enter_context=lambda _: wires.can(0))
        control(make_controller(briefed(experiment), wire), wire.clock)
        rig.stop()
    assert len(rows) == experiment.scenario.end_s
    names = [signal.name for signal in experiment.plant.signals]
    failed = {check.name: check.detail for check in rig.final_checks if check.passed is False}
    return Played(dict(zip(names, np.array(rows, float).T, strict=True)), events, failed)
