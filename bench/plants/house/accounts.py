"""The house's KPIs that span its devices."""

from collections.abc import Mapping

from plc_emulator.physics.tank import STEP_H

from bench.core.device import Device
from bench.core.labels import KpiLabel
from bench.devices.battery.device import Battery
from bench.devices.demand.electric import ElectricLoad
from bench.devices.off_grid_bus.device import OffGridBus
from bench.devices.tank.device import Tank


class Accounts(Device):
    """It only watches: what the household went without, and what the battery and the tank have gained."""

    kpi_labels: Mapping[str, KpiLabel] = {"unmet_demand_kwh": KpiLabel("Unmet demand", "kWh")}

    def __init__(
        self, plc: OffGridBus, household: ElectricLoad, battery: Battery, tank: Tank, stored_eur_per_mwh: float
    ) -> None:
        super().__init__()
        self._plc = plc
        self._household = household
        self._battery = battery
        self._tank = tank
        self._eur_per_kwh = stored_eur_per_mwh / 1000
        self._stored_at_start_kwh = self._stored_kwh
        self._unmet_kwh = 0.0

    def kpi_meanings(self) -> Mapping[str, str]:
        return {"unmet_demand_kwh": "Electricity that the household asked for and did not get"}

    def observe(self, time_s: int) -> Mapping[str, float]:
        now = self._plc.emulator.latest
        if now.shed:
            self._unmet_kwh += max(self._household.asked_kw - now.load_kw, 0) * STEP_H
        return {}

    def kpis(self) -> Mapping[str, float]:
        return {"unmet_demand_kwh": self._unmet_kwh}

    def cost_eur(self) -> float:
        return -self._eur_per_kwh * (self._stored_kwh - self._stored_at_start_kwh)

    @property
    def _stored_kwh(self) -> float:
        return self._battery.store.kwh + self._tank.vessel.content_kwh
