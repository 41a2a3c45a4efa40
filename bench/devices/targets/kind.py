"""A task as a device: so much hydrogen to make, and so much to use."""

from collections.abc import Sequence

import numpy as np

from bench.core.checks import NOT_OVER, Check, CheckResult
from bench.core.compiled.steps import Number, Phase, Step, field, fields, record_of
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.devices.demand import hydrogen
from bench.devices.grid.market import PRICE
from bench.devices.kinds import DeviceKind, Place
from bench.devices.supply.device import PV_SIGNAL
from bench.devices.targets.hazards import HAZARDS
from bench.devices.turns.kind import PairKeys
from plc_emulator.parameters import STEP_H, assumed, pem_paper

_OF_PARTS = {"pv": (PV_SIGNAL,), "demand": hydrogen.SIGNALS}  # recorded as zero where the plant lacks that part
_MADE = CheckLabel(
    "Target for hydrogen made",
    "Track the hydrogen made so far, and correct the electrolyzer's schedule during the day.",
    within="inside the tolerance",
    beyond="outside the tolerance",
)
_USED = CheckLabel(
    "Target for hydrogen used",
    "Track the hydrogen used so far, and correct the fuel cells' schedule during the day.",
    within="inside the tolerance",
    beyond="outside the tolerance",
)


class TargetKeys(PairKeys):
    """What an electrolyzer and a fuel cell must do in the run."""

    make_kwh: float = pem_paper(542.0, "Hydrogen to make: 5 m³ at 40 bar and 25 °C", ge=0)
    use_kwh: float = pem_paper(542.0, "Hydrogen to use", ge=0)
    tolerance: float = assumed(0.02, "Share by which either may be missed", ge=0, le=1)


def add_energy(total_kwh: Number, flow_kw: Number) -> None:
    """Add one second of a flow to its total."""
    total_kwh.value += flow_kw.value * STEP_H


class Targets(CompiledDevice):
    """It only watches. It judges each device by its own target, and prices what was missed."""

    def __init__(self, task: TargetKeys, place: Place) -> None:
        super().__init__()
        electrolyzer = place.one("electrolyzer", task.electrolyzer)
        self._modules = place.one("fuel_cell", task.fuel_cell).modules
        grid = place.one("grid")
        self._task = task
        self._scenario = scenario = place.scenario
        self._electrolyzer = electrolyzer.emulator
        self._grid = grid.grid
        self._absent = [signal for part, signals in _OF_PARTS.items() if not scenario.has(part) for signal in signals]
        self._made_kwh = record_of(Number())
        self._used_kwh = record_of(Number())

        judge = self.judge
        judge.ruling("hydrogen_made", _MADE, lambda: self._target("hydrogen_made", self._made_kwh.value, task.make_kwh))
        judge.ruling("hydrogen_used", _USED, lambda: self._target("hydrogen_used", self._used_kwh.value, task.use_kwh))
        revenue_eur = judge.total(lambda s: s[PRICE] * s.power_kw, STEP_H / 1000)
        judge.kpi(
            "electrolyzer_cost_eur",
            KpiLabel("Electrolyzer energy cost", "EUR"),
            "The electrolyzer's AC energy at its price",
            lambda: grid.cost_eur() + revenue_eur(),
        )
        meaning = "The fuel cell's net AC energy at its price"
        judge.kpi("fc_revenue_eur", KpiLabel("Fuel cell revenue", "EUR"), meaning, revenue_eur)
        judge.kpi(
            "electrolyzer_excess_k_min",
            KpiLabel("Electrolyzer overheating", "K·min"),
            "Temperature above the limit, over time",
            judge.total(lambda s: np.maximum(s.highest_temperature_c - electrolyzer.setup.limit_c, 0), 1 / 60),
        )

    def signals(self) -> Sequence[Signal]:
        return (
            *self._absent,
            Signal("h2_made_kwh", "kWh", "Hydrogen made so far"),
            Signal("h2_used_kwh", "kWh", "Hydrogen used so far"),
        )

    def panels(self) -> Sequence[Panel]:
        task = self._task
        targets = (LimitLine(task.make_kwh, "to make", hard=False), LimitLine(task.use_kwh, "to use", hard=False))
        traces = (Trace("h2_made_kwh"), Trace("h2_used_kwh"))
        return (Panel("Hydrogen so far", "kWh", traces, targets, ("hydrogen_made", "hydrogen_used")),)

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        """What was missed has a price, unless the tanks already count it, as they do on a site with a demand."""
        self._eur_per_kwh: float = 0.0 if self._scenario.has("demand") else self._scenario.hydrogen_eur_per_kwh(inputs)

    def steps(self) -> Sequence[Step]:
        return (
            Step(Phase.SETTLE, add_energy, self._made_kwh, field(self._electrolyzer, "h2_kw")),
            Step(Phase.SETTLE, add_energy, self._used_kwh, field(self._modules, "h2_kw")),
        )

    def probes(self) -> Probes:
        return {
            **{signal.name: record_of(Number()) for signal in self._absent},
            "h2_made_kwh": self._made_kwh,
            "h2_used_kwh": self._used_kwh,
            **fields(self._electrolyzer, "highest_temperature_c"),
            **fields(self._modules, "power_kw"),
            **fields(self._grid, PRICE),
        }

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        scope.require("hydrogen_made", "hydrogen_used")
        amounts = self._task.model_dump(include={"make_kwh", "use_kwh", "tolerance"})
        return [{"kind": "targets", "eur_per_kwh": self._eur_per_kwh, **amounts}]

    def cost_eur(self) -> float:
        owed_kwh = self._task.make_kwh - self._made_kwh.value + self._used_kwh.value - self._task.use_kwh
        return self._eur_per_kwh * owed_kwh

    def _target(self, name: str, done_kwh: float, target_kwh: float) -> CheckResult:
        """Too much fails at once. Too little can be judged only when the day is over."""
        time_s = self.judge.time_s
        slack_kwh = self._task.tolerance * target_kwh
        margin_kwh = slack_kwh - abs(done_kwh - target_kwh)
        hidden = {name: NOT_OVER} if time_s < self._scenario.duration else None
        check = Check(name, f"It comes to {target_kwh:g} ± {slack_kwh:.3g} kWh", "kWh", hidden)
        check.observe(margin_kwh)
        if margin_kwh < 0 and (done_kwh > target_kwh or not hidden):
            check.violate(time_s - 1, f"it came to {done_kwh:.1f} kWh, and not {target_kwh:g}")
        return check.result()


KIND = DeviceKind(TargetKeys, Targets, most=1, hazards=HAZARDS)
