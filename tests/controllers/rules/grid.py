"""What the site's connection has room for, by a meter of which one reading may be false."""

import math

from plc_emulator.client import MeterMeasurement
from rules.briefing import BRIEFING, UNITS, has

_MARGIN = 0.995


def _limit_kw(name: str) -> float:
    limit_kw = BRIEFING["limits"].get(name)
    return math.inf if limit_kw is None else _MARGIN * limit_kw


class Grid:
    """`net_load_kw` is the load less the PV, and `grid_kw` what the meter shows."""

    def __init__(self) -> None:
        self.import_kw = _limit_kw("import_kw")
        self.export_kw = math.inf if has("ignores_the_export_limit") else _limit_kw("export_kw")
        self.net_load_kw = 0.0
        self.load_kw = 0.0
        self.grid_kw = 0.0
        self._first: MeterMeasurement | None = None

    def update(self, meter: MeterMeasurement, devices_kw: float) -> None:
        """The net load is the higher of what the readings of load and PV show, and what the balance leaves."""
        first = self._first = self._first or meter
        self.grid_kw = meter.grid_kw
        self.load_kw = 0 if has("ignores_the_load") else (first if has("reads_the_load_once") else meter).load_kw
        shown_kw = self.load_kw - (first if has("reads_the_pv_once") else meter).pv_kw
        left_kw = meter.grid_kw - devices_kw
        is_curtailed = meter.price_eur_per_mwh < 0
        blind_spots = ("ignores_the_load", "reads_the_load_once", "reads_the_pv_once", "trusts_the_load_reading")
        if is_curtailed or any(map(has, blind_spots)):
            self.net_load_kw = shown_kw
        else:
            self.net_load_kw = left_kw if has("trusts_the_grid_reading") else max(shown_kw, left_kw)

    def room_for_stacks_kw(self) -> float:
        """The DC power that all electrolyzers may take."""
        models = [each["model"] for each in UNITS]
        auxiliaries_kw = 0 if has("forgets_the_auxiliaries") else sum(each["ac_auxiliary_kw"] for each in models)
        return max(self.import_kw - self.net_load_kw - auxiliaries_kw, 0) / max(each["ac_slope"] for each in models)
