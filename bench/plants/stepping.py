"""Advances a plant's devices in blocks of seconds, and has each block judged."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bench.core.compiled.program import Program
from bench.core.compiled.steps import Number, Phase, address_of
from bench.core.compiled_device import CompiledDevice
from bench.core.device import Device
from bench.core.errors import BadInput
from bench.core.events import Event
from bench.core.judge import Columns, Seconds
from bench.core.ports import Bus
from bench.core.series import Inputs
from bench.plants.naming import titled


class Stepper:
    """Runs the compiled steps of all devices and buses. With a device that steps in Python, a block is one tick.

    Seconds are judged only when the table of signals is full, or when `judge` is called.

    Attributes:
        on_judged: Each gets every judged block: its first second, a column for each recorded signal, and its events.
    """

    def __init__(
        self, devices: Sequence[Device], buses: Sequence[Bus], signal_names: Sequence[str], inputs: Inputs
    ) -> None:
        """The devices have started. `signal_names` are those that are recorded, in their order."""
        self.ticks_per_s = max(device.ticks_per_s for device in devices)
        self.on_judged: list[Callable[[int, NDArray[np.float64], list[Event]], None]] = []
        self._devices = devices
        self._recorded = len(signal_names)
        self._judged_s = 0

        compiled = [device for device in devices if isinstance(device, CompiledDevice)]
        table = _SignalTable(signal_names)
        self._judged = [(device, table.columns_of(device)) for device in compiled]
        self._cyclic = [device.cyclic for device in compiled if device.cyclic]
        self._in_python = [each for each in devices if not isinstance(each, CompiledDevice) or each.steps_in_python]
        self._observed = [(device, table.unprobed_of(device)) for device in self._in_python]
        if slow := [each for each in compiled if each.ticks_per_s != self.ticks_per_s and _has_ticks(each)]:
            raise BadInput(
                f"{slow[0].name or slow[0].default_name} takes {slow[0].ticks_per_s} steps in a second, and another "
                f"device takes {self.ticks_per_s}. Give both the same number."
            )
        steps = [step for device in compiled for step in device.steps()] + [
            step for bus in buses for step in bus.steps()
        ]
        feeds = [feed for device in compiled for feed in device.feeds(inputs)]
        self._program = Program(steps, feeds, table.probes, self.ticks_per_s)
        for device, columns in self._judged:
            device.history = partial(self._seconds, columns)

    @property
    def time_s(self) -> int:
        """The whole seconds that have passed."""
        return self._program.time_s

    @property
    def ticks(self) -> int:
        """The ticks that have passed."""
        return self._program.time_s * self.ticks_per_s + self._program.tick

    def advance(self, most_ticks: int) -> int:
        """Take one block of at least one tick, and at most that many. Returns how many it took."""
        program = self._program
        if not program.room_ticks:
            self.judge()
            program.begin_block()
        ticks = min(most_ticks, program.room_ticks, *(each.ticks_until_due() for each in self._cyclic))
        if self._in_python:
            ticks = 1
            self._tick_with_python()
        else:
            program.run(ticks)
        for each in self._cyclic:
            each.count_ticks(ticks)
        return ticks

    def rows(self, first_s: int) -> list[list[float]]:
        """The recorded signals of each second from that one on, which must be of the last block."""
        return self._recorded_from(first_s).T.tolist()  # type: ignore[no-any-return]

    def judge(self) -> None:
        """Bring all checks, KPIs and events up to the present."""
        first_s = self._judged_s
        self._judged_s = self._program.time_s
        if self._judged_s == first_s:
            return
        for device, columns in self._judged:
            device.judge.take(self._seconds(columns, first_s, self._judged_s - first_s))
        events = [replace(event, text=titled(each, event.text)) for each in self._devices for event in each.events]
        for each in self._devices:
            each.events.clear()
        events.sort(key=lambda event: event.time_s)
        for take in self.on_judged:
            take(first_s, self._recorded_from(first_s), events)

    def _recorded_from(self, first_s: int) -> NDArray[np.float64]:
        program = self._program
        return program.columns[: self._recorded, program.place(first_s) : program.place(program.time_s)]

    def _seconds(self, columns: Columns, first_s: int, count: int) -> Seconds:
        return Seconds(self._program.columns, columns, self._program.place(first_s), count, first_s)

    def _tick_with_python(self) -> None:
        program = self._program
        time_s = program.time_s
        ends_second = program.tick == self.ticks_per_s - 1
        for device in self._in_python:
            if (program.tick + 1) % (self.ticks_per_s // device.ticks_per_s) == 0:
                device.tick()
        for device in self._in_python if ends_second else ():
            device.step(time_s)
        program.run(1)
        place = program.place(time_s)
        for device, columns in self._observed if ends_second else ():
            for column, value in zip(columns.values(), _in_order(device, device.observe(time_s), columns), strict=True):
                program.columns[column, place] = value


def _has_ticks(device: CompiledDevice) -> bool:
    return any(step.phase is Phase.TICK for step in device.steps())


def _in_order(device: Device, values: Mapping[str, float] | list[float], names: Mapping[str, int]) -> list[float]:
    if not isinstance(values, list):
        return [values[name] for name in names]
    if len(values) != len(names):
        raise ValueError(f"{type(device).__name__} gave {len(values)} values for {len(names)} signals")
    return values


class _SignalTable:
    """Gives each probe its column. The recorded signals come first, and no other number is sampled twice."""

    def __init__(self, signal_names: Sequence[str]) -> None:
        self.probes: list[Number | None] = [None] * len(signal_names)
        self._by_name = {name: column for column, name in enumerate(signal_names)}
        self._by_address: dict[int, int] = {}

    def columns_of(self, device: CompiledDevice) -> Columns:
        """The columns of all its signals and probes, by their plain names."""
        columns: dict[str, int | NDArray[np.intp]] = {}
        probes = device.probes()
        for name, column in self._recorded_of(device).items():
            columns[name] = column
            if (probe := probes.get(name)) and not isinstance(probe, Sequence):
                self.probes[column] = probe
                self._by_address[address_of(probe)] = column
            elif not device.steps_in_python:
                raise TypeError(f"{type(device).__name__} has no probe for its signal {name}")
        for name, probe in probes.items():
            columns[name] = (
                np.array(list(map(self._column, probe))) if isinstance(probe, Sequence) else self._column(probe)
            )
        return columns

    def unprobed_of(self, device: Device) -> dict[str, int]:
        """The columns of those of its signals that its `observe` must give."""
        return {name: column for name, column in self._recorded_of(device).items() if self.probes[column] is None}

    def _recorded_of(self, device: Device) -> dict[str, int]:
        return {signal.name: self._by_name[device.qualified(signal.name)] for signal in device.signals()}

    def _column(self, probe: Number) -> int:
        column = self._by_address.setdefault(address_of(probe), len(self.probes))
        if column == len(self.probes):
            self.probes.append(probe)
        return column
