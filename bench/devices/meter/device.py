"""A site's meter as a device."""

from collections.abc import Sequence

import numpy as np

from bench.core.capabilities import Distortion
from bench.core.compiled.steps import Phase, Step, fields, record_of
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.controller_io import ControllerIo, TableIo
from bench.core.faults import Catalogue
from bench.core.labels import KpiLabel
from bench.core.panels import Panel, Signal
from bench.devices.demand.electric import ElectricLoad
from bench.devices.grid.market import MarketGrid
from bench.devices.supply.device import Supply
from bench.devices.tank.device import Tank
from bench.devices.tank.line import HydrogenBus
from bench.scenario.faults.modbus import UNIT_KINDS
from plc_emulator import tables
from plc_emulator.devices import meter
from plc_emulator.modbus.unit import ServedDevice, TableUnit, Values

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


class Meter(CompiledDevice, ServedDevice):
    """Its signals are the totals of the two buses, with which each second's balance can be checked:

    grid_kw + pv_kw − pv_curtailed_kw = load_kw + devices_kw
    3600 × the rise of tank_kwh = h2_kw − h2_used_kw − h2_leak_kw − (h2_demand_kw − h2_unmet_kw)
    """

    default_name = "meter"

    def __init__(
        self, grid: MarketGrid, pv: Supply, load: ElectricLoad, line: HydrogenBus | None, tanks: Sequence[Tank]
    ) -> None:
        super().__init__()
        self._grid = grid
        self._pv = pv
        self._load = load
        self._line = line
        self._tanks = tanks
        self._unit = TableUnit(tables.load("meter", tuple(tank.name for tank in tanks)), self)
        self.units = (self._unit,)
        self._meter = record_of(meter.Meter())
        peak_kw = self.judge.highest(lambda s: s.grid_kw)
        peak = KpiLabel("Peak grid import", "kW")
        self.judge.kpi("peak_import_kw", peak, "Highest power from the grid", lambda: float(np.fmax(peak_kw(), 0.0)))
        curtailed = KpiLabel("PV energy curtailed", "kWh")
        curtailed_kwh = self.judge.integral("pv_curtailed_kw")
        self.judge.kpi("pv_curtailed_kwh", curtailed, "PV energy that was not used", curtailed_kwh)

    def signals(self) -> Sequence[Signal]:
        return (*_POWER_SIGNALS, *(_HYDROGEN_SIGNALS if self._line else ()))

    def panels(self) -> Sequence[Panel]:
        return (self._grid.flow_panel(),)

    def faults(self) -> Catalogue:
        return Catalogue(UNIT_KINDS, tables.load("meter").sensors)

    def controller_io(self) -> Sequence[ControllerIo]:
        return [TableIo(self._unit.unit_id, self._unit.table)]

    def steps(self) -> Sequence[Step]:
        return (
            Step(Phase.SETTLE, meter.read_meter, self._meter, self._grid.bus.record, self._load.flow, self._pv.flow),
        )

    def probes(self) -> Probes:
        probes = fields(self._meter, "devices_kw")
        probes |= fields(self._grid.bus.record, grid_kw="slack_kw") | fields(
            self._pv.flow, pv_curtailed_kw="lacking_kw"
        )
        if line := self._line:
            probes |= fields(
                line.record, h2_kw="made_kw", h2_used_kw="used_kw", h2_leak_kw="leaked_kw", tank_kwh="content_kwh"
            )
        return probes

    def true_readings(self) -> dict[str, float]:
        return {
            "grid_kw": self._grid.grid.grid_kw,
            "pv_kw": self._pv.flow.wanted_kw,
            "load_kw": self._load.flow.wanted_kw,
            "h2_served_kw": self._line.record.served_kw if self._line else 0.0,
        }

    def distort_readings(self, distortion: Distortion) -> None:
        self.distort = distortion
        self._unit.distort = self._with_faults_of_tanks

    def values(self) -> Values:
        """The flows of the last second, and what the tanks hold."""
        levels = {tank.qualified("tank_kwh"): tank.true_readings()["tank_kwh"] for tank in self._tanks}
        return (
            self.true_readings()
            | levels
            | {"time_s": self._meter.time_s, "price_eur_per_mwh": self._grid.grid.price_eur_per_mwh}
        )

    def _with_faults_of_tanks(self, time_s: int, readings: Values) -> Values:
        """A level comes from the tank's own sensor."""
        shown = dict(self.distort(time_s, readings))
        for tank in self._tanks:
            if (name := tank.qualified("tank_kwh")) in readings:
                shown[name] = tank.distort(time_s, {"tank_kwh": readings[name]})["tank_kwh"]
        return shown
