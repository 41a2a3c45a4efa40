"""One run, with its report."""

import threading
from collections.abc import Mapping
from concurrent.futures import Future
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.core.recording.format import with_times
from bench.core.summary import Summary, Verdict
from bench.plants.experiment import Experiment
from bench.results.report.run_page import write_report
from bench.results.report.thinning import Envelope
from bench.rig.driver import RunDriver
from bench.rig.interrupts import Interrupts
from bench.rig.options import RunOptions, Watcher
from bench.rig.runner import run_on_rig

_THINNED_AT_ONCE = 500_000  # values, since each time has its price


def run_experiment(
    experiment: Experiment, options: RunOptions, watcher: Watcher | None = None, driver: RunDriver | None = None
) -> tuple[Path, Summary]:
    """Returns the run's folder and its verdict. Raises BadInput before anything is written."""
    return run_on_rig(experiment, options, watcher or Watcher(), driver or RunDriver(), _Report(experiment))


def run_unwatched(experiment: Experiment, options: RunOptions, driver: RunDriver | None = None) -> Summary:
    """One of several runs of a command. If it is interrupted, KeyboardInterrupt ends the command too."""
    _, summary = run_experiment(experiment, options, driver=driver)
    if summary.verdict is Verdict.ABORTED:
        raise KeyboardInterrupt
    return summary


class RunThread(RunDriver):
    """A run on a thread of its own, of which it is the driver. A subclass starts `_thread`."""

    interrupts: Interrupts

    def __init__(self, experiment: Experiment, options: RunOptions) -> None:
        self.interrupts = Interrupts()
        self._listening: Future[Mapping[str, str]] = Future()
        self._result: Future[Summary] = Future()
        self._thread = threading.Thread(target=self._work, args=(experiment, options), name="h2bench")

    async def drive(self, endpoints: Mapping[str, str]) -> None:
        """Tell the other thread that the wires are up."""
        self._listening.set_result(endpoints)

    def _work(self, experiment: Experiment, options: RunOptions) -> None:
        try:
            self._result.set_result(run_experiment(experiment, options, driver=self)[1])
        except BaseException as error:
            self._result.set_exception(error)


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
