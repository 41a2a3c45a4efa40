"""A plant's steps, joined into one loop, and the table of signals that the loop fills."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from bench.core.compiled import loop
from bench.core.compiled.machine_code import address_of_step, compiled
from bench.core.compiled.steps import Feed, Number, Phase, Step, address_of, record_of

HISTORY_S = 900  # the table always holds so many past seconds, which serve the logs of the PLCs
_LONGEST_BLOCK_S = 3600
_SHORTEST_BLOCK_S = 300
_BLOCK_VALUES = 2**19  # a plant with many signals has shorter blocks


class Program:
    """Runs the steps. `columns[n, place(t)]` is the value of signal n at the end of the second from t to t + 1.

    At the second −1, each column has the value that its record began with.
    """

    def __init__(
        self, steps: Sequence[Step], feeds: Sequence[Feed], signals: Sequence[Number | None], ticks_per_s: int
    ) -> None:
        """The column of a signal that is None is the caller's to fill."""
        block_s = min(max(_BLOCK_VALUES // max(len(signals), 1), _SHORTEST_BLOCK_S), _LONGEST_BLOCK_S)
        self._end = HISTORY_S + block_s
        self.columns = np.zeros((len(signals), self._end))
        self._inputs = np.zeros((len(feeds), self._end))
        self._feeds = feeds
        self._kept: list[object] = [steps, signals]  # the loop holds only their addresses
        self._block_start_s = 0

        calls = [(step.phase, _call_row(step)) for step in sorted(steps, key=lambda step: step.phase)]
        sampled = [(signal, column) for signal, column in zip(signals, self.columns, strict=True) if signal]
        self._loop = record_of(
            loop.Loop(
                tick_calls=self._table([row for phase, row in calls if phase is Phase.TICK]),
                second_calls=self._table([row for phase, row in calls if phase is not Phase.TICK]),
                inputs=self._copies([(feed.into, column) for feed, column in zip(feeds, self._inputs, strict=True)]),
                floats=self._copies([each for each in sampled if isinstance(each[0].value, float)]),
                integers=self._copies([each for each in sampled if not isinstance(each[0].value, float)]),
                ticks_per_s=ticks_per_s,
                place=HISTORY_S,
            )
        )
        self._run = compiled(loop.run, self._loop)
        self._fill_inputs()
        loop.feed_inputs(self._loop)
        self._loop.place -= 1
        loop.sample_signals(self._loop)
        self._loop.place += 1

    @property
    def time_s(self) -> int:
        """The whole seconds that have passed."""
        return self._block_start_s + self._loop.place - HISTORY_S

    @property
    def tick(self) -> int:
        """The ticks that have passed within the present second."""
        return self._loop.tick

    @property
    def room_ticks(self) -> int:
        """How far it can run before the table is full, and `begin_block` must be called."""
        state = self._loop
        return (self._end - state.place) * state.ticks_per_s - state.tick

    def place(self, time_s: int) -> int:
        """Where that second stands in each column."""
        return time_s - self._block_start_s + HISTORY_S

    def run(self, ticks: int) -> None:
        """Advance by so many ticks, but no further than `room_ticks`."""
        self._loop.ticks_left = min(ticks, self.room_ticks)
        self._run()

    def begin_block(self) -> None:
        """Make room in a full table. Only the last `HISTORY_S` stay in it."""
        self._block_start_s = self.time_s
        self.columns[:, :HISTORY_S] = self.columns[:, -HISTORY_S:]
        self._loop.place = HISTORY_S
        self._fill_inputs()

    def _fill_inputs(self) -> None:
        times_s = self._block_start_s + np.arange(self._end - HISTORY_S)
        for feed, column in zip(self._feeds, self._inputs, strict=True):
            column[HISTORY_S:] = feed.series.at(times_s + feed.ahead_s)

    def _copies(self, pairs: Sequence[tuple[Number, NDArray[np.float64]]]) -> loop.Table:
        return self._table([[address_of(number), column.ctypes.data] for number, column in pairs])

    def _table(self, rows: list[list[int]]) -> loop.Table:
        array = np.array(rows, dtype=np.int64)
        self._kept.append(array)
        return loop.Table(array.ctypes.data, len(rows))


def _call_row(step: Step) -> list[int]:
    if len(step.records) > loop.MOST_RECORDS:
        raise TypeError(f"{step.function.__name__} takes more than {loop.MOST_RECORDS} records")
    unused = [0] * (loop.MOST_RECORDS - len(step.records))
    return [address_of_step(step.function, tuple(map(type, step.records))), *map(address_of, step.records), *unused]
