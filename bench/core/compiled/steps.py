"""What a device or a bus gives to the compiled loop: its steps, each in a phase of the second, and its inputs."""

from collections.abc import Callable
from enum import IntEnum, auto
from typing import NamedTuple

from bench.core.compiled.records import Number
from bench.core.series import Series


class Phase(IntEnum):
    """The parts of a second, in their order. Within one phase, steps run in the order of the plant's devices."""

    TICK = auto()  # several times in a second, for a device that is faster than that
    WATCH = auto()  # a PLC that supervises other devices runs its watchdog
    STEP = auto()  # each device follows its commands, and sets its ports
    POWER = auto()  # the power bus is balanced
    SHED = auto()  # devices react if it lacked power
    BALANCE = auto()  # the other buses are balanced
    SETTLE = auto()  # each device ends its second, with what really flowed


class Step:
    """One call in each second: a function, and the records that it takes. `machine_code` says what it may do."""

    def __init__(self, phase: Phase, function: Callable[..., None], *records: object) -> None:
        self.phase = phase
        self.function = function
        self.records = records


class Feed(NamedTuple):
    """An input series, whose value is written into a float of a record before each second."""

    series: Series
    into: Number
    ahead_s: int = 0  # by how much that value lies in the future
