"""All measurements and commands of a plant by name, over any wires, and the forecasts that go with them."""

import math
from collections.abc import Mapping, Sequence
from numbers import Real

import numpy as np

from bench.core.controller_io import ControllerIo, ControllerWires, Range
from bench.core.errors import BadInput
from bench.core.forecaster import UPDATE_S
from bench.core.keys import did_you_mean
from bench.inputs.sheet import Floats
from bench.plants.experiment import Experiment
from can_bus.client import CanError
from plc_emulator.client import PlcError

_USUAL_REPLY_TIMEOUT_S = 2.0


def reply_timeout_s(experiment: Experiment) -> float:
    """The wall time after which a request counts as lost."""
    return getattr(experiment.scenario.controller, "reply_timeout_s", _USUAL_REPLY_TIMEOUT_S)


class PlantIo:
    """Reads and commands every device once in a period. A request that fails is not repeated before the next."""

    def __init__(self, units: Sequence[tuple[str, ControllerIo]], wires: ControllerWires) -> None:
        """Each of the `units` comes with the prefix of its names. Raises BadInput if there is nothing to command."""
        self._wires = wires
        self._readers = [(each, [prefix + name for name in each.measurements]) for prefix, each in units]
        self._writers = {prefix + name: (each, name) for prefix, each in units for name in each.commands}
        ranges = {name: each.commands[own] for name, (each, own) in self._writers.items()}
        self._heartbeats = {name: low for name, (low, high) in ranges.items() if low == high}
        self.commands: dict[str, Range] = {name: each for name, each in ranges.items() if name not in self._heartbeats}
        if not self.commands:
            raise BadInput(
                "No device of this plant names a command. A plug-in does that in its method `controller_io`."
            )
        self.measurements = ("time_s", "stale", *(name for _, names in self._readers for name in names))
        self._latest = dict.fromkeys(self.measurements, math.nan)

    def read(self, time_s: int) -> dict[str, float]:
        """A device that does not answer keeps its last values, and counts in `stale`."""
        stale = 0
        for unit, names in self._readers:
            try:
                self._latest.update(zip(names, unit.read(self._wires), strict=True))
            except (PlcError, CanError):
                stale += 1
        return self._latest | {"time_s": time_s, "stale": stale}

    def write(self, commands: object, time_s: int) -> None:
        """Raises BadInput for what cannot be sent. What the plant refuses is the plant's to judge."""
        values = self._heartbeats | self._checked(commands)
        for name, (unit, own_name) in self._writers.items():
            if name in values:
                try:
                    unit.write(self._wires, own_name, values[name], time_s)
                except (PlcError, CanError):
                    continue
                except ValueError as error:
                    raise BadInput(f"The command {name} cannot be {values[name]:g}: {error}.") from None

    def _checked(self, commands: object) -> dict[str, float]:
        known = list(self.commands)
        if not isinstance(commands, Mapping):
            raise BadInput(f"The controller returned {commands!r}. Return a dict, such as {{{known[0]!r}: 0}}.")
        for name, value in commands.items():
            if name not in self.commands:
                hint = did_you_mean(str(name), known) or f"Choose from {', '.join(known)}."
                raise BadInput(f"There is no command {name}. {hint}")
            if not isinstance(value, Real | np.bool_) or not math.isfinite(value):
                raise BadInput(f"The command {name} cannot be {value!r}: it must be a finite number.")
        return {name: float(value) for name, value in commands.items()}


class ForecastWindow:
    """Gives what the briefing and its updates give a program, with the same errors and faults."""

    def __init__(self, experiment: Experiment) -> None:
        self._forecasts = experiment.forecasts()
        self._period_s = experiment.scenario.control_period
        self._update_number = -1
        self._first_period = 0
        self._series: dict[str, Floats] = {}

    def at(self, time_s: int) -> dict[str, Floats]:
        """For each series, a read-only array with the mean of each period. Item 0 is the period of `time_s`."""
        if time_s // UPDATE_S != self._update_number:
            self._update_number = time_s // UPDATE_S
            update = self._forecasts.at(time_s)
            self._first_period = update["first_period"]
            self._series = {name: np.array(values, float) for name, values in update["forecast"].items()}
            for values in self._series.values():
                values.flags.writeable = False
        passed = time_s // self._period_s - self._first_period
        return {name: values[passed:] for name, values in self._series.items()}
