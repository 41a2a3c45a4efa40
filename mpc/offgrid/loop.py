"""The turn of an off-grid controller in each period, and what it makes of the bus's sensors."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from mpc.briefing import Briefing
from mpc.messages import Warnings
from mpc.offgrid.stores import StoreModel
from mpc.periods import connections, each_period
from mpc.tracker import Tracker
from plc_emulator.client import BusMeasurement, OffGridClient, PlcError

_NOISE_KW = 0.01
_MOST_FOR_RECHARGING = 0.2  # of the supply


class Driver(Protocol):
    def act(self, plc: OffGridClient, now: BusMeasurement) -> float:
        """Command the loads, and return the battery's setpoint."""

    def stop(self, plc: OffGridClient) -> None: ...

    def doubts(self) -> list[str]:
        """The sensors that it distrusts."""


def holding_s(briefing: Briefing) -> int:
    """How long a command may have to stand. On the wall clock, the next can be late."""
    period_s = briefing.control_period_s
    return period_s + (min(math.ceil(period_s / 10 + briefing.speed / 4), period_s) if briefing.speed else 0)


def floor_kw(power_kw: float) -> float:
    """Towards zero, in the registers' steps."""
    return math.trunc(round(power_kw * 1000, 4)) / 1000


def budget_kw(briefing: Briefing, now: BusMeasurement, from_battery: bool) -> float:
    """What the loads may draw for a period, where the battery balances the bus. It recharges up to its reserve."""
    battery = StoreModel(**briefing.model["battery"])
    spare_kw = battery.most_out_kw(now.battery_soc, holding_s(briefing), briefing.controller["reserve_soc"])
    return now.supply_kw + min(max(spare_kw, -_MOST_FOR_RECHARGING * now.supply_kw), math.inf if from_battery else 0)


class BusWatch:
    """Checks the supply against the balance of the other flows, and a commanded battery against its model."""

    def __init__(self, briefing: Briefing, commands_battery: bool) -> None:
        self._briefing, self._commands_battery = briefing, commands_battery
        self._battery = StoreModel(**briefing.model["battery"])
        self._last: BusMeasurement | None = None
        self._charge: Tracker | None = None
        self.sent_kw = 0.0

    def observe(self, read: BusMeasurement) -> BusMeasurement:
        last, self._last, supply_kw, soc = self._last, read, read.supply_kw, read.battery_soc
        balance_kw = max(read.load_kw + read.curtailed_kw - read.battery_kw - read.buffer_kw, 0)
        if supply_kw > self._briefing.limits["supply_kw"] + _NOISE_KW:
            supply_kw = balance_kw
        elif last and read.time_s > last.time_s and last.supply_kw - balance_kw > _NOISE_KW:
            supply_kw = max(supply_kw - (last.supply_kw - balance_kw), min(supply_kw, balance_kw))
        if self._commands_battery:
            if self._charge is None:
                period_s, start = self._briefing.control_period_s, self._briefing.initial["battery_soc"]
                most = -self._battery.change_per_s(1, self._battery.max_kw) * period_s
                self._charge = Tracker(soc if read.time_s >= period_s else start, 0.02 + min(most, 0.1), 0.002)
            out_kw = self.sent_kw if read.battery_kw else 0.0
            change = self._battery.change_per_s(self._charge.value, out_kw) * (read.time_s - (last or read).time_s)
            soc = self._charge.update(soc, change)
        return replace(read, supply_kw=supply_kw, battery_soc=soc)

    def doubts(self) -> list[str]:
        return ["battery_soc"] * bool(self._charge and self._charge.doubts)


def drive(briefing: Briefing, make_driver: Callable[[Briefing], Driver], commands_battery: bool = False) -> None:
    driver, watch, warned = make_driver(briefing), BusWatch(briefing, commands_battery), Warnings()
    with connections(briefing) as (to_plc, clock):
        plc = OffGridClient(to_plc)

        def act() -> int:
            now = watch.observe(plc.read_bus())
            if now.time_s < briefing.duration_s:
                plc.set_battery(battery_kw := floor_kw(driver.act(plc, now)))
                watch.sent_kw = battery_kw
                doubts = (*watch.doubts(), *driver.doubts())
                warned.update(now.time_s, [f"distrusts the {name} readings" for name in doubts])
            return now.time_s

        try:
            each_period(briefing.control_period_s, clock, act)
        finally:
            with suppress(PlcError):
                plc.set_battery(0)
                driver.stop(plc)
