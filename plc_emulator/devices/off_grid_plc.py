"""The PLC of an off-grid bus. It zeroes every setpoint when its watchdog runs out, and when power lacks."""

from dataclasses import dataclass

from plc_emulator.devices.battery import Battery
from plc_emulator.devices.buses import PowerBus
from plc_emulator.logic.watchdog import Watchdog, feed_watchdog, step_watchdog
from plc_emulator.parameters import STEP_S


@dataclass
class OffGridPlc:
    """With an ultracapacitor or a grid as its buffer, the battery follows its setpoint. Without, it is the slack.

    supply − curtailed + battery + buffer = load
    """

    watchdog: Watchdog
    has_buffer: bool
    shed: bool = False  # until the next write
    load_kw: float = 0.0  # of all devices but the battery, less the firm sources among them
    buffer_kw: float = 0.0
    time_s: int = 0


def write_bus_setpoint(plc: OffGridPlc, battery: Battery, setpoint_kw: float) -> None:
    """Take the battery's setpoint, which feeds the watchdog and clears both alarms."""
    battery.setpoint_kw = setpoint_kw
    feed_watchdog(plc.watchdog)
    plc.shed = False


def watch_controller(plc: OffGridPlc, bus: PowerBus, battery: Battery) -> None:
    """Begin a second: run the watchdog, and tell the devices on the bus if it has run out."""
    bus.stops_devices = step_watchdog(plc.watchdog, True)
    if bus.stops_devices:
        battery.setpoint_kw = 0.0


def shed_if_lacking(plc: OffGridPlc, bus: PowerBus, battery: Battery) -> None:
    """End a second, once the bus is balanced."""
    if bus.lacks_power:
        plc.shed = True
        battery.setpoint_kw = 0.0
    flows = bus.flows
    others_fed_kw = flows.fed_kw * flows.fed_share - (battery.out_kw if plc.has_buffer else 0.0)
    plc.load_kw = flows.drawn_kw * flows.drawn_share + flows.asked_kw * flows.asked_share - others_fed_kw
    plc.buffer_kw = bus.slack_kw if plc.has_buffer else 0.0
    plc.time_s += STEP_S
