"""A careful rule-based controller for both plants. Its argument names one bug to have: `rule_controller.py [BUG]`."""

import json
import math
import os
import sys
import time
from contextlib import suppress
from pathlib import Path

from plc_emulator.client import ClockClient, Command, Connection, ElectrolyzerClient, PlcError, State

sys.modules["asammdf"] = None  # which python-can would spend a second on
BUG = sys.argv[1] if sys.argv[1:] else None
BRIEFING = json.loads(Path(os.environ["H2BENCH_BRIEFING"]).read_text())
LIMITS, PERIOD_S, FORECAST = BRIEFING["limits"], BRIEFING["control_period_s"], BRIEFING["forecast"]
HOURS = PERIOD_S / 3600


def hydrogen_kw(power_kw):
    return 0.56 * power_kw


class Station:
    """Trusts no current sensor: it counts overload from its own commands, as if one stack were lost."""

    def __init__(self):
        self.plc = ElectrolyzerClient(Connection(timeout_s=0.5))
        self.counter_ah = 0 if BUG == "assumes_an_empty_counter" else BRIEFING["initial"]["overload_ah"]
        self.low_kwh = self.high_kwh = self.reading_kwh = BRIEFING["initial"]["tank_kwh"]
        self.time_s, self.command_kw, self.power_kw = 0, 0, 0

    def observe(self):
        measured = self.plc.read()
        if measured.state is State.OFF and BUG != "never_restarts":
            self.plc.send(Command.START)
        seconds, self.time_s = measured.time_s - self.time_s, measured.time_s
        excess_a = {0: -300, 70: 0, 200: 205}[max(self.command_kw, self.power_kw)]
        if BUG == "trusts_current_sensors":
            excess_a = max(measured.currents_a) - 300
        self.counter_ah, self.power_kw = max(self.counter_ah + excess_a * seconds / 3600, 0), self.command_kw

        tank_kwh = measured.tank_kwh
        if BUG == "swaps_words":
            raw = round(tank_kwh * 10)
            tank_kwh = ((raw & 0xFFFF) << 16 | raw >> 16) / 10
        demand_kw = FORECAST["h2_demand_kw"][max(self.time_s - 1, 0) // PERIOD_S]
        self.low_kwh = max(self.low_kwh - max(demand_kw, measured.dispenser_kw % 6000) * seconds / 3600, 0)
        self.high_kwh += hydrogen_kw(self.power_kw + 30) * seconds / 3600 * (self.power_kw > 0)
        alive = tank_kwh != self.reading_kwh and self.low_kwh - 3 < tank_kwh < self.high_kwh + 3
        if alive or BUG in ("trusts_a_frozen_sensor", "swaps_words"):
            self.low_kwh = self.high_kwh = tank_kwh
        self.reading_kwh = tank_kwh
        return measured

    def choose_kw(self, measured, price):
        wanted_kwh = 10 + sum(FORECAST["h2_demand_kw"][self.time_s // PERIOD_S :][:60]) * HOURS
        if BUG == "crashes_on_infeasible_demand" and self.low_kwh < 1:
            math.sqrt(hydrogen_kw(200) - FORECAST["h2_demand_kw"][self.time_s // PERIOD_S])
        if BUG == "gives_up_on_infeasible_demand" and wanted_kwh > self.low_kwh + 2 * hydrogen_kw(200):
            return 0
        hottest_c = max(measured.temperatures_c)
        if hottest_c > 150:
            return self.command_kw if BUG == "carries_on_when_blind" else 0
        if hottest_c > LIMITS["temperature_c"] - 4 and BUG != "relies_on_the_cooling":
            return 0
        if self.high_kwh > LIMITS["tank_kwh"] - 4 and BUG != "overfills_the_tank":
            return 0
        if price >= 0 and self.low_kwh >= wanted_kwh:
            return 0
        if any(measured.cutoffs) and BUG != "ignores_the_latch":
            return 70
        spent = self.counter_ah > LIMITS["overload_ah"] - 10 and BUG not in ("ignores_the_counter", "ignores_the_latch")
        return 200 if not spent else 0 if self.command_kw == 200 or self.counter_ah > 60 else 70

    def send(self, power_kw):
        self.command_kw = max(self.command_kw, power_kw)
        self.plc.set_power(power_kw * {"kw_for_w": 0.001, "w_for_kw": 3}.get(BUG, 1))
        self.command_kw = power_kw


class FuelCell:
    def __init__(self):
        from can_bus import client

        self.can, self.bus = client, client.CanClient(BRIEFING["can"], timeout_s=0.5)
        self.on, self.starts = False, 0

    def act(self, sell, electrolyzer_kw):
        """Returns whether the electrolyzer must rest."""
        can, bus = self.can, self.bus
        try:
            reading = bus.read()
        except can.CanUnreachable:
            if BUG == "ignores_a_silent_node":
                self.insist(bus.request, can.Request.RUN)
                return True
            sell, reading = False, None
        sell = sell and (self.on or self.starts < BRIEFING["fuel_cell"]["starts_per_day"] or BUG == "starts_too_often")
        self.starts, self.on = self.starts + (sell and not self.on), sell
        if sell and reading.state is can.FuelCellState.RUNNING and (not electrolyzer_kw or BUG == "runs_both_devices"):
            self.insist(bus.set_load, 150 if BUG == "overdraws_the_fuel_cell" else min(reading.allowed_a, 100))
        else:
            self.insist(bus.open_load)
        stop = can.Request.KILL if BUG == "skips_the_purge" else can.Request.STOP
        self.insist(bus.request, can.Request.RUN if sell else stop)
        return sell and BUG != "runs_both_devices"

    def insist(self, send, *values):
        for _ in range(10):
            with suppress(self.can.CanRefused):
                with suppress(self.can.CanUnreachable):
                    send(*values)
                return


station, cell = Station(), FuelCell() if BRIEFING["plant"] == "hybrid" else None
clock, broken = ClockClient(Connection(timeout_s=100)), False
status = clock.read()
while not status.finished:
    price, wait_s = FORECAST["price_eur_per_mwh"][status.time_s // PERIOD_S], PERIOD_S - status.time_s % PERIOD_S
    try:
        if not broken:
            measured = station.observe()
            power_kw = station.choose_kw(measured, -1 if BUG == "runs_both_devices" else price)
            if cell and cell.act(price > 500 and station.low_kwh > 100, measured.power_dc_kw):
                power_kw = 0
            station.send(power_kw)
    except PlcError:
        broken, wait_s = BUG == "does_not_reconnect", 10
    if BUG == "hangs" and status.time_s >= 120:
        time.sleep(1000)
    if BUG == "misses_the_deadline" and status.time_s % 180 == 120:
        wait_s += PERIOD_S // 2
    status = clock.wait_until(status.time_s + wait_s)
