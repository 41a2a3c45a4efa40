"""A plant, stepped and recorded, with what is written to it. It knows no clock and no socket."""

import json
import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import cast

from bench.core.can_side import CanCommand, translation_of
from bench.core.checks import CheckResult
from bench.core.device import ANY_REQUEST
from bench.core.recording.format import COIL_BUS, MAPPED_BUS
from bench.core.summary import Summary
from bench.plants.assembly import Plant
from bench.plants.experiment import Experiment
from bench.rig.captures import Captures
from bench.rig.command_checks import COMMAND_CHECKS, CommandChecks
from bench.rig.faults.can import CanFaults
from bench.rig.faults.injection import Injection
from bench.rig.forecast_updates import ForecastUpdates
from bench.rig.options import RunOptions
from bench.rig.recorder import Recorder
from bench.rig.verdict import CutShort, completion, decide, raised, require_known_checks, waive
from can_bus.frames import Frame
from plc_emulator.modbus.registers import BitUnit
from plc_emulator.modbus.server import Write

_LONGEST_RUN_DOWN_S = 600


@contextmanager
def started_plant(experiment: Experiment, options: RunOptions) -> Iterator[Plant]:
    """The plant at time 0. Raises BadInput unless the scenario's waivers and own checks fit the plant's checks."""
    with closing(experiment.plant.start(experiment.inputs, options.mode)) as plant:
        built_in = [*(check.name for check in plant.checks()), *COMMAND_CHECKS]
        cautions = [caution.name for caution in plant.cautions(0)]
        require_known_checks(built_in, experiment.scenario.waive, experiment.rules, cautions)
        yield plant


class Rig:
    """Steps the plant, passes commands to it, records both, and gathers the checks."""

    def __init__(
        self, plant: Plant, experiment: Experiment, recorder: Recorder, options: RunOptions, captures: Captures
    ) -> None:
        scenario = experiment.scenario
        self.plant = plant
        self.experiment = experiment  # an operator replaces it with one that has other faults
        self.notes: list[str] = []  # from the run's driver, for under the verdict
        self.recorder = recorder
        plant.stepper.on_judged.append(recorder.add_seconds)
        recorder.catch_up = plant.stepper.judge
        recorder.describe(unit_names=plant.unit_names, can_names=plant.can_names)
        self._captures = captures
        self.ticks = 0
        self.time_s = 0
        self.end_s = scenario.end_s
        self.period_s = scenario.control_period
        self.stopped = False
        self.ended_s = 0  # when it was stopped, before any run-down
        self.final_checks: list[CheckResult] = []
        self.controller_failure: str | None = None  # a controller within this process sets it, to end the run
        self._stopped_at: list[float] | None = None  # the signals of the last second before the run-down
        self.command_checks = CommandChecks(
            plant.setpoints,
            self.period_s,
            options.speed,
            options.mode.starts_controller,
            plant.can.timeouts_s if plant.can else None,
        )
        self._final_cautions: list[CheckResult] = []
        self._judges_commands = not options.test_commands
        self.waived = options.waived(scenario, [*plant.checks(), *plant.cautions(0)])
        self.monitors = [rule.monitor(name, experiment.plant.signals) for name, rule in experiment.rules.items()]
        self.injection = Injection(plant, scenario.seed, recorder, self.command_checks)
        sender_of = plant.can.nodes.sender_of if plant.can else lambda _: None
        self.can_faults = CanFaults(self.injection.schedule, sender_of)
        self._lost_commands: set[str] = set()
        self.forecast_updates: ForecastUpdates | None = None
        self.on_second: Callable[[], None] = lambda: None  # called after each block of seconds
        self.stops_each_second = False  # so that `on_second` sees them all
        self.send_frames: Callable[[Sequence[Frame]], None] = lambda frames: None
        self._units = {unit.unit_id: unit for unit in plant.units}
        self._polled_units = {unit_id for unit_id, name in plant.setpoints if name == ANY_REQUEST}

    @property
    def finished(self) -> bool:
        """Whether the run has reached its end, or was stopped."""
        return self.stopped or self.time_s >= self.end_s

    @property
    def tick_in_second(self) -> int:
        """How many ticks of the present second have passed."""
        return self.ticks % self.plant.ticks_per_s

    @property
    def _exact_s(self) -> float:
        return self.ticks / self.plant.ticks_per_s

    @property
    def latest(self) -> list[float] | None:
        """The signals of the last second, unless there was none. The run-down after the end does not count."""
        if self.stopped or not self.time_s:
            return self._stopped_at
        return self.plant.stepper.rows(self.time_s - 1)[0]

    def tick(self) -> None:
        """Advance the plant by one tick."""
        self._take(1)

    def advance(self, until_s: int) -> None:
        """Advance the plant by one block of seconds, up to that time, or to where the bench must act."""
        stops_s = [until_s, self.end_s, self.injection.next_change_s]
        if self.forecast_updates:
            stops_s.append(self.forecast_updates.due_s)
        stop_s = self.time_s + 1 if self.stops_each_second else max(int(min(stops_s)), self.time_s + 1)
        self._take(stop_s * self.plant.ticks_per_s - self.ticks)

    def _take(self, most_ticks: int) -> None:
        self.ticks += self.plant.stepper.advance(most_ticks)
        self._empty_outbox()
        first_s = self.time_s
        self.time_s = self.ticks // self.plant.ticks_per_s
        if self.time_s == first_s or self.stopped:
            return
        if self.monitors:
            for time_s, row in enumerate(self.plant.stepper.rows(first_s), first_s):
                for monitor in self.monitors:
                    monitor.observe(time_s, row)
        self.injection.advance(self.time_s)
        if self.forecast_updates:
            self.forecast_updates.advance(self.time_s)
        self.on_second()

    def on_exchange(self, unit_id: int, request: bytes, reply: bytes) -> None:
        """Capture a Modbus request and its reply. For a device that needs no write, any request is a command."""
        self._captures.modbus(self._exact_s, unit_id, request, reply)
        if unit_id in self._polled_units and not self.finished:
            self.command_checks.polled(self.time_s, unit_id)

    def on_frame(self, frame: Frame) -> bool:
        """Pass a CAN frame through the faults to the nodes, and record it. Returns whether it was a command."""
        assert self.plant.can
        nodes = self.plant.can.nodes
        arriving = self.can_faults.arriving(frame, self.ticks)
        self._captures.can(self._exact_s, arriving, received=True)
        commands = [nodes.receive(each) for each in arriving]
        self._empty_outbox()
        name = nodes.command_in(frame)
        arrived_intact = arriving[:1] == [frame]
        if name and not arrived_intact:
            self._lost_commands.add(name)
            self.command_checks.commanded(self.time_s, (None, name), cyclic=True)
        for index, (each, command) in enumerate(zip(arriving, commands, strict=True)):
            if command is not None and not self.finished:
                self._record_command(each, command, as_sent=index == 0 and each == frame)
        return name is not None or any(commands)

    def _record_command(self, frame: Frame, command: CanCommand, as_sent: bool) -> None:
        """A refusal is not the controller's doing if a fault changed the frame, or took the one before it."""
        message = command.message
        refusal = command.refusal
        if refusal is None:
            self._lost_commands.discard(message)
            self.command_checks.commanded(self.time_s, (None, message), cyclic=True)
        if as_sent and message not in self._lost_commands:
            self.command_checks.wrote(self.time_s, refusal and f"{message} was ignored: {refusal}")
        translation = translation_of(command)
        bus = "can" if translation is None else MAPPED_BUS
        row = (bus, None, frame.can_id, json.dumps(list(frame.data)), json.dumps(command.values), refusal)
        self.recorder.add("commands", self.time_s, "controller" if as_sent else "fault", *row, self.tick_in_second)
        for own in translation or ():
            row = ("can", None, own.can_id, json.dumps(list(own.data)), "{}", None)
            self.recorder.add("commands", self.time_s, "translation", *row, self.tick_in_second)

    def send_cyclic_frames(self, now: float) -> float:
        """Send the frames whose cycles run on the wall clock. Returns the wall time at which the next is due."""
        if self.plant.can is None or self.plant.can.report is None:
            return math.inf
        next_at = self.plant.can.report(now)
        self._empty_outbox()
        return next_at

    def _empty_outbox(self) -> None:
        if self.plant.can and (outbox := self.plant.can.nodes.outbox):
            frames = [each for frame in outbox for each in self.can_faults.arriving(frame, self.ticks)]
            outbox.clear()
            self.send_frames(frames)
            self._captures.can(self._exact_s, frames, received=False)

    def on_write(self, write: Write) -> None:
        """Record and judge a Modbus write, unless it comes after the end of the run."""
        if self.finished or (write.refusal is None and write.unit_id not in self._units):
            return
        refusal = None
        if write.refusal is not None:
            place = "" if write.address is None else f" at address {write.address}"
            refusal = f"unit {write.unit_id} refused a write{place}: {write.refusal}"
        self.command_checks.wrote(self.time_s, refusal)
        for name in self._record(write):
            self.command_checks.commanded(self.time_s, (write.unit_id, name))

    def stop(self) -> None:
        """Zero every setpoint, and let a run that ends early come to rest on record."""
        self.ended_s = self.time_s
        self._stopped_at = self.latest
        self.stopped = True
        command_checks = self.command_checks.finish(self.time_s)
        self._final_cautions = self._cautions_so_far()
        self.plant.make_safe()
        if self.plant.setpoints:
            zeros = json.dumps({name: 0.0 for _, name in self.plant.setpoints if name != ANY_REQUEST})
            self.recorder.add(
                "commands", self.time_s, "bench", None, None, None, "[]", zeros, None, self.tick_in_second
            )
        last_s = min(self.end_s, self.time_s + _LONGEST_RUN_DOWN_S)
        while self.time_s < last_s and not self.plant.at_rest():
            next_s = self.time_s + 1
            while self.time_s < next_s:  # a block can end within a second, and only whole seconds are recorded
                self.advance(next_s)
        self.final_checks = self._checks(command_checks)

    def kpis(self) -> dict[str, float]:
        """The plant's KPIs that have a value, as they stand now."""
        return {name: value for name, value in self.plant.kpis().items() if math.isfinite(value)}

    def summary(self, cut_short: CutShort | None, kpis: dict[str, float], notes: Sequence[str]) -> Summary:
        """The verdict of a rig that has stopped. The notes on the inputs come before the given ones."""
        checks = [*self.final_checks, completion(self.ended_s, cut_short)]
        cautions = self._final_cautions
        strict = self.experiment.scenario.strict
        verdict, reason = decide(checks, self.ended_s, cut_short, cautions, strict)
        notes = [*self.experiment.inputs.notes, *notes]
        not_judged = {each.name: each.detail for each in (*checks, *cautions) if each.outcome == "not judged"}
        return Summary(verdict, reason, checks, kpis, notes, [], raised(cautions), strict, not_judged)

    def cautions(self) -> list[CheckResult]:
        """The cautions that are raised and not waived. What the bench does to stop the plant raises none."""
        return raised(self._final_cautions if self.stopped else self._cautions_so_far())

    def checks_so_far(self) -> list[CheckResult]:
        """All checks as they stand now, while the run goes on."""
        return self._checks(self.command_checks.results())

    def kpis_so_far(self) -> dict[str, float]:
        """Those of the plant's KPIs that have a value now, while the run goes on."""
        return self.kpis() if self.time_s else {}

    def _cautions_so_far(self) -> list[CheckResult]:
        return waive(self.plant.cautions(self.time_s), self.waived)

    def _checks(self, command_checks: list[CheckResult]) -> list[CheckResult]:
        own = [monitor.result() for monitor in self.monitors]
        return waive([*self.plant.checks(), *(command_checks if self._judges_commands else ()), *own], self.waived)

    def _record(self, write: Write) -> dict[str, float]:
        values = {}
        if write.refusal is None and write.address is not None:
            unit = self._units[write.unit_id]
            meaning = cast(BitUnit, unit).coil_meaning if write.to_coils else unit.meaning
            values = meaning(write.address, write.words)
        refusal = None if write.refusal is None else f"exception {write.refusal.code.value}: {write.refusal}"
        row = (write.unit_id, write.address, json.dumps(write.words), json.dumps(values), refusal)
        bus = COIL_BUS if write.to_coils else "modbus"
        self.recorder.add("commands", self.time_s, "controller", bus, *row, self.tick_in_second)
        return values
