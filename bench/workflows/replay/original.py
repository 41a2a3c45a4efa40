"""What is replayed."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bench.core.playback import WireCommand
from bench.inputs.sheet import Floats
from bench.plants.experiment import Experiment


class Trace(NamedTuple):
    """The values of one signal in the original, with their times."""

    seconds: Floats  # of the run, rising
    values: Floats

    def between(self, start_s: int, end_s: int) -> "Trace":
        """The part from `start_s` to before `end_s`."""
        first, last = np.searchsorted(self.seconds, (start_s, end_s))
        return Trace(self.seconds[first:last], self.values[first:last])


@dataclass(frozen=True)
class Original:
    """A recording or a log, as the commands to send and the signals to expect. A recording is read bit by bit."""

    experiment: Experiment
    commands: Iterable[WireCommand]
    signals: Sequence[str]  # to compare with the emulator's of these names
    traces: Callable[[int, int], Mapping[str, Trace]]  # of those signals, from one time to before another
    exact: bool  # whether this version of the emulator made them
    stopped_at_s: int | None = None  # when the bench zeroed the setpoints of a run that ended early
    settle_s: int = 0  # that the emulator needs to reach the log's first operating point
    stopped_at_tick: int = 0  # within the second `stopped_at_s`
