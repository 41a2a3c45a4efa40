"""A run on a thread of its own, so that it works beside a notebook's event loop and beside the user's function."""

from collections.abc import Mapping
from concurrent.futures import Future, wait
from typing import Any, Self

from bench.workflows.run_thread import RunThread


class ThreadedRun(RunThread):
    """The run lasts for a `with` block, whose end waits for the verdict.

    An exception in the block fails the run, and Ctrl-C aborts it. Either is raised again once the plant is safe.
    """

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if isinstance(error, KeyboardInterrupt):
                self.interrupts.received = "a signal"
            elif error and self._listening.done():
                self.fail(f"The controller raised {type(error).__name__}: {error}")
            wait([self._result])
        except BaseException:
            self.interrupts.received = "a signal"
            raise
        finally:
            self._thread.join()
        if error is None:
            self._result.result()
        elif self._listening.done():
            error.add_note(f"The run is recorded in {self.folder}.")

    def endpoints(self) -> Mapping[str, str] | None:
        """Waits until the bench listens. None if the run has ended before that."""
        futures: list[Future[Any]] = [self._listening, self._result]
        wait(futures, return_when="FIRST_COMPLETED")
        return self._listening.result() if self._listening.done() else None

    def fail(self, reason: str) -> None:
        """End the run as a failure of the controller, unless it is over."""
        self.rig.controller_failure = reason
