"""A site's panels: those of the whole site, and then each device's."""

from collections.abc import Sequence

from bench.core.device import Device
from bench.core.panels import LimitLine, Panel, Trace
from bench.devices.demand.hydrogen import DEMAND
from bench.devices.grid.keys import GridKeys
from bench.devices.supply.device import PV
from bench.plants.definition import pick_panels
from bench.plants.naming import named_panel
from bench.plants.site.inputs import LOAD

BOARD = "site"

_POWER = Panel("Power", "kW", (Trace("devices_kw"), Trace(LOAD), Trace(PV), Trace("pv_curtailed_kw")))
_HYDROGEN = (
    Panel(
        "All tanks", "kWh", (Trace("tank_kwh", predicted=True),), (LimitLine(0, "empty", below=True),), ("demand_met",)
    ),
    Panel(
        "Hydrogen flows",
        "kW",
        (Trace("h2_kw"), Trace(DEMAND), Trace("h2_unmet_kw"), Trace("h2_used_kw")),
        checks=("demand_met",),
    ),
)


def site_panels(grid: GridKeys, shared: Sequence[Device], named: Sequence[Device]) -> list[Panel]:
    """`shared` are the devices that every site has, and `named` are the user's."""
    limits = []
    if grid.import_kw is not None:
        limits.append(LimitLine(grid.import_kw, "import"))
    if grid.most_export_kw is not None:
        limits.append(LimitLine(-grid.most_export_kw, "export", below=True))
    checks = ("import_limit", "export_limit", "deadline_met", "commands_accepted")
    connection = Panel("Grid", "kW", (Trace("grid_kw"),), tuple(limits), checks)
    has_hydrogen = any(signal.name == DEMAND for device in shared for signal in device.signals())
    hydrogen = _HYDROGEN if has_hydrogen else ()
    panels = pick_panels(shared, connection, "Electricity price", _POWER, *hydrogen, "Energy cost", board=BOARD)
    return panels + [named_panel(device, panel, BOARD) for device in named for panel in device.panels()]
