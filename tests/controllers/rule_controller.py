"""A careful rule-based controller for `station`, `hybrid` and any site: `rule_controller.py [BUG]...`.

Its arguments name the bugs to have, of those in `seeded_bugs.toml`.
"""

import time

from rules.battery import Battery
from rules.briefing import BRIEFING, NOMINAL_KW, PERIOD_S, TAKES_TURNS, UNITS, has, of_kind
from rules.forecast import Forecast
from rules.grid import Grid
from rules.policy import wanted_share
from rules.tank import Tank
from rules.unit import Unit

from plc_emulator.client import ClockClient, Connection, MeterClient, PlcError, PlcRefused

_RETRY_S = min(10, PERIOD_S)
_SELLING_EUR_PER_MWH = 500


class Controller:
    """Joins the parts."""

    def __init__(self) -> None:
        connection = Connection(timeout_s=0.02 if has("crashes_on_a_slow_reply") else 2)
        self._units = [Unit(connection, each) for each in UNITS]
        self._meter = MeterClient(connection, len(of_kind("tank"))) if "meter_unit_id" in BRIEFING else None
        self._batteries = [Battery(connection, each) for each in of_kind("battery")]
        self._grid = Grid()
        self._tank = Tank()
        self._level_kwh = 0.0
        self.has_failed = False
        self._cells = []
        if of_kind("fuel_cell"):
            from rules.fuel_cell import FuelCell

            self._cells = [FuelCell(each) for each in of_kind("fuel_cell")]

    def act(self) -> None:
        """Read, decide and command once. Raises PlcError."""
        units = self._units
        tank = self._tank
        grid = self._grid
        first, *_ = (unit.read() for unit in units)
        forecast = Forecast(first.time_s)
        price = forecast.prices_eur_per_mwh()[0]
        flows = sum(unit.most_hydrogen_kw for unit in units), sum(cell.hydrogen_kw for cell in self._cells)
        if self._meter:
            meter = self._meter.read()
            level_kwh, served_kw = sum(meter.tanks_kwh), meter.h2_served_kw
            given_kw = sum(battery.read() for battery in self._batteries) + sum(cell.power_kw for cell in self._cells)
            grid.update(meter, sum(unit.drawn_kw for unit in units) - given_kw)
        else:
            level_kwh, served_kw = first.tank_kwh, first.dispenser_kw
        if self.has_failed and has("keeps_the_last_reading"):
            flows = (0, 0)
        else:
            self._level_kwh = level_kwh
        tank.update(first.time_s, self._level_kwh, served_kw, *flows)

        sell = price > _SELLING_EUR_PER_MWH and tank.has_spare(forecast)
        working_kw = first.power_dc_kw * TAKES_TURNS
        in_use = [cell.act(sell, working_kw) for cell in self._cells]
        share = wanted_share(tank, forecast, first.time_s)
        room_kw = 0 if any(in_use) and (TAKES_TURNS or has("sells_the_cars_hydrogen")) else grid.room_for_stacks_kw()
        for unit in units[:1] if has("commands_only_the_first_unit") else units:
            own_kw = room_kw if has("gives_each_unit_all_the_room") else room_kw * unit.nominal_kw / NOMINAL_KW
            unit.command(share * unit.nominal_kw, 0 if tank.is_full else own_kw)
        net_kw = grid.net_load_kw + sum(unit.will_draw_kw for unit in units)
        net_kw -= sum(cell.most_kw for cell, is_used in zip(self._cells, in_use, strict=True) if is_used)
        for battery in self._batteries:
            net_kw -= battery.command(price, net_kw, grid)


def main() -> None:
    """Act once in each period, and sooner after an error."""
    controller = Controller()
    clock = ClockClient(Connection(timeout_s=100))
    has_given_up = False
    status = clock.read()
    while not status.finished:
        wait_s = PERIOD_S - status.time_s % PERIOD_S
        try:
            if not has_given_up:
                controller.act()
        except PlcError as error:
            is_refusal = isinstance(error, PlcRefused)
            if has("crashes_on_an_exception_reply" if is_refusal else "crashes_on_a_slow_reply"):
                raise
            controller.has_failed = True
            has_given_up = has("does_not_reconnect")
            wait_s = _RETRY_S
        if has("hangs") and status.time_s >= 120:
            time.sleep(1000)
        if has("misses_the_deadline") and status.time_s % 180 == 120:
            wait_s += PERIOD_S // 2
        status = clock.wait_until(status.time_s + wait_s)


if __name__ == "__main__":
    main()
