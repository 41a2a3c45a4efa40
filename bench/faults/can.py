"""Faults of the CAN bus, between the emulated nodes and everyone else."""

from collections import Counter
from collections.abc import Callable
from random import Random
from typing import Any

from bench.faults.base import Catalogue, Fault
from bench.faults.modbus import DELAY_MEANING
from bench.faults.schedule import Schedule
from bench.scenario.schema import Conflict, key
from can_bus.frames import Frame


class FrameFault(Fault):
    share: float = key(1.0, "Of the frames, in both directions", gt=0, le=1)

    @property
    def blocks(self) -> str | None:
        return "can" if self.share == 1 else None

    def befall(self, frame: Frame) -> list[Frame]:
        raise NotImplementedError


class CanLoss(FrameFault):
    """Frames vanish."""

    KIND = "can_loss"

    def befall(self, frame: Frame) -> list[Frame]:
        return []


class CanBadChecksum(FrameFault):
    """A frame's first byte is damaged, so that its checksum no longer fits."""

    KIND = "can_bad_checksum"

    def befall(self, frame: Frame) -> list[Frame]:
        return [frame._replace(data=bytes((byte + 0x55) % 256 for byte in frame.data[:1]) + frame.data[1:])]


class CanDuplicates(FrameFault):
    """Frames come twice."""

    KIND = "can_duplicates"

    @property
    def blocks(self) -> None:
        return None

    def befall(self, frame: Frame) -> list[Frame]:
        return [frame, frame]


class CanDelay(Fault):
    """The nodes' frames come late, in their order."""

    KIND = "can_delay"
    delay_s: float = key(..., DELAY_MEANING, gt=0, le=60)


class CanSilentNode(Fault):
    """A node sends nothing, but still obeys."""

    KIND = "can_silent_node"
    node: str = key(..., "`fuel_cell` or `load`")

    @property
    def blocks(self) -> str:
        return "can"

    def verify(self, catalogue: Catalogue, scenario: Any) -> None:
        if self.node not in catalogue.can_nodes:
            raise Conflict(f"choose from {', '.join(catalogue.can_nodes)}", "node")


CAN_KINDS = (CanLoss, CanDelay, CanDuplicates, CanBadChecksum, CanSilentNode)


class CanFaults:
    """A frame's fate depends on the seed, the tick, its id and how many of that id came before it in the tick."""

    def __init__(self, schedule: Schedule, sender_of: Callable[[Frame], str | None]) -> None:
        self._schedule, self._sender_of = schedule, sender_of
        self._tick = -1
        self._seen = Counter[tuple[str, int]]()

    def arriving(self, frame: Frame, tick: int) -> list[Frame]:
        """What becomes of one frame."""
        schedule = self._schedule
        if not schedule.active:
            return [frame]
        if tick != self._tick:
            self._tick, self._seen = tick, Counter()
        for spell, silent in schedule.of(CanSilentNode):
            if silent.node == self._sender_of(frame):
                spell.felt = True
                return []
        frames = [frame]
        for spell, fault in schedule.of(FrameFault):
            self._seen[spell.name, frame.can_id] += 1
            draw = f"{schedule.seed}/{spell.name}/{tick}/{frame.can_id}/{self._seen[spell.name, frame.can_id]}"
            if Random(draw).random() < fault.share:
                spell.felt = True
                frames = [changed for each in frames for changed in fault.befall(each)]
        return frames

    def delay_s(self) -> float:
        return sum(fault.delay_s for _, fault in self._schedule.feel(CanDelay))
