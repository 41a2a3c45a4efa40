"""The building's prices and weather."""

import math
from datetime import datetime

from bench.core.series import Inputs, Series
from bench.devices.building.device import OUTDOOR, SUN
from bench.devices.grid.market import PRICE
from bench.inputs.days import Days, Draw
from bench.inputs.sources import Wanted, load_inputs
from bench.plants.building.scenario import BuildingScenario, BuildingSynthetic
from bench.plants.synthetic_days import SyntheticDays

_USUAL_START = datetime.fromisoformat("2024-03-18T00:00+01:00")
_THIRDS = 72  # of an hour, in a day
_THROUGH_CLOUDS = 0.4  # assumed


def load_building_inputs(scenario: BuildingScenario) -> Inputs:
    """The price, the outdoor temperature and the sun, from files or synthetic. Raises BadInput."""
    days = _SyntheticDays(scenario.synthetic, Days(scenario.seed))
    wanted = [
        Wanted("price", PRICE, True, SyntheticDays(scenario.synthetic, scenario.seed).price),
        Wanted("temperature", OUTDOOR, True, days.outdoor),
        Wanted("irradiance", SUN, False, days.sun),
    ]
    return load_inputs(scenario, scenario.inputs, wanted, _USUAL_START, scenario.controller.horizon)


class _SyntheticDays:
    """Makes each series that no file gives."""

    def __init__(self, settings: BuildingSynthetic, days: Days) -> None:
        self._settings = settings
        self._days = days

    def outdoor(self, start: datetime, duration_s: int) -> Series:
        low = self._settings.coldest_c
        high = self._settings.warmest_c
        day = [
            round(low + (high - low) * math.sin(math.pi * ((n + 0.5) / _THIRDS - 1 / 8)) ** 2, 2)
            for n in range(_THIRDS)
        ]
        return self._days.sampled("outdoor", lambda _: day, start, duration_s)

    def sun(self, start: datetime, duration_s: int) -> Series:
        """An arch from 06:00 to 18:00, and clear for a drawn third of each hour.

        Without clouds it would overheat the room, whatever a controller did.
        """

        def day(draw: Draw) -> list[float]:
            clear = [3 * hour + int(3 * draw()) for hour in range(24)]
            arch = (max(-math.cos(2 * math.pi * (n + 0.5) / _THIRDS), 0) for n in range(_THIRDS))
            peak = self._settings.sun_w_per_m2
            return [round(peak * share * (1 if n in clear else _THROUGH_CLOUDS), 1) for n, share in enumerate(arch)]

        return self._days.sampled("sun", day, start, duration_s)
