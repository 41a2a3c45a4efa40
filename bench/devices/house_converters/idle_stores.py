"""The house's check `not_idle`: the surplus and the purchases that pass while all stores rest, although one would pay.

The grid serves the household whatever the controller does, so no other check would notice.
Over the run, a store can miss no more than one filling and one emptying.
"""

from dataclasses import dataclass, field

from bench.core.compiled.steps import Number
from bench.core.judge import Judge
from bench.core.labels import CheckLabel
from bench.devices.off_grid_bus.checks import declare_share, missed_share
from plc_emulator.devices.battery import Battery, Storage
from plc_emulator.devices.buses import HydrogenLine, PowerBus
from plc_emulator.devices.electrolyzer import Electrolyzer
from plc_emulator.devices.grid import Grid
from plc_emulator.parameters import STEP_H

_PAYS = 1.02  # assumed: the least ratio of gain to cost at which a store should be used
_SPARE = 0.05  # assumed: the share of a store that may be left unused
_LEAST_KW = 0.01  # of a surplus or a purchase
_IDLE = CheckLabel.upper_limit(
    "Idle share of the stores",
    "Store surplus PV power, and draw on the battery or the tank before buying from the grid.",
)


@dataclass
class Converter:
    """An electrolyzer or a fuel cell at a low load. It is most efficient there, so only that load counts as missed."""

    power_kw: float
    efficiency: float


@dataclass
class IdleStores:
    """What it would have paid to store or to draw. Each `Number` is the electricity that one use has missed so far."""

    battery: Storage  # as the controller knows it
    electrolyzer: Converter
    fuel_cell: Converter
    stored_eur_per_mwh: float
    charging_kwh: Number = field(default_factory=Number)
    discharging_kwh: Number = field(default_factory=Number)
    making_kwh: Number = field(default_factory=Number)
    burning_kwh: Number = field(default_factory=Number)
    soc: float = 0.0  # this and the rest are those of the last second
    content_kwh: float = 0.0
    room_kwh: float = 0.0
    moved_kwh: float = 0.0
    missed_kwh: float = 0.0


def read_stores(idle: IdleStores, battery: Battery, line: HydrogenLine) -> None:
    """Take the stores as they are before a second."""
    idle.soc = battery.soc
    idle.content_kwh = line.content_kwh - _SPARE * line.tank.capacity_kwh
    idle.room_kwh = (1 - _SPARE) * line.tank.capacity_kwh - line.content_kwh


def read_flows(idle: IdleStores, battery: Battery, unit: Electrolyzer, fuel_cell_kw: Number) -> None:
    """Take what went into and out of the stores in that second."""
    idle.moved_kwh = (abs(battery.out_kw) + unit.power_ac_kw + fuel_cell_kw.value) * STEP_H


def count_missed(idle: IdleStores, bus: PowerBus, grid: Grid) -> None:
    """End that second. A surplus that is curtailed earns nothing."""
    surplus_kw = bus.curtailed_kw - bus.slack_kw
    surplus_eur_per_mwh = grid.sell_eur_per_mwh if grid.export_kw > 0 and bus.curtailed_kw == 0 else 0.0
    idle.missed_kwh = 0.0
    if idle.moved_kwh == 0 and surplus_kw > _LEAST_KW:
        _miss_storing(idle, surplus_kw, _PAYS * surplus_eur_per_mwh)
    elif idle.moved_kwh == 0 and bus.slack_kw > _LEAST_KW:
        _miss_drawing(idle, bus.slack_kw, grid.price_eur_per_mwh / _PAYS, surplus_eur_per_mwh)


def _miss_storing(idle: IdleStores, surplus_kw: float, cost_eur_per_mwh: float) -> None:
    battery = idle.battery
    room_kwh = (battery.max_soc - _SPARE - idle.soc) * battery.capacity_kwh
    charge_kwh = _miss(idle.charging_kwh, min(surplus_kw, battery.max_kw), room_kwh / battery.charge_efficiency)
    if battery.charge_efficiency * idle.stored_eur_per_mwh > cost_eur_per_mwh:
        idle.missed_kwh += charge_kwh
    unit = idle.electrolyzer
    if surplus_kw >= unit.power_kw and unit.efficiency * idle.stored_eur_per_mwh > cost_eur_per_mwh:
        idle.missed_kwh += _miss(idle.making_kwh, unit.power_kw, idle.room_kwh / unit.efficiency)


def _miss_drawing(idle: IdleStores, bought_kw: float, gain_eur_per_mwh: float, surplus_eur_per_mwh: float) -> None:
    battery = idle.battery
    round_trip = battery.charge_efficiency * battery.discharge_efficiency
    usable_kwh = 0.0
    if battery.discharge_efficiency * gain_eur_per_mwh > idle.stored_eur_per_mwh:
        charge_kwh = max(idle.soc - battery.min_soc - _SPARE, 0.0) * battery.capacity_kwh
        usable_kwh = charge_kwh * battery.discharge_efficiency
        if round_trip * gain_eur_per_mwh > surplus_eur_per_mwh:  # it could also have kept an earlier surplus
            usable_kwh += round_trip * idle.charging_kwh.value
    idle.missed_kwh += _miss(idle.discharging_kwh, min(bought_kw, battery.max_kw), usable_kwh)
    cell = idle.fuel_cell
    if cell.efficiency * gain_eur_per_mwh > idle.stored_eur_per_mwh:
        idle.missed_kwh += _miss(idle.burning_kwh, min(bought_kw, cell.power_kw), idle.content_kwh * cell.efficiency)


def _miss(total_kwh: Number, power_kw: float, most_kwh: float) -> float:
    """The energy of one second at that power, as far as the total for that use stays within `most_kwh`."""
    missed_kwh = max(min(power_kw * STEP_H, most_kwh - total_kwh.value), 0.0)
    total_kwh.value += missed_kwh
    return missed_kwh


def declare_not_idle(judge: Judge, most: float, period_s: int, duration_s: int) -> None:
    """A controller may wait for a later hour. So a run that was cut short cannot fail."""
    share = missed_share(judge, lambda s: s.moved_kwh, lambda s: s.missed_kwh, period_s)
    rule = f"At most {most:.0%} of the energy that it would pay to store or to draw passes while all stores rest"

    def missed() -> tuple[float, str]:
        return share(), f"the battery and the tank rested while {share():.0%} of that energy passed"

    declare_share(judge, "not_idle", _IDLE, rule, most, missed, duration_s)
