"""A site's panels: those that its plant's file puts first, and then the others of each device."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bench.core.device import Device
from bench.core.panels import LimitLine, Panel, Trace
from bench.plants.naming import named_panel
from bench.plants.plant_file import PlantFile

BOARD = "site"  # of the devices that have names


def site_panels(plant: PlantFile, devices: Sequence[Device]) -> list[Panel]:
    """A panel that the site has no signal for is left out."""
    signals = {device.qualified(signal.name) for device in devices for signal in device.signals()}
    others = {panel.title: panel for device in devices if not device.name for panel in device.panels()}
    first = []
    for each in plant.panels:
        same_title = others.pop(each if isinstance(each, str) else each["title"], None)
        first.append(same_title if isinstance(each, str) else _from_table(each, signals))
    shared = [panel for panel in (*first, *others.values()) if panel and panel.traces]
    named = [device for device in devices if device.name]
    return [
        *(replace(panel, board=plant.board or panel.board) for panel in shared),
        *(named_panel(device, panel, BOARD) for device in named for panel in device.panels()),
    ]


def _from_table(table: Mapping[str, Any], signals: set[str]) -> Panel:
    """A trace is a signal's name, or a table."""
    traces = (Trace(each) if isinstance(each, str) else Trace(**each) for each in table["traces"])
    return Panel(
        table["title"],
        table["unit"],
        tuple(trace for trace in traces if trace.signal in signals),
        tuple(LimitLine(**each) for each in table.get("limits", ())),
        tuple(table.get("checks", ())),
    )
