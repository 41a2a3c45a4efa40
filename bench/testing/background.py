"""A run in a thread of its own, which a test lets go on a stretch at a time."""

import asyncio
from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, TypeVar

from bench.core.checks import CheckResult
from bench.core.summary import Summary
from bench.plants.experiment import Experiment
from bench.rig.options import RunOptions
from bench.workflows.run_thread import RunThread

T = TypeVar("T")


class RunOver(Exception):
    """The run has ended, so it cannot do what was asked."""


class BackgroundRun(RunThread):
    """It is the run's `RunDriver` on one thread, and the test's servant on the other."""

    def __init__(
        self, experiment: Experiment, options: RunOptions, review: Callable[[CheckResult], CheckResult]
    ) -> None:
        """`review` has the last word on each check of the run."""
        super().__init__(experiment, options)
        self._review = review
        self._test_commands = options.test_commands
        self._stopped: Future[None] = Future()
        self._verdict: Future[list[CheckResult]] = Future()
        self._goal: tuple[int, Callable[[], bool], Future[None]] | None = None
        self._thread.daemon = True
        self._thread.start()

    def prepare(self) -> None:
        self._loop = asyncio.get_running_loop()
        self.rig.on_second = self._on_second
        self.clock.hold_at(0)

    async def conclude(self) -> list[CheckResult]:
        self.rig.final_checks[:] = map(self._review, self.rig.final_checks)
        self._stopped.set_result(None)
        return await asyncio.wrap_future(self._verdict)

    def _on_second(self) -> None:
        if self._goal and (self.rig.time_s >= self._goal[0] or self._goal[1]()):
            self.clock.hold_at(self.rig.time_s)
            self._goal[2].set_result(None)
            self._goal = None

    def endpoints(self) -> Mapping[str, str]:
        """Waits for the run to begin. Raises what kept it from doing so."""
        return self._await(self._listening)

    def call(self, function: Callable[[], T]) -> T:
        """Between two steps of the plant."""
        self.endpoints()
        done: Future[T] = Future()

        def carry_out() -> None:
            try:
                done.set_result(function())
            except Exception as error:
                done.set_exception(error)

        with suppress(RuntimeError):  # the loop has closed, and the result is on its way
            self._loop.call_soon_threadsafe(carry_out)
        return self._await(done)

    def run_until(self, time_s: int, enough: Callable[[], bool] | None) -> None:
        """Let the plant run to that time, or to the first second after which `enough` is true."""
        arrived: Future[None] = Future()

        def set_off() -> None:
            self._goal = (time_s, enough or (lambda: False), arrived)
            self.rig.stops_each_second = enough is not None
            self.clock.hold_at(time_s)
            if not self.rig.stopped:
                self._on_second()
                self.clock.run_to(time_s if self._test_commands else 0)

        self.endpoints()
        with suppress(RuntimeError):  # an error in there reaches the supervisor, as any of the bench's own
            self._loop.call_soon_threadsafe(set_off)
        self._await(arrived, self._stopped)

    def end_here(self) -> None:
        """The run is over as soon as the plant has taken a step, and the controller can see that it is."""

        def shorten() -> None:
            if not self.rig.stopped:
                self.rig.end_s = min(self.rig.end_s, self.rig.time_s)
                self.rig.recorder.describe(duration_s=self.rig.end_s)

        with suppress(RunOver):
            self.call(shorten)

    def result(self, verdict: list[CheckResult]) -> Summary:
        if not self._verdict.done():
            self._verdict.set_result(verdict)
        return self._result.result()

    def _await(self, wanted: Future[T], *others: Future[Any]) -> T:
        futures: list[Future[Any]] = [wanted, self._result, *others]
        wait(futures, return_when="FIRST_COMPLETED")
        if wanted.done():
            return wanted.result()
        if self._result.done():
            self._result.result()
        raise RunOver
