"""The control loop of the off-grid plants, and its plausibility checks on the bus's sensors."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from mpc.briefing import Briefing
from mpc.messages import Warnings
from mpc.periods import connections, each_period
from mpc.studies.off_grid.stores import StoreModel
from mpc.tracker import Tracker
from plc_emulator.client import BusMeasurement, OffGridClient, PlcError

_NOISE_KW = 0.01
_MOST_FOR_RECHARGING = 0.2  # of the supply


class Driver(Protocol):
    """The part of an off-grid controller that is specific to one plant."""

    def act(self, plc: OffGridClient, now: BusMeasurement) -> float:
        """Command the loads, and return the battery's setpoint."""

    def stop(self, plc: OffGridClient) -> None:
        """Zero the setpoints of the loads."""

    def distrusted_sensors(self) -> list[str]:
        """The sensors that it distrusts."""


def command_hold_s(briefing: Briefing) -> int:
    """How long a command may have to stand. On the wall clock, the next can be late."""
    period_s = briefing.control_period_s
    if not briefing.speed:
        return period_s
    late_s = math.ceil(period_s / 10 + briefing.speed / 4)  # a tenth of a period, and a quarter of a wall second
    return period_s + min(late_s, period_s)


def floor_kw(power_kw: float) -> float:
    """Round a power toward zero, to the registers' resolution of 1 W."""
    return math.trunc(round(power_kw * 1000, 4)) / 1000


def budget_kw(briefing: Briefing, now: BusMeasurement, wanted_kw: float) -> float:
    """The power for the loads that is nearest to `wanted_kw`, and that supply and battery can hold for a period.

    It is for a battery that balances the bus. Below its reserve, the battery gets a part of the supply to recharge.
    """
    if math.isnan(now.battery_soc):
        return now.supply_kw
    battery = StoreModel(**briefing.model["battery"])
    hold_s = command_hold_s(briefing)
    out_kw = max(wanted_kw - now.supply_kw, -battery.most_in_kw(now.battery_soc, hold_s))
    out_kw = min(out_kw, battery.most_out_kw(now.battery_soc, hold_s, briefing.controller["reserve_soc"]))
    return now.supply_kw + max(out_kw, -_MOST_FOR_RECHARGING * now.supply_kw)


class BusMonitor:
    """Checks the supply against the balance of the other flows, and a commanded battery against its model.

    If the battery balances the bus, a state of charge that stays constant in spite of the flows is given as NaN.
    """

    def __init__(self, briefing: Briefing, commands_battery: bool) -> None:
        self._briefing = briefing
        self._commands_battery = commands_battery
        self._battery = StoreModel(**briefing.model["battery"])
        self._last: BusMeasurement | None = None
        self._charge: Tracker | None = None
        self.sent_kw = 0.0
        self._frozen = False

    def observe(self, read: BusMeasurement) -> BusMeasurement:
        """Return the reading, with an implausible supply or state of charge corrected."""
        last = self._last
        self._last = read
        supply_kw = read.supply_kw
        soc = read.battery_soc
        balance_kw = max(read.load_kw + read.curtailed_kw - read.battery_kw - read.buffer_kw, 0)
        if supply_kw > self._briefing.limits["supply_kw"] + _NOISE_KW:
            supply_kw = balance_kw
        elif last and read.time_s > last.time_s and last.supply_kw - balance_kw > _NOISE_KW:
            supply_kw = max(supply_kw - (last.supply_kw - balance_kw), min(supply_kw, balance_kw))
        if self._commands_battery:
            if self._charge is None:
                period_s = self._briefing.control_period_s
                start = self._briefing.initial["battery_soc"]
                most = -self._battery.change_per_s(1, self._battery.max_kw) * period_s
                start_soc = soc if read.time_s >= period_s else start
                self._charge = Tracker(start_soc, max_jump=0.02 + min(most, 0.1), freeze_tolerance=0.002)
            out_kw = self.sent_kw if read.battery_kw else 0.0
            change = self._battery.change_per_s(self._charge.value, out_kw) * (read.time_s - (last or read).time_s)
            soc = self._charge.update(soc, change)
        elif last and self._battery.capacity_kwh:
            should_move = abs(self._battery.change_per_s(0, read.battery_kw)) * (read.time_s - last.time_s) > 0.002
            curtails_with_room = (
                read.curtailed_kw > _NOISE_KW and not read.battery_kw and soc < self._battery.max_soc - 0.01
            )
            self._frozen = soc > 1.001 or (
                soc == last.battery_soc and (self._frozen or should_move or curtails_with_room)
            )
        return replace(read, supply_kw=supply_kw, battery_soc=math.nan if self._frozen else soc)

    def distrusted_sensors(self) -> list[str]:
        """The battery's state of charge, if it has jumped or frozen."""
        return ["battery_soc"] * bool(self._frozen or (self._charge and self._charge.distrusts_sensor))


def drive(briefing: Briefing, make_driver: Callable[[Briefing], Driver], commands_battery: bool = False) -> None:
    """Run a plant's driver in each period until the run ends. However it ends, it tries to zero every setpoint."""
    driver = make_driver(briefing)
    monitor = BusMonitor(briefing, commands_battery)
    warned = Warnings()
    with connections(briefing) as (to_plc, clock):
        plc = OffGridClient(to_plc)

        def act() -> int:
            now = monitor.observe(plc.read_bus())
            if now.time_s < briefing.duration_s:
                battery_kw = floor_kw(driver.act(plc, now))
                plc.set_battery(battery_kw)
                monitor.sent_kw = battery_kw
                distrusted = (*monitor.distrusted_sensors(), *driver.distrusted_sensors())
                warned.update(now.time_s, [f"distrusts the {name} readings" for name in distrusted])
            return now.time_s

        try:
            each_period(briefing.control_period_s, clock, act)
        finally:
            with suppress(PlcError):
                plc.set_battery(0)
                driver.stop(plc)
