"""A whole plant in this process, commanded without a wire."""

from bench.core.mode import RunMode
from bench.devices.battery.device import Battery
from bench.devices.electrolyzer.device import Electrolyzer
from tests.support.sites import played_rows


class PlayedPlant:
    """`electrolyzers` and `batteries` are the emulators behind its devices, and `cells` their CAN nodes.

    `line` is the hydrogen line that the electrolyzers feed.
    """

    def __init__(self, experiment):
        self.plant = experiment.plant.start(experiment.inputs, RunMode(None, True, True, False))
        self.names = [signal.name for signal in experiment.plant.signals]
        devices = self.plant._devices
        self.electrolyzers = [each.emulator for each in devices if isinstance(each, Electrolyzer)]
        self.line = next((each.line for each in devices if isinstance(each, Electrolyzer)), None)
        self.cells = [each.can.nodes for each in devices if each.can]
        self.batteries = [each.emulator for each in devices if isinstance(each, Battery)]

    def advance(self, seconds):
        """Returns the signals of the last second."""
        return dict(zip(self.names, played_rows(self.plant, seconds)[-1], strict=True))

    def failed(self):
        return {check.name for check in self.plant.checks() if check.passed is False}

    def close(self):
        self.plant.close()
