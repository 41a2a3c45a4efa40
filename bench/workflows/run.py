"""One run, with its report."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.core.recording.format import with_times
from bench.core.summary import Summary
from bench.plants.experiment import Experiment
from bench.results.report.run_page import write_report
from bench.results.report.thinning import Envelope
from bench.rig.driver import RunDriver
from bench.rig.options import RunOptions, Watcher
from bench.rig.runner import run_on_rig

_THINNED_AT_ONCE = 500_000  # values, since each time has its price


def run_experiment(
    experiment: Experiment, options: RunOptions, watcher: Watcher, driver: RunDriver | None = None
) -> tuple[Path, Summary]:
    """Returns the run's folder and its verdict. Raises BadInput before anything is written."""
    return run_on_rig(experiment, options, watcher, driver, _Report(experiment))


class _Report:
    """Thins the signals while they are at hand, and draws the report from that."""

    def __init__(self, experiment: Experiment) -> None:
        self._envelope = Envelope([signal.name for signal in experiment.plant.signals])
        self._blocks: list[NDArray[np.float64]] = []
        self._values = 0

    def take(self, first_s: int, columns: NDArray[np.float64], events: object) -> None:
        self._blocks.append(with_times(first_s, columns))
        self._values += columns.size
        if self._values >= _THINNED_AT_ONCE:
            self._thin()

    def write(self, folder: Path) -> None:
        self._thin()
        write_report(folder, self._envelope)

    def _thin(self) -> None:
        if self._blocks:
            self._envelope.add(np.concatenate(self._blocks))
        self._blocks = []
        self._values = 0
