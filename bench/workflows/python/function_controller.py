"""The control loop around a user's function. It reaches the plant over Modbus TCP and CAN, as any controller does.

The run has a thread of its own, so that it works beside a notebook's event loop and beside that function.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import Future, wait
from contextlib import ExitStack
from functools import cache
from typing import Any, Self

from bench.core.errors import BadInput
from bench.inputs.sheet import Floats
from bench.plants.experiment import Experiment
from bench.workflows.python.plant_io import ForecastWindow, PlantIo, reply_timeout_s
from bench.workflows.run_thread import RunThread
from can_bus.client import CanClient
from plc_emulator.client import ClockClient, Connection, PlcError

ControllerFunction = Callable[[dict[str, float], dict[str, Floats]], Mapping[str, float]]
_CLOCK_TIMEOUT_S = 3600.0  # its reply waits for the plant, and the bench hangs up when the run ends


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


class SocketWires(ExitStack):
    """Connects to a run's endpoints, and closes all connections when its `with` block ends."""

    def __init__(self, endpoints: Mapping[str, str], timeout_s: float) -> None:
        super().__init__()
        self.modbus = self.enter_context(Connection(endpoints["modbus"], timeout_s))
        self._hub = endpoints.get("can")
        self._timeout_s = timeout_s
        self.can = cache(self._connect_can)

    def _connect_can(self, address: int) -> CanClient:
        """The client of the fuel cell at that address."""
        if self._hub is None:
            raise BadInput("can.interface: a function reaches CAN only through the bench's hub. Leave that key out.")
        return self.enter_context(CanClient(self._hub, self._timeout_s, address))


def control(function: ControllerFunction, experiment: Experiment, run: ThreadedRun) -> None:
    """Call the function once in each control period, until the run is over."""
    forecasts = ForecastWindow(experiment)
    period_s = experiment.scenario.control_period
    if (endpoints := run.endpoints()) is None:
        return
    with SocketWires(endpoints, reply_timeout_s(experiment)) as wires:
        plant = PlantIo(run.rig.plant.controller_io(), wires)
        clock = ClockClient(wires.enter_context(Connection(endpoints["modbus"], _CLOCK_TIMEOUT_S)))
        target_s = 0
        while True:
            try:
                status = clock.wait_until(target_s)
            except PlcError as error:
                run.fail(f"The controller lost the clock: {error}.")
                return
            if status.finished:
                return
            time_s = status.time_s
            plant.write(function(plant.read(time_s), forecasts.at(time_s)), time_s)
            target_s = (time_s // period_s + 1) * period_s
