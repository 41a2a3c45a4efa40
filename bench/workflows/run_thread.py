"""A run on a thread of its own, beside the code that takes part in it."""

import threading
from collections.abc import Mapping
from concurrent.futures import Future

from bench.core.summary import Summary
from bench.plants.experiment import Experiment
from bench.rig.driver import RunDriver
from bench.rig.interrupts import Interrupts
from bench.rig.options import RunOptions
from bench.workflows.run import run_experiment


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
