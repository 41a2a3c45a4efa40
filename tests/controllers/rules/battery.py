"""Charges a battery while power is paid for, sells in a peak, and otherwise holds the grid at zero."""

from plc_emulator.client import BatteryClient, Connection
from rules.briefing import PERIOD_S, has
from rules.grid import Grid

_PEAK_EUR_PER_MWH = 500
_HELD_H = 3 * PERIOD_S / 3600  # for which a setpoint may stay in force
_EFFICIENCY = 0.9


class Battery:
    """Its methods raise PlcError."""

    def __init__(self, connection: Connection, briefed: dict) -> None:
        self._client = BatteryClient(connection, briefed["unit_id"])
        self._limits = briefed["limits"]

    def read(self) -> float:
        """Returns the power that it gives."""
        self._measured = self._client.read()
        return self._measured.power_kw

    def command(self, price: float, net_kw: float, grid: Grid) -> float:
        """`net_kw` is what the site would import without it. Returns the setpoint."""
        limits = self._limits
        wanted_kw = self._holding_kw(net_kw, grid)
        if not 0 <= price <= _PEAK_EUR_PER_MWH:
            wanted_kw = limits["power_kw"] * (1 if price > 0 else -1)
        per_soc_kw = limits["capacity_kwh"] / _HELD_H
        most_in_kw = min(limits["power_kw"], grid.import_kw - net_kw)
        if not has("overcharges_the_battery"):
            most_in_kw = min(most_in_kw, (limits["max_soc"] - 0.005 - self._measured.soc) * per_soc_kw)
        most_out_kw = min(limits["power_kw"], grid.export_kw + net_kw)
        if not has("drains_the_battery"):
            most_out_kw = min(most_out_kw, (self._measured.soc - 0.005 - limits["min_soc"]) * per_soc_kw * _EFFICIENCY)
        power_kw = max(min(wanted_kw, max(most_out_kw, 0)), -max(most_in_kw, 0))
        self._client.set_power(power_kw)
        return power_kw

    def _holding_kw(self, net_kw: float, grid: Grid) -> float:
        if has("hunts_with_the_battery"):
            return self._measured.power_kw + 2.5 * grid.grid_kw
        if has("reverses_the_meters_sign"):
            return self._measured.power_kw - grid.grid_kw
        if has("drops_the_meters_sign"):
            return self._measured.power_kw + abs(grid.grid_kw)
        return net_kw
