"""A battery on a site, behind an inverter that is a Modbus unit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from random import Random
from typing import Any, Self

from pydantic import model_validator

from bench.core.capabilities import Case
from bench.core.compiled.records import store
from bench.core.controller_io import ControllerIo, TableIo
from bench.core.faults import Catalogue, Fault
from bench.core.fields import Conflict, key
from bench.core.mode import RunMode
from bench.core.playback import Playback, writes
from bench.core.relaxation import BoundScope, Part
from bench.core.series import Inputs
from bench.devices import shared_labels
from bench.devices.battery.device import Battery
from bench.devices.grid.market import PRICE
from bench.devices.kinds import DeviceKind, ModbusDeviceKeys, Place
from bench.scenario.faults.modbus import MODBUS_KINDS, PlcRestart
from bench.scenario.faults.parameters import with_wrong_parameters
from bench.scenario.faults.sensors import SENSOR_KINDS
from plc_emulator import tables
from plc_emulator.devices.battery import write_battery_setpoint
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.parameters import Parameters, Storage, assumed
from plc_emulator.served.battery import ServedBattery

_TABLE = tables.load("battery")
BATTERY_SETPOINT = _TABLE["battery_cmd_kw"]
_USUAL_HOURS = 2  # assumed: in which its rated power would empty it
_LARGEST_KW = 2e6


class BatteryLosses(Parameters):
    """What a battery loses."""

    charge_efficiency: float = assumed(0.95, "Share of the charging power that is stored", ge=0.1, le=1)
    discharge_efficiency: float = assumed(0.95, "Share of the stored energy that is delivered", ge=0.1, le=1)
    self_discharge_per_day: float = assumed(0.0, "Share of its charge that it loses in a day", ge=0, le=1)


class BatteryKeys(ModbusDeviceKeys):
    """The table of a battery."""

    capacity_kwh: float = assumed(100.0, "Capacity", gt=0, le=1e7)
    power_kw: float | None = key(None, "Most in either direction; half of the capacity if unset", gt=0, le=_LARGEST_KW)
    initial_soc: float = assumed(0.5, "State of charge at time 0", ge=0, le=1)
    min_soc: float = assumed(0.05, "State of charge at which it stops giving", ge=0, le=1)
    max_soc: float = assumed(1.0, "State of charge at which it stops taking", ge=0, le=1)
    watchdog_s: int = assumed(180, "Time with no write before it zeroes its setpoint", gt=0)
    losses: BatteryLosses = BatteryLosses()

    @model_validator(mode="after")
    def _charges_in_order(self) -> Self:
        if self.min_soc >= self.max_soc:
            raise Conflict("keep min_soc below max_soc", "min_soc", "max_soc")
        if not self.min_soc <= self.initial_soc <= self.max_soc:
            problem = f"keep initial_soc ({self.initial_soc:g}) within {self.min_soc:g} to {self.max_soc:g}"
            raise Conflict(problem, "initial_soc", "min_soc", "max_soc")
        return self

    def watchdogs_s(self) -> Mapping[str, float]:
        return {"watchdog_s": self.watchdog_s}

    def storage(self) -> Storage:
        """The parameters of its physics."""
        return Storage(
            capacity_kwh=self.capacity_kwh,
            max_kw=self.power_kw or min(self.capacity_kwh / _USUAL_HOURS, _LARGEST_KW),
            min_soc=self.min_soc,
            max_soc=self.max_soc,
            **self.losses.model_dump(),
        )


class SiteBattery(Battery):
    """It rests until a controller writes a setpoint, so a controller that does not know it may leave it alone."""

    def __init__(self, keys: BatteryKeys, place: Place) -> None:
        super().__init__(keys.storage(), keys.initial_soc, place.table, f"{place.table}.initial_soc", commanded=True)
        self._keys = keys
        self._duration_s = place.scenario.duration
        self.emulator.watchdog.timeout_s = keys.watchdog_s
        self._unit = TableUnit(_TABLE, ServedBattery(self.emulator), place.unit_id)
        self.units = (self._unit,)
        self.optional_setpoints = ((place.unit_id, BATTERY_SETPOINT.name),)
        ran_out = (lambda s: s.watchdog_alarm > 0, "the watchdog ran out, and the inverter zeroed the setpoint")
        self.judge.check("no_plc_alarm", shared_labels.WATCHDOG, "The inverter raises no watchdog alarm", ran_out)

    def faults(self) -> Catalogue:
        kinds: list[type[Fault]] = [*SENSOR_KINDS, *MODBUS_KINDS, *super().faults().kinds]
        return Catalogue(kinds, _TABLE.sensors, physics=(f"{self._table}.losses",))

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        keys = self._keys
        return {
            "limits": {
                "capacity_kwh": keys.capacity_kwh,
                "power_kw": self._nominal.max_kw,
                "min_soc": keys.min_soc,
                "max_soc": keys.max_soc,
                "watchdog_s": keys.watchdog_s,
            },
            "model": keys.losses.model_dump(),
            "initial": {"soc": keys.initial_soc},
            "objective": {"stored_eur_per_kwh": self._value_eur_per_kwh(inputs)},
        }

    def controller_io(self) -> Sequence[ControllerIo]:
        most_kw = self._nominal.max_kw
        return [TableIo(self._unit.unit_id, _TABLE, {BATTERY_SETPOINT.name: (-most_kw, most_kw)})]

    def playback(self) -> Playback:
        name = BATTERY_SETPOINT.name
        own = super().playback()
        return replace(
            own,
            commands={name: self._nominal.max_kw},
            signed=(name,),
            wire=lambda commanded, scenario: writes(
                self._unit.unit_id, BATTERY_SETPOINT, commanded.get(name), scenario
            ),
            tolerances={**own.tolerances, "kW": 0.03 * self._nominal.max_kw},
        )

    def hard_cases(self, draw: Random) -> Sequence[Case]:
        keys = self._keys
        near = draw.uniform(0.005, 0.03) * (keys.max_soc - keys.min_soc)
        return [{self._initial_key: soc} for soc in (keys.min_soc + near, keys.max_soc - near)]

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self._eur_per_kwh = self._value_eur_per_kwh(inputs)

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        store(self.emulator.storage, with_wrong_parameters(self._keys, self._table, active).storage())
        if isinstance(begun, PlcRestart):
            write_battery_setpoint(self.emulator, 0.0)

    def make_safe(self) -> None:
        write_battery_setpoint(self.emulator, 0.0)

    def at_rest(self) -> bool:
        return not self.emulator.out_kw

    def relaxation(self, scope: BoundScope) -> Sequence[Part]:
        keys = self._keys
        part = {
            "kind": "battery",
            "power_kw": self._nominal.max_kw,
            "initial_kwh": keys.initial_soc * keys.capacity_kwh,
            "least_kwh": keys.min_soc * keys.capacity_kwh,
            "most_kwh": keys.max_soc * keys.capacity_kwh,
            "eur_per_kwh": self._eur_per_kwh,
        }
        return [part | keys.losses.model_dump()]

    def cost_eur(self) -> float:
        return -self._eur_per_kwh * self.stored_kwh

    def _value_eur_per_kwh(self, inputs: Inputs) -> float:
        """What a stored kWh would save at the run's mean price."""
        mean_eur_per_kwh = inputs.series[PRICE].mean(self._duration_s) / 1000
        return max(mean_eur_per_kwh, 0.0) * self._keys.losses.discharge_efficiency


KIND = DeviceKind(BatteryKeys, SiteBattery)
