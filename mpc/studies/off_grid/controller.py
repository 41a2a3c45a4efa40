"""What each off-grid controller does on the bus, with its plausibility checks on the bus's sensors."""

import math
from abc import abstractmethod
from dataclasses import replace

from mpc.briefing import Briefing
from mpc.loop import Controller, Wire
from mpc.studies.off_grid.stores import StoreModel
from mpc.studies.sensors import Sensor, sensor_warnings
from plc_emulator.client import BusMeasurement, OffGridClient

_NOISE_KW = 0.01
_MOST_FOR_RECHARGING = 0.2  # of the supply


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


class BusController(Controller):
    """Reads the bus and commands its battery. A plant's controller adds the loads, and any `sensors` of its own.

    It checks the supply against the balance of the other flows, and a commanded battery against its model. If the
    battery balances the bus, a state of charge that stays constant in spite of the flows is given as NaN.
    """

    commands_battery = False
    now: BusMeasurement  # the last reading, with an implausible supply or state of charge corrected

    def __init__(self, briefing: Briefing, wire: Wire) -> None:
        super().__init__(briefing)
        self.plc = OffGridClient(wire.plc)
        self.hold_s = command_hold_s(briefing)
        self.battery = battery = StoreModel(**briefing.model["battery"])
        self.sensors: list[Sensor] = []
        most = -battery.change_per_s(1, battery.max_kw) * briefing.control_period_s
        initial = briefing.initial["battery_soc"]
        self._charge = Sensor(briefing, "battery_soc", initial, 0.02 + min(most, 0.1), freeze_tolerance=0.002)
        self._last: BusMeasurement | None = None
        self._sent_kw = 0.0
        self._frozen = False

    @abstractmethod
    def command_loads(self, now: BusMeasurement) -> float:
        """Command the loads for one period. Returns the battery's setpoint, which is 0 if it balances the bus."""

    @abstractmethod
    def stop_loads(self) -> None:
        """Zero the setpoints of the loads."""

    def observe(self) -> int:
        """Read the bus, and correct what is implausible."""
        read = self.plc.read_bus()
        self.now = replace(read, supply_kw=self._checked_supply_kw(read), battery_soc=self._checked_soc(read))
        self._last = read
        return read.time_s

    def command(self, time_s: int) -> None:
        """Command the loads and then the battery, whose setpoint feeds the watchdog."""
        battery_kw = floor_kw(self.command_loads(self.now))
        self.plc.set_battery(battery_kw)
        self._sent_kw = battery_kw

    def make_safe(self) -> None:
        """Zero the setpoints of the battery and the loads."""
        self.plc.set_battery(0)
        self.stop_loads()

    def warnings(self) -> list[str]:
        """About the sensors that have jumped or frozen."""
        return ["distrusts the battery_soc readings"] * self._frozen + sensor_warnings(self._charge, *self.sensors)

    def budget_kw(self, wanted_kw: float) -> float:
        """The power for the loads that is nearest to `wanted_kw`, and that supply and battery can hold for a period.

        It is for a battery that balances the bus. Below its reserve, the battery gets a part of the supply to recharge.
        """
        supply_kw = self.now.supply_kw
        soc = self.now.battery_soc
        if math.isnan(soc):
            return supply_kw
        out_kw = max(wanted_kw - supply_kw, -self.battery.most_in_kw(soc, self.hold_s))
        out_kw = min(out_kw, self.battery.most_out_kw(soc, self.hold_s, self.briefing.controller["reserve_soc"]))
        return supply_kw + max(out_kw, -_MOST_FOR_RECHARGING * supply_kw)

    @property
    def depth_of_discharge(self) -> float:
        """That of the battery. With no battery it is zero."""
        return 1 - self.now.battery_soc if self.battery.capacity_kwh else 0

    def _checked_supply_kw(self, read: BusMeasurement) -> float:
        last = self._last
        balance_kw = max(read.load_kw + read.curtailed_kw - read.battery_kw - read.buffer_kw, 0)
        if read.supply_kw > self.briefing.limits["supply_kw"] + _NOISE_KW:
            return balance_kw
        if last and read.time_s > last.time_s and last.supply_kw - balance_kw > _NOISE_KW:
            return max(read.supply_kw - (last.supply_kw - balance_kw), min(read.supply_kw, balance_kw))
        return read.supply_kw

    def _checked_soc(self, read: BusMeasurement) -> float:
        battery = self.battery
        last = self._last
        soc = read.battery_soc
        if self.commands_battery:
            out_kw = self._sent_kw if read.battery_kw else 0.0
            return self._charge.follow(read.time_s, soc, battery.change_per_s(self._charge.value, out_kw))
        if last and battery.capacity_kwh:
            should_move = abs(battery.change_per_s(0, read.battery_kw)) * (read.time_s - last.time_s) > 0.002
            curtails_with_room = read.curtailed_kw > _NOISE_KW and not read.battery_kw and soc < battery.max_soc - 0.01
            self._frozen = soc > 1.001 or (
                soc == last.battery_soc and (self._frozen or should_move or curtails_with_room)
            )
        return math.nan if self._frozen else soc
