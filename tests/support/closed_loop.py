"""A built-in controller against the emulated plant, in this process. Its requests and frames need no socket."""

import io
import json
from contextlib import redirect_stdout
from dataclasses import dataclass
from types import SimpleNamespace
from unittest.mock import Mock

import numpy as np

from bench.rig.captures import Captures
from bench.rig.clock import Clock
from bench.rig.options import RunOptions
from bench.rig.recorder import Recorder
from bench.rig.rig import Rig, started_plant
from bench.workflows.python.direct_wires import DirectWires
from mpc.briefing import Briefing
from mpc.loop import control
from plc_emulator.client import ClockStatus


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
