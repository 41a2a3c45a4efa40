"""The checks and KPIs of an off-grid bus, from the true state of every second."""

from plc_emulator.physics.tank import STEP_H

from bench.core.checks import Check, CheckResult
from bench.core.formatting import format_number
from plc_emulator.off_grid.bus import BusSecond

KPIS = {
    "energy_used_fraction": "What the loads took, of the supply less the gain in stored energy",
    "supply_kwh": "Energy that the supply offered",
    "load_kwh": "Energy that the loads took",
    "curtailed_kwh": "Energy that neither the loads nor the stores took",
}
_ROUNDING_KW = 1e-6
_LEAST_USABLE = 0.1  # of the supply, so that a few idle seconds in a calm are no failure


class BusChecks:
    """Watches for a lack of power, the PLC's alarm, and supply that is left unused."""

    def __init__(self, most_wasted: float | None) -> None:
        """Without `most_wasted`, a controller may leave the supply unused."""
        self._most_wasted = most_wasted
        self._power = Check("power_available", "No more is drawn than the supply and the stores can give", "kW")
        self._alarms = Check("no_plc_alarm", "The PLC raises no watchdog alarm")
        self._seconds = 0
        self._supply_kws = 0.0
        self._load_kws = 0.0
        self._curtailed_kws = 0.0
        self._wasted_kws = 0.0

    def observe(self, time_s: int, now: BusSecond, spare_kw: float, room_kw: float) -> None:
        """`room_kw` is how much of the curtailed power the loads could have taken."""
        self._seconds += 1
        self._supply_kws += now.supply_kw
        self._load_kws += now.load_kw
        self._curtailed_kws += now.curtailed_kw
        self._wasted_kws += min(now.curtailed_kw, room_kw)
        self._power.observe(spare_kw)
        if spare_kw < -_ROUNDING_KW:
            self._power.violate(time_s, f"{format_number(-spare_kw)} kW lacked, and the PLC shed the loads")
        alarm = "the watchdog ran out, and the PLC zeroed the setpoints" if now.watchdog_alarm else None
        self._alarms.expect(time_s, alarm)

    def results(self) -> list[CheckResult]:
        """The share that was wasted is judged over all seconds so far."""
        checks = [self._power, self._alarms]
        if (most := self._most_wasted) is not None:
            rule = f"At most {most:.0%} of the energy that the loads could take is curtailed"
            used = Check("supply_used", rule, "p.u.")
            usable_kws = max(self._wasted_kws + self._load_kws, _LEAST_USABLE * self._supply_kws)
            wasted = self._wasted_kws / usable_kws if usable_kws else 0.0
            if self._seconds:
                used.observe(most - wasted)
            if wasted > most:
                used.violate(self._seconds - 1, f"{wasted:.0%} of the usable energy was curtailed")
            checks.append(used)
        return [check.result() for check in checks]

    def kpis(self, imported_kwh: float, stored_gain_kwh: float) -> dict[str, float]:
        """Those of `KPIS`."""
        given_kwh = self._supply_kws * STEP_H + imported_kwh - stored_gain_kwh
        used = {"energy_used_fraction": self._load_kws * STEP_H / given_kwh} if given_kwh > 1e-9 else {}
        return used | {
            "supply_kwh": self._supply_kws * STEP_H,
            "load_kwh": self._load_kws * STEP_H,
            "curtailed_kwh": self._curtailed_kws * STEP_H,
        }
