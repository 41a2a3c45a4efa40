"""A grid connection, which is the slack of a power bus, and what its energy costs."""

import math
from dataclasses import dataclass

from plc_emulator.devices.buses import OpenBus, PowerBus
from plc_emulator.parameters import STEP_H


@dataclass
class Grid:
    """It gives or takes whatever is left. The supply is curtailed to keep its limits, and only hard limits do more."""

    import_kw: float = math.inf
    export_kw: float = math.inf
    has_hard_limits: bool = False
    supply_export_kw: float = math.inf  # the most that is fed in before the supply is curtailed
    fixed_sell_eur_per_mwh: float = math.nan  # NaN if selling earns the price of buying
    caps_selling_price: bool = False  # at the price of buying
    curtails_at_negative_price: bool = True
    price_eur_per_mwh: float = 0.0
    sell_eur_per_mwh: float = 0.0
    grid_kw: float = 0.0  # negative while the plant exports
    energy_cost_eur: float = 0.0


def offer_slack(grid: Grid, bus: PowerBus) -> None:
    """Say how far the supply is to be curtailed: to buy all that is allowed, to sell nothing, or to the limit."""
    has_own_price = not math.isnan(grid.fixed_sell_eur_per_mwh)
    grid.sell_eur_per_mwh = grid.fixed_sell_eur_per_mwh if has_own_price else grid.price_eur_per_mwh
    if grid.caps_selling_price:
        grid.sell_eur_per_mwh = min(grid.sell_eur_per_mwh, grid.price_eur_per_mwh)
    bus.most_slack_kw = grid.import_kw if grid.has_hard_limits else math.inf
    bus.lowest_slack_kw = -grid.export_kw if grid.has_hard_limits else -math.inf
    if grid.curtails_at_negative_price and grid.price_eur_per_mwh < 0:
        bus.least_slack_kw = grid.import_kw
    elif grid.curtails_at_negative_price and grid.sell_eur_per_mwh < 0:
        bus.least_slack_kw = 0.0
    else:
        bus.least_slack_kw = -grid.supply_export_kw


def meter_energy(grid: Grid, bus: PowerBus, sales: OpenBus) -> None:
    """Count the cost of one second. The power on the bus `sales` is paid for, but does not pass the plant's meter."""
    grid.grid_kw = bus.slack_kw
    paid_kw = bus.slack_kw - sales.flows.fed_kw
    price_eur_per_mwh = grid.sell_eur_per_mwh if paid_kw < 0 else grid.price_eur_per_mwh
    grid.energy_cost_eur += price_eur_per_mwh / 1000 * paid_kw * STEP_H
