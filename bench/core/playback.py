"""How the commands in a user's log become the writes that play them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bench.core.panels import Signal
from bench.core.series import Series
from plc_emulator.modbus.point import Point


@dataclass(frozen=True)
class WireCommand:
    """One Modbus write or CAN frame, and when to send it."""

    time_s: int
    tick: int  # within that second
    unit_id: int | None  # None for a CAN frame
    address: int  # or the frame's id
    words: Sequence[int]  # or its bytes
    to_coils: bool = False  # then each of the words is a bit


@dataclass(frozen=True)
class Playback:
    """How a user's log drives a device, or a whole plant. `wire` and `settle_s` also get the scenario."""

    commands: Mapping[str, float] = field(default_factory=dict)  # signals, each with the most that the wire can carry
    conditions: Mapping[str, str] = field(default_factory=dict)  # signals, each with its key under `inputs`
    wire: Callable[[Mapping[str, Series], Any], list[WireCommand]] = lambda commanded, scenario: []
    initial: Callable[[Mapping[str, float]], dict[str, object]] = lambda first: {}  # settings, from the first values
    settle_s: Callable[[Mapping[str, float], Any], int] = lambda first, scenario: 0  # to get to those from rest
    extra_commands: Sequence[Signal] = ()  # that are not among the recorded signals
    tolerances: Mapping[str, float] = field(default_factory=dict)  # by signal or unit, in place of the station's
    signed: Sequence[str] = ()  # the commands that may be as far below zero
    setpoint: tuple[int, Point] | None = None  # its unit id and register, if it may be recorded under another map
    optional: Sequence[str] = ()  # the commands that a log need not have
    stand_ins: Mapping[str, str] = field(default_factory=dict)  # by command, the one that a log may have in its place


def starts_from(keys: Mapping[str, str]) -> Callable[[Mapping[str, float]], dict[str, object]]:
    """An `initial` that sets each scenario key to the first value of its signal. `keys` are by signal."""
    return lambda first: {key: first[signal] for signal, key in keys.items() if signal in first}


def steady(value: float, scenario: Any) -> Series:
    """A constant for the whole run."""
    return Series(np.zeros(1, dtype=np.int64), np.array([value]), scenario.duration, "")


def changes(series: Series, period_s: int) -> Iterator[tuple[int, float]]:
    """Each change, and the unchanged value once in a period, to feed the watchdog."""
    sent_s = -period_s
    sent = math.nan
    for time_s, value in enumerate(series.seconds(0, series.end_s)):
        if value != sent or time_s - sent_s >= period_s:
            sent_s = time_s
            sent = value
            yield time_s, value


def writes(unit_id: int, register: Point, series: Series | None, scenario: Any) -> list[WireCommand]:
    """The writes to one register. A command that the log lacks is zero."""
    steps = changes(series or steady(0, scenario), scenario.control_period)
    return [WireCommand(time_s, 0, unit_id, register.address, register.encode(value)) for time_s, value in steps]
