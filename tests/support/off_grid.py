"""A plant that is played in this process, by writes to its Modbus units."""

import numpy as np

from bench.cli.arguments import read_experiment
from bench.core.mode import RunMode
from plc_emulator import tables
from tests.support.sites import played_rows

BUS = tables.load("bus")
_PERIOD_S = 10


class Started:
    """A plant at time 0, with those faults."""

    def __init__(self, scenario, settings, faults=()):
        self.experiment = experiment = read_experiment(str(scenario), list(settings))
        self.briefing = experiment.briefing(None)
        self.plant = experiment.plant.start(experiment.inputs, RunMode(None, True, True, False))
        self.units = {unit.unit_id: unit for unit in self.plant.units}
        self.plant.apply_faults([experiment.plant.parse_fault(table, experiment.scenario) for table in faults], None)
        self.rows = []

    def write(self, unit_id, register, value):
        self.units[unit_id].write(register.address, register.encode(value))

    def advance(self, seconds):
        """Returns the signals of the last second."""
        self.rows += played_rows(self.plant, seconds)
        return self.last

    @property
    def signals(self):
        """Each signal over all seconds so far."""
        return dict(zip((each.name for each in self.experiment.plant.signals), np.array(self.rows).T, strict=True))

    @property
    def last(self):
        return dict(zip((each.name for each in self.experiment.plant.signals), self.rows[-1], strict=True))

    @property
    def passed(self):
        return {check.name: check.passed for check in self.plant.checks()}

    @property
    def failed(self):
        return {name for name, passed in self.passed.items() if passed is False}

    @property
    def kpis(self):
        return self.plant.kpis()


class Played(Started):
    """A plant that has run to its end. `commands` are its units' setpoints, which are written every ten seconds."""

    def __init__(self, scenario, settings, commands=(), faults=()):
        super().__init__(scenario, settings, faults)
        feeding = [(BUS.unit_id, BUS["battery_cmd_kw"], 0)] * (BUS.unit_id in self.units)
        for time_s in range(0, self.experiment.scenario.end_s, _PERIOD_S):
            for unit_id, register, value in (*feeding, *commands):
                self.write(unit_id, register, value(time_s) if callable(value) else value)
            self.advance(_PERIOD_S)
