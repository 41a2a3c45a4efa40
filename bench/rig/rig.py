"""A plant, stepped and recorded, with what is written to it. It knows no clock and no socket."""

import json

from bench.checks import CheckResult
from bench.experiment import Experiment
from bench.recording.writer import Recorder
from bench.rig.conduct import Conduct
from plc_emulator.modbus.server import Write

_LONGEST_RUN_DOWN_S = 600


class Rig:
    def __init__(self, experiment: Experiment, recorder: Recorder, speed: float | None, from_start: bool) -> None:
        self.plant = experiment.plant.build(experiment.scenario, experiment.inputs)
        self.recorder = recorder
        self.time_s = 0
        self.end_s = experiment.scenario.duration
        self.period_s = experiment.scenario.control_period
        self.stopped = False
        self.conduct = Conduct(self.plant.setpoints, self.period_s, speed, from_start)
        self._units = {unit.map.unit_id: unit for unit in self.plant.units}

    @property
    def finished(self) -> bool:
        return self.stopped or self.time_s >= self.end_s

    def step(self) -> None:
        self.recorder.add("signals", self.time_s, *self.plant.step())
        for event in self.plant.events:
            self.recorder.add("events", event.time_s, event.kind, event.text)
        self.plant.events.clear()
        self.time_s += 1

    def on_write(self, write: Write) -> None:
        """What comes after the end of the run is neither recorded nor judged."""
        if self.finished or (write.refusal is None and write.unit_id not in self._units):
            return
        refusal = None
        if write.refusal is not None:
            place = "" if write.address is None else f" at address {write.address}"
            refusal = f"unit {write.unit_id} refused a write{place}: {write.refusal}"
        self.conduct.wrote(self.time_s, refusal)
        for name in self._record(write, "controller"):
            self.conduct.commanded(self.time_s, (write.unit_id, name))

    def stop(self) -> list[CheckResult]:
        """Zero every setpoint, and let a run that ends early come to rest on record. Returns all checks."""
        self.stopped = True
        conduct = self.conduct.finish(self.time_s)
        for unit_id, name in self.plant.setpoints:
            unit = self._units[unit_id]
            register = unit.map.holding.registers[name]
            unit.write(register.address, register.encode(0))
            self._record(Write(unit_id, register.address, tuple(register.encode(0)), None), "bench")
        last_s = min(self.end_s, self.time_s + _LONGEST_RUN_DOWN_S)
        while self.time_s < last_s and not self.plant.at_rest():
            self.step()
        return [*self.plant.checks(), *conduct]

    def _record(self, write: Write, source: str) -> dict[str, float]:
        values = {}
        if write.refusal is None and write.address is not None:
            values = self._units[write.unit_id].map.holding.decode(write.address, write.words)
        refusal = None if write.refusal is None else f"exception {write.refusal.code.value}: {write.refusal}"
        row = (write.unit_id, write.address, json.dumps(write.words), json.dumps(values), refusal)
        self.recorder.add("commands", self.time_s, source, *row)
        return values
