"""The building as a device."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from bench.core.capabilities import Distortion
from bench.core.checks import CheckResult
from bench.core.controller_io import ControllerIo, TableIo
from bench.core.device import Device
from bench.core.events import Event
from bench.core.faults import Catalogue, Fault
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal
from bench.core.playback import Playback, WireCommand, starts_from, writes
from bench.core.ports import HEAT, HYDROGEN, POWER, Bus, Port, total_kw
from bench.core.series import Inputs, Series
from bench.core.symbols import Symbol
from bench.devices import shared_labels
from bench.devices.building import display
from bench.devices.building.checks import KPIS, BuildingChecks
from bench.devices.building.comfort import Comfort, comfort_band_k
from bench.devices.tank.faults import TankLeak, leak_kw
from bench.inputs.days import DAY_S
from bench.scenario.faults.forecasts import ForecastError
from bench.scenario.faults.modbus import MODBUS_KINDS, PlcRestart
from bench.scenario.faults.parameters import WrongParameter, with_wrong_parameters
from bench.scenario.faults.sensors import SENSOR_KINDS
from plc_emulator import tables
from plc_emulator.building import physics
from plc_emulator.building.device import HeatedBuilding, new_anodes
from plc_emulator.building.parameters import Building as BuildingParameters
from plc_emulator.building.parameters import BuildingStart
from plc_emulator.modbus.unit import TableUnit
from plc_emulator.served.building import ServedBuilding

BUILDING = tables.load("building")
RADIATORS = BUILDING["radiators_cmd_kw"]
ELECTROLYZER = BUILDING["electrolyzer_cmd_a"]
OUTDOOR = "outdoor_c"
SUN = "irradiance_w_per_m2"
_TABLE = "building"
_J_PER_KWH = 3.6e6


class Building(Device):
    """Its tank is a hydrogen bus for other devices, and its room is a heat bus.

    It takes what they draw and give in its `step`, so they must have set their ports in their ticks.
    """

    default_name = "building"
    check_labels: Mapping[str, CheckLabel] = {
        "comfort": CheckLabel(
            "Room comfort",
            "Heat ahead of the morning, when the band narrows, and cut the heat early when the sun or the "
            "fuel cell warms the room.",
            within="inside the band",
            beyond="outside the band",
        ),
        "tank_limits": CheckLabel(
            "Tank pressure",
            "Stop the electrolyzer before the tank is full, and the fuel cell before the pressure falls to "
            "its minimum.",
        ),
        "no_plc_alarm": shared_labels.WATCHDOG,
    }
    kpi_labels: Mapping[str, KpiLabel] = {
        "discomfort_k_h": KpiLabel("Discomfort", "K·h"),
        "h2_made_kwh": KpiLabel("Hydrogen made", "kWh"),
        "room_mean_c": KpiLabel("Mean room temperature", "°C"),
    }

    def __init__(self, plant: BuildingParameters, initial: BuildingStart, comfort: Comfort, period_s: int) -> None:
        super().__init__()
        self.tank = Bus(HYDROGEN)
        self.room = Bus(HEAT)
        self.anodes = new_anodes(plant)
        self._power = Port.sink(POWER)
        self.ports = (self._power,)
        self.setpoints = ((BUILDING.unit_id, RADIATORS.name),)
        self._plant = plant
        self._initial = initial
        self._comfort = comfort
        self._period_s = period_s
        self._checks = BuildingChecks(plant, comfort)

    def signals(self) -> Sequence[Signal]:
        return (*display.SIGNALS, *display.COMFORT_SIGNALS)

    def kpi_meanings(self) -> Mapping[str, str]:
        return KPIS

    def panels(self) -> Sequence[Panel]:
        return display.building_panels(self._plant)

    def symbols(self) -> Sequence[Symbol]:
        return display.building_symbols(self._plant)

    def faults(self) -> Catalogue:
        return Catalogue(
            kinds=(*SENSOR_KINDS, *MODBUS_KINDS, TankLeak, WrongParameter, ForecastError),
            sensors=BUILDING.sensors,
            forecasts={"temperature": OUTDOOR, "irradiance": SUN},
            physics=[f"{_TABLE}.{table}" for table in ("room", "electrolyzer", "compressors")],
        )

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        plant = self._plant
        made_kw = physics.hydrogen_kw(plant.electrolyzer, 1)
        least_a = self.anodes.least_load(0) * plant.electrolyzer.max_a
        middle_bar = (plant.tank.min_bar + plant.tank.max_bar) / 2
        periods = max(-(-series.end_s // self._period_s) for series in inputs.series.values())
        bands_k = comfort_band_k(self._comfort, inputs.start, periods * self._period_s)
        return {
            "limits": {
                "radiators_kw": plant.radiators_kw,
                "electrolyzer_a": plant.electrolyzer.max_a,
                "electrolyzer_min_a": math.ceil(round(100 * least_a, 6)) / 100,
                "h2_in_o2_percent": plant.gas.limit_percent,
                "min_bar": plant.tank.min_bar,
                "max_bar": plant.tank.max_bar,
                "setpoint_c": self._comfort.setpoint_c,
            },
            "model": {
                **plant.room.model_dump(),
                "electrolyzer_v": plant.electrolyzer.base_v,
                "electrolyzer_ohm": plant.electrolyzer.ohm,
                "hydrogen_kw_per_a": made_kw,
                "compressors_kw_per_a": physics.compressors_kw(plant, made_kw, middle_bar),
                "kwh_per_bar": physics.kwh_per_bar(plant.tank),
            },
            "initial": self._initial.model_dump(),
            "forecast": {
                **{name: inputs.series[name].means(self._period_s) for name in (OUTDOOR, SUN)},
                "comfort_k": bands_k.reshape(periods, -1).min(axis=1).tolist(),
            },
        }

    def playback(self) -> Playback:
        return Playback(
            commands={RADIATORS.name: 65.535, ELECTROLYZER.name: 655.35},
            conditions={OUTDOOR: "temperature", SUN: "irradiance"},
            wire=_writes,
            initial=starts_from({name: f"initial.{name}" for name in ("room_c", "tank_bar")}),
            tolerances={"kW": 0.3, "room_c": 0.3, "bar": 0.05},
        )

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self._weather = inputs.each_second((OUTDOOR, SUN))
        self._bands_k = comfort_band_k(self._comfort, inputs.start, DAY_S).tolist()
        outdoor_c, irradiance = (inputs.series[name].seconds(0, 1)[0] for name in (OUTDOOR, SUN))
        self._emulator = HeatedBuilding(self._plant, self._initial, outdoor_c, irradiance, self.anodes)
        self._unit = TableUnit(BUILDING, ServedBuilding(self._emulator))
        self.units = (self._unit,)
        self._show_on_buses()

    def controller_io(self) -> Sequence[ControllerIo]:
        plant = self._plant
        setpoints = {RADIATORS.name: (0.0, plant.radiators_kw), ELECTROLYZER.name: (0.0, plant.electrolyzer.max_a)}
        return [TableIo(BUILDING.unit_id, BUILDING, setpoints)]

    def step(self, time_s: int) -> None:
        before = self._emulator.latest
        outdoor_c, irradiance = next(self._weather)
        now = self._emulator.step(outdoor_c, irradiance, total_kw(self.room.sources), total_kw(self.tank.sinks))
        self._power.kw = now.radiators_kw + now.electrolyzer_kw + now.compressors_kw
        self._show_on_buses()
        if now.watchdog_alarm != before.watchdog_alarm:
            change = "is raised" if now.watchdog_alarm else "clears"
            self.events.append(Event(time_s, "watchdog", f"the watchdog alarm {change}"))
        if now.tank_full and not before.tank_full:
            self.events.append(Event(time_s, "tank", "a full tank blocks the electrolyzer"))

    def observe(self, time_s: int) -> Mapping[str, float]:
        now = self._emulator.latest
        band_k = self._bands_k[time_s % DAY_S]
        self._checks.observe(time_s, now, band_k)
        values = now._asdict()
        values["comfort_low_c"] = self._comfort.setpoint_c - band_k
        values["comfort_high_c"] = self._comfort.setpoint_c + band_k
        return values

    @property
    def stored_kwh(self) -> float:
        """The room's heat, counted from 0 °C, and the hydrogen that can be used."""
        room_j = self._plant.room.capacity_j_per_k * self._emulator.latest.room_c
        return room_j / _J_PER_KWH + self.hydrogen_kwh

    @property
    def hydrogen_kwh(self) -> float:
        """The hydrogen that can be used."""
        return self._emulator.usable_kwh

    def apply_faults(self, active: Sequence[Fault], begun: Fault | None) -> None:
        self._emulator.plant = with_wrong_parameters(self._plant, _TABLE, active)
        self._emulator.leak_kw = leak_kw(active)
        if isinstance(begun, PlcRestart):
            self.make_safe()

    def true_readings(self) -> Mapping[str, float]:
        return self._unit.true_readings()

    def distort_readings(self, distortion: Distortion) -> None:
        self._unit.distort = distortion

    def make_safe(self) -> None:
        self._emulator.write(0, 0)

    def at_rest(self) -> bool:
        latest = self._emulator.latest
        return not (latest.radiators_kw or latest.electrolyzer_a)

    def checks(self) -> Sequence[CheckResult]:
        return self._checks.results()

    def kpis(self) -> Mapping[str, float]:
        return self._checks.kpis()

    def _show_on_buses(self) -> None:
        self.tank.stored_kwh = self._emulator.usable_kwh
        self.room.temperature_c = self._emulator.latest.room_c


def _writes(commanded: Mapping[str, Series], scenario: Any) -> list[WireCommand]:
    registers = (RADIATORS, ELECTROLYZER)
    return [each for r in registers for each in writes(BUILDING.unit_id, r, commanded.get(r.name), scenario)]
