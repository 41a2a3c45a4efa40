"""A site's meter as a device."""

from collections.abc import Mapping, Sequence

from bench.core.controller_io import ControllerIo, TableIo
from bench.core.device import Device
from bench.core.faults import Catalogue
from bench.core.labels import KpiLabel
from bench.core.panels import Panel, Signal
from bench.core.ports import total_kw
from bench.devices.demand.electric import ElectricLoad
from bench.devices.grid.market import MarketGrid
from bench.devices.supply.device import Supply
from bench.devices.tank.device import Tank
from bench.devices.tank.line import HydrogenLine
from bench.scenario.faults.modbus import MODBUS_KINDS
from bench.scenario.faults.sensors import SENSOR_KINDS
from plc_emulator import tables
from plc_emulator.modbus.unit import ServedDevice, TableUnit, Values
from plc_emulator.physics.tank import STEP_H

_POWER_SIGNALS = (
    Signal("devices_kw", "kW", "Net power of all devices"),
    Signal("pv_curtailed_kw", "kW", "PV curtailed"),
)
_HYDROGEN_SIGNALS = (
    Signal("h2_kw", "kW", "Hydrogen made"),
    Signal("h2_used_kw", "kW", "Hydrogen used by devices"),
    Signal("h2_leak_kw", "kW", "Hydrogen leaked"),
    Signal("tank_kwh", "kWh", "Content of all tanks"),
)


class Meter(Device, ServedDevice):
    """Its signals are the totals of the two buses, with which each second's balance can be checked:

    grid_kw + pv_kw − pv_curtailed_kw = load_kw + devices_kw
    3600 × the rise of tank_kwh = h2_kw − h2_used_kw − h2_leak_kw − (h2_demand_kw − h2_unmet_kw)
    """

    default_name = "meter"
    kpi_labels: Mapping[str, KpiLabel] = {
        "peak_import_kw": KpiLabel("Peak grid import", "kW"),
        "pv_curtailed_kwh": KpiLabel("PV energy curtailed", "kWh"),
    }

    def __init__(
        self, grid: MarketGrid, pv: Supply, load: ElectricLoad, line: HydrogenLine | None, tanks: Sequence[Tank]
    ) -> None:
        super().__init__()
        self._grid = grid
        self._pv = pv
        self._load = load
        self._line = line
        self._tanks = tanks
        self._unit = TableUnit(tables.load("meter", tuple(tank.name for tank in tanks)), self)
        self._unit.distort = self._with_faults_of_tanks
        self.units = (self._unit,)
        self._time_s = 0
        self._curtailed_kwh = 0.0
        self._peak_import_kw = 0.0

    def signals(self) -> Sequence[Signal]:
        return (*_POWER_SIGNALS, *(_HYDROGEN_SIGNALS if self._line else ()))

    def kpi_meanings(self) -> Mapping[str, str]:
        return {"peak_import_kw": "Highest power from the grid", "pv_curtailed_kwh": "PV energy that was not used"}

    def panels(self) -> Sequence[Panel]:
        return (self._grid.flow_panel(),)

    def faults(self) -> Catalogue:
        return Catalogue((*SENSOR_KINDS, *MODBUS_KINDS), tables.load("meter").sensors)

    def controller_io(self) -> Sequence[ControllerIo]:
        return [TableIo(self._unit.unit_id, self._unit.table)]

    def settle(self) -> None:
        """The totals are taken now, since a device may clear its ports in `observe`."""
        bus = self._grid.bus
        self._values = {
            "devices_kw": (total_kw(bus.sinks) - self._load.port.kw) - (total_kw(bus.sources) - self._pv.port.kw),
            "pv_curtailed_kw": self._pv.available_kw - self._pv.port.kw,
        }
        if line := self._line:
            self._values["h2_kw"] = total_kw(line.sources)
            self._values["h2_used_kw"] = total_kw(line.firm_sinks)
            self._values["h2_leak_kw"] = line.leaked_kw
            self._values["tank_kwh"] = line.stored_kwh

    def observe(self, time_s: int) -> Mapping[str, float]:
        self._time_s = time_s + 1
        self._curtailed_kwh += self._values["pv_curtailed_kw"] * STEP_H
        self._peak_import_kw = max(self._peak_import_kw, self._grid.grid_kw)
        return self._values

    def true_readings(self) -> dict[str, float]:
        return {
            "grid_kw": self._grid.grid_kw,
            "pv_kw": self._pv.available_kw,
            "load_kw": self._load.asked_kw,
            "h2_served_kw": self._line.served_kw if self._line else 0.0,
        }

    def kpis(self) -> Mapping[str, float]:
        return {"peak_import_kw": self._peak_import_kw, "pv_curtailed_kwh": self._curtailed_kwh}

    def values(self) -> Values:
        """The flows of the last second, and what the tanks hold."""
        levels = {tank.qualified("tank_kwh"): tank.true_readings()["tank_kwh"] for tank in self._tanks}
        return self.true_readings() | levels | {"time_s": self._time_s, "price_eur_per_mwh": self._grid.bus.price}

    def _with_faults_of_tanks(self, time_s: int, readings: Values) -> Values:
        """A level comes from the tank's own sensor."""
        shown = dict(self.distort(time_s, readings))
        for tank in self._tanks:
            if (name := tank.qualified("tank_kwh")) in readings:
                shown[name] = tank.distort(time_s, {"tank_kwh": readings[name]})["tank_kwh"]
        return shown
