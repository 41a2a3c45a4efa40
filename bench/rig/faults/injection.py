"""Carries a run's faults out on its plant, and puts them on record."""

import math
from collections.abc import Mapping

from bench.core.faults import Fault
from bench.plants.assembly import Plant
from bench.rig.command_checks import CommandChecks
from bench.rig.faults.schedule import Schedule, ScheduledFault
from bench.rig.recorder import Recorder
from bench.scenario.faults.can import CAN_KINDS
from bench.scenario.faults.modbus import MODBUS_KINDS
from bench.scenario.faults.sensors import SensorFault


class Injection:
    """Begins and ends each fault at its time, and tells the plant."""

    def __init__(self, plant: Plant, seed: int, recorder: Recorder, command_checks: CommandChecks) -> None:
        self._plant = plant
        self._recorder = recorder
        self._command_checks = command_checks
        self._time_s = 0
        self._frozen = False
        self.schedule = Schedule(seed)
        self.schedule.on_begin.append(self._begin)
        self.schedule.on_end.append(self._end)

    def add(self, faults: Mapping[str, Fault]) -> None:
        """Schedule these faults, by name. Those whose time has come begin at once."""
        for name, fault in faults.items():
            self.schedule.add(name, fault)
            self._plant.distort_readings(self.schedule.distort)
        self.advance(self._time_s)

    def clear(self, name: str, at_s: int | None = None) -> None:
        """End a fault now, or at that later time. One that has not begun is taken off the schedule."""
        self.schedule.cut_short(name, self._time_s if at_s is None else at_s)
        self.advance(self._time_s)

    def freeze(self) -> None:
        """No fault begins or ends any more, as in the run-down after an early end."""
        self._frozen = True

    def advance(self, time_s: int) -> None:
        """Begin and end the faults that are due. Call it before each block of seconds."""
        self._time_s = time_s
        self._excuse()
        if not self._frozen and self.schedule.advance(time_s):
            self._excuse()
            self._recorder.describe(faults=[entry.record() for entry in self.schedule.entries])

    @property
    def next_change_s(self) -> float:
        """By when `advance` must be called again. A fault that keeps commands off a bus excuses them each second."""
        if any(entry.fault.blocks for entry in self.schedule.active):
            return self._time_s + 1
        return math.inf if self._frozen else self.schedule.next_change_s

    @property
    def unmet(self) -> list[str]:
        """The faults of wires and sensors that began, but that no request or frame met."""
        passive = (*MODBUS_KINDS, *CAN_KINDS, SensorFault)
        begun = (entry for entry in self.schedule.entries if entry.begun and isinstance(entry.fault, passive))
        return [entry.name for entry in begun if not (entry.was_met or entry.fault.CHANGES_PLANT)]

    @property
    def notes(self) -> list[str]:
        """A line under the verdict for each fault that tested nothing."""
        return [f"The fault {name} met no request or frame, so it tested nothing." for name in self.unmet]

    def _excuse(self) -> None:
        for entry in self.schedule.active:
            if bus := entry.fault.blocks:
                self._command_checks.excuse(self._time_s, bus)

    def _begin(self, entry: ScheduledFault) -> None:
        if isinstance(fault := entry.fault, SensorFault):
            entry.onset = {name: value for name, value in self._plant.true_readings().items() if fault.hits(name)}
        self._plant.apply_faults([active.fault for active in self.schedule.active], fault)
        self._recorder.add_event(self._time_s, "fault", f"fault {entry.name} begins: {fault.describe()}")

    def _end(self, entry: ScheduledFault) -> None:
        self._plant.apply_faults([active.fault for active in self.schedule.active], None)
        self._recorder.add_event(self._time_s, "fault", f"fault {entry.name} ends")
