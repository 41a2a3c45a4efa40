"""Sends an original's commands over the real wires, each at its tick, and then compares."""

import asyncio
import time
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import asdict
from typing import Any

from bench.core.checks import CheckResult
from bench.core.durations import format_duration
from bench.core.playback import WireCommand
from bench.inputs.sheet import Floats
from bench.rig.driver import RunDriver
from bench.workflows.replay.original import Comparison, Original
from can_bus.frames import Frame
from plc_emulator.client import Connection, PlcRefused, PlcUnreachable

_SLICE_S = 600  # of plant time between two turns of the event loop
_PACED_WALL_S = 0.1  # the same in wall time, for a replay with a --speed


class Player(RunDriver):
    """The run's driver. The plant is in lock-step with it at any `pace`, so that the pace changes no value."""

    def __init__(self, original: Original, comparison: Comparison | None, pace: float | None) -> None:
        self._original = original
        self._comparison = comparison
        self._pace = pace
        self._clients = ExitStack()
        self._modbus: Connection | None = None
        self._can: Any = None
        self._refused_s: list[int] = []

    def prepare(self) -> None:
        """Have each block of the replay compared with the original."""
        if self._comparison:
            self.rig.plant.stepper.on_judged.append(self._compare)
            self.rig.recorder.describe(original=self._comparison.plotted)
            self.rig.recorder.commit()

    def _compare(self, first_s: int, columns: Floats, events: object) -> None:
        """A paced replay may be watched, so its plots get more of the original as it goes."""
        assert self._comparison
        self._comparison.take(columns)
        if self._pace:
            self.rig.recorder.describe(original=self._comparison.plotted)

    async def drive(self, endpoints: Mapping[str, str]) -> None:
        """Send each command at its tick, and run on to the end."""
        self._endpoints = endpoints
        self._began_at = time.monotonic()
        rig = self.rig
        stop_s = self._original.stopped_at_s
        for command in self._original.commands:
            await self._advance(command.time_s, command.tick)
            if not rig.finished:
                await asyncio.to_thread(self._send, command)
        if stop_s is not None and stop_s < rig.end_s:
            await self._advance(stop_s, self._original.stopped_at_tick)
            rig.plant.make_safe()
            rig.injection.freeze()
        await self._advance(rig.end_s, 0)

    async def conclude(self) -> list[CheckResult]:
        """Compare the replay's signals with the original's."""
        self._clients.close()
        if self._refused_s and not self._original.exact:
            self.rig.notes.append(
                f"The emulator refused {len(self._refused_s)} of the log's commands, first at "
                f"{format_duration(self._refused_s[0])}. `h2bench export RUN --table commands` says why."
            )
        if self._comparison is None:
            return []
        self.rig.plant.stepper.judge()
        differences = [asdict(each) for each in self._comparison.finish()]
        self.rig.recorder.describe(differences=differences, original=self._comparison.plotted)
        return [self._comparison.result()]

    async def _advance(self, time_s: int, tick: int) -> None:
        rig = self.rig
        while rig.time_s < time_s and not rig.finished:
            slice_s = max(int(self._pace * _PACED_WALL_S), 1) if self._pace else _SLICE_S
            next_s = min(time_s, rig.time_s + slice_s)
            await asyncio.sleep(self._began_at + next_s / self._pace - time.monotonic() if self._pace else 0)
            self.clock.run_to(next_s)
        while rig.time_s == time_s and rig.tick_in_second < tick and not rig.finished:
            rig.tick()

    def _send(self, command: WireCommand) -> None:
        """A command that was refused is refused again. Only a PLC restart can lose one, and wipes it anyway."""
        if command.unit_id is None:
            self._send_frame(Frame(command.address, command.address > 0x7FF, bytes(command.words)))
            return
        self._modbus = self._modbus or self._clients.enter_context(Connection(self._endpoints["modbus"], 600))
        write = (command.unit_id, command.address, list(command.words))
        for _ in range(2):
            try:
                self._modbus.write_words(*write, "replay a write", self._function(command))
            except PlcUnreachable:
                continue
            except PlcRefused:
                self._refused_s.append(command.time_s)
            return

    def _function(self, command: WireCommand) -> int:
        """The one that writes several values, unless the unit takes only that for one."""
        several, one = (15, 5) if command.to_coils else (16, 6)
        unit = next((unit for unit in self.rig.plant.units if unit.unit_id == command.unit_id), None)
        return several if several in getattr(unit, "functions", (several,)) else one

    def _send_frame(self, frame: Frame) -> None:
        from can_bus.client import CanClient  # python-can is slow to import

        self._can = self._can or self._clients.enter_context(CanClient(self._endpoints["can"], 600))
        self._can._link.send(frame)
        self._can.read()
