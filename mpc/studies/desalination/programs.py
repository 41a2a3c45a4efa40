"""Controls a desalination plant."""

from mpc.briefing import Briefing
from mpc.loop import Wire
from mpc.messages import say_projection
from mpc.studies.desalination.rules import StagedMachines, WaterModel, priorities
from mpc.studies.off_grid.controller import BusController
from mpc.studies.sensors import Sensor
from plc_emulator.client import BusMeasurement

_LEVELS = ("seawater_level", "fresh_level", "demineralised_level")


class Desalination(BusController):
    """The desalination plant's controller. It ranks the machines, and runs those that the power and the tanks allow."""

    def __init__(self, briefing: Briefing, wire: Wire) -> None:
        super().__init__(briefing, wire)
        self._works = works = WaterModel(briefing)
        self._staged = StagedMachines(briefing, works) if briefing.controller["name"] == "baseline" else None
        most = works.flows(range(len(works.stage)), 2 * briefing.control_period_s)
        self.sensors = [
            Sensor(briefing, name, briefing.initial[name], max_jump=0.01 + max(flows), freeze_tolerance=0.002)
            for name, flows in zip(_LEVELS, most, strict=True)
        ]

    def observe(self) -> int:
        """Read the bus and the water works, and estimate the levels."""
        time_s = super().observe()
        water = self.plc.read_water()
        self._lost = water.lost
        self._running = [n for n in range(len(self._works.stage)) if water.running >> n & 1]
        flows = self._works.flows(self._running, 1)
        for sensor, level, (into, out, taken) in zip(self.sensors, water.levels, flows, strict=True):
            sensor.follow(time_s, level, into - out - taken, floor=self.briefing.model["min_level"])
        return time_s

    def command_loads(self, now: BusMeasurement) -> float:
        """Choose and command the machines for one period. Returns 0, since the battery balances the bus."""
        works = self._works
        levels = [sensor.value for sensor in self.sensors]
        if self._staged:
            order = self._staged.decide(self.depth_of_discharge, levels)
        else:
            order = priorities(works, self._running, levels)
        order = [n for n in order if not self._lost >> n & 1]
        wanted_kw = sum(works.power_kw) if self._staged else now.supply_kw
        admitted = works.admit(order, self._running, levels, self.budget_kw(wanted_kw))
        if self._staged:
            asked_kw, sent_kw = (sum(works.power_kw[n] for n in machines) for machines in (order, admitted))
            say_projection(now.time_s, asked_kw, sent_kw, "the power or a tank")
        self.plc.set_machines(sum(1 << n for n in admitted))
        return 0.0

    def stop_loads(self) -> None:
        """Stop every machine."""
        self.plc.set_machines(0)


controller = Desalination
