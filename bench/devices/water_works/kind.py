"""A desalination plant's machines and tanks as a device, and the water that is asked for and not delivered.

The probes that begin with `tank_` have a row for each tank.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from bench.core.compiled.steps import Phase, Step, field, fields, record_of
from bench.core.compiled_device import Probes
from bench.core.faults import Catalogue, Fault
from bench.core.judge import Judge, Seconds
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.playback import Playback, starts_from
from bench.core.ports import POWER, Port
from bench.core.series import Inputs
from bench.core.symbols import Flow, Level, Symbol
from bench.devices.kinds import DeviceKind, Place
from bench.devices.off_grid_bus.checks import declare_share, missed_share
from bench.devices.off_grid_bus.kind import OffGridPart, UnitLost
from bench.devices.water_works.keys import Water, WaterKeys
from plc_emulator import tables
from plc_emulator.devices import water_works
from plc_emulator.devices.water_works import TANKS, Machine, WaterTank
from plc_emulator.parameters import STEP_H
from plc_emulator.served.off_grid import water_part

AMPLE_LEVEL = 0.3  # assumed: of its inlet tank, above which nobody would doubt that a machine can start
_ROUNDING_M3 = 1e-9
_SERVED = CheckLabel.upper_limit(
    "Neglected water demand", "While the supply allows it, first run the machines that refill an empty tank."
)

LEVELS = tables.load("water").sensors
_STAGES = ("pump", "first_stage", "second_stage")
_WATER = "water"  # a bus only in the schematic
_FLOWS = tuple(f"{tank}_m3_per_h" for tank in TANKS)
_ROOMY_LEVEL = 0.7  # assumed: of its outlet tank, below which nobody would doubt that a machine can start
_LIMITS = CheckLabel(
    "Water tank levels", "Stop each machine before its inlet tank is empty or its outlet tank is full."
)


def has_machine(mask: Any, index: int) -> Any:
    """The seconds in which a mask has the bit of that machine, counted from 0."""
    return mask.astype(int) >> index & 1 == 1


def declare_demand(judge: Judge, keys: WaterKeys, import_kw: float, period_s: int) -> None:
    """Wind and waves cannot serve all demand, so the check judges only the shortfall that was avoidable.

    A shortfall is avoidable while the supply and the `import_kw` of a grid could run a machine of each stage up to the
    tank, and none refills it.
    """
    asked_m3 = {tank: m3_per_h * STEP_H for tank, m3_per_h in enumerate(keys.offtake_m3_per_h) if m3_per_h}

    def short_m3(tank: int, s: Seconds) -> Any:
        lacking_m3 = asked_m3[tank] - s.tank_delivered_m3[tank]
        return lacking_m3 * (lacking_m3 > _ROUNDING_M3)

    def could_be_made(tank: int, s: Seconds) -> Any:
        chain_kw = _chain_kw(keys, tank, s)
        return np.isfinite(chain_kw) & (s.supply_kw + import_kw >= chain_kw)

    def neglected_m3(tank: int, s: Seconds) -> Any:
        return short_m3(tank, s) * (could_be_made(tank, s) & ~_is_being_refilled(tank, s))

    def attended_m3(tank: int, s: Seconds) -> Any:
        return asked_m3[tank] * could_be_made(tank, s) - neglected_m3(tank, s)

    shares = {
        tank: missed_share(judge, partial(attended_m3, tank), partial(neglected_m3, tank), period_s)
        for tank in asked_m3
    }
    most = keys.most_unserved
    rule = f"Of the water that is asked for while the supply could make it, at most {most:.0%} is neglected"

    def worst() -> tuple[float, str]:
        share, tank = max(((share(), tank) for tank, share in shares.items()), default=(0.0, 0))
        return share, f"the {TANKS[tank]} tank was empty, and no machine refilled it, for {share:.0%} of that water"

    declare_share(judge, "water_served", _SERVED, rule, most, worst)
    unserved_m3 = [judge.total(partial(short_m3, tank)) for tank in asked_m3]
    judge.kpi(
        "unserved_m3",
        KpiLabel("Water not delivered", "m³"),
        "Water that was asked for while the tank was empty",
        lambda: sum(each() for each in unserved_m3),
    )


def _chain_kw(keys: WaterKeys, tank: int, s: Seconds) -> Any:
    """The power of the smallest machine of each stage up to that tank. It is infinite if a stage has none left."""
    least_kw = np.full((len(TANKS), s.count), np.inf)
    for index, (stage, power_kw) in enumerate(zip(keys.stage, keys.power_kw, strict=True)):
        least_kw[stage] = np.minimum(least_kw[stage], np.where(has_machine(s.lost, index), np.inf, power_kw))
    return sum(least_kw[: tank + 1])


def _is_being_refilled(tank: int, s: Seconds) -> Any:
    """Whether a machine fills that tank, or its inlet tank is low and is itself being refilled."""
    is_filled = s.tank_in_m3_per_h[tank] > 0
    if tank == 0:
        return is_filled
    return is_filled | (s.tank_level[tank - 1] <= AMPLE_LEVEL) & _is_being_refilled(tank - 1, s)


class WaterWorks(OffGridPart):
    """One Modbus unit switches all machines, by the bits of one register."""

    default_name = "water"

    def __init__(self, keys: WaterKeys, place: Place) -> None:
        super().__init__()
        self._water = keys
        self._place = place
        self._machines = list(map(Machine, keys.stage, keys.power_kw, keys.flow_m3_per_h))
        levels = (level for _, level in keys.initial)
        tanks = list(map(WaterTank, keys.tank_m3, keys.recovery, keys.offtake_m3_per_h, levels))
        self.emulator = record_of(water_works.WaterWorks(self._machines, tanks, keys.min_level, keys.max_level))
        self.serve([water_part(self.emulator, place.unit_id, len(self._machines))])
        self.ports = (Port.sink(POWER).carrying(self.emulator, "power_kw"),)
        self.judge.check(
            "tank_limits",
            _LIMITS,
            "No machine runs against an empty or a full tank",
            (lambda s: s.blocked > 0, lambda s: f"a level switch had to stop machine {int(s.blocked).bit_length()}"),
            margin=lambda s: np.minimum(s.tank_level - keys.min_level, keys.max_level - s.tank_level).min(axis=0),
            unit="p.u.",
        )
        self._declare_kpis()
        scenario = place.scenario
        import_kw = math.inf if scenario.grid.import_kw is None else scenario.grid.import_kw
        declare_demand(self.judge, keys, import_kw if scenario.has("grid") else 0.0, scenario.control_period)

    def _declare_kpis(self) -> None:
        judge = self.judge
        for name, stage in (("fresh", "first"), ("demineralised", "second")):
            made_m3 = judge.integral(f"{name}_m3_per_h")
            label = KpiLabel(f"{name.capitalize()} water made", "m³")
            judge.kpi(f"{name}_made_m3", label, f"Water made by the {stage} stage", made_m3)
        delivered_m3 = judge.total(lambda s: sum(s.tank_delivered_m3))
        judge.kpi("delivered_m3", KpiLabel("Water delivered", "m³"), "Water taken from the tanks", delivered_m3)
        starts = [self._declare_starts(stage, name) for stage, name in enumerate(_STAGES)]
        label = KpiLabel("Machine starts", "starts")
        judge.kpi("starts", label, "Starts of all machines", lambda: sum(each() for each in starts))

    def _declare_starts(self, stage: int, name: str) -> Callable[[], float]:
        """The KPI of a stage's starts a day. Returns their count."""
        judge = self.judge
        mask = sum(1 << index for index, machine in enumerate(self._machines) if machine.stage == stage)
        starts = judge.total(lambda s: np.bitwise_count(s.running.astype(int) & ~s.before.running.astype(int) & mask))
        judge.kpi(
            f"{name}_starts_per_day",
            KpiLabel(f"{name.replace('_', '-').capitalize()} starts", "per day"),
            "Starts of all machines of that stage",
            lambda: starts() / max(judge.time_s, 1) * 86400,
        )
        return starts

    def room_kw(self, s: Seconds, spare_kw: Any) -> Any:
        """The power of the idle machines that could start on `spare_kw`."""
        levels = [1.0, *s.tank_level]  # the sea is always full
        room_kw = np.zeros(s.count)
        for index, machine in enumerate(self._machines):
            is_idle = ~(has_machine(s.running, index) | has_machine(s.lost, index))
            tanks_allow = (levels[machine.stage] > AMPLE_LEVEL) & (levels[machine.stage + 1] < _ROOMY_LEVEL)
            room_kw += machine.power_kw * (is_idle & tanks_allow & (machine.power_kw <= spare_kw))
        return room_kw

    def signals(self) -> Sequence[Signal]:
        return (
            Signal("run_cmd", "", "Machines asked to run, as bits", whole=True),
            Signal("running", "", "Machines that run, as bits", whole=True),
            Signal("machines_kw", "kW", "Power of the machines"),
            *(
                Signal(name, "m³/h", f"{tank.capitalize()} tank inflow")
                for name, tank in zip(_FLOWS, TANKS, strict=True)
            ),
            *(
                Signal(name, "p.u.", f"{tank.capitalize()} tank level")
                for name, tank in zip(LEVELS, TANKS, strict=True)
            ),
        )

    def panels(self) -> Sequence[Panel]:
        limits = (LimitLine(self._water.min_level, "empty", below=True), LimitLine(self._water.max_level, "full"))
        return (
            Panel("Tank levels", "p.u.", tuple(map(Trace, LEVELS)), limits, ("tank_limits", "water_served")),
            Panel("Into the tanks", "m³/h", tuple(map(Trace, _FLOWS))),
        )

    def symbols(self) -> Sequence[Symbol]:
        machines = Symbol("Pumps and osmosis", flows=(Flow(POWER, False, ("machines_kw",)), Flow(_WATER, True)))
        tanks = [
            Symbol(f"{tank.capitalize()} tank", level=Level(level, full=1.0), flows=(Flow(_WATER, False, (inflow,)),))
            for tank, level, inflow in zip(TANKS, LEVELS, _FLOWS, strict=True)
        ]
        return [machines, *tanks]

    def faults(self) -> Catalogue:
        return self.catalogue(UnitLost, parts=len(self._machines))

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        return {"model": self._water.model_dump(include=set(Water.model_fields)), "initial": dict(self._water.initial)}

    def playback(self) -> Playback:
        initial = starts_from({name: self._place.key(f"initial.{name}") for name in LEVELS})
        return replace(self.setpoint_playback(sum(self._water.power_kw)), initial=initial)

    def steps(self) -> Sequence[Step]:
        records = (self.emulator, self.ports[0].bus.record)
        return (
            Step(Phase.STEP, water_works.run_machines, *records),
            Step(Phase.SETTLE, water_works.move_water, *records),
        )

    def probes(self) -> Probes:
        of_tanks = {
            f"tank_{name}": [field(tank, name) for tank in self.emulator.tanks]
            for name in ("level", "in_m3_per_h", "delivered_m3")
        }
        return {
            **fields(self.emulator, "run_cmd", "running", "lost", "blocked", machines_kw="power_kw"),
            **fields(self.ports[0].bus.record.flows, supply_kw="offered_kw"),
            **dict(zip(_FLOWS, of_tanks["tank_in_m3_per_h"], strict=True)),
            **dict(zip(LEVELS, of_tanks["tank_level"], strict=True)),
            **of_tanks,
        }

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        super().apply_faults(active, begun)
        self.emulator.lost = sum({1 << fault.unit - 1 for fault in active if isinstance(fault, UnitLost)})

    def at_rest(self) -> bool:
        return not self.emulator.running


KIND = DeviceKind(WaterKeys, WaterWorks)
