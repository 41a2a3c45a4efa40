"""A room with radiators as a device."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from bench.core.compiled.steps import Feed, Phase, Step, field, fields, record_of, store
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.controller_io import ControllerIo, Range, TableIo
from bench.core.faults import Catalogue, Fault
from bench.core.judge import Judge
from bench.core.labels import KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal, Trace
from bench.core.playback import Playback, WireCommand, starts_from, writes
from bench.core.ports import HEAT, POWER, Port, open_bus
from bench.core.series import Inputs, Series
from bench.core.symbols import Flow, Symbol
from bench.devices.grid.market import PRICE, stored_eur_per_kwh
from bench.devices.kinds import DeviceKind, Place
from bench.devices.room.checks import declare_comfort, declare_grid_kpis
from bench.devices.room.hazards import HAZARDS
from bench.devices.room.keys import INPUT_KEYS, OUTDOOR, SUN, RoomKeys, comfort_band, wanted_weather
from bench.devices.shared_checks import WATCHDOG_ALARM, declare_watchdog
from bench.scenario.faults.forecasts import ForecastError
from bench.scenario.faults.modbus import UNIT_KINDS, PlcRestart
from bench.scenario.faults.parameters import WrongParameter, with_wrong_parameters
from plc_emulator import tables
from plc_emulator.constants import J_PER_KWH
from plc_emulator.devices import room
from plc_emulator.logic.watchdog import Watchdog
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.served.room import ROOM_SENSORS, ServedRoom

_TABLE = tables.load("room")
_RADIATORS = "radiators_cmd_kw"
_SIGNALS = (
    Signal(_RADIATORS, "kW", "Radiator setpoint"),
    Signal("room_c", "°C", "Room temperature"),
    Signal(OUTDOOR, "°C", "Outdoor temperature"),
    Signal(SUN, "W/m²", "Irradiance"),
    Signal("radiators_kw", "kW", "Radiator power"),
    Signal("comfort_low_c", "°C", "Lower comfort limit"),
    Signal("comfort_high_c", "°C", "Upper comfort limit"),
)


class Room(CompiledDevice):
    """It brings the site's heat bus, and takes all heat on it.

    Attributes:
        served: Its PLC, to which an electrolyzer can be wired.
    """

    default_name = "building"

    def __init__(self, keys: RoomKeys, place: Place) -> None:
        super().__init__()
        self.keys = keys
        self._place = place
        self._grid = place.find("grid").get("grid")
        self._cells = [cell for cell in place.find("fuel_cell").values() if cell.setup.keys.heats_room]
        self.emulator = record_of(
            room.Room(
                keys.envelope,
                keys.comfort.setpoint_c,
                keys.radiators_kw,
                keys.initial_c,
                Watchdog(keys.watchdog_s),
                on_thermostat=keys.thermostat,
                is_watched=not keys.thermostat,
            )
        )
        self.heat = open_bus(HEAT)
        self.heat.record.temperature_c = keys.initial_c
        self.ports = (Port.sink(POWER, signal="radiators_kw").carrying(self.emulator, "radiators_kw"),)
        self.served = ServedRoom(self.emulator)
        self._table = replace(_TABLE, sensors=ROOM_SENSORS)
        self._ranges: dict[str, Range] = {_RADIATORS: (0.0, keys.radiators_kw)}
        self.setpoints = () if keys.thermostat else ((place.unit_id, _RADIATORS),)

        declare_comfort(self.judge, keys.comfort)
        declare_watchdog(self.judge)
        if self._grid:
            declare_grid_kpis(self.judge)
        declare_stored_gain(self.judge, lambda: self._stored_kwh() - self._stored_at_start_kwh)

    def add_electrolyzer(self, setpoint: str, most_a: float) -> None:
        """Its unit then also takes that setpoint, and has the sensors of the electrolyzer and the tank."""
        self._table = _TABLE
        self._ranges[setpoint] = (0.0, most_a)

    def signals(self) -> Sequence[Signal]:
        return (*_SIGNALS, WATCHDOG_ALARM)

    def panels(self) -> Sequence[Panel]:
        inside = Trace("room_c", planned="room_c", stored=True, predicted=True)
        return (
            Panel("Room", "°C", (inside, Trace("comfort_low_c"), Trace("comfort_high_c")), checks=("comfort",)),
            Panel("Heat", "kW", (Trace("radiators_kw"),)),
            Panel("Outdoor temperature", "°C", (Trace(OUTDOOR),)),
            Panel("Sun", "W/m²", (Trace(SUN),)),
        )

    def symbols(self) -> Sequence[Symbol]:
        readings = {"room_c": "Inside", OUTDOOR: "Outdoors"}
        heating = (Flow(POWER, False, ("radiators_kw",)), Flow(HEAT, True, ("radiators_kw",)))
        return (
            Symbol("Room", readings, alarms=(WATCHDOG_ALARM.name,), flows=(Flow(HEAT, feeds=False, balances=True),)),
            Symbol("Radiators", {_RADIATORS: "Setpoint"}, flows=heating),
        )

    def faults(self) -> Catalogue:
        return Catalogue(
            kinds=(*UNIT_KINDS, WrongParameter, ForecastError),
            sensors=self._table.sensors,
            forecasts={key: name for name, key in INPUT_KEYS.items()},
            physics=(self._place.key("envelope"),),
        )

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        keys = self.keys
        period_s = self._place.scenario.control_period
        periods = max(-(-series.end_s // period_s) for series in inputs.series.values())
        bands_k = comfort_band(keys.comfort, inputs).at(np.arange(periods * period_s))
        return {
            "limits": {"radiators_kw": keys.radiators_kw, "setpoint_c": keys.comfort.setpoint_c},
            "model": keys.envelope.model_dump(),
            "initial": {"room_c": keys.initial_c},
            "objective": {"stored_eur_per_kwh": stored_eur_per_kwh(self._place.scenario, inputs)},
            "forecast": {
                **{name: inputs.series[name].means(period_s) for name in INPUT_KEYS},
                "comfort_k": bands_k.reshape(periods, -1).min(axis=1).tolist(),
            },
        }

    def controller_io(self) -> Sequence[ControllerIo]:
        return [TableIo(self._place.unit_id, _TABLE, self._ranges)]

    def playback(self) -> Playback:
        return replace(
            self.playback_of(_RADIATORS, 65.535),
            conditions=INPUT_KEYS,
            initial=starts_from({"room_c": self._place.key("initial_c")}),
            tolerances={"kW": 0.3, "room_c": 0.3},
        )

    def playback_of(self, setpoint: str, most: float) -> Playback:
        """How a log drives one setpoint of its unit. With a thermostat, the log need not have that setpoint."""
        optional = (setpoint,) if self.keys.thermostat else ()

        def wire(commanded: Mapping[str, Series], scenario: Any) -> list[WireCommand]:
            if optional and setpoint not in commanded:
                return []
            return writes(self._place.unit_id, _TABLE[setpoint], commanded.get(setpoint), scenario)

        return Playback(commands={setpoint: most}, wire=wire, optional=optional)

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self.units = (TableUnit(self._table, self.served, self._place.unit_id),)
        self._eur_per_kwh = stored_eur_per_kwh(self._place.scenario, inputs)
        self._stored_at_start_kwh = self._stored_kwh()

    def feeds(self, inputs: Inputs) -> Sequence[Feed]:
        series = {name: inputs.series[name] for name in INPUT_KEYS}
        series["band_k"] = comfort_band(self.keys.comfort, inputs)
        return [Feed(each, field(self.emulator, name)) for name, each in series.items()]

    def steps(self) -> Sequence[Step]:
        return (
            Step(Phase.STEP, room.switch_radiators, self.emulator),
            Step(Phase.SETTLE, room.warm_room, self.emulator, self.heat.record),
        )

    def probes(self) -> Probes:
        own = fields(self.emulator, "band_k", *(signal.name for signal in _SIGNALS))
        of_grid = fields(self._grid.grid, "grid_kw", PRICE) if self._grid else {}
        return own | of_grid | {WATCHDOG_ALARM.name: field(self.emulator.watchdog, "alarm")}

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        store(self.emulator.envelope, with_wrong_parameters(self.keys.envelope, self._place.key("envelope"), active))
        if isinstance(begun, PlcRestart):
            self.make_safe()
            self.emulator.on_thermostat = self.keys.thermostat
            self.emulator.is_watched = not self.keys.thermostat

    def make_safe(self) -> None:
        self.served.write(dict.fromkeys(self._ranges, 0.0))

    def at_rest(self) -> bool:
        return not self.emulator.radiators_kw

    def cost_eur(self) -> float:
        return -self._eur_per_kwh * (self._stored_kwh() - self._stored_at_start_kwh)

    def _stored_kwh(self) -> float:
        """The heat in the room and in the fuel cells that stand in it, counted from 0 °C."""
        room_kwh = self.keys.envelope.capacity_j_per_k * self.emulator.room_c / J_PER_KWH
        return float(room_kwh + sum(cell.stored_heat_kwh for cell in self._cells))


def declare_stored_gain(judge: Judge, gain_kwh: Callable[[], float]) -> None:
    """One device's part of the KPI `stored_gain_kwh`."""
    meaning = "Gain of heat in the room and the fuel cell, and of hydrogen"
    judge.kpi("stored_gain_kwh", KpiLabel("Gain in stored energy", "kWh"), meaning, gain_kwh, summed=True)


KIND = DeviceKind(
    RoomKeys,
    Room,
    most=1,
    inputs=tuple(INPUT_KEYS.values()),
    wanted=lambda keys, place: wanted_weather(keys.weather, place.scenario.seed),
    buses=lambda room: (room.heat,),
    hazards=HAZARDS,
)
