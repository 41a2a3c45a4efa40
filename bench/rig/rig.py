"""A plant, stepped and recorded, with what is written to it. It knows no clock and no socket."""

import json
from collections.abc import Callable, Sequence

from bench.checks import CheckResult
from bench.plants.api import Circumstances, Plant
from bench.recording.writer import Recorder
from bench.rig.captures import Captures
from bench.rig.conduct import Conduct
from bench.scenario.schema import Scenario
from can_bus.frames import Frame
from plc_emulator.modbus.server import Write

_LONGEST_RUN_DOWN_S = 600


class Rig:
    def __init__(
        self, plant: Plant, scenario: Scenario, recorder: Recorder, circumstances: Circumstances, captures: Captures
    ) -> None:
        self.plant, self.recorder, self._captures = plant, recorder, captures
        self.ticks = self.time_s = 0
        self.end_s, self.period_s = scenario.duration, scenario.control_period
        self.stopped = False
        self.conduct = Conduct(plant.setpoints, self.period_s, circumstances.speed, circumstances.starts_controller)
        self.send_frames: Callable[[Sequence[Frame]], None] = lambda frames: None
        self._units = {unit.unit_id: unit for unit in plant.units}

    @property
    def finished(self) -> bool:
        return self.stopped or self.time_s >= self.end_s

    def tick(self) -> None:
        row = self.plant.tick()
        self.ticks += 1
        self._empty_outbox()
        if row is not None:
            self.recorder.add("signals", self.time_s, *row)
            for event in self.plant.events:
                self.recorder.add("events", event.time_s, event.kind, event.text)
            self.plant.events.clear()
            self.time_s += 1

    def step(self) -> None:
        """On to the next whole second."""
        time_s = self.time_s
        while self.time_s == time_s:
            self.tick()

    def on_exchange(self, unit_id: int, request: bytes, reply: bytes) -> None:
        self._captures.modbus(self.ticks / self.plant.ticks_per_s, unit_id, request, reply)

    def on_frame(self, frame: Frame) -> bool:
        """Returns whether it was a command."""
        assert self.plant.can
        self._captures.can(self.ticks / self.plant.ticks_per_s, [frame], received=True)
        command = self.plant.can.nodes.receive(frame)
        self._empty_outbox()
        if command is not None and not self.finished:
            self.conduct.wrote(self.time_s, command.refusal and f"{command.message} was ignored: {command.refusal}")
            if command.refusal is None:
                self.conduct.commanded(self.time_s, command.message, cyclic=True)
            row = ("can", None, frame.can_id, json.dumps(list(frame.data)), json.dumps(command.values), command.refusal)
            self.recorder.add("commands", self.time_s, "controller", *row)
        return command is not None

    def _empty_outbox(self) -> None:
        if self.plant.can and (outbox := self.plant.can.nodes.outbox):
            self.send_frames(outbox)
            self._captures.can(self.ticks / self.plant.ticks_per_s, outbox, received=False)
            outbox.clear()

    def on_write(self, write: Write) -> None:
        """What comes after the end of the run is neither recorded nor judged."""
        if self.finished or (write.refusal is None and write.unit_id not in self._units):
            return
        refusal = None
        if write.refusal is not None:
            place = "" if write.address is None else f" at address {write.address}"
            refusal = f"unit {write.unit_id} refused a write{place}: {write.refusal}"
        self.conduct.wrote(self.time_s, refusal)
        for name in self._record(write):
            self.conduct.commanded(self.time_s, (write.unit_id, name))

    def stop(self) -> list[CheckResult]:
        """Zero every setpoint, and let a run that ends early come to rest on record. Returns all checks."""
        self.stopped = True
        conduct = self.conduct.finish(self.time_s)
        self.plant.make_safe()
        if self.plant.setpoints:
            zeros = json.dumps({name: 0.0 for _, name in self.plant.setpoints})
            self.recorder.add("commands", self.time_s, "bench", None, None, None, "[]", zeros, None)
        last_s = min(self.end_s, self.time_s + _LONGEST_RUN_DOWN_S)
        while self.time_s < last_s and not self.plant.at_rest():
            self.step()
        return [*self.plant.checks(), *conduct]

    def _record(self, write: Write) -> dict[str, float]:
        values = {}
        if write.refusal is None and write.address is not None:
            values = self._units[write.unit_id].meaning(write.address, write.words)
        refusal = None if write.refusal is None else f"exception {write.refusal.code.value}: {write.refusal}"
        row = (write.unit_id, write.address, json.dumps(write.words), json.dumps(values), refusal)
        self.recorder.add("commands", self.time_s, "controller", "modbus", *row)
        return values
