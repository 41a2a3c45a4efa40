"""Controls a desalination plant, by either manager of the thesis, within the power and the tanks.

Machines count from 0.
"""

from collections.abc import Collection, Iterable, Sequence

from mpc.briefing import Briefing
from mpc.loop import Wire
from mpc.messages import say_projection
from mpc.studies.off_grid.controller import BusController, command_hold_s
from mpc.studies.off_grid.stores import Stages
from mpc.studies.sensors import Sensor
from plc_emulator.client import BusMeasurement

_MARGIN = 1e-3  # of a level, for the sensor's steps
_HYSTERESIS = 0.1  # of a level, in favour of a machine that runs

_LEVELS = ("seawater_level", "fresh_level", "demineralised_level")


class WaterModel:
    """The controller's model of the machines and the three tanks."""

    def __init__(self, briefing: Briefing) -> None:
        self._model = briefing.model
        settings = briefing.controller
        self.stage = briefing.model["stage"]
        self.power_kw = briefing.model["power_kw"]
        self.low = settings["low_level"]
        self.high = settings["high_level"]
        self._hold_s = command_hold_s(briefing)

    def flows(self, machines: Collection[int], seconds: float) -> list[tuple[float, float, float]]:
        """What would go into each tank, out of it to machines, and to the offtake, as shares of its size."""
        model = self._model
        made = [sum(model["flow_m3_per_h"][n] for n in machines if self.stage[n] == stage) for stage in range(3)]
        drawn = [made[1] / model["recovery"][1], made[2] / model["recovery"][2], 0.0]
        rates = zip(made, drawn, model["offtake_m3_per_h"], model["tank_m3"], strict=True)
        return [
            (into * seconds / 3600 / m3, out * seconds / 3600 / m3, off * seconds / 3600 / m3)
            for into, out, off, m3 in rates
        ]

    def admit(self, order: Iterable[int], running: Collection[int], levels: Sequence[float], kw: float) -> list[int]:
        """Go down the list, and admit each machine that the power budget `kw` and its two tanks allow for a period.

        A machine is admitted only if it is safe whatever the machines of the other stages do.
        """
        admitted: list[int] = []
        for n in order:
            stage = self.stage[n]
            flows = self.flows([*admitted, n], self._hold_s)
            fits = levels[stage] + flows[stage][0] < self._model["max_level"] - _MARGIN
            may_start = levels[stage] < self.high
            if stage:
                fits &= levels[stage - 1] - sum(flows[stage - 1][1:]) > self._model["min_level"] + _MARGIN
                may_start &= levels[stage - 1] > self.low
            if fits and (may_start or n in running) and self.power_kw[n] <= kw:
                admitted.append(n)
                kw -= self.power_kw[n]
        return admitted


def priorities(works: WaterModel, running: Collection[int], levels: Sequence[float]) -> list[int]:
    """Rank the machines by the tanks' levels, with the most urgent first.

    A low tank raises the priority of the machines that fill it, and lowers that of those that draw from it. A high tank
    does the reverse. Hysteresis favours a running machine, so that two do not take turns in each period.
    """

    def need(level: float) -> int:
        return int(level < works.low) - int(level > works.high)

    scores = []
    for n, stage in enumerate(works.stage):
        bias = _HYSTERESIS * (n in running)
        outlet_need = need(levels[stage] - bias)
        inlet_need = need(levels[stage - 1] + bias) if stage else 0
        scores.append(outlet_need - inlet_need + bias)
    return sorted(range(len(scores)), key=lambda n: -scores[n])


class StagedMachines:
    """The baseline, in which each stage of the battery's depth of discharge has its list of machines.

    Within a stage the pumps join one by one, and all of them run while the seawater is low.
    """

    def __init__(self, briefing: Briefing, works: WaterModel) -> None:
        self._settings = briefing.controller
        self._works = works
        self._pumping = 0
        self._stages = Stages(self._settings["start_dod"], self._settings["stop_dod"])
        self._pumps = [n for n, stage in enumerate(works.stage) if stage == 0]

    def decide(self, dod: float, levels: Sequence[float]) -> list[int]:
        """The machines that are asked to run at that depth of discharge, with the pumps first."""
        settings = self._settings
        count = self._stages.update(dod)
        machines = [number - 1 for number in settings["stages"][count - 1]] if count else []
        step = settings["pump_step_dod"]
        starts = [settings["start_dod"][max(count - 1, 0)] - step * n for n in range(len(self._pumps))]
        pumps = Stages(starts, [start + step for start in starts], self._pumping)
        self._pumping = len(self._pumps) if levels[0] < self._works.low else pumps.update(dod)
        return list(dict.fromkeys([*self._pumps[: self._pumping], *machines]))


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
