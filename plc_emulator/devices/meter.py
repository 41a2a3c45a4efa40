"""A site's meter."""

from dataclasses import dataclass

from plc_emulator.devices.buses import PowerBus
from plc_emulator.devices.series_flow import SeriesFlow
from plc_emulator.parameters import STEP_S


@dataclass
class Meter:
    """What it adds to the values that the buses hold."""

    time_s: int = 0
    devices_kw: float = 0.0  # the net power of all but the electric load and the PV


def read_meter(meter: Meter, bus: PowerBus, load: SeriesFlow, pv: SeriesFlow) -> None:
    """End the second."""
    meter.time_s += STEP_S
    other_supply_kw = bus.flows.offered_kw * bus.flows.offered_share - pv.granted_kw
    meter.devices_kw = bus.load_kw - load.granted_kw - other_supply_kw
