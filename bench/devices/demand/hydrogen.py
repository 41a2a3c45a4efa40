"""Cars, or any other consumer of hydrogen."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bench.core.compiled.steps import field, fields
from bench.core.compiled_device import Probes
from bench.core.faults import Catalogue, Fault
from bench.core.keys import Duration, key
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import Signal
from bench.core.ports import HYDROGEN, Port
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.core.symbols import Flow, Symbol
from bench.devices.series_flow import SeriesDevice
from bench.devices.tank.line import line_of

DEMAND = "h2_demand_kw"
SIGNALS = (Signal(DEMAND, "kW", "Hydrogen demand"), Signal("h2_unmet_kw", "kW", "Unmet demand"))
_MET = CheckLabel(
    "Hydrogen demand met",
    "Produce ahead of the forecast demand, even at a high price, and keep a reserve in the tank for "
    "demand that is not forecast.",
    within="left in store",
    beyond="not delivered",
)


class SurpriseCar(Fault):
    """A car that is in no forecast."""

    KIND = "surprise_car"
    CHANGES_PLANT = True

    duration: Duration = key(180, "How long it fills")
    flow_kw: float = key(600.0, "As hydrogen (LHV)", gt=0, le=1e6)


def surprise_kw(active: Sequence[Fault]) -> float:
    """What the surprise cars among these faults ask for."""
    return sum(fault.flow_kw for fault in active if isinstance(fault, SurpriseCar))


class HydrogenDemand(SeriesDevice):
    """It asks the line for the flow of `inputs.demand`. Its check fails when it gets less."""

    def __init__(self, period_s: int, consumer: str = "car") -> None:
        """`consumer` is the word for one of them in its messages."""
        super().__init__(Port.sink(HYDROGEN, curtailable=True), SIGNALS[0], "demand", period_s)
        self._consumer = consumer
        judge = self.judge
        judge.check(
            "demand_met",
            _MET,
            f"Every {consumer} gets all that it asks for",
            (lambda s: s.h2_unmet_kw > 0, lambda s: f"{self._cause_of_lack} while a {consumer} was filling"),
            margin=lambda s: np.where(s.unmet_kwh == 0, s.stored_kwh, -s.unmet_kwh),
            unit="kWh",
        )
        meaning = f"Hydrogen that {consumer}s asked for and did not get"
        judge.kpi("unmet_demand_kwh", KpiLabel("Unmet demand", "kWh"), meaning, lambda: self.flow.lacking_kwh)
        served_kwh = judge.integral("granted_kw")
        judge.kpi("h2_served_kwh", KpiLabel("Hydrogen delivered", "kWh"), f"Hydrogen given to {consumer}s", served_kwh)

    @property
    def _cause_of_lack(self) -> str:
        return "the tank's pressure was too low" if self._line.pooled.pressure_effects else "the tank ran empty"

    def signals(self) -> Sequence[Signal]:
        return SIGNALS

    def symbols(self) -> Sequence[Symbol]:
        served = Flow(HYDROGEN, False, (DEMAND,), less=("h2_unmet_kw",))
        return (Symbol(f"{self._consumer.capitalize()}s", {DEMAND: "Demand", "h2_unmet_kw": "Unmet"}, flows=(served,)),)

    def faults(self) -> Catalogue:
        own = super().faults()
        return replace(own, kinds=(*own.kinds, SurpriseCar))

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self._line = line_of(self.ports[0])
        self.judge.hidden.update(self._line.hidden)

    def probes(self) -> Probes:
        unmet = fields(self.flow, h2_unmet_kw="lacking_kw", unmet_kwh="lacking_kwh")
        return {**super().probes(), **unmet, "stored_kwh": field(self._line.record, "content_kwh")}

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        self.flow.extra_kw = surprise_kw(active)

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        scope.require("demand_met")
        return [part | {"dispenser": self._line.briefing().get("dispenser")} for part in super().relaxation(scope)]
