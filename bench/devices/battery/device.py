"""A store of electricity as a device."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from bench.core.compiled.steps import Phase, Step, field, fields, record_of, store
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.faults import Catalogue, Fault
from bench.core.keys import with_value
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.panels import LimitLine, Panel, Signal, Trace
from bench.core.playback import Playback, starts_from
from bench.core.ports import POWER, Port, power_bus
from bench.core.series import Inputs
from bench.core.symbols import Flow, Level, Symbol
from bench.devices.battery.keys import BatteryKeys
from bench.devices.kinds import Place
from bench.scenario.faults.modbus import PlcRestart
from bench.scenario.faults.parameters import WrongParameter, with_wrong_parameters
from plc_emulator.devices import battery
from plc_emulator.devices.buses import ROUNDING_KW
from plc_emulator.logic.watchdog import Watchdog
from plc_emulator.parameters import STEP_H

_CHARGE = CheckLabel(
    "State of charge",
    "Limit the setpoint to the energy or the room that is left for a whole control period, losses included.",
)


class Battery(CompiledDevice):
    """The store, its signals and its check. It follows its setpoint, unless it is the slack.

    Attributes:
        bus: The power bus that it balances, if it is the slack.
    """

    def __init__(self, keys: BatteryKeys, place: Place) -> None:
        super().__init__()
        storage = keys.storage()
        noun = keys.store
        self.emulator = record_of(battery.Battery(storage, keys.initial_soc if keys.capacity_kwh else 0.0, Watchdog(0)))
        self.bus = power_bus() if keys.control == "slack" else None
        self._keys = keys
        self._place = place
        self._nominal = storage
        self._noun = noun
        self._power_name = f"{noun}_kw"
        self._charge_name = f"{noun}_soc"
        self._setpoint_name = f"{noun}_cmd_kw"
        judge = self.judge
        if not self.bus:
            self.ports = (Port.source(POWER, signal=self._power_name).carrying(self.emulator, "out_kw"),)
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
        if not self.bus:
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
        readings = {} if self.bus else {self._setpoint_name: "Setpoint"}
        flows = (Flow(POWER, True, (self._power_name,)),)
        return (Symbol(self._noun.capitalize(), readings, Level(self._charge_name, full=1.0), flows=flows),)

    def faults(self) -> Catalogue:
        """Under short keys, its ratings stand in one table with its losses."""
        table = self._place.key("losses.peukert").rpartition(".")[0]
        return Catalogue(kinds=(WrongParameter,), physics=(table,))

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        return {"model": {self._noun: asdict(self._nominal)}, "initial": {self._charge_name: self._keys.initial_soc}}

    def playback(self) -> Playback:
        initial = starts_from({self._charge_name: self._place.key("initial_soc")})
        return Playback(initial=initial, tolerances={"p.u.": 0.02})

    def steps(self) -> Sequence[Step]:
        settle = Step(Phase.SETTLE, battery.move_charge, self.emulator)
        if not self.bus:
            return (Step(Phase.STEP, battery.follow_setpoint, self.emulator), settle)
        records = (self.emulator, self.bus.record)
        return (
            Step(Phase.STEP, battery.offer_charge, *records),
            Step(Phase.SHED, battery.take_slack, *records),
            settle,
        )

    def probes(self) -> Probes:
        named = {self._power_name: "out_kw", self._charge_name: "soc", self._setpoint_name: "setpoint_kw"}
        alarm = {"watchdog_alarm": field(self.emulator.watchdog, "alarm")}
        return fields(self.emulator, *named.values(), **named) | alarm

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        long_key = self._place.scenario.short_keys.long
        wrong = [with_value(f, "parameter", long_key(f.parameter)[0]) for f in active if isinstance(f, WrongParameter)]
        store(self.emulator.storage, with_wrong_parameters(self._keys, self._place.table, wrong).storage())
        if isinstance(begun, PlcRestart):
            self.make_safe()

    def make_safe(self) -> None:
        battery.write_battery_setpoint(self.emulator, 0.0)


def bus_batteries(place: Place) -> list[Battery]:
    """The site's stores that are on its off-grid bus, and so have no inverter of their own."""
    return [each for each in place.find("battery").values() if not each.units]
