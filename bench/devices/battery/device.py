"""A store of electricity as a device."""

from collections.abc import Sequence

import numpy as np

from bench.core.compiled.records import field, fields, record_of, store
from bench.core.compiled.steps import Phase, Step
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.faults import Catalogue, Fault
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.playback import Playback, starts_from
from bench.core.ports import POWER, Port
from bench.core.symbols import Level, Symbol
from bench.scenario.faults.parameters import WrongParameter, with_wrong_parameters
from plc_emulator.devices import battery
from plc_emulator.devices.buses import ROUNDING_KW
from plc_emulator.logic.watchdog import Watchdog
from plc_emulator.parameters import STEP_H, Storage

_CHARGE = CheckLabel(
    "State of charge",
    "Limit the setpoint to the energy or the room that is left for a whole control period, losses included.",
)


class Battery(CompiledDevice):
    """The store, its signals and its check. It follows its setpoint."""

    def __init__(
        self, storage: Storage, initial_soc: float, table: str, initial_key: str, commanded: bool, noun: str = "battery"
    ) -> None:
        """Only one that is `commanded` has a setpoint, and the check on it. Its signals begin with the `noun`."""
        super().__init__()
        self.emulator = record_of(battery.Battery(storage, initial_soc if storage.capacity_kwh else 0.0, Watchdog(0)))
        self._nominal = storage
        self._table = table
        self._initial_key = initial_key
        self._commanded = commanded
        self._noun = noun
        self._power_name = f"{noun}_kw"
        self._charge_name = f"{noun}_soc"
        self._setpoint_name = f"{noun}_cmd_kw"
        self.ports = (Port.source(POWER, signal=self._power_name).carrying(self.emulator, "out_kw"),)

        judge = self.judge
        if commanded:
            judge.check(
                "charge_limits",
                _CHARGE,
                f"No setpoint takes the {noun} beyond its limits of charge",
                (
                    lambda s: abs(s.out_kw - s.setpoint_kw) > ROUNDING_KW,
                    lambda s: (
                        f"the {noun} was {'empty' if s.setpoint_kw > 0 else 'full'}, and the PLC had to cut its power"
                    ),
                ),
                margin=lambda s: np.minimum(s.soc - storage.min_soc, storage.max_soc - s.soc),
                unit="p.u.",
            )
        losses = KpiLabel("Storage losses", "kWh")
        judge.kpi("storage_loss_kwh", losses, "Energy lost in storage", lambda: self.emulator.lost_kwh, summed=True)
        given_kwh = judge.total(lambda s: np.maximum(s.out_kw, 0), STEP_H)
        output = KpiLabel(f"{noun.capitalize()} output", "kWh")
        judge.kpi(f"{noun}_out_kwh", output, f"Energy given by the {noun}", given_kwh)

    @property
    def stored_kwh(self) -> float:
        """The energy that it holds."""
        return self.emulator.soc * self.emulator.storage.capacity_kwh

    def signals(self) -> Sequence[Signal]:
        label = self._noun.capitalize()
        signals = [
            Signal(self._power_name, "kW", f"{label} output"),
            Signal(self._charge_name, "p.u.", f"{label} charge"),
        ]
        if self._commanded:
            signals.append(Signal(self._setpoint_name, "kW", f"{label} setpoint"))
        return signals

    def panels(self) -> Sequence[Panel]:
        storage = self._nominal
        limits = (LimitLine(storage.min_soc, "empty", below=True), LimitLine(storage.max_soc, "full"))
        checks = ("charge_limits", "power_available")
        charge = Trace(self._charge_name, planned=self._charge_name, stored=True)
        return (
            Panel(f"{self._noun.capitalize()} charge", "p.u.", (charge,), limits, checks),
            Panel(f"{self._noun.capitalize()} power", "kW", (Trace(self._power_name, planned=self._power_name),)),
        )

    def symbols(self) -> Sequence[Symbol]:
        readings = {self._setpoint_name: "Setpoint"} if self._commanded else {}
        return (Symbol(self._noun.capitalize(), readings, Level(self._charge_name, full=1.0)),)

    def faults(self) -> Catalogue:
        return Catalogue(kinds=(WrongParameter,), physics=(self._table,))

    def playback(self) -> Playback:
        return Playback(initial=starts_from({self._charge_name: self._initial_key}), tolerances={"p.u.": 0.02})

    def steps(self) -> Sequence[Step]:
        return (
            Step(Phase.STEP, battery.follow_setpoint, self.emulator),
            Step(Phase.SETTLE, battery.move_charge, self.emulator),
        )

    def probes(self) -> Probes:
        named = {self._power_name: "out_kw", self._charge_name: "soc", self._setpoint_name: "setpoint_kw"}
        alarm = {"watchdog_alarm": field(self.emulator.watchdog, "alarm")}
        return fields(self.emulator, *named.values(), **named) | alarm

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        store(self.emulator.storage, with_wrong_parameters(self._nominal, self._table, active))
