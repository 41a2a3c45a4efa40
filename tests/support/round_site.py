"""A controller's picture of a site, from the entries with round numbers.

Its tank holds 100 kWh, of which the projection leaves 1 kWh at either end. Its devices are named `unit1`, `battery1`,
`cell1` and so on.
"""

import math
from types import SimpleNamespace

import numpy as np

from can_bus.client import FuelCellState, Reading, Trip
from mpc.briefing import Briefing
from mpc.devices.battery import BatteryState
from mpc.devices.electrolyzer.state import ElectrolyzerState
from mpc.devices.fuel_cell.model import CellState
from mpc.site import Site
from mpc.state import Command, SiteState
from tests.support.round_models import BATTERY, ELECTROLYZER, FUEL_CELL, TANK, changed

HALF_FULL = BatteryState(0.5)
WARM_CELL = CellState(on=True, temperature_c=79, most_kw=9.8)
RUNNING = Reading(FuelCellState.RUNNING, Trip.NONE, 60, 100, 140, 0, 0, 1, True, False, False, 0)


def kw(*values):
    return np.array(values, dtype=float)


def named(units=(), batteries=(), cells=()):
    kinds = {"unit": units, "battery": batteries, "cell": cells}
    return {f"{kind}{number}": each for kind, values in kinds.items() for number, each in enumerate(values, start=1)}


def round_site(*units, batteries=(), cells=(), tank=None, turns=(), late_s=0, margin_kwh=2, steps=60, **given):
    """Each device is a dict of changes to its round entry. `given` has the grid's limits, and forecasts by period.

    `turns` has the names of an electrolyzer and a fuel cell that take turns.
    """
    devices = named(
        [changed(ELECTROLYZER, **each) for each in units],
        [changed(BATTERY, **each) for each in batteries],
        [changed(FUEL_CELL, **each) for each in cells],
    )
    devices["store"] = changed(TANK, **tank or {})
    if turns:
        devices["turns"] = {"kind": "turns", "electrolyzer": turns[0], "fuel_cell": turns[1]}
    grid = {name: given.pop(name, math.inf) for name in ("import_kw", "export_kw")}
    margins = {"overload_ah": 1, "temperature_c": 2, "tank_kwh": margin_kwh}
    controller = {"name": "mpc", "margins": margins, "latency_s": late_s, "horizon_steps": 3}
    forecast = {name: kw(*values) for name, values in ({"pv_kw": [0]} | given).items()}
    whole = {"devices": devices, "grid": grid, "strict": False}
    site = Site(Briefing("site", 60, 60 * steps, 1, {}, {}, {}, {}, controller, {}, forecast, whole))
    assert given.keys() <= vars(site.forecast).keys()
    return site


def keeping(site, deficit_kw=(0,), charge_share=(0,), tank_kwh=(0,), last_deficit=-1):
    """The site, with those reserves in place of the ones that its forecasts call for."""
    reserves = site.reserves
    reserves.deficit_kw, reserves.charge_share, reserves.tank_kwh = kw(*deficit_kw), kw(*charge_share), kw(*tank_kwh)
    reserves.last_deficit, reserves.are_kept = last_deficit, True
    return site


def unit(temperature_c=50, **values):
    """An electrolyzer's state."""
    return ElectrolyzerState(temperature_c, values.pop("hottest_c", temperature_c), **values)


def site_state(*units, batteries=(), cells=(), tank_kwh=50, time_s=0, demand_kw=0, **others):
    fullest_kwh = others.pop("fullest_kwh", tank_kwh)
    devices = named(units, batteries, cells) | {"turns": None}
    return SiteState(time_s, devices, tank_kwh, fullest_kwh, float(demand_kw), **others)


def asking(units=(), batteries=(), cells=()):
    """Each is a command, or the setpoint of a device that is to be switched on."""
    asked = named(units, batteries, cells)
    return {name: each if isinstance(each, Command) else Command(each, on=True) for name, each in asked.items()}


def proposal(kind, site, state, asked):
    """That kind's commands, within its own limits."""
    return kind.PROPOSAL(site, site.of_kind(kind), state, asked)


class CellBus:
    """Stands in for a fuel cell's CAN client. It shows `reading`, and keeps the last `load` and `requested`."""

    timeout_s = 1

    def __init__(self, cell, reading):
        self.reading = reading
        cell.connect(SimpleNamespace(enter_context=lambda _: self))

    def read(self):
        if isinstance(self.reading, Exception):
            raise self.reading
        return self.reading

    def set_load(self, setpoint, mode):
        self.load, self.mode = setpoint, mode

    def open_load(self):
        self.load = 0

    def request(self, request):
        self.requested = request
