"""The limits of one electrolyzer's equipment, and the nearest command that keeps them."""

import math
from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from mpc.arrays import Floats
from mpc.devices.electrolyzer.model import ElectrolyzerModel
from mpc.devices.electrolyzer.response import held_and_stopped_kw
from mpc.devices.electrolyzer.state import ElectrolyzerState
from mpc.margins import Margins

_COUNTS_PER_KW = 100  # the setpoint register's resolution, at the paper's size
_ROUNDING_C = 0.5  # of the temperature sensor
TEMPERATURE_RISE_K = 2.5  # the sensor's rounding, and a minute of heating at full power
_SLACK = 1e-9  # for floating-point rounding


@dataclass(frozen=True)
class Limited:
    """An admissible power setpoint, and the limit that changed the asked one, if any did."""

    power_kw: float
    reason: str | None


class EquipmentLimits:
    """Limits a power command. It is admissible if the plant can hold it for `hold_s` and then ramp down safely.

    Each upper limit is monotone in power, so the admissible commands are zero and an interval from the minimum load.
    The ends of that interval are found by bisection over counts, which are the steps of the setpoint register.

    Half of the counter's margin applies, so that a plan at its own limit is not changed. All of the
    temperature's margin applies, since the linear model is rough. The temperature limit must also hold if the cooling
    fails, and the stacks heat as fast as the readings so far leave possible.
    """

    def __init__(self, model: ElectrolyzerModel, margins: Margins, hold_s: int) -> None:
        self._model = model
        self._margins = margins
        self._hold_s = hold_s
        self._counts_per_kw = _COUNTS_PER_KW / model.plc.power_scale
        self._max_counts = math.floor(model.limits.max_kw * self._counts_per_kw + _SLACK)

    def nearest(self, now: ElectrolyzerState, command_kw: float) -> Limited:
        """The nearest command that keeps the equipment's limits."""
        counts, reason = self._quantise(now, command_kw)
        if self.broken_limit(now, self._kw(counts)):
            return self._clamp_to_ceiling(now)
        return Limited(self._kw(counts), reason)

    def least_kw(self, now: ElectrolyzerState) -> float:
        """The lowest command above zero that it lets through."""
        return self._kw(self._min_load_counts(now))

    def broken_limit(self, now: ElectrolyzerState, command_kw: float) -> str | None:
        """The name of the first equipment limit that the command would break, or None.

        If even a command of zero would break the overload limit, any command that is no worse is let through.
        """
        if command_kw <= 0:
            return None
        if not now.can_run:
            return "plant not ready"
        if now.blind:
            return "blind"
        if now.impure:
            return "gas purity"
        if now.cools_down:
            return "temperature"
        model = self._model
        limits = self._model.limits
        margins = self._margins
        hot_c = now.hottest_c + TEMPERATURE_RISE_K
        if now.latched and model.worst_current_a(command_kw, hot_c, now.current_error) > limits.nominal_a:
            return "cutoff"
        held_kw = self._held_kw(now, command_kw)
        if model.plc.overload and self._overloads(now, held_kw, hot_c):
            return "overload"
        if model.next_temperature_c(now.hottest_c, command_kw) > limits.temperature_c - margins.temperature_c:
            return "temperature"
        uncooled_c = now.hottest_c + _ROUNDING_C + now.heating_factor * model.fits.thermal_c_per_kw * held_kw.sum() / 60
        if uncooled_c > limits.temperature_c - margins.temperature_c / 4:
            return "temperature"
        return None

    def _held_kw(self, now: ElectrolyzerState, command_kw: float) -> Floats:
        return held_and_stopped_kw(self._model, now.power_kw, command_kw, self._hold_s)

    def _min_load_counts(self, now: ElectrolyzerState) -> int:
        least_kw = max(self._model.limits.min_kw, now.least_kw)
        return min(math.ceil(least_kw * self._counts_per_kw - _SLACK), self._max_counts)

    def _kw(self, counts: int) -> float:
        return counts / self._counts_per_kw

    def _quantise(self, now: ElectrolyzerState, command_kw: float) -> tuple[int, str | None]:
        """The command in counts, as zero or from the minimum load to the highest power, and the limit that moved it."""
        asked = round(command_kw * self._counts_per_kw) if math.isfinite(command_kw) else 0
        counts = min(max(asked, 0), self._max_counts)
        if 0 < counts < self._min_load_counts(now):
            rounds_up = 2 * counts >= self._min_load_counts(now)
            return (self._min_load_counts(now) if rounds_up else 0), "minimum load"
        return counts, None if counts == asked and math.isfinite(command_kw) else "range"

    def _clamp_to_ceiling(self, now: ElectrolyzerState) -> Limited:
        """The highest admissible command, with the limit that the next higher one would break."""
        counts = self._ceiling_counts(now)
        next_higher = max(counts + 1, self._min_load_counts(now))
        return Limited(self._kw(counts), self.broken_limit(now, self._kw(next_higher)))

    def _ceiling_counts(self, now: ElectrolyzerState) -> int:
        counts = (
            bisect_left(range(self._max_counts + 1), True, key=lambda n: bool(self.broken_limit(now, self._kw(n)))) - 1
        )
        return counts if counts >= self._min_load_counts(now) else 0

    def _overloads(self, now: ElectrolyzerState, held_kw: Floats, hot_c: float) -> bool:
        peak_ah = self._peak_overload_ah(now, held_kw, hot_c) - _SLACK
        if peak_ah <= self._model.limits.overload_ah - self._margins.overload_ah / 2:
            return False
        return peak_ah > self._peak_overload_ah(now, self._held_kw(now, 0), hot_c)

    def _peak_overload_ah(self, now: ElectrolyzerState, power_kw: Floats, temperature_c: float) -> float:
        """The counter's highest value. It assumes no draining, since stack 1 can be at nominal current at any power."""
        model = self._model
        excess_a = np.maximum(
            model.worst_current_a(power_kw, temperature_c, now.current_error) - model.limits.nominal_a, 0
        )
        return now.overload_ah + float(excess_a.sum()) / 3600
