"""A household's sun and load."""

import math
from functools import partial

import numpy as np

from bench.core.errors import BadInput
from bench.core.series import Inputs, Series
from bench.devices.demand.electric import LOAD
from bench.devices.household.keys import HouseholdKeys
from bench.devices.kinds import Place
from bench.devices.supply.device import PV
from bench.inputs.days import DAY_S, Days, Draw
from bench.inputs.sources import Wanted, constant
from plc_emulator.physics.pv_array import array_power_kw

_SUN = "irradiance_w_per_m2"
_AIR = "outdoor_c"
_CLEAR_NOON_W_PER_M2 = 1000.0
_MOST_W_PER_M2 = 2000.0
_AIR_RANGE_C = (-90.0, 70.0)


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
