"""A household as a device."""

from collections.abc import Sequence
from typing import Any

from bench.core.compiled.records import fields
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.labels import KpiLabel
from bench.core.series import Inputs
from bench.core.symbols import Symbol
from bench.devices.battery.device import bus_batteries
from bench.devices.household.keys import HouseholdKeys
from bench.devices.household.series import add_array_power, wanted_series
from bench.devices.kinds import DeviceKind, Place


class Household(CompiledDevice):
    """It gives the site's PV and electric load their series, and counts what the stores have gained.

    It values only the stores that the site does not: the batteries of an off-grid bus, and tanks that serve no demand.
    """

    def __init__(self, keys: HouseholdKeys, place: Place) -> None:
        super().__init__()
        place.one("pv").rated_kw = keys.synthetic.pv_peak_kw
        self.stored_eur_per_mwh = keys.stored_eur_per_mwh
        self.flow = place.one("load").flow
        self._tariff = place.scenario.grid
        self._batteries = bus_batteries(place)
        self._tanks = [each for each in place.find("tank").values() if not each.value_eur_per_kwh]
        self._stored_at_start_kwh = self._stored_kwh
        meaning = "Electricity that the household asked for and did not get"
        unmet_kwh = self.judge.integral("lacking_kw")
        self.judge.kpi("unmet_demand_kwh", KpiLabel("Unmet demand", "kWh"), meaning, unmet_kwh)

    def briefing(self, inputs: Inputs) -> dict[str, Any]:
        tariff = self._tariff
        prices = {"buy": tariff.buy_eur_per_mwh, "sell": tariff.sell_eur_per_mwh, "stored": self.stored_eur_per_mwh}
        return {
            "model": {"grid": {"import_kw": tariff.import_kw, "export_kw": tariff.most_export_kw}},
            "objective": {f"{name}_eur_per_kwh": price and price / 1000 for name, price in prices.items()},
        }

    def symbols(self) -> Sequence[Symbol]:
        """The site's PV and load have theirs."""
        return ()

    def probes(self) -> Probes:
        return fields(self.flow, "lacking_kw")

    def cost_eur(self) -> float:
        return -self.stored_eur_per_mwh / 1000 * (self._stored_kwh - self._stored_at_start_kwh)

    @property
    def _stored_kwh(self) -> float:
        charges_kwh = [battery.stored_kwh for battery in self._batteries]
        return float(sum(charges_kwh) + sum(tank.vessel.content_kwh for tank in self._tanks))


KIND = DeviceKind(
    HouseholdKeys,
    Household,
    most=1,
    inputs=("pv", "load", "irradiance", "temperature"),
    wanted=wanted_series,
    complete_inputs=add_array_power,
)
