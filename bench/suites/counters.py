"""Reads the counters of a profile, and compares their advance with what the bench saw."""

import math

from bench.suites.unit_under_test import LATENCY_S, UnitUnderTest
from plc_emulator.parameters import SECONDS_PER_HOUR
from plc_emulator.profile import names

_TOLERANCE = 0.15  # assumed, of the advance
_FLOAT32_STEP = 2**-23  # of the value


class CounterWatch:
    """The counters of one device, from `begin` on."""

    def __init__(self, unit: UnitUnderTest) -> None:
        self._unit = unit
        self.meanings = {  # by the name of the register
            name: register.source or name
            for name, register in unit.interface.registers.items()
            if register.readable and (register.source or name) in names.COUNTERS
        }

    def begin(self) -> None:
        """Take the first reading."""
        self._begun_s = self._unit.rig.time_s
        self._before = self._read()

    def compare(self) -> dict[str, str | None]:
        """For each counter that is fine enough to have moved since then, what is wrong with it, or None."""
        seen = self._seen()
        problems: dict[str, str | None] = {}
        for name, after in self._read().items():
            register = self._unit.interface.registers[name]
            meaning = self.meanings[name]
            advance = after - self._before[name]
            step = abs(after) * _FLOAT32_STEP if register.is_float else abs(register.scale)
            if advance < 0 and not register.is_float:
                advance += step * (1 << 16 * register.words)  # it has wrapped around
            if meaning == "starts":
                tolerance = 0.5
            elif seen[meaning] > 3 * step:  # which is false if the bench could not see it
                tolerance = _TOLERANCE * seen[meaning] + step + LATENCY_S * meaning.endswith("_s")
            else:
                continue
            is_right = abs(advance - seen[meaning]) <= tolerance
            problems[name] = None if is_right else f"{name} advanced by {advance:g}, and not by {seen[meaning]:g}"
        return problems

    def _read(self) -> dict[str, float]:
        with self._unit.wire() as link:
            return {name: link.points.read([name])[name] for name in self.meanings}

    def _seen(self) -> dict[str, float]:
        """By our name, the advance after one start. NaN if the device does not publish what is counted."""
        unit = self._unit

        def kwh(signal: str) -> float:
            return math.fsum(unit.rig.history(signal)[self._begun_s :]) / SECONDS_PER_HOUR

        powers_kw = unit.rig.history("power_dc_kw")[self._begun_s :]
        return {
            "time_s": len(powers_kw),
            "uptime_s": len(powers_kw),
            "run_s": sum(power_kw > unit.at_rest_kw for power_kw in powers_kw),
            "starts": 1,
            "h2_total_nm3": kwh("h2_kw") / unit.parameters.hydrogen.kwh_per_nm3,
            "energy_dc_kwh": kwh("power_dc_kw"),
            "energy_ac_kwh": kwh("power_ac_kw"),
        }
