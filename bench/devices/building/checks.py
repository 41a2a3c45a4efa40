"""The building's checks and KPIs, from the true state of every second."""

import math

from plc_emulator.physics.tank import STEP_H

from bench.core.checks import Check, CheckResult
from bench.devices.building.comfort import Comfort
from plc_emulator.building.device import BuildingSecond
from plc_emulator.building.parameters import Building

KPIS = {
    "discomfort_k_h": "Distance from the comfort band, over time",
    "h2_made_kwh": "Hydrogen made",
    "room_mean_c": "Mean room temperature",
}


class BuildingChecks:
    """Watches the room's temperature, the tank's pressure and the PLC's alarm."""

    def __init__(self, building: Building, comfort: Comfort) -> None:
        self._tank = building.tank
        self._setpoint_c = comfort.setpoint_c
        band = f"{comfort.setpoint_c:g} ± {comfort.day_k:g} °C by day, and ± {comfort.night_k:g} °C by night"
        self._comfort = Check("comfort", f"The room keeps to {band}", "K")
        rule = f"The tank keeps to {self._tank.min_bar:g} bar or more, and is not filled to {self._tank.max_bar:g} bar"
        self._pressure = Check("tank_limits", rule, "bar")
        self._alarms = Check("no_plc_alarm", "The PLC raises no watchdog alarm")
        self._discomfort_k_h = 0.0
        self._made_kwh = 0.0
        self._room_sum_c = 0.0
        self._seconds = 0

    def observe(self, time_s: int, second: BuildingSecond, band_k: float) -> None:
        """Judge one second, in which the comfort band has that half-width."""
        self._seconds += 1
        self._made_kwh += second.h2_kw * STEP_H
        self._room_sum_c += second.room_c

        margin_k = band_k - abs(second.room_c - self._setpoint_c)
        self._comfort.observe(margin_k)
        if margin_k < 0:
            self._discomfort_k_h -= margin_k * STEP_H
            self._comfort.violate(time_s, f"the room got too {'cold' if second.room_c < self._setpoint_c else 'warm'}")

        self._pressure.observe(min(second.tank_bar - self._tank.min_bar, self._tank.max_bar - second.tank_bar))
        if second.tank_bar < self._tank.min_bar:
            self._pressure.violate(time_s, f"the tank fell below {self._tank.min_bar:g} bar")
        elif second.tank_full and second.electrolyzer_cmd_a:
            self._pressure.violate(time_s, "the tank was full, and the PLC had to stop the electrolyzer")

        alarm = "the watchdog ran out, and the PLC zeroed the setpoints" if second.watchdog_alarm else None
        self._alarms.expect(time_s, alarm)

    def results(self) -> list[CheckResult]:
        """The three checks."""
        return [check.result() for check in (self._comfort, self._pressure, self._alarms)]

    def kpis(self) -> dict[str, float]:
        """Those of `KPIS`."""
        return {
            "discomfort_k_h": self._discomfort_k_h,
            "h2_made_kwh": self._made_kwh,
            "room_mean_c": self._room_sum_c / self._seconds if self._seconds else math.nan,
        }
