"""Which faults are active at each moment of a run."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from bench.durations import format_duration
from bench.faults.base import Fault
from bench.faults.sensors import SensorFault

F = TypeVar("F", bound=Fault)


@dataclass(eq=False)
class Spell:
    """One fault in one run."""

    name: str
    fault: Fault
    end_s: float
    begun: bool = False
    felt: bool = False  # whether a request or a frame met it
    onset: Mapping[str, float] = field(default_factory=dict)  # the true readings of the sensors that it hits

    def record(self) -> dict[str, Any]:
        """For the recording: `table` is what a scenario would say to repeat it."""
        fault, ends = self.fault, math.isfinite(self.end_s)
        table = fault.table() | ({"duration": format_duration(self.end_s - fault.at)} if ends else {})
        end_s = int(self.end_s) if ends else None
        return {"name": self.name, "text": fault.describe(), "start_s": fault.at, "end_s": end_s, "table": table}


class Schedule:
    def __init__(self, seed: int) -> None:
        self.seed = seed
        self.spells: list[Spell] = []
        self.active: list[Spell] = []
        self.on_begin: list[Callable[[Spell], None]] = []
        self.on_end: list[Callable[[Spell], None]] = []
        self._next_change_s = math.inf

    def add(self, name: str, fault: Fault) -> None:
        self.spells.append(Spell(name, fault, fault.at + (fault.duration or math.inf)))
        self._next_change_s = 0

    def cut_short(self, name: str, time_s: int) -> None:
        """A fault that has begun lasts at least a second. One that has not never will."""
        spell = next(spell for spell in self.spells if spell.name == name)
        if spell.begun:
            spell.end_s = min(spell.end_s, max(time_s, spell.fault.at + 1))
        else:
            self.spells.remove(spell)
        self._next_change_s = 0

    def advance(self, time_s: int) -> bool:
        """Returns whether it looked at the faults again."""
        if time_s < self._next_change_s:
            return False
        for spell in [spell for spell in self.active if time_s >= spell.end_s]:
            self.active.remove(spell)
            for notify in self.on_end:
                notify(spell)
        for spell in self.spells:
            if not spell.begun and spell.fault.at <= time_s:
                spell.begun = True
                self.active.append(spell)
                for notify in self.on_begin:
                    notify(spell)
        starts_s = (spell.fault.at for spell in self.spells if not spell.begun)
        self._next_change_s = min([math.inf, *starts_s, *(spell.end_s for spell in self.active)])
        return True

    def of(self, kind: type[F]) -> list[tuple[Spell, F]]:
        return [(spell, spell.fault) for spell in self.active if isinstance(spell.fault, kind)]

    def feel(self, kind: type[F]) -> list[tuple[Spell, F]]:
        found = self.of(kind)
        for spell, _ in found:
            spell.felt = True
        return found

    def distort(self, time_s: int, values: dict[str, float]) -> dict[str, float]:
        """What the sensors showed at `time_s`, which may be past: a log keeps what was read, not what was true."""
        for spell in self.spells:
            if isinstance(fault := spell.fault, SensorFault) and fault.at <= time_s < spell.end_s:
                spell.felt |= not spell.onset.keys().isdisjoint(values)
                values = values | {
                    name: fault.reading(values[name], at_onset, f"{self.seed}/{spell.name}/{name}/{time_s}")
                    for name, at_onset in spell.onset.items()
                    if name in values
                }
        return values
