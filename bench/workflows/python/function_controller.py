"""The control loop around a user's function. It reaches the plant over Modbus TCP and CAN, as any controller does."""

from collections.abc import Callable, Mapping

from bench.inputs.sheet import Floats
from bench.plants.experiment import Experiment
from bench.workflows.python.forecast_window import ForecastWindow
from bench.workflows.python.plant_io import PlantIo, reply_timeout_s
from bench.workflows.python.socket_wires import SocketWires
from bench.workflows.python.threaded_run import ThreadedRun
from plc_emulator.client import ClockClient, Connection, PlcError

ControllerFunction = Callable[[dict[str, float], dict[str, Floats]], Mapping[str, float]]
_CLOCK_TIMEOUT_S = 3600.0  # its reply waits for the plant, and the bench hangs up when the run ends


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
