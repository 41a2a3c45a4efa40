"""A household as a device, with its sun and its load. "Paper" is Holeček's thesis."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from pydantic import model_validator

from bench.core.compiled.steps import fields
from bench.core.compiled_device import CompiledDevice, Probes
from bench.core.errors import BadInput
from bench.core.keys import Conflict, Duration
from bench.core.labels import KpiLabel
from bench.core.series import Inputs, Series
from bench.core.symbols import Symbol
from bench.devices.battery.device import bus_batteries
from bench.devices.demand.electric import LOAD
from bench.devices.kinds import DeviceKeys, DeviceKind, Place
from bench.devices.supply.device import PV
from bench.inputs.days import DAY_S, Days, Draw
from bench.inputs.sources import Wanted, constant
from plc_emulator.parameters import Parameters, assumed, paper
from plc_emulator.physics.pv_array import PvModules, array_power_kw

_SUN = "irradiance_w_per_m2"
_AIR = "outdoor_c"
_CLEAR_NOON_W_PER_M2 = 1000.0
_MOST_W_PER_M2 = 2000.0
_AIR_RANGE_C = (-90.0, 70.0)


class HouseSynthetic(Parameters):
    """The series that no file gives."""

    step: Duration = assumed(900, "For which each value holds; a day must be a whole number of them")
    pv_peak_kw: float = assumed(5.0, "At noon, under a clear sky", ge=0, le=1e5)
    load_mean_kw: float = assumed(0.6, "With peaks in the morning and the evening", ge=0, le=1e5)
    air_c: float = assumed(15.0, "Around the modules of the diode model", ge=-60, le=60)

    @model_validator(mode="after")
    def _fits_the_day(self) -> Self:
        if 86400 % self.step:
            raise Conflict("a day must be a whole number of steps", "step")
        return self


class HouseholdKeys(DeviceKeys):
    """The table of a household."""

    stored_eur_per_mwh: float = paper(150.0, "Worth of what the battery and the tank gain", ge=0, le=1e6)
    pv_array: PvModules = PvModules()
    synthetic: HouseSynthetic = HouseSynthetic()


def wanted_series(keys: HouseholdKeys, place: Place) -> list[Wanted]:
    """The load, and the PV power or else the weather of the diode model. Raises BadInput."""
    scenario = place.scenario
    settings = keys.synthetic
    days = Days(scenario.seed)
    hours = [(time_s + settings.step / 2) / 3600 for time_s in range(0, DAY_S, settings.step)]

    def sun(peak: float, draw: Draw) -> list[float]:
        clear = 0.4 + 0.6 * draw()
        arch = (max(math.cos(math.pi * (hour - 13) / 14), 0) ** 2 * (abs(hour - 13) < 7) for hour in hours)
        return [round(peak * share * (1 - 2 * min(1 - clear, 0.5) * draw()), 3) for share in arch]

    def household(draw: Draw) -> list[float]:
        shape = [0.5 + math.exp(-((hour - 7.5) ** 2) / 2) + 2 * math.exp(-((hour - 19.5) ** 2) / 5) for hour in hours]
        scale_kw = settings.load_mean_kw * len(shape) / sum(shape)
        return [round(scale_kw * share * (0.7 + 0.6 * draw()), 3) for share in shape]

    for name in filter(scenario.inputs.gives, () if keys.pv_array.modules else ("irradiance", "temperature")):
        raise BadInput(f"inputs.{name}: only the diode model reads the {name}. Set {place.key('pv_array.modules')}.")
    plant = scenario.plant_file
    load = Wanted("load", plant.signal(LOAD), False, partial(days.sampled, "load", household))
    if keys.pv_array.modules and not scenario.inputs.gives("pv"):
        irradiance = partial(days.sampled, "pv", partial(sun, _CLEAR_NOON_W_PER_M2))
        air = Wanted("temperature", _AIR, True, constant(settings.air_c), optional=True)
        return [Wanted("irradiance", _SUN, False, irradiance), air, load]
    pv = Wanted("pv", plant.signal(PV), False, partial(days.sampled, "pv", partial(sun, settings.pv_peak_kw)))
    return [pv, load]


def add_array_power(keys: HouseholdKeys, place: Place, inputs: Inputs) -> None:
    """The PV power by the diode model, if that is in use. Raises BadInput."""
    if _SUN not in inputs.series:
        if keys.pv_array.modules:
            inputs.notes.append(f"inputs.pv is set, so the diode model of {place.key('pv_array')} was not used.")
        return
    sun = inputs.series[_SUN]
    air = inputs.series[_AIR]
    coldest_c, hottest_c = _AIR_RANGE_C
    if sun.values.max() > _MOST_W_PER_M2 or air.values.min() < coldest_c or air.values.max() > hottest_c:
        weather = f"up to {_MOST_W_PER_M2:g} W/m², and air from {coldest_c:g} to {hottest_c:g} °C"
        raise BadInput(f"The diode model takes {weather}. Check inputs.irradiance and inputs.temperature.")
    times_s = np.union1d(sun.times_s, air.times_s)
    power_kw = array_power_kw(keys.pv_array, sun.at(times_s), air.at(times_s))
    series = Series(times_s, power_kw, min(sun.end_s, air.end_s), f"the diode model, on {sun.source}")
    inputs.series[place.scenario.plant_file.signal(PV)] = series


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
