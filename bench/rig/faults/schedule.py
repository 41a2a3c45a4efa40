"""Which faults are active at each moment of a run."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from bench.core.durations import format_duration
from bench.core.faults import Fault
from bench.scenario.faults.sensors import SensorFault

F = TypeVar("F", bound=Fault)


@dataclass(eq=False)
class ScheduledFault:
    """One fault in one run."""

    name: str
    fault: Fault
    end_s: float
    begun: bool = False
    was_met: bool = False  # whether a request or a frame met it
    onset: Mapping[str, float] = field(default_factory=dict)  # the true readings of the sensors that it hits

    def record(self) -> dict[str, Any]:
        """For the recording: `table` is what a scenario would say to repeat it."""
        fault = self.fault
        ends = math.isfinite(self.end_s)
        table = fault.table() | ({"duration": format_duration(self.end_s - fault.at)} if ends else {})
        end_s = int(self.end_s) if ends else None
        return {"name": self.name, "text": fault.describe(), "start_s": fault.at, "end_s": end_s, "table": table}


class Schedule:
    """All faults of a run, and those that are active now."""

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.entries: list[ScheduledFault] = []
        self.active: list[ScheduledFault] = []
        self.on_begin: list[Callable[[ScheduledFault], None]] = []
        self.on_end: list[Callable[[ScheduledFault], None]] = []
        self.next_change_s = math.inf

    def add(self, name: str, fault: Fault) -> None:
        """Put a fault on the schedule. It begins in `advance`."""
        self.entries.append(ScheduledFault(name, fault, fault.at + (fault.duration or math.inf)))
        self.next_change_s = 0

    def cut_short(self, name: str, time_s: int) -> None:
        """End a fault at that time, but a second after its start at the earliest. Remove it if it has not begun."""
        entry = next(entry for entry in self.entries if entry.name == name)
        if entry.begun:
            entry.end_s = min(entry.end_s, max(time_s, entry.fault.at + 1))
        else:
            self.entries.remove(entry)
        self.next_change_s = 0

    def advance(self, time_s: int) -> bool:
        """End and begin the faults that are due at that time. Returns whether the schedule may have changed."""
        if time_s < self.next_change_s:
            return False
        for entry in [entry for entry in self.active if time_s >= entry.end_s]:
            self.active.remove(entry)
            for notify in self.on_end:
                notify(entry)
        for entry in self.entries:
            if not entry.begun and entry.fault.at <= time_s:
                entry.begun = True
                self.active.append(entry)
                for notify in self.on_begin:
                    notify(entry)
        starts_s = (entry.fault.at for entry in self.entries if not entry.begun)
        self.next_change_s = min([math.inf, *starts_s, *(entry.end_s for entry in self.active)])
        return True

    def tables(self) -> dict[str, Any]:
        """The faults as they now stand, as a scenario's table `faults`."""
        return {entry.name: entry.record()["table"] for entry in self.entries}

    def of(self, kind: type[F]) -> list[tuple[ScheduledFault, F]]:
        """The active faults of this kind, each with its entry."""
        return [(entry, entry.fault) for entry in self.active if isinstance(entry.fault, kind)]

    def meet(self, kind: type[F]) -> list[tuple[ScheduledFault, F]]:
        """As `of`, and note that a request or a frame has met those faults."""
        found = self.of(kind)
        for entry, _ in found:
            entry.was_met = True
        return found

    def distort(self, time_s: int, values: dict[str, float]) -> dict[str, float]:
        """What the sensors showed at `time_s`, which may be past: a log keeps what was read, not what was true."""
        for entry in self.entries:
            fault = entry.fault
            if isinstance(fault, SensorFault) and fault.at <= time_s < entry.end_s:
                entry.was_met |= not entry.onset.keys().isdisjoint(values)
                values = values | {
                    name: fault.reading(values[name], at_onset, f"{self.seed}/{entry.name}/{name}/{time_s}")
                    for name, at_onset in entry.onset.items()
                    if name in values
                }
        return values
