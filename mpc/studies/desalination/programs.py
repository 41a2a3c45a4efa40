"""Controls a desalination plant."""

from mpc.briefing import Briefing
from mpc.messages import say_projection
from mpc.studies.desalination.rules import StagedMachines, WaterModel, priorities
from mpc.studies.off_grid.loop import budget_kw, drive
from mpc.tracker import Tracker
from plc_emulator.client import BusMeasurement, OffGridClient

_LEVELS = ("seawater_level", "fresh_level", "demineralised_level")


class Desalination:
    """The desalination plant's driver: it ranks the machines, and runs those that the power and the tanks allow."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self._works = WaterModel(briefing)
        self._staged = StagedMachines(briefing, self._works) if briefing.controller["name"] == "baseline" else None
        self._trackers: list[Tracker] = []
        self._time_s = 0

    def act(self, plc: OffGridClient, now: BusMeasurement) -> float:
        """Choose and command the machines for one period. Returns 0, since the battery balances the bus."""
        works = self._works
        water = plc.read_water()
        running = [n for n in range(len(works.stage)) if water.running >> n & 1]
        levels = self._observe(now.time_s, water.levels, running)
        if self._staged:
            has_battery = self._briefing.model["battery"]["capacity_kwh"] > 0
            order = self._staged.decide(1 - now.battery_soc if has_battery else 0, levels)
        else:
            order = priorities(works, running, levels)
        order = [n for n in order if not water.lost >> n & 1]
        wanted_kw = sum(works.power_kw) if self._staged else now.supply_kw
        admitted = works.admit(order, running, levels, budget_kw(self._briefing, now, wanted_kw))
        if self._staged:
            asked_kw, sent_kw = (sum(works.power_kw[n] for n in machines) for machines in (order, admitted))
            say_projection(now.time_s, asked_kw, sent_kw, "the power or a tank")
        plc.set_machines(sum(1 << n for n in admitted))
        return 0.0

    def _observe(self, time_s: int, readings: tuple[float, ...], running: list[int]) -> list[float]:
        briefing = self._briefing
        works = self._works
        if not self._trackers:
            starts = readings if time_s >= briefing.control_period_s else [briefing.initial[name] for name in _LEVELS]
            most = works.flows(range(len(works.stage)), 2 * briefing.control_period_s)
            self._trackers = [
                Tracker(level, max_jump=0.01 + max(flows), freeze_tolerance=0.002)
                for level, flows in zip(starts, most, strict=True)
            ]
            self._time_s = time_s
        flows = works.flows(running, time_s - self._time_s)
        self._time_s = time_s
        return [
            tracker.update(reading, max(into - out - taken, briefing.model["min_level"] - tracker.value))
            for tracker, reading, (into, out, taken) in zip(self._trackers, readings, flows, strict=True)
        ]

    def stop(self, plc: OffGridClient) -> None:
        """Stop every machine."""
        plc.set_machines(0)

    def distrusted_sensors(self) -> list[str]:
        """The level sensors that have jumped or frozen."""
        return [name for name, tracker in zip(_LEVELS, self._trackers, strict=True) if tracker.distrusts_sensor]


def control(briefing: Briefing) -> None:
    """Run the controller that the briefing names."""
    drive(briefing, Desalination)
