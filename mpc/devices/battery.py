"""The kind `battery`."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import SimpleNamespace
from typing import Any

import numpy as np

from mpc.arrays import Floats
from mpc.balances import Balances
from mpc.bound.balances import BoundBalances
from mpc.device import Device
from mpc.forecast import window
from mpc.loop import Wire
from mpc.planning.horizon import Block, Horizon, PlanBalances, Solved
from mpc.planning.steps import Steps
from mpc.projection.proposal import EXPORT, IMPORT, Proposal, Relief
from mpc.rating import Rating
from mpc.site import Site
from mpc.solver.modelling import Numbers, add_constraint, add_variable, before
from mpc.state import Command, Commands, SiteState
from plc_emulator.client import BatteryClient, PlcError

_RESERVE_PENALTY = 200  # for each kWh and step below the reserve, which is kept for the grid's limit
_WEAR = 1e-3  # for each kWh through a battery, so that it rests where working gains nothing
_MOVE = 2e-3  # for each kW by which its power changes, so that it stays steady where the order of the steps is free
_SOC_GUARD = 1e-3  # that the projection keeps from empty and from full. A plan keeps twice that
_BACKUP_PERIODS = 4  # for which the charge must last, if a plan counts on it to ride through a dip of the supply
_ROUNDING = 1e-6
_FILLING_PERIODS = 5  # in which the baseline would close the way to a full battery


@dataclass(frozen=True)
class BatteryState:
    """A battery's state of charge and setpoint. A battery that does not answer is taken to hold its setpoint."""

    soc: float
    setpoint_kw: float = 0.0
    answers: bool = True


def add_batteries(block: Any, balances: Balances, given: Any, count: int) -> tuple[Any, Any, Any]:
    """Add `count` equal batteries, by their means. Returns their charging, their discharging and their energy E.

        charge + discharge ≤ rated power
        (E + gained) × retention − lost ≤ E⁺ ≤ (E − lost) × retention + gained

    Here gained = charge × efficiency × step, and lost = discharge / efficiency × step. A flow suffers all of a step's
    self-discharge if it comes first, and none if it comes last. What is left at the end has a value.
    """
    charge_kw = add_variable(block, balances.count, "charge_kw")
    discharge_kw = add_variable(block, balances.count, "discharge_kw")
    stored_kwh = add_variable(block, balances.count, "stored_kwh", given.least_kwh, given.most_kwh)
    earlier_kwh = before(stored_kwh, given.initial_kwh)
    gained_kwh = given.charged_h * charge_kw
    lost_kwh = given.discharged_h * discharge_kw
    add_constraint(block, "rated_power", charge_kw + discharge_kw <= given.power_kw)
    add_constraint(block, "most_stored", stored_kwh <= (earlier_kwh - lost_kwh) * given.retention + gained_kwh)
    add_constraint(block, "least_stored", stored_kwh >= (earlier_kwh + gained_kwh) * given.retention - lost_kwh)
    balances.charge(-count * given.stored_value * stored_kwh[-1:])
    balances.drawn_kw += count * charge_kw
    balances.fed_kw += count * discharge_kw
    return charge_kw, discharge_kw, stored_kwh


def add_bound(block: Any, balances: BoundBalances, part: Mapping[str, float], count: int) -> None:
    """Within a step it may both charge and discharge, as it can from one second to the next."""
    steps = balances.steps
    kept_in_a_second = 1 - part["self_discharge_per_day"] / 86400
    given = SimpleNamespace(**part)
    given.least_kwh *= kept_in_a_second ** steps.edges_s[1:].astype(float)
    given.retention = kept_in_a_second**steps.seconds
    given.charged_h = steps.hours * part["charge_efficiency"]
    given.discharged_h = steps.hours / part["discharge_efficiency"]
    given.stored_value = part["eur_per_kwh"]
    balances.pv_room_kw += count * add_batteries(block, balances, given, count)[0]


class BatteryBlock(Block):
    """A group of equal batteries in a plan. They keep the site's reserve.

    What their losses would earn at a negative price is charged back, so they never cycle only to waste energy.
    """

    def numbers(self, horizon: Horizon) -> Numbers:
        battery = self.devices[0]
        steps = horizon.steps
        soc, start_kw = np.mean([(now.soc, now.setpoint_kw) for now in self.states(horizon.state)], axis=0)
        start_kwh = max(battery.charge_kwh(soc), 0.0)
        most_kwh = max(battery.charge_kwh(battery.max_soc - 2 * _SOC_GUARD), start_kwh)
        reserve_kwh = steps.at_ends(self.site.reserves.charge_share) * battery.rating.usable_kwh
        paid = np.maximum(-np.minimum(horizon.price, horizon.sell_price), 0)
        round_trip = battery.charge_efficiency * battery.discharge_efficiency
        return {
            "power_kw": battery.power_kw,
            "start_kw": start_kw,
            "initial_kwh": start_kwh,
            "least_kwh": 0.0,
            "most_kwh": most_kwh,
            "reserve_kwh": np.minimum(reserve_kwh, most_kwh),
            "retention": np.maximum(1 - battery.self_discharge_per_day * steps.hours / 24, 0),
            "charged_h": steps.hours * battery.charge_efficiency,
            "discharged_h": steps.hours / battery.discharge_efficiency,
            "discharge_cost": steps.hours * (_WEAR + paid * (1 / round_trip - 1)),
            "stored_value": battery.entry["objective"]["stored_eur_per_kwh"] / horizon.unit_eur,
        }

    def build(self, block: Any, given: Any, balances: PlanBalances) -> None:
        members = len(self.devices)
        charge_kw, discharge_kw, stored_kwh = add_batteries(block, balances, given, members)
        backup_kw = add_variable(block, balances.count, "backup_kw", upper=given.power_kw)
        add_constraint(block, "backup_lasts", backup_kw * (_BACKUP_PERIODS * self.site.hold_s / 3600) <= stored_kwh)
        balances.backup_kw += members * backup_kw
        balances.prefer(block, "keeps_reserve", given.reserve_kwh - stored_kwh, members * _RESERVE_PENALTY)
        balances.charge(members * given.discharge_cost * discharge_kw)
        out_kw = discharge_kw - charge_kw
        rise_kw = out_kw - before(out_kw, given.start_kw)
        balances.prefer(block, "does_not_rise", rise_kw, members * _MOVE)
        balances.prefer(block, "does_not_fall", -rise_kw, members * _MOVE)
        balances.moves.append(out_kw)

    def commands(self, solved: Solved, steps: Steps, period: int, state: SiteState) -> Commands:
        out_kw = float((solved("discharge_kw") - solved("charge_kw"))[steps.index(period)])
        return {battery.name: Command(out_kw) for battery in self.devices}


class BatteryProposal(Proposal):
    """What is asked must be safe until the watchdog ends it. What the grid needs must be safe for a period."""

    def __init__(self, site: Site, devices: Sequence[Any], state: SiteState, asked: Commands) -> None:
        super().__init__(site, devices, state, asked)
        setpoints = self.setpoints
        share = float(window(site.reserves.charge_share, self.period + 1, 1)[0])
        rows = [self._powers_kw(battery, now, share) for battery, now in zip(devices, self.states, strict=True)]
        self._lowest_kw, low_kw, reserved_kw, high_kw, self._highest_kw = np.array(rows).T
        setpoints.move(np.minimum(setpoints.kw, reserved_kw), "reserve")
        setpoints.move(np.clip(setpoints.kw, low_kw, high_kw), "charge limits")
        self._unreserved_kw = np.minimum(np.maximum(reserved_kw, np.maximum(setpoints.kw, 0)), self._highest_kw)
        self._lasting_kw = self._highest_kw.copy()

    def settled_kw(self) -> tuple[float, float]:
        return max(-float(self.setpoints.kw.sum()), 0), -self._lasting_sum_kw(self.setpoints.kw)

    def moving_kw(self) -> tuple[float, float]:
        drawn_kw = -float(self.setpoints.kw.sum())
        return drawn_kw, drawn_kw

    def spare_kw(self) -> float:
        return float((self._unreserved_kw - self.setpoints.kw).sum())

    def outlast(self, periods: int) -> None:
        """A load that a battery carries needs that long to fall, and may take the last setpoint again before."""
        hold_s = self.site.hold_s
        for place, (battery, now) in enumerate(zip(self.devices, self.states, strict=True)):
            if now.answers:
                usable_kwh = battery.charge_kwh(now.soc) - _SOC_GUARD * battery.capacity_kwh
                whole_kw = usable_kwh * battery.discharge_efficiency * 3600 / hold_s  # which empties it in a period
                given_kw = max(self.setpoints.kw[place], now.setpoint_kw, whole_kw / (periods + 1))
                self._lasting_kw[place] = max(whole_kw - given_kw, 0) / periods

    def relieve(self, way: Relief, excess_kw: float) -> float:
        """It only promises its spare power, since it is set last."""
        if way is Relief.SPARE_ENERGY:
            excess_kw -= self._lasting_sum_kw(self._unreserved_kw) - self._lasting_sum_kw(self.setpoints.kw)
        return excess_kw

    def make_up(self, missing_kw: float) -> float:
        shift = self.setpoints.shift
        if missing_kw > 0:
            return shift(shift(missing_kw, self._unreserved_kw, IMPORT), self._highest_kw, IMPORT)
        resting_kw = np.maximum(np.minimum(self.setpoints.kw, 0), self._lowest_kw)
        return -shift(shift(-missing_kw, resting_kw, EXPORT), self._lowest_kw, EXPORT)

    def _lasting_sum_kw(self, out_kw: Floats) -> float:
        return float(np.minimum(out_kw, self._lasting_kw).sum())

    def _powers_kw(self, battery: "Battery", now: BatteryState, reserve_share: float) -> Sequence[float]:
        """The lowest for a period and until the watchdog, the one that keeps the reserve, and the two highest."""
        hold_s = self.site.hold_s
        long_s = max(battery.watchdog_s, hold_s)
        usable_kwh = battery.rating.usable_kwh
        empty_kwh = (_SOC_GUARD + battery.self_discharge_per_day * long_s / 86400) * battery.capacity_kwh
        full_kwh = usable_kwh - _SOC_GUARD * battery.capacity_kwh
        powers_kw = [
            min(battery.power_to_reach_kw(now.soc, full_kwh, hold_s), 0),
            min(battery.power_to_reach_kw(now.soc, full_kwh, long_s), 0),
            battery.power_to_reach_kw(now.soc, reserve_share * usable_kwh, hold_s) if reserve_share else math.inf,
            max(battery.power_to_reach_kw(now.soc, empty_kwh, long_s), 0),
            max(battery.power_to_reach_kw(now.soc, empty_kwh, hold_s), 0),
        ]
        rated_kw = battery.power_kw * (1 - _ROUNDING)
        return [min(max(each, -rated_kw), rated_kw) if now.answers else now.setpoint_kw for each in powers_kw]


class Battery(Device):
    """A battery's ratings, losses and wire. Its charge is counted in kWh above the lowest that is allowed."""

    BLOCK = BatteryBlock
    PROPOSAL = BatteryProposal
    state: BatteryState

    def __init__(self, site: Site, name: str, entry: dict[str, Any]) -> None:
        super().__init__(site, name, entry)
        values: dict[str, float] = entry["limits"] | entry["model"]
        self.capacity_kwh = values["capacity_kwh"]
        self.power_kw = values["power_kw"]
        self.min_soc = values["min_soc"]
        self.max_soc = values["max_soc"]
        self.watchdog_s = values["watchdog_s"]
        self.charge_efficiency = values["charge_efficiency"]
        self.discharge_efficiency = values["discharge_efficiency"]
        self.self_discharge_per_day = values["self_discharge_per_day"]
        self.rating = Rating(
            most_drawn_kw=self.power_kw,
            most_fed_kw=self.power_kw,
            usable_kwh=self.charge_kwh(self.max_soc),
            storage_kw=self.power_kw,
            charged_kw=self.power_kw * self.charge_efficiency,
            drained_kw=self.power_kw / self.discharge_efficiency,
        )
        self.state = BatteryState(entry["initial"]["soc"])

    def charge_kwh(self, soc: float) -> float:
        """Above its lowest charge."""
        return (soc - self.min_soc) * self.capacity_kwh

    def power_to_reach_kw(self, soc: float, charge_kwh: float, seconds: float) -> float:
        """The power out of it, within its rating, that leads to `charge_kwh` in that time."""
        drain_kw = (self.charge_kwh(soc) - charge_kwh) * 3600 / seconds
        out_kw = drain_kw * self.discharge_efficiency if drain_kw > 0 else drain_kw / self.charge_efficiency
        return min(max(out_kw, -self.power_kw), self.power_kw)

    def connect(self, wire: Wire) -> None:
        self._inverter = BatteryClient(wire.plc, self.entry["unit_id"])

    def observe(self, time_s: int) -> None:
        try:
            self.state = BatteryState(self._inverter.read().soc, self.state.setpoint_kw)
        except PlcError:
            self.state = replace(self.state, answers=False)

    def send(self, command: Command) -> None:
        try:
            self._inverter.set_power(command.power_kw)
            self.state = replace(self.state, setpoint_kw=command.power_kw)
        except PlcError:
            self.state = replace(self.state, answers=False)

    def make_safe(self) -> None:
        self._inverter.set_power(0)

    def predict(self, command: Command, time_s: int, seconds: int) -> tuple[BatteryState, float]:
        out_kw = command.power_kw
        drain_kw = out_kw / self.discharge_efficiency if out_kw > 0 else out_kw * self.charge_efficiency
        kept_soc = self.state.soc * (1 - self.self_discharge_per_day * seconds / 86400)
        return replace(self.state, soc=kept_soc - drain_kw * seconds / 3600 / self.capacity_kwh), 0.0

    def baseline(self, period: int, start: SiteState) -> Command:
        """It charges while a deficit lies ahead, and leaves discharging to the projection."""
        seconds = _FILLING_PERIODS * self.site.period_s
        out_kw = self.power_to_reach_kw(start.devices[self.name].soc, self.rating.usable_kwh, seconds)
        return Command(min(out_kw, 0) * (period <= self.site.reserves.last_deficit))

    def signals(self, state: BatteryState) -> Mapping[str, float]:
        return {"battery_soc": state.soc}


KIND = Battery
