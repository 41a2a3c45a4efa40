"""The house's electrolyzer and fuel cell as a device."""

from collections.abc import Mapping, Sequence
from typing import Any

from plc_emulator.physics.tank import STEP_H

from bench.core.checks import Check, CheckResult
from bench.core.faults import Catalogue
from bench.core.labels import CheckLabel, KpiLabel
from bench.core.mode import RunMode
from bench.core.panels import Panel, Signal, Trace
from bench.core.playback import Playback
from bench.core.ports import HYDROGEN, POWER, Port
from bench.core.series import Inputs
from bench.core.symbols import Flow, Symbol
from bench.devices import shared_labels
from bench.devices.demand.electric import ElectricLoad
from bench.devices.off_grid_bus.loads import OffGridLoads, setpoint_playback
from bench.devices.tank.line import HydrogenLine
from plc_emulator import tables
from plc_emulator.off_grid.house import HydrogenHouse
from plc_emulator.off_grid.parameters import House
from plc_emulator.off_grid.unit import KG_PER_NM3, KWH_PER_NM3
from plc_emulator.served.off_grid import electrolyzer_part, house_part

_HOUSE = tables.load("house")
_FUEL_CELL = _HOUSE["fuel_cell_cmd_kw"]


class HouseConverters(OffGridLoads):
    """Together with the household, they are the loads of the house's bus. The household must start before them."""

    emulator: HydrogenHouse
    check_labels: Mapping[str, CheckLabel] = {"one_device_at_a_time": shared_labels.ONE_AT_A_TIME}
    kpi_labels: Mapping[str, KpiLabel] = {
        "h2_made_kwh": KpiLabel("Hydrogen made", "kWh"),
        "h2_made_kg": KpiLabel("Hydrogen made, by mass", "kg"),
        "h2_used_kwh": KpiLabel("Hydrogen used", "kWh"),
        "fc_starts": KpiLabel("Fuel cell starts", "starts"),
        "fc_hours": KpiLabel("Fuel cell running time", "h"),
    }

    def __init__(self, house: House, line: HydrogenLine, household: ElectricLoad, scale_kw: float) -> None:
        """The tolerances of a log's replay suit a plant of `scale_kw`."""
        super().__init__()
        self.emulator = HydrogenHouse(house, line.pool)
        electrolyzer = self.emulator.electrolyzer
        self.serve(
            [electrolyzer_part(1, electrolyzer, electrolyzer.write, self.emulator.anodes), house_part(self.emulator)]
        )
        self._made = Port.source(HYDROGEN)
        self._used = Port.sink(HYDROGEN)
        self.ports = (self._made, self._used)
        self._household = household
        self._scale_kw = scale_kw
        self._apart = Check("one_device_at_a_time", "The electrolyzer and the fuel cell never both have a setpoint")
        self._made_kwh = 0.0
        self._used_kwh = 0.0
        self._cell_starts = 0
        self._cell_working_s = 0
        self._cell_was_working = False

    def signals(self) -> Sequence[Signal]:
        return (
            Signal("unit1_cmd_kw", "kW", "Electrolyzer setpoint"),
            Signal("unit1_power_kw", "kW", "Electrolyzer power"),
            Signal(_FUEL_CELL.name, "kW", "Fuel cell setpoint"),
            Signal("fuel_cell_kw", "kW", "Fuel cell output"),
        )

    def kpi_meanings(self) -> Mapping[str, str]:
        return {
            "h2_made_kwh": "Hydrogen made",
            "h2_made_kg": "Hydrogen made",
            "h2_used_kwh": "Hydrogen used",
            "fc_starts": "Starts of the fuel cell",
            "fc_hours": "Time for which the fuel cell delivered current",
        }

    def panels(self) -> Sequence[Panel]:
        traces = (Trace("unit1_power_kw", planned="electrolyzer_kw"), Trace("fuel_cell_kw", planned="fuel_cell_kw"))
        return (Panel("Hydrogen devices", "kW", traces, checks=("one_device_at_a_time",)),)

    def symbols(self) -> Sequence[Symbol]:
        making = (Flow(POWER, False, ("unit1_power_kw",)), Flow(HYDROGEN, True))
        using = (Flow(POWER, True, ("fuel_cell_kw",)), Flow(HYDROGEN, False))
        return (
            Symbol("Electrolyzer", {"unit1_cmd_kw": "Setpoint"}, flows=making),
            Symbol("Fuel cell", {_FUEL_CELL.name: "Setpoint"}, flows=using),
        )

    def faults(self) -> Catalogue:
        return Catalogue(sensors=tuple(name for unit in self.units for name in unit.table.sensors))

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        house = self.emulator.house
        return {
            "limits": {"min_kw": [self.emulator.min_kw], "h2_in_o2_percent": house.gas.limit_percent},
            "model": house.model_dump(exclude={"gas"}) | {"kwh_per_nm3": KWH_PER_NM3},
        }

    def playback(self) -> Playback:
        setpoints = {
            "unit1_cmd_kw": (1, tables.load("off_grid_unit")["cmd_kw"]),
            _FUEL_CELL.name: (_HOUSE.unit_id, _FUEL_CELL),
        }
        return setpoint_playback(setpoints, self._scale_kw)

    def start(self, inputs: Inputs, mode: RunMode) -> None:
        self.emulator.essential_kw = self._household.coming_kw

    def end_second(self) -> None:
        super().end_second()
        house = self.emulator
        house.essential_kw = self._household.coming_kw
        self._made.kw = house.made_kw
        self._used.kw = house.used_kw
        self._made_kwh += self._made.kw * STEP_H
        self._used_kwh += self._used.kw * STEP_H
        self._made.blocked = None
        if house.blocked:
            state = "empty" if house.fuel_cell_cmd_kw else "full"
            self._made.blocked = f"the tank was {state}, and the PLC had to stop a device"

    def observe(self, time_s: int) -> Mapping[str, float]:
        house = self.emulator
        self._apart.expect(time_s, "both had one, and the interlock stopped them" if house.both_asked else None)
        cell_is_working = house.fuel_cell_kw > 0
        self._cell_starts += cell_is_working and not self._cell_was_working
        self._cell_working_s += cell_is_working
        self._cell_was_working = cell_is_working
        return {
            "unit1_cmd_kw": house.electrolyzer.setpoint_kw,
            "unit1_power_kw": house.electrolyzer.power_kw,
            _FUEL_CELL.name: house.fuel_cell_cmd_kw,
            "fuel_cell_kw": house.fuel_cell_kw,
        }

    def checks(self) -> Sequence[CheckResult]:
        return (self._apart.result(),)

    def kpis(self) -> Mapping[str, float]:
        return {
            "h2_made_kwh": self._made_kwh,
            "h2_made_kg": self._made_kwh / KWH_PER_NM3 * KG_PER_NM3,
            "h2_used_kwh": self._used_kwh,
            "fc_starts": self._cell_starts,
            "fc_hours": self._cell_working_s * STEP_H,
        }
