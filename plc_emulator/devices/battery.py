"""A store of electricity, such as a battery or an ultracapacitor, behind an inverter. Power is positive outward."""

from dataclasses import dataclass

from plc_emulator.devices.buses import PowerBus
from plc_emulator.logic.watchdog import Watchdog, feed_watchdog, step_watchdog
from plc_emulator.parameters import STEP_H, STEP_S

_RATED_H = 20  # the discharge time at which Peukert's law gives the rated capacity


@dataclass
class Storage:
    """Its ratings and its losses."""

    capacity_kwh: float
    max_kw: float
    min_soc: float = 0.0
    max_soc: float = 1.0
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    peukert: float = 1.0
    self_discharge_per_day: float = 0.0


@dataclass
class Battery:
    """Its inverter follows a setpoint until it is full or empty. The watchdog is armed while that is not zero."""

    storage: Storage
    soc: float
    watchdog: Watchdog
    setpoint_kw: float = 0.0
    out_kw: float = 0.0
    lost_kwh: float = 0.0
    time_s: int = 0


def write_battery_setpoint(battery: Battery, setpoint_kw: float) -> None:
    """Take a setpoint, which also feeds the watchdog."""
    battery.setpoint_kw = setpoint_kw
    feed_watchdog(battery.watchdog)


def battery_limits_kw(battery: Battery) -> tuple[float, float]:
    """The most that it can take, and give, for the next second."""
    storage = battery.storage
    whole_kw = storage.capacity_kwh / STEP_H
    rated_kw = storage.capacity_kwh / _RATED_H
    in_kw = (storage.max_soc - battery.soc) * whole_kw / storage.charge_efficiency
    out_kw = (battery.soc - storage.min_soc) * whole_kw * storage.discharge_efficiency
    if out_kw > rated_kw:
        out_kw = rated_kw * (out_kw / rated_kw) ** (1 / storage.peukert)
    return max(min(in_kw, storage.max_kw), 0.0), max(min(out_kw, storage.max_kw), 0.0)


def follow_setpoint(battery: Battery) -> None:
    """Begin a second: run the watchdog, and set the power to the setpoint, as far as the charge allows."""
    if step_watchdog(battery.watchdog, battery.setpoint_kw != 0):
        battery.setpoint_kw = 0.0
    most_in_kw, most_out_kw = battery_limits_kw(battery)
    battery.out_kw = min(max(battery.setpoint_kw, -most_in_kw), most_out_kw)


def offer_charge(battery: Battery, bus: PowerBus) -> None:
    """Begin a second as the slack of that bus: say how much it can take and give."""
    most_in_kw, most_out_kw = battery_limits_kw(battery)
    bus.least_slack_kw = -most_in_kw
    bus.lowest_slack_kw = -most_in_kw
    bus.most_slack_kw = most_out_kw


def take_slack(battery: Battery, bus: PowerBus) -> None:
    """Give or take what the others on that bus have left over."""
    battery.out_kw = min(max(bus.slack_kw, bus.lowest_slack_kw), bus.most_slack_kw)


def move_charge(battery: Battery) -> None:
    """End a second: charge or discharge at `out_kw`, with all losses."""
    storage = battery.storage
    capacity_kwh = storage.capacity_kwh
    out_kw = battery.out_kw
    battery.time_s += STEP_S
    if capacity_kwh == 0:
        return
    if out_kw > 0:
        peukert_factor = max(out_kw * _RATED_H / capacity_kwh, 1.0) ** (storage.peukert - 1)
        drain_kw = out_kw * peukert_factor / storage.discharge_efficiency
    else:
        drain_kw = out_kw * storage.charge_efficiency
    drain_kw += storage.self_discharge_per_day / 24 * battery.soc * capacity_kwh
    battery.lost_kwh += (drain_kw - out_kw) * STEP_H
    battery.soc = max(battery.soc - drain_kw * STEP_H / capacity_kwh, 0.0)
