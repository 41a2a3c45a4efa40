"""A fuel cell's signals and panels."""

from dataclasses import replace
from enum import IntEnum

from bench.core.panels import CLEAR_RAISED, LimitLine, Panel, Signal, Trace
from bench.core.symbols import Symbol
from bench.devices.fuel_cell.keys import FuelCellSetup
from can_bus.frames import FuelCellState, Request, Trip

BOARD = "fuel cell and load"


def _names(codes: type[IntEnum]) -> tuple[str, ...]:
    return tuple(code.name.lower().replace("_", " ") for code in codes)


SIGNALS = (
    Signal("fc_current_a", "A", "Fuel cell current"),
    Signal("fc_voltage_v", "V", "Fuel cell voltage"),
    Signal("fc_temperature_c", "°C", "Fuel cell temperature"),
    Signal("fc_allowed_a", "A", "Allowed current"),
    Signal("fc_state", "", "Fuel cell state", whole=True, states=_names(FuelCellState)),
    Signal("fc_trip", "", "Fuel cell trip", whole=True, states=_names(Trip)),
    Signal("load_watchdog_alarm", "", "Load watchdog alarm", whole=True, states=CLEAR_RAISED),
    Signal("fc_h2_kw", "kW", "Hydrogen used"),
    Signal("load_power_kw", "kW", "Fuel cell output"),
    Signal("load_cmd_a", "A", "Load setpoint"),
    Signal("fc_request", "", "Request to the fuel cell", whole=True, states=_names(Request)),
)
HEAT_SIGNALS = (Signal("fc_cooling_cmd_kw", "kW", "Cooling setpoint"), Signal("fc_heat_kw", "kW", "Fuel cell heat"))
SYMBOL = Symbol(
    "Fuel cell",
    readings={"fc_current_a": "Current", "fc_allowed_a": "Allowed"},
    temperatures=("fc_temperature_c",),
    state="fc_state",
    alarms=("fc_trip", "load_watchdog_alarm"),
)


def cell_panels(setup: FuelCellSetup) -> tuple[Panel, ...]:
    """Current and voltage are those of one module."""
    trips = setup.cell.trips
    limit_c = setup.limit_c
    heat_limits = (LimitLine(trips.temperature_c, "trip"), *(() if limit_c is None else (LimitLine(limit_c, "limit"),)))
    panels = (
        Panel("Fuel cell power", "kW", (Trace("load_power_kw"), Trace("fc_h2_kw"))),
        Panel(
            "Fuel cell current",
            "A",
            (Trace("fc_current_a", planned="fc_current_a"), Trace("fc_allowed_a")),
            checks=("no_overdraw", "one_device_at_a_time"),
        ),
        Panel("Fuel cell temperature", "°C", (Trace("fc_temperature_c"),), heat_limits, ("fc_temperature_limit",)),
        Panel("Fuel cell voltage", "V", (Trace("fc_voltage_v"),), (LimitLine(trips.voltage_v, "trip", below=True),)),
        Panel(
            "Fuel cell state",
            "0 off, 1 starting, 2 running, 3 purging, 4 fault",
            (Trace("fc_state"),),
            checks=("no_fuel_cell_trip", "purge_after_use", "starts_per_day"),
        ),
    )
    return tuple(replace(panel, board=BOARD) for panel in panels)
